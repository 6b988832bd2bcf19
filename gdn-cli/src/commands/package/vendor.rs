//! `gdn package vendor`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use gdn_core::Result;
use gdn_core::supply::store::{Found, VerifiedArchive};
use gdn_core::supply::vendor;
use gdn_core::support::error::IoContext;
use gdn_core::support::fs;
use gdn_core::support::temporary::TempFile;
use serde_json::json;

use super::fetch::Covered;
use crate::context::Context;
use crate::ui::count;

/// Lists the files that gdn wrote into a vendor folder, which are the only ones that it ever removes.
const RECORD: &str = "gdn-vendor.txt";
const RECORD_HEAD: &str =
    "# Written by `gdn package vendor`, which removes no file that is not listed here.\n";

/// Copy every locked archive into a folder that can be committed
///
/// Builds find gdn-vendor/ beside their manifest by themselves, and any other folder through GOONDAN_VENDOR. With
/// --workspace, one folder at its root also covers the crates that the workspace depends on.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package vendor
  gdn package vendor --workspace third-party/bundles")]
pub(crate) struct Args {
    /// The folder [default: gdn-vendor/ beside the manifest]
    dir: Option<PathBuf>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let covered = Covered::new(context)?;
        let folder = fs::absolute(&self.dir.unwrap_or_else(|| covered.root.join(vendor::FOLDER_NAME)));
        let staged = Mutex::new(Vec::new());
        let needed = covered.each(context, |locked, mut archive| {
            let name = vendor::file_name(locked);
            if !matches!(VerifiedArchive::open(&folder.join(&name), &locked.integrity), Ok(Found::Whole(_))) {
                let mut copy = TempFile::new_in(&folder)?;
                std::io::copy(&mut archive.reader()?, &mut copy.file).doing("write to", &folder)?;
                staged.lock().unwrap_or_else(PoisonError::into_inner).push((copy.path, name.clone()));
            }
            Ok(name)
        })?;
        let (needed, staged) =
            (BTreeSet::from_iter(needed), staged.into_inner().unwrap_or_else(PoisonError::into_inner));

        // Recorded before they appear and until they are gone, so that an interrupted run leaves no stray file.
        let mut written = read_record(&folder)?;
        written.extend(staged.iter().map(|(_, name)| name.clone()));
        write_record(&folder, written.iter())?;
        for (file, name) in staged {
            file.persist(&folder.join(name))?;
        }
        for name in written.difference(&needed).filter(|name| folder.join(name).is_file()) {
            fs::remove(&folder.join(name))?;
            context.ui.status("Removed", name);
        }
        write_record(&folder, written.intersection(&needed))?;

        // A single file may be text, whose line ends git would convert on Windows.
        let attributes = folder.join(".gitattributes");
        if needed.iter().any(|name| name.ends_with(".bin")) && !attributes.exists() {
            fs::write(&attributes, b"*.bin -text\n")?;
        }
        context.ui.status("Vendored", format!("{} in {}", count(needed.len(), "archive"), folder.display()));
        if covered.lockfiles.iter().any(|(target, ..)| target.folder().join(vendor::FOLDER_NAME) != folder) {
            let shown = folder.strip_prefix(&covered.root).unwrap_or(&folder).to_string_lossy();
            let shown = if shown.is_empty() { ".".into() } else { shown };
            context.ui.status("Next", "for builds to find it, put this under [env] in .cargo/config.toml:");
            context.ui.status(
                "",
                format!(
                    "GOONDAN_VENDOR = {{ value = {}, relative = true }}",
                    gdn_core::syntax::escape::quoted(&shown)
                ),
            );
        }
        context.ui.report(&json!({ "folder": folder.to_string_lossy(), "files": needed }), []);
        Ok(())
    }
}

/// Only plain names of archives count, so that an edited record cannot reach anything else.
fn read_record(folder: &Path) -> Result<BTreeSet<String>> {
    let bytes = fs::read_if_exists(&folder.join(RECORD), 64 << 20)?.unwrap_or_default();
    let is_archive = |name: &&str| {
        !name.contains(['/', '\\', ':']) && [".tgz", ".scoda", ".bin"].iter().any(|end| name.ends_with(end))
    };
    Ok(String::from_utf8_lossy(&bytes).lines().filter(is_archive).map(str::to_owned).collect())
}

fn write_record<'a>(folder: &Path, names: impl Iterator<Item = &'a String>) -> Result<()> {
    let (path, text) =
        (folder.join(RECORD), names.fold(RECORD_HEAD.to_owned(), |text, name| text + name + "\n"));
    if std::fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
        Ok(())
    } else {
        fs::write(&path, text.as_bytes())
    }
}
