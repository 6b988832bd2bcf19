//! The projects that a command covers when it reports on packages or gathers their archives, and the crates that it
//! leaves out. `licenses`, `sbom`, `audit`, `sources`, `vendor` and `fetch` all start here.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::{Path, PathBuf};

use cargo_metadata::Package;
use gdn_core::Result;
use gdn_core::project::config::Config;
use gdn_core::support::cargo_internals;
use serde_json::{Value, json};

use super::cargo_graph::{Access, CargoGraph, User, declares_gdn, folder_of};
use super::cargo_manifest::CargoManifest;
use super::{CargoLock, Context, Target};

/// What a command needs each project for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// To report on the packages that ship. This needs the manifest.
    Report,
    /// To fetch or list every archive. The lockfile is enough, as in a Docker layer. A crate whose optional gdn-build
    /// or gdn-fetch is disabled is included too: packagers have recorded hashes of output that includes it.
    Archives,
}

/// The projects that a command works on.
pub(crate) struct Coverage {
    /// The workspace's root under `--workspace`, or else the first project's folder.
    pub(crate) root: PathBuf,
    pub(crate) projects: Vec<Covered>,
    pub(crate) left_out: Vec<LeftOut>,
}

/// One project of a [`Coverage`].
#[derive(Clone)]
pub(crate) struct Covered {
    pub(crate) target: Target,
    /// Whether it is the user's own, and not a dependency's.
    pub(crate) is_own: bool,
    /// The project whose `allow` lists apply to its warnings. For a dependency, which the user cannot edit, that is the
    /// project at the workspace's root.
    pub(crate) warns_as: Target,
    /// The features of a dependency crate that the workspace can turn on. `None` for a member, which may have any.
    pub(crate) features: Option<BTreeSet<String>>,
}

/// Crates whose packages a command does not cover.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum LeftOut {
    /// This one uses gdn, and `--workspace` was not given.
    Dependency(String),
    /// This one uses gdn, and no manifest was found for it.
    WithoutManifest(String),
    /// Cargo could not describe this one, but it depends on gdn according to Cargo.lock.
    Unlisted(String),
    /// Cargo could not describe any dependency.
    Unknown,
}

impl Context {
    /// Returns the selected projects, and under `--workspace` those of the crates that they depend on. It names on
    /// standard error the crates that it leaves out.
    pub(crate) fn coverage(&self, purpose: Purpose) -> Result<Coverage> {
        let mut coverage = self.unreported_coverage(purpose)?;
        if !self.flags.workspace {
            coverage.left_out = dependency_crates(&coverage.projects, purpose);
        }
        coverage.left_out.sort();
        coverage.left_out.dedup();
        coverage.left_out.iter().for_each(|left_out| self.ui.note(left_out));
        Ok(coverage)
    }

    /// Returns the same projects as [`Context::coverage`], but neither looks for other crates nor names them.
    pub(crate) fn unreported_coverage(&self, purpose: Purpose) -> Result<Coverage> {
        if self.flags.workspace {
            let access = if self.is_offline() { Access::Offline } else { Access::Online };
            let graph = CargoGraph::read(self.cargo_folder(), access)?;
            graph.check_no_platform_is_missing()?;
            return Coverage::of_workspace(&graph, purpose);
        }
        let as_own_project =
            |target: Target| Covered { warns_as: target.clone(), target, is_own: true, features: None };
        let projects: Vec<Covered> = self.targets()?.into_iter().map(as_own_project).collect();
        Ok(Coverage { root: projects[0].target.folder().to_owned(), projects, left_out: Vec::new() })
    }
}

impl Coverage {
    /// Returns the configuration for one of its projects. A third-party crate gets that of the root, since its own
    /// `.goondanrc` must not decide where tokens are sent.
    pub(crate) fn config(&self, context: &Context, project: &Covered) -> Result<Config> {
        context.config(if project.is_own { project.target.folder() } else { &self.root })
    }

    /// Returns whether `folder` is its root.
    pub(crate) fn has_root(&self, folder: &Path) -> bool {
        is_same_file(&self.root.join("Cargo.toml"), &folder.join("Cargo.toml"))
    }

