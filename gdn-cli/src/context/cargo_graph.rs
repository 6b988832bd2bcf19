//! Walks Cargo's dependency graph to find the crates that use gdn.
//!
//! A crate uses gdn if gdn-build or gdn-fetch is reachable from its build dependencies. Only the dependencies that
//! Cargo builds count, on any target and with all features of the workspace's own members.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use cargo_metadata::{
    CargoOpt, Dependency, DependencyKind, Metadata, MetadataCommand, Node, Package, PackageId,
};
use gdn_core::support::fs;
use gdn_core::{Code, Error, Result};

use super::cargo_lock::{BUILD_CRATES, CargoLock, is_gdn_crate};

/// Unless this is 0, rustup downloads a toolchain that the project names.
const RUSTUP_AUTO_INSTALL: &str = "RUSTUP_AUTO_INSTALL";

/// What Cargo may do in order to describe a workspace.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// It may download crates and write Cargo.lock.
    Online,
    /// It may write Cargo.lock.
    Offline,
    /// It may do neither.
    Frozen,
}

/// The crates of a workspace and all that they depend on.
pub(super) struct CargoGraph {
    pub(super) metadata: Metadata,
    /// Cargo.lock, which also lists the crates that are missing from `metadata`.
    lock: CargoLock,
    /// `features` and `edges` have the same indexes as `metadata.packages`.
    features: Vec<BTreeSet<String>>,
    edges: Vec<Vec<Edge>>,
}

/// An enabled dependency.
struct Edge {
    kind: DependencyKind,
    name: String,
    /// The dependency's index in `metadata.packages`. `None` if Cargo did not list it, as happens offline with the
    /// crates of other platforms.
    to: Option<usize>,
}

/// The result of a walk from some of the workspace's members.
pub(super) struct Walk<'a> {
    pub(super) users: Vec<User<'a>>,
    /// The crates that Cargo did not list, but that depend on gdn according to Cargo.lock.
    pub(super) unlisted: BTreeSet<&'a str>,
}

/// A crate that uses gdn.
pub(super) struct User<'a> {
    pub(super) package: &'a Package,
    /// The crates through which its build script reaches gdn.
    pub(super) helpers: Vec<&'a Package>,
}

impl CargoGraph {
    /// Asks Cargo about the workspace that `folder` is in.
    pub(super) fn read(folder: &Path, access: Access) -> Result<Self> {
        let mut command = MetadataCommand::new();
        command.current_dir(folder).features(CargoOpt::AllFeatures);
        if access == Access::Frozen {
            command.env(RUSTUP_AUTO_INSTALL, "0");
        }
        let attempt = |options: &[&str]| {
            command.clone().other_options(Vec::from_iter(options.iter().map(|&it| it.to_owned()))).exec()
        };
        let offline = if access == Access::Frozen { "--frozen" } else { "--offline" };
        let all_platforms = if access == Access::Online { attempt(&[]) } else { attempt(&[offline]) };
        // Cargo lists other platforms' crates too and would download them, so a second try leaves those out.
        let metadata = all_platforms.or_else(|error| {
            let host = host_triple(&command.cargo_command());
            host.and_then(|host| attempt(&[offline, "--filter-platform", &host]).ok()).ok_or(error)
        });
        metadata.map(Self::new).map_err(|error| cannot_describe(&error))
    }

