//! Validates packages, puts them in order, and links their resources and values.

mod claims;
mod further;
mod link;
mod listed;
pub mod local;
pub mod outline;
mod package;
mod reference;
mod resource;
mod rules;
mod scoda;
pub mod select;
mod values;
mod walk;

use std::collections::HashMap;
use std::path::Path;

pub use link::Link;
pub use package::{Format, Origin, Package};
pub use resource::Resource;

use crate::model::graph;
use crate::model::name::PackageName;
use crate::project::lockfile::Locked;
use crate::project::plan::Plan;
use crate::supply::Supply;
use crate::support::error::{Error, Faults, Result, Warnings};
use crate::support::limits::Limits;
use crate::syntax::node::Node;

/// A project and all that it depends on, checked as a whole.
#[derive(Debug)]
pub struct Loaded {
    /// In load order, the project last.
    pub members: Vec<Member>,
    /// Whether every archive that is wanted was at hand. If not, references were not checked.
    pub is_complete: bool,
}

/// A package in its project.
#[derive(Debug)]
pub struct Member {
    /// The package.
    pub package: Package,
    /// The members that it depends on directly, by their index.
    pub dependencies: Vec<usize>,
    /// Its values, after every override.
    pub values: Node,
    /// For each of its resources, whether another package's has replaced it.
    pub replaced: Vec<bool>,
    /// For each of its resources, what it refers to.
    pub links: Vec<Vec<Link>>,
}

/// Loads the local packages of `plan`, and joins them with its `archives`, which are unpacked in `scratch`.
pub fn load(
    plan: Plan<'_>,
    archives: &[&Locked],
    supply: &Supply<'_>,
    scratch: &Path,
    limits: Limits,
    warnings: &Warnings,
) -> Result<Loaded> {
    join(plan, unpack(plan, archives, supply, scratch, limits)?, &|_| true, limits, warnings)
}

/// The first half of [`load`]: gets each of `archives`, and reads it by itself.
pub fn unpack(
    plan: Plan<'_>,
    archives: &[&Locked],
    supply: &Supply<'_>,
    scratch: &Path,
    limits: Limits,
) -> Result<Vec<Package>> {
    let unpack = |locked: &Locked, archive| Package::unpack(archive, locked, scratch, limits);
    supply.each(archives, unpack).or_else(|error| {
        // The faults of local packages need not wait for the next run.
        let project = plan.project;
        let locals =
            project.locals().map(|local| Package::from_local(local, local.id == project.root.id, limits));
        Faults::collect([Err(error)].into_iter().chain(locals))
    })
}

/// The second half of [`load`]: checks `archives` and the local packages as a whole. Packages that are not
/// wanted are left out, and not missed.
pub fn join(
    plan: Plan<'_>,
    archives: Vec<Package>,
    is_wanted: &dyn Fn(&PackageName) -> bool,
    limits: Limits,
    warnings: &Warnings,
) -> Result<Loaded> {
    let project = plan.project;
    let is_complete = archives.len() == plan.archives().iter().filter(|it| is_wanted(&it.id.name)).count();
    let mut faults = Faults::default();
    let mut found: HashMap<PackageName, (Package, Vec<PackageName>)> = HashMap::new();
    for package in archives {
        let name = package.id.name.clone();
        let check =
            |locked| plan.check_archive(locked, &package.requirements).map_err(|it| with_cause(it, &package));
        let checked = plan.locked(&name).and_then(|locked| faults.keep(check(locked)));
        found.insert(name, (package, checked.unwrap_or_default()));
    }
    let mut can_link = faults.is_empty();
    for local in project.locals().filter(|local| is_wanted(&local.id.name)) {
        let package = Package::with_flaws(local, local.id == project.root.id, limits, &mut faults);
        match faults.keep(package) {
            Some(package) => {
                package.warn_of_withheld(warnings);
                package.tolerated.iter().for_each(|warning| warnings.push(warning));
                found.insert(local.id.name.clone(), (package, plan.dependencies(&local.id.name)));
            }
            None => can_link = false,
        }
    }
    if !can_link {
        std::mem::take(&mut faults).finish()?;
    }

    let edges = |name: &PackageName| {
        found.get(name).map_or_else(|| plan.dependencies(name), |(_, names)| names.clone())
    };
    let is_plain = |name: &PackageName| Ok(found.get(name).is_none_or(|(it, _)| it.format == Format::Plain));
    let mut order = graph::load_order(&project.root.id.name, edges, is_plain)?;
    order.retain(|name| found.contains_key(name));
    let index: HashMap<&PackageName, usize> = order.iter().zip(0..).collect();
    let member = |(package, names): (Package, Vec<PackageName>)| Member {
        dependencies: names.iter().filter_map(|name| index.get(name).copied()).collect(),
        values: package.manifest.as_ref().map_or_else(Node::empty_map, |manifest| manifest.values.clone()),
        replaced: vec![false; package.resources.len()],
        links: vec![Vec::new(); package.resources.len()],
        package,
    };
    let mut members: Vec<Member> = order.iter().filter_map(|name| found.remove(name)).map(member).collect();
    let has_all = members.len() == plan.archives().len() + project.locals().count();
    values::merge(&mut members, has_all.then_some(warnings));
    if faults.keep(link::replace_duplicates(&mut members, project.manifest.on_duplicate)).is_some()
        && is_complete
    {
        faults.keep(link::resolve(&mut members, warnings));
    }
    faults.finish().map(|()| Loaded { members, is_complete })
}

/// For each member, whether `from` depends on it, directly or not.
fn reach(members: &[Member], from: usize) -> Vec<bool> {
    let (mut reached, mut waiting) = (vec![false; members.len()], vec![from]);
    // Plain packages may require each other, so a dependency may come after its dependent.
    while let Some(index) = waiting.pop() {
        for &dependency in &members[index].dependencies {
            if !std::mem::replace(&mut reached[dependency], true) {
                waiting.push(dependency);
            }
        }
    }
    reached
}

/// Says why the lockfile does not fit a package of Goondan's, if that can be told.
fn with_cause(error: Error, package: &Package) -> Error {
    let file = package.manifest.as_ref().and_then(|manifest| manifest.goondan_file);
    error.with_details(file.map(|file| {
        format!("{} states its requirements in `{file}`, which an earlier gdn did not read", package.id)
    }))
}
