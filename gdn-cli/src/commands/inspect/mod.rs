//! `gdn inspect`.

pub(super) mod binary;
mod check;
mod compare;
mod disk;
mod earlier;
mod files;
pub(super) mod manifest;
mod pins;
mod record;

use std::path::PathBuf;

use gdn_core::support::error::Faults;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use crate::context::Context;
use crate::ui::{size, table};
use binary::BinaryFile;
use files::File;
use manifest::Manifest;

/// List the packages inside a built binary, without running it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn inspect target/release/server
  gdn inspect --files target/release/server
  gdn inspect target/release/server --check packages.lock.yaml")]
pub(crate) struct Args {
    /// An executable or a library, stripped or not
    binary: PathBuf,
    /// List every file of each package too, with its size
    #[arg(long)]
    files: bool,
    /// Fail unless a crate in the binary holds what the project of this lockfile would now build, for the same
    /// target and features
    #[arg(long, value_name = "LOCKFILE")]
    check: Vec<PathBuf>,
}

/// A crate in the binary that embeds packages.
struct Host {
    manifest: Manifest,
    /// The files of each package, if they are wanted and can be listed.
    files: Option<Vec<Vec<File>>>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let hosts = self.find_hosts(&BinaryFile::open(&self.binary)?).or_else(|error| {
            self.check.iter().try_for_each(|path| check::refuse_without_record(context, path))?;
            Err(error)
        })?;
        let unchecked = Faults::collect(self.check.iter().map(|path| check::check(context, &hosts, path)))?;
        let (mut packages, mut lines) = (Vec::new(), Vec::new());
        for host in &hosts {
            lines.extend((!lines.is_empty()).then(String::new));
            self.describe(host, &mut packages, &mut lines)?;
        }
        let manifests: Vec<&Value> = hosts.iter().map(|host| &host.manifest.json).collect();
        let mut report = json!({ "packages": packages, "manifests": manifests });
        if !self.check.is_empty() {
            report["notChecked"] = json!(unchecked.concat());
            report["matches"] = json!(unchecked.iter().all(Vec::is_empty));
        }
        context.ui.report(&report, lines);
        for (path, unchecked) in self.check.iter().zip(&unchecked) {
            if unchecked.is_empty() {
                context.ui.status("Matches", path.display());
            } else {
                context.ui.status("Checked", format!("{} in part, and found no difference", path.display()));
            }
            for what in unchecked {
                context.warnings.push(Warning::Incomplete, format!("could not check {what}"));
            }
        }
        Ok(())
    }

    fn find_hosts(&self, binary: &BinaryFile) -> Result<Vec<Host>> {
        let host = |manifest| {
            let files =
                if self.files || !self.check.is_empty() { files::list(binary, &manifest)? } else { None };
            Ok(Host { manifest, files })
        };
        Manifest::find_all(binary)?.into_iter().map(host).collect()
    }

    /// Adds the JSON and the lines of each package of `host`.
    fn describe(&self, host: &Host, packages: &mut Vec<Value>, lines: &mut Vec<String>) -> Result<()> {
        let row = |package: &manifest::Package| {
            let alias = package.alias.as_ref().map(|alias| format!(" as {alias}")).unwrap_or_default();
            let origin = match host.manifest.override_of(&package.name) {
                Some(variable) => format!("(not the pin: from {variable})"),
                None => package.integrity.clone().unwrap_or("(local)".to_owned()),
            };
            [package.id() + &alias, origin + if package.modified { " (modified)" } else { "" }]
        };
        let rows = table(&host.manifest.packages.iter().map(row).collect::<Vec<_>>());
        for (index, row) in rows.into_iter().enumerate() {
            let mut package = host.manifest.json["packages"][index].clone();
            lines.push(row);
            if self.files {
                let files = &host.files.as_ref().ok_or_else(|| self.cannot_list(&host.manifest))?[index];
                lines.extend(files.iter().map(|file| format!("{:>9}  {}", size(file.size), file.path)));
                let entry = |file: &File| json!({ "path": file.path, "size": file.size, "executable": file.is_executable });
                package["contents"] = files.iter().map(entry).collect();
            }
            packages.push(package);
        }
        for package in &host.manifest.omitted {
            let variable = host.manifest.override_of(&package.name);
            lines.extend(
                variable.map(|it| format!("{} (not embedded; not the pin: from {it})", package.id())),
            );
        }
        Ok(())
    }

    fn cannot_list(&self, manifest: &Manifest) -> Error {
        let hint = match manifest.set_by_script {
            None => "it was built by an earlier gdn; build it again, or leave out `--files`",
            Some(_) => "a linker drops the tables that the program never reads; leave out `--files`",
        };
        Error::new(Code::NotFound, format!("`{}` has no list of its files", self.binary.display()), hint)
    }
}
