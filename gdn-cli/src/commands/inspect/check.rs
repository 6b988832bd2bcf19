//! `--check`: finds the project of a lockfile, and compares it with the crate in the binary that matches it best.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use gdn_core::load::describe::Description;
use gdn_core::project::Project;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::options::EmbedOptions;
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warnings;
use gdn_core::{Code, Error, Result};

use super::compare::{self, Comparison, Details};
use super::disk::Disk;
use super::manifest::ScriptOptions;
use super::{Host, earlier, pins};
use crate::context::{Context, Target};

/// One crate in a binary, and the project that it was supposedly built from.
pub(super) struct Checker<'a> {
    pub(super) host: &'a Host,
    pub(super) lockfile: &'a Lockfile,
    /// The result of [`pins::differences`].
    pub(super) pins: &'a BTreeMap<String, Vec<String>>,
    pub(super) project: &'a Project,
    pub(super) options: &'a EmbedOptions,
    pub(super) crate_dir: &'a Path,
    pub(super) limits: Limits,
}

impl Checker<'_> {
    /// Compares the description that is `recorded` in the binary with that of the `current` project. Facts that `disk`
    /// could not determine are reported as [`Disk::remove_unknown`] says.
    pub(super) fn compare(
        &self,
        mut recorded: Description,
        current: &Description,
        disk: &Disk<'_>,
    ) -> Comparison {
        let mut found = disk.remove_unknown(&mut recorded);
        let file = |name: &str| {
            let index = self.host.manifest.packages.iter().position(|package| package.name == name)?;
            disk.first_difference(name, self.host.files.as_ref()?.get(index)?)
        };
        let details = Details { pins: self.pins, file: &file };
        found.differences.extend(compare::differences(&recorded, current, &details));
        found
    }
}

/// A crate with a manifest.
struct Crate {
    project: Project,
    options: EmbedOptions,
    folder: PathBuf,
    limits: Limits,
    only_downloads: bool,
}

/// Compares `hosts` with the lockfile at `path`, and fails with the differences of the one that has the fewest. If that
/// one has none, returns what could not be compared.
pub(super) fn check(context: &Context, hosts: &[Host], path: &Path) -> Result<Vec<String>> {
    let lockfile = Lockfile::read(path, Limits::default())?.ok_or_else(|| {
        Error::new(
            Code::LockMissing,
            format!("there is no lockfile at `{}`", path.display()),
            "check the path",
        )
    })?;
    let lockfile_crate = crate_beside(context, path);
    let has_same_name = |host: &&Host| {
        let root = host.manifest.packages.last().map(|package| package.name.as_str());
        lockfile_crate.as_ref().is_ok_and(|it| root == Some(it.project.root.id.name.as_str()))
    };
    let mut candidates: Vec<&Host> = hosts.iter().filter(has_same_name).collect();
    if candidates.is_empty() {
        refuse_without_record(context, path)?;
        candidates.extend(hosts);
    }
    let compared = candidates.into_iter().map(|host| (host, compare(host, &lockfile, &lockfile_crate)));
    let Some((host, closest)) = compared.min_by_key(|(_, found)| found.differences.len()) else {
        return Ok(Vec::new());
    };
    if closest.differences.is_empty() {
        return Ok(closest.unchecked);
    }
    let build = host.manifest.build.as_ref().map(|it| format!(", built {},", it.title())).unwrap_or_default();
    let message = format!("the binary{build} does not hold what `{}` pins", path.display());
    let manifest = lockfile_crate.as_ref().ok().and_then(|it| it.project.root.file.as_deref());
    let manifest = manifest.and_then(|file| fs::relative(file, &fs::absolute(Path::new("."))).ok());
    let hint = format!(
        "run `touch {}`, then `cargo build` again; or compare it with the project that it was built from",
        manifest.as_deref().unwrap_or("package.yaml")
    );
    Err(Error::new(Code::IntegrityFail, message, hint).with_details(closest.differences))
}

/// Fails if the lockfile at `path` is that of a crate that uses only gdn-fetch.
pub(super) fn refuse_without_record(context: &Context, path: &Path) -> Result<()> {
    if !crate_beside(context, path).is_ok_and(|it| it.only_downloads) {
        return Ok(());
    }
    let message = format!(
        "the binary cannot be checked against `{}`: that crate uses only gdn-fetch, which leaves no record in a binary",
        path.display()
    );
    let hint = "leave out this `--check`; to have a record, call `gdn_build::embed` and use `include_bundles!()` there";
    Err(Error::new(Code::NotFound, message, hint))
}

fn compare(host: &Host, lockfile: &Lockfile, lockfile_crate: &Result<Crate>) -> Comparison {
    let (manifest, pins) = (&host.manifest, &pins::differences(&host.manifest, lockfile));
    let only_pins = |unchecked: Option<String>| Comparison {
        differences: pins.values().flatten().cloned().collect(),
        unchecked: Vec::from_iter(unchecked),
    };
    let Some(script) = &manifest.set_by_script else {
        let what = "own folders, embed options, the target and the features, which the gdn that built it did not record";
        return only_pins(Some(what.to_owned()));
    };
    let with_project = lockfile_crate.as_ref().map_err(Clone::clone).and_then(|it| {
        let Crate { project, options, folder: crate_dir, limits, .. } = it;
        let checker = Checker { host, lockfile, pins, project, options, crate_dir, limits: *limits };
        manifest.build.as_ref().map_or_else(|| earlier::compare(&checker, script), |it| it.compare(&checker))
    });
    let mut found = with_project.unwrap_or_else(|error| {
        let message = &error.faults()[0].message;
        let mut found = only_pins(Some(format!("own folders, embed options and conditions: {message}")));
        found.differences.extend((error.code() == Code::LockOutdated).then(|| message.clone()));
        found.differences.extend(manifest.build.iter().flat_map(|build| build.stand_ins(pins)));
        found
    });
    // Options that build.rs sets count as unchecked: their values come from the binary, and build.rs may have changed
    // since.
    let set = |ScriptOptions { name, options }: &ScriptOptions| {
        format!("what build.rs sets for `{name}` ({})", options.join(", "))
    };
    found.unchecked.splice(..0, script.iter().map(set));
    found
}

/// Returns the crate whose lockfile is at `path`.
fn crate_beside(context: &Context, path: &Path) -> Result<Crate> {
    let (path, ignored) = (fs::absolute(path), Warnings::default());
    let mut targets = path.ancestors().skip(1).filter_map(|folder| Target::in_folder(folder).ok());
    let with_folder = |target: Target| {
        let is_its_crate = target.lockfile() == path && target.manifest.is_file();
        Some((target.crate_dir.clone()?, is_its_crate.then_some(target)?))
    };
    let (folder, target) = targets.find_map(with_folder).ok_or_else(|| {
        Error::new(Code::NotFound, "no crate and manifest lie beside the lockfile", "check it in its project")
    })?;
    let limits = context.config(target.folder())?.limits;
    Ok(Crate {
        project: Project::read(&target.manifest, limits, &ignored)?,
        options: EmbedOptions::read(&folder, &ignored)?,
        folder,
        limits,
        only_downloads: target.only_downloads(),
    })
}