    fn new(metadata: Metadata) -> Self {
        let packages = &metadata.packages;
        let nodes: BTreeMap<&PackageId, _> =
            metadata.resolve.iter().flat_map(|resolve| &resolve.nodes).map(|node| (&node.id, node)).collect();
        let mut by_name: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for (index, package) in packages.iter().enumerate() {
            by_name.entry(&package.name).or_default().push(index);
        }
        let (mut features, mut edges) = (Vec::new(), Vec::new());
        for package in packages {
            let node = nodes.get(&package.id);
            let enabled = node.iter().flat_map(|node| &node.features).map(ToString::to_string).collect();
            let edge = |dependency: &Dependency| {
                let same_name = by_name.get(dependency.name.as_str()).into_iter().flatten().copied();
                let fit = |&index: &usize| {
                    let candidate = &packages[index];
                    (
                        node.is_some_and(|node| imports_as(node, dependency, candidate)),
                        node.is_some_and(|node| node.dependencies.contains(&candidate.id)),
                        dependency.req.matches(&candidate.version),
                    )
                };
                let to = same_name.filter(|index| fit(index) != (false, false, false)).max_by_key(fit);
                Edge { kind: dependency.kind, name: dependency.name.clone(), to }
            };
            edges.push(
                package
                    .dependencies
                    .iter()
                    .filter(|it| is_enabled(it, package, &enabled))
                    .map(edge)
                    .collect(),
            );
            features.push(enabled);
        }
        Self { lock: CargoLock::nearest(metadata.workspace_root.as_std_path()), metadata, features, edges }
    }

    pub(super) fn root(&self) -> &Path {
        self.metadata.workspace_root.as_std_path()
    }

    pub(super) fn is_member(&self, package: &Package) -> bool {
        self.metadata.workspace_members.contains(&package.id)
    }

    /// Returns the features of `package` that the workspace can turn on.
    pub(super) fn features(&self, package: &Package) -> BTreeSet<String> {
        self.index_of(package).map(|index| self.features[index].clone()).unwrap_or_default()
    }

    /// Finds the crates that use gdn, among `members` and all that they depend on.
    pub(super) fn walk(&self, members: &[&Package]) -> Walk<'_> {
        let members: Vec<usize> = members.iter().filter_map(|member| self.index_of(member)).collect();
        let is_built =
            |from, edge: &Edge| edge.kind != DependencyKind::Development || members.contains(&from);
        let built = self.reach(members.clone(), &is_built);
        let built_edges = || {
            built.iter().flat_map(|&from| self.edges[from].iter().filter(move |edge| is_built(from, edge)))
        };
        let may_lead_to_gdn = self.lock.crates_that_reach_gdn();
        let unlisted: BTreeSet<&str> = built_edges()
            .filter(|edge| edge.to.is_none() && may_lead_to_gdn.contains(edge.name.as_str()))
            .map(|edge| edge.name.as_str())
            .collect();

        let leads_to_gdn = |edge: &Edge, helpers: &BTreeSet<usize>| match edge.to {
            _ if BUILD_CRATES.contains(&edge.name.as_str()) => true,
            Some(index) => helpers.contains(&index),
            None => unlisted.contains(edge.name.as_str()),
        };
        let leading_edges = |from: usize, kind, helpers: &BTreeSet<usize>| -> Vec<&Edge> {
            self.edges[from].iter().filter(|edge| edge.kind == kind && leads_to_gdn(edge, helpers)).collect()
        };
        // A helper is a crate with a normal dependency on gdn or on another helper. Its build dependencies do not
        // count, since they are not linked into the build script that calls it.
        let mut helpers = BTreeSet::new();
        while let Some(&next) = built.iter().find(|&&index| {
            !helpers.contains(&index) && !leading_edges(index, DependencyKind::Normal, &helpers).is_empty()
        }) {
            helpers.insert(next);
        }