    /// Returns the value of the key `leftOut` in a JSON report.
    pub(crate) fn left_out_json(&self) -> Value {
        self.left_out.iter().map(|it| json!({ "crate": it.name(), "reason": it.reason() })).collect()
    }

    /// Returns the coverage for [`Purpose::Archives`] that `--workspace` would give in `crate_dir`, without a download
    /// or a change to Cargo.lock.
    pub(crate) fn of_workspace_around(crate_dir: &Path) -> Self {
        let graph = CargoGraph::read(crate_dir, Access::Frozen);
        graph.and_then(|graph| Self::of_workspace(&graph, Purpose::Archives)).unwrap_or_else(|_| {
            let (manifest, lock) = (CargoManifest::read(crate_dir), CargoLock::nearest(crate_dir));
            let may_have_others = match lock.is_empty() {
                true => !manifest.stands_alone(),
                false => lock.crates_that_reach_gdn().iter().any(|name| Some(*name) != manifest.name()),
            };
            let left_out = Vec::from_iter(may_have_others.then_some(LeftOut::Unknown));
            Self { root: crate_dir.to_owned(), projects: Vec::new(), left_out }
        })
    }

    fn of_workspace(graph: &CargoGraph, purpose: Purpose) -> Result<Self> {
        let members = graph.metadata.workspace_packages();
        let walk = graph.walk(&members);
        let mut crates: Vec<&Package> = members;
        let mut left_out: Vec<LeftOut> =
            walk.unlisted.iter().map(|&it| LeftOut::Unlisted(it.into())).collect();
        for user in &walk.users {
            crates.extend(crates_with_pins(user));
            if lacks_manifest(user, purpose) {
                left_out.push(LeftOut::WithoutManifest(user.package.name.to_string()));
            }
        }
        if purpose == Purpose::Archives {
            crates.extend(graph.metadata.packages.iter().filter(|package| declares_gdn(package)));
        }
        let mut projects = Vec::new();
        for package in BTreeMap::from_iter(crates.into_iter().map(|it| (&it.id, it))).into_values() {
            let target = Target::in_folder(folder_of(package))?;
            if purpose.is_met_by(&target) {
                // Cargo's home may lie inside the workspace, as it often does in CI.
                let is_own = package.source.is_none()
                    && target.manifest.starts_with(graph.root())
                    && !cargo_internals::is_vendored_crate(folder_of(package));
                let features = (!graph.is_member(package)).then(|| graph.features(package));
                let warns_as = if is_own { target.clone() } else { Target::in_folder(graph.root())? };
                projects.push(Covered { target, is_own, warns_as, features });
            }
        }
        projects.sort_by(|a, b| a.target.manifest.cmp(&b.target.manifest));
        Ok(Self { root: graph.root().to_owned(), projects, left_out })
    }
}

impl Purpose {
    fn is_met_by(self, target: &Target) -> bool {
        target.manifest.is_file() || self == Self::Archives && target.lockfile().is_file()
    }
}

impl LeftOut {
    /// Returns the crate's name, if it is one crate.
    pub(crate) fn name(&self) -> Option<&str> {
        match self {
            Self::Dependency(name) | Self::WithoutManifest(name) | Self::Unlisted(name) => Some(name),
            Self::Unknown => None,
        }
    }

    /// Returns whether Cargo could not describe it, so that nothing is known of its pins.
    pub(crate) fn is_unseen(&self) -> bool {
        matches!(self, Self::Unlisted(_) | Self::Unknown)
    }

    /// Returns what is left out, as the subject of a sentence.
    pub(crate) fn subject(&self) -> String {
        self.name().map_or("any dependency crate that uses gdn".into(), |name| format!("the crate `{name}`"))
    }

    /// Returns why it is left out and what to do, as a clause that follows a colon.
    pub(crate) fn reason(&self) -> &'static str {
        match self {
            Self::Dependency(_) => "it has packages of its own; pass `--workspace`",
            Self::WithoutManifest(_) => {
                "it uses gdn, but its manifest was not found; its `[package.metadata.gdn]` should name it"
            }
            Self::Unlisted(_) => {
                "Cargo.lock leads from it to gdn, but Cargo could not describe it; run `cargo fetch`, and pass \
                 `--workspace`"
            }
            Self::Unknown => {
                "gdn could not look for one, which takes a current Cargo.lock and its crates; run `cargo fetch`, or \
                 pass `--workspace`"
            }
        }
    }
}

