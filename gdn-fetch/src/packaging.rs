//! Warns a crate's author when the build that `cargo package` verifies would fail for the crate's users.

use std::path::{Path, PathBuf};

use gdn_base::model::source::Source;
use gdn_base::project::lockfile::{Locked, Lockfile};
use gdn_base::project::options::EmbedOptions;
use gdn_base::select::OwnFiles;
use gdn_base::supply::vendor;
use gdn_base::support::limits::Limits;
use gdn_base::support::warning::{Warning, Warnings};
use gdn_base::support::{cargo_internals, fs};

use crate::cargo::Host;

/// Warns about each pin of the `lockfile` in `folder` that the packaged crate neither contains nor can download. The
/// author would not notice, since their store has the file.
pub(crate) fn warn_about_unreachable_pins(
    host: &Host,
    folder: &Path,
    lockfile: &Lockfile,
    may_download: bool,
    warnings: &Warnings,
) {
    let crate_dir = &host.crate_dir;
    if !cargo_internals::is_verifying_package(crate_dir) {
        return;
    }
    let is_reachable = |locked: &Locked| match &locked.resolved {
        _ if folder.join(vendor::FOLDER_NAME).join(vendor::file_name(locked)).is_file() => true,
        Source::Url(_) => may_download,
        file => {
            file.path(folder).is_some_and(|path| path.is_file() && fs::absolute(&path).starts_with(crate_dir))
        }
    };
    for locked in lockfile.pins().filter(|locked| !is_reachable(locked)) {
        let other_way = match locked.resolved {
            Source::Url(_) => {
                "let the build download it, with the default features or `curl`, and without the `offline` option"
            }
            Source::File(_) => "keep the file inside the crate",
        };
        warnings.push_about(Warning::NotInCrate, &locked.id.name, format!(
            "users of this crate cannot get {} from `{}`; run `gdn vendor` and include `gdn-vendor/`, or {other_way}",
            locked.id, locked.resolved
        ));
    }
}

/// The source folder of the crate whose packaged copy `cargo package` is verifying.
pub struct Original<'a> {
    host: &'a Host,
    warnings: &'a Warnings,
    crate_dir: PathBuf,
}

impl<'a> Original<'a> {
    /// Returns `None` in any other build.
    pub fn find(host: &'a Host, warnings: &'a Warnings) -> Option<Self> {
        let crate_dir = cargo_internals::packaged_from(&host.crate_dir, &host.env)?;
        Some(Self { host, warnings, crate_dir })
    }

    /// Maps a `path` in the packaged copy to the same path in the source folder.
    pub fn path(&self, path: &Path) -> PathBuf {
        self.crate_dir.join(path.strip_prefix(&self.host.crate_dir).unwrap_or(path))
    }

    /// Warns of each of the author's `own` files that the packaged crate lacks.
    pub fn warn_about_lost(&self, own: &[OwnFiles]) {
        let is_published = |path: &Path| self.host.crate_dir.join(path).exists();
        for message in own.iter().filter_map(|files| files.not_in_crate(&self.crate_dir, &is_published)) {
            self.warnings.add(message);
        }
    }

    /// Warns of the files of overlays that the packaged crate lacks.
    pub(crate) fn warn_about_lost_overlays(&self, options: &EmbedOptions, manifest: &Path, limits: Limits) {
        let mut in_source = options.clone();
        for (name, explicit) in &options.packages {
            in_source.packages.get_or_default(name.clone()).overlay =
                explicit.overlay.as_ref().map(|it| self.path(it));
        }
        self.warn_about_lost(&OwnFiles::of_overlays(&in_source, &self.path(manifest), limits));
    }
}
