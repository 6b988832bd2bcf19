//! `gdn inspect`.

pub(super) mod binary;
mod files;
pub(super) mod manifest;
mod pins;
mod project;

use std::path::{Path, PathBuf};

use gdn_core::load::select::Selector;
use gdn_core::project::Project;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::support::error::Faults;
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use crate::context::{Context, Target};
use crate::ui::{size, table};
use binary::BinaryFile;
use files::File;
use manifest::Manifest;
use project::{Comparer, Comparison};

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
    /// Fail unless a crate in the binary embeds exactly what this lockfile pins, and the own folders and embed
    /// options of the project beside it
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
        let hosts = self.find_hosts(&BinaryFile::open(&self.binary)?)?;
        let unchecked = Faults::collect(self.check.iter().map(|path| check(context, &hosts, path)))?.concat();
        let (mut packages, mut lines) = (Vec::new(), Vec::new());
        for host in &hosts {
            lines.extend((!lines.is_empty()).then(String::new));
            self.describe(host, &mut packages, &mut lines)?;
        }
        let manifests: Vec<&Value> = hosts.iter().map(|host| &host.manifest.json).collect();
        let mut report = json!({ "packages": packages, "manifests": manifests });
        if !self.check.is_empty() {
            report["notChecked"] = json!(unchecked);
        }
        context.ui.report(&report, lines);
        self.check.iter().for_each(|path| context.ui.status("Matches", path.display()));
        unchecked
            .iter()
            .for_each(|what| context.warnings.push(Warning::Incomplete, format!("could not check {what}")));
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

/// Fails with the differences from the closest crate. If there are none, it returns what could not be compared.
fn check(context: &Context, hosts: &[Host], path: &Path) -> Result<Vec<String>> {
    let missing = || {
        Error::new(
            Code::LockMissing,
            format!("there is no lockfile at `{}`", path.display()),
            "check the path",
        )
    };
    let lockfile = Lockfile::read(path, Limits::default())?.ok_or_else(missing)?;
    let project = project_beside(context, path);
    let compare = |host: &Host| {
        let with_project = project.as_ref().map_err(Clone::clone).and_then(|(project, options, limits)| {
            let selector = &Selector::new(Plan::new(project, Some(&lockfile))?, options, None);
            Ok(Comparer { manifest: &host.manifest, files: host.files.as_deref(), selector, limits: *limits }
                .compare())
        });
        let mut found = with_project.unwrap_or_else(|error| {
            let (mut found, message) = (Comparison::default(), &error.faults()[0].message);
            match error.code() {
                Code::LockOutdated => found.differences.push(message.clone()),
                _ => found.unchecked.push(format!("own folders and embed options: {message}")),
            }
            found
        });
        found.differences.splice(..0, pins::differences(&host.manifest, &lockfile));
        found
    };
    let nearest = hosts.iter().map(compare).min_by_key(|found| found.differences.len()).unwrap_or_default();
    if nearest.differences.is_empty() {
        return Ok(nearest.unchecked);
    }
    let message = format!("the binary does not hold what `{}` pins", path.display());
    let hint = "touch the manifest and build it again, or compare it with the project that it was built from";
    Err(Error::new(Code::IntegrityFail, message, hint).with_details(nearest.differences))
}

/// Returns the project whose lockfile is at `path`, with the options of its crate.
fn project_beside(context: &Context, path: &Path) -> Result<(Project, EmbedOptions, Limits)> {
    let (path, ignored) = (fs::absolute(path), Warnings::default());
    let mut targets = path.ancestors().skip(1).filter_map(|folder| Target::in_folder(folder).ok());
    let is_its_crate = |target: &Target| {
        target.crate_dir.is_some() && target.lockfile() == path && target.manifest.is_file()
    };
    let target = targets.find(is_its_crate).ok_or_else(|| {
        Error::new(Code::NotFound, "no crate and manifest lie beside the lockfile", "check it in its project")
    })?;
    let limits = context.config(target.folder())?.limits;
    Ok((Project::read(&target.manifest, limits, &ignored)?, target.options(&ignored)?, limits))
}
