//! Reads the packages of a project, checks them as a whole, and puts them in order.

pub mod capacity;
pub mod describe;
pub mod duplicates;
pub mod select;

use std::collections::HashMap;
use std::path::Path;

use select::Selector;

use crate::goondan::{self, Coverage, Linked, PackageView};
use crate::model::graph;
use crate::model::name::PackageName;
use crate::package::Package;
use crate::project::lockfile::Locked;
use crate::project::plan::Plan;
use crate::supply::Supply;
use crate::supply::store::VerifiedArchive;
use crate::support::error::{Faults, Result};
use crate::support::limits::Limits;
use crate::support::warning::{Warning, Warnings};

/// A project and all that it embeds, checked as a whole.
#[derive(Debug)]
pub struct Loaded {
    /// In load order, the project last.
    pub packages: Vec<LoadedPackage>,
    /// Whether every archive that is embedded was available. If not, references were not checked.
    pub is_complete: bool,
}

/// A package in its project.
#[derive(Debug)]
pub struct LoadedPackage {
    /// The package.
    pub package: Package,
    /// The packages that it depends on directly, by their index.
    pub dependencies: Vec<usize>,
    /// The values of an agent package, and the targets of its resources' references.
    pub linked: Linked,
}

/// Each package, with the names that it depends on.
type Graph = HashMap<PackageName, (Package, Vec<PackageName>)>;

/// Fetches each of `archives`, unpacks it in `scratch`, and reads it as a package.
pub fn unpack(
    selector: &Selector<'_>,
    archives: &[&Locked],
    supply: &Supply<'_>,
    scratch: &Path,
    limits: Limits,
) -> Result<Vec<Package>> {
    read_each(selector, archives, supply, limits, &|archive, locked| {
        Package::unpack(archive, locked, scratch, limits)
    })
}

/// Like [`unpack`], but calls `read` to turn each archive into its package.
pub fn read_each(
    selector: &Selector<'_>,
    archives: &[&Locked],
    supply: &Supply<'_>,
    limits: Limits,
    read: &(dyn Fn(VerifiedArchive, &Locked) -> Result<Package> + Sync),
) -> Result<Vec<Package>> {
    let unpack =
        |locked: &Locked, archive| selector.apply_overlay_and_license(read(archive, locked)?, limits);
    supply.fetch_each(archives, unpack).or_else(|error| {
        // Report the errors of local packages in the same run.
        let locals = selector.locals().map(|local| selector.read_local(local, limits));
        Faults::collect([Err(error)].into_iter().chain(locals))
    })
}

/// Reads the local packages that are embedded, and checks them together with `archives`. `archives` also holds the
/// packages that `override-env` supplies.
pub fn load_and_check(
    selector: &Selector<'_>,
    archives: Vec<Package>,
    limits: Limits,
    warnings: &Warnings,
) -> Result<Loaded> {
    let plan = selector.plan;
    let pinned = archives.iter().filter(|package| plan.locked(&package.id.name).is_some());
    let is_complete = pinned.count() == selector.archives().len();
    let (mut faults, mut graph) = (Faults::default(), Graph::new());
    for package in archives {
        let name = package.id.name.clone();
        let dependencies = match plan.locked(&name) {
            Some(locked) if selector.options.override_of(&name).is_none() => {
                let checked = plan.check_archive(locked, &package.requirements);
                faults.record(checked.map_err(|error| error.with_details(package.note_on_requirements())))
            }
            // An override keeps the dependencies of the package that it replaces. Its own requirements are ignored.
            _ => Some(plan.dependencies(&name)),
        };
        graph.insert(name, (package, dependencies.unwrap_or_default()));
    }
    let mut can_continue = faults.is_empty();
    for local in selector.locals() {
        let package =
            Package::from_local_deferring(local, selector.folder_options(local), limits, &mut faults);
        let Some(package) = faults.record(package) else {
            can_continue = false;
            continue;
        };
        package.warn_about_skipped_secrets(warnings);
        package.warnings.iter().for_each(|message| warnings.add(message.clone().about(&local.id.name)));
        graph.insert(local.id.name.clone(), (package, plan.dependencies(&local.id.name)));
    }
    if !can_continue {
        std::mem::take(&mut faults).finish()?;
    }

    let ordered = in_load_order(plan, graph)?;
    for (package, _) in ordered.iter().filter(|(package, _)| package.id != plan.project.root.id) {
        if package.manifest().is_some_and(|manifest| !manifest.downloads.is_empty()) {
            warnings.push_about(Warning::IgnoredSetting, &package.id.name, format!(
                "the `spec.downloads` of {} are ignored; list those that you need in the project's manifest",
                package.id
            ));
        }
    }
    let coverage =
        Coverage { has_all_embedded: is_complete, has_all_locked: ordered.len() == plan.names().count() };
    let views = ordered.iter().map(|(package, dependencies)| PackageView {
        id: &package.id,
        is_local: package.integrity().is_none(),
        manifest: package.manifest(),
        resources: package.resources(),
        dependencies,
    });
    let linked =
        faults.record(goondan::link(views, plan.project.manifest.agent.on_duplicate, coverage, warnings));
    faults.finish()?;
    let packages = ordered.into_iter().zip(linked.unwrap_or_default());
    let packages =
        packages.map(|((package, dependencies), linked)| LoadedPackage { package, dependencies, linked });
    Ok(Loaded { packages: packages.collect(), is_complete })
}

/// Sorts the packages so that each follows its dependencies, and pairs each with the indexes of those.
fn in_load_order(plan: Plan<'_>, mut graph: Graph) -> Result<Vec<(Package, Vec<usize>)>> {
    let edges = |name: &PackageName| {
        graph.get(name).map_or_else(|| plan.dependencies(name), |(_, names)| names.clone())
    };
    let allows_cycles =
        |name: &PackageName| Ok(graph.get(name).is_none_or(|(package, _)| package.allows_cycles()));
    let mut order = graph::load_order(&plan.project.root.id.name, edges, allows_cycles)?;
    order.retain(|name| graph.contains_key(name));
    let index: HashMap<&PackageName, usize> = order.iter().zip(0..).collect();
    let with_indexes = |(package, names): (Package, Vec<PackageName>)| {
        (package, names.iter().filter_map(|name| index.get(name).copied()).collect())
    };
    Ok(order.iter().filter_map(|name| graph.remove(name)).map(with_indexes).collect())
}