impl fmt::Display for LeftOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is left out: {}", self.subject(), self.reason())
    }
}

/// Returns the crates that `selected` depend on and that use gdn. It never fails, downloads or writes Cargo.lock.
fn dependency_crates(selected: &[Covered], purpose: Purpose) -> Vec<LeftOut> {
    let folders: Vec<&Path> = selected.iter().filter_map(|it| it.target.crate_dir.as_deref()).collect();
    let manifests: Vec<CargoManifest> = folders.iter().map(|folder| CargoManifest::read(folder)).collect();
    if !manifests.iter().any(CargoManifest::may_depend_on_others) {
        return Vec::new();
    }
    let Ok(graph) = CargoGraph::read(folders[0], Access::Frozen) else {
        return guess_from_lock(&CargoLock::nearest(folders[0]), &manifests);
    };
    let is_selected = |package: &Package| {
        let target = Target::in_folder(folder_of(package));
        target
            .is_ok_and(|target| selected.iter().any(|it| is_same_file(&it.target.manifest, &target.manifest)))
    };
    let mut members = graph.metadata.workspace_packages();
    // A manifest at the root of a virtual workspace belongs to no single member.
    if members.iter().any(|member| is_selected(member)) {
        members.retain(|member| is_selected(member));
    }
    let walk = graph.walk(&members);
    let mut left_out: Vec<LeftOut> = walk.unlisted.iter().map(|&it| LeftOut::Unlisted(it.into())).collect();
    for user in &walk.users {
        let others = crates_with_pins(user).filter(|it| !is_selected(it) && may_have_project(it, purpose));
        left_out.extend(others.map(|package| LeftOut::Dependency(package.name.to_string())));
        if !is_selected(user.package) && lacks_manifest(user, purpose) {
            left_out.push(LeftOut::WithoutManifest(user.package.name.to_string()));
        }
    }
    left_out
}

/// The fallback for when Cargo fails. Returns the dependencies of `selected` that reach gdn according to Cargo.lock,
/// and [`LeftOut::Unknown`].
fn guess_from_lock(lock: &CargoLock, selected: &[CargoManifest]) -> Vec<LeftOut> {
    let names: Vec<&str> = selected.iter().filter_map(CargoManifest::name).collect();
    let dependencies: BTreeSet<&str> = names.iter().flat_map(|name| lock.dependencies_of(name)).collect();
    let mut suspects = lock.crates_that_reach_gdn();
    suspects.retain(|name| !names.contains(name) && (names.is_empty() || dependencies.contains(name)));
    suspects.into_iter().map(|name| LeftOut::Unlisted(name.into())).chain([LeftOut::Unknown]).collect()
}

/// Returns the crates whose pins the build script of `user` may read: itself, and each helper that has a lockfile.
fn crates_with_pins<'a>(user: &User<'a>) -> impl Iterator<Item = &'a Package> {
    let has_lockfile =
        |helper: &&Package| Target::in_folder(folder_of(helper)).is_ok_and(|it| it.lockfile().is_file());
    [user.package].into_iter().chain(user.helpers.iter().copied().filter(has_lockfile))
}

fn lacks_manifest(user: &User<'_>, purpose: Purpose) -> bool {
    user.package.targets.iter().any(cargo_metadata::Target::is_custom_build)
        && !crates_with_pins(user).any(|package| may_have_project(package, purpose))
}

/// Returns whether `package` has the files that `purpose` needs. A crate whose options cannot be read is assumed to.
fn may_have_project(package: &Package, purpose: Purpose) -> bool {
    Target::in_folder(folder_of(package)).map_or(true, |target| purpose.is_met_by(&target))
}

/// Compares two paths with the symlinks in their folders resolved, as Cargo reports them. The files need not exist.
fn is_same_file(a: &Path, b: &Path) -> bool {
    let real = |path: &Path| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    a == b || real(a).is_some_and(|a| Some(a) == real(b))
}