        let mut users = Vec::new();
        for &index in &built {
            let first_steps = leading_edges(index, DependencyKind::Build, &helpers);
            if first_steps.is_empty() {
                continue;
            }
            let linked = self.reach(first_steps.iter().filter_map(|edge| edge.to).collect(), &|_, edge| {
                edge.kind == DependencyKind::Normal
            });
            let helpers =
                linked.intersection(&helpers).map(|&index| &self.metadata.packages[index]).collect();
            users.push(User { package: &self.metadata.packages[index], helpers });
        }
        Walk { users, unlisted }
    }

    /// Fails if Cargo, for lack of a network, has left out a crate for another platform that depends on gdn itself.
    pub(super) fn check_no_platform_is_missing(&self) -> Result<()> {
        let is_listed = |name: &str| self.metadata.packages.iter().any(|package| package.name == name);
        let Some(name) = self.lock.direct_users_of_gdn().find(|name| !is_listed(name)) else { return Ok(()) };
        let message = format!(
            "the crate `{name}` uses gdn on another platform, and Cargo lacks that platform's crates"
        );
        Err(Error::new(Code::Offline, message, "run `cargo fetch` where there is a network"))
    }

    /// Returns `start` with all that it reaches over the edges that `follows` accepts, apart from gdn's own crates.
    fn reach(&self, mut start: Vec<usize>, follows: &dyn Fn(usize, &Edge) -> bool) -> BTreeSet<usize> {
        let mut reached = BTreeSet::new();
        while let Some(index) = start.pop() {
            if !is_gdn_crate(&self.metadata.packages[index].name) && reached.insert(index) {
                start.extend(self.edges[index].iter().filter(|it| follows(index, it)).filter_map(|it| it.to));
            }
        }
        reached
    }

    fn index_of(&self, package: &Package) -> Option<usize> {
        self.metadata.packages.iter().position(|other| other.id == package.id)
    }
}

/// Asks Cargo about the members of the workspace that `folder` is in. That needs no network and no Cargo.lock.
pub(super) fn members(folder: &Path) -> Result<Metadata> {
    MetadataCommand::new().current_dir(folder).no_deps().exec().map_err(|error| cannot_describe(&error))
}

pub(super) fn folder_of(package: &Package) -> &Path {
    fs::parent(package.manifest_path.as_std_path())
}

/// Returns whether `package` has gdn-build or gdn-fetch as a build dependency, enabled or not.
pub(super) fn declares_gdn(package: &Package) -> bool {
    let is_gdn =
        |it: &Dependency| it.kind == DependencyKind::Build && BUILD_CRATES.contains(&it.name.as_str());
    package.dependencies.iter().any(is_gdn)
}

/// Returns whether `node` imports `candidate` under the name that `dependency` gives it. That tells two crates of one
/// name apart, which a path or git dependency without a version does not.
fn imports_as(node: &Node, dependency: &Dependency, candidate: &Package) -> bool {
    node.deps.iter().filter(|import| import.pkg == candidate.id).any(|import| {
        let is_its_name = |name: &str| name.replace('-', "_") == import.name;
        match &dependency.rename {
            Some(name) => is_its_name(name),
            None => candidate.targets.iter().any(|target| is_its_name(&target.name)),
        }
    })
}

/// Returns whether `package` is built with `dependency` when it has the features `enabled`.
///
/// Cargo's resolved graph cannot be used for this, since it also has each dependency that a feature only names weakly,
/// as `NAME?/FEATURE`.
fn is_enabled(dependency: &Dependency, package: &Package, enabled: &BTreeSet<String>) -> bool {
    let name = dependency.rename.as_ref().unwrap_or(&dependency.name);
    let turns_on = |value: &String| {
        value.strip_prefix("dep:") == Some(name)
            || value.split_once('/').is_some_and(|(owner, _)| owner == name)
    };
    !dependency.optional || enabled.iter().filter_map(|it| package.features.get(it)).flatten().any(turns_on)
}

/// Returns the host triple of the Cargo that `metadata` would run. Older versions of Cargo do not accept
/// `--filter-platform host-tuple`.
fn host_triple(metadata: &Command) -> Option<String> {
    let mut cargo = Command::new(metadata.get_program());
    cargo.arg("-vV").current_dir(metadata.get_current_dir()?).env(RUSTUP_AUTO_INSTALL, "0");
    let text = String::from_utf8(cargo.output().ok()?.stdout).ok()?;
    Some(text.lines().find_map(|line| line.strip_prefix("host: "))?.to_owned())
}

fn cannot_describe(error: &cargo_metadata::Error) -> Error {
    let hint = "run this inside a Cargo workspace that builds";
    let text = error.to_string();
    let details = text.lines().filter(|line| !line.trim().is_empty()).take(12).map(str::to_owned);
    Error::new(Code::ConfigInvalid, "Cargo cannot describe the workspace", hint).with_details(details)
}
