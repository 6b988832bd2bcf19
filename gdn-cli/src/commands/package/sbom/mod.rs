//! `gdn sbom`.

mod bill;
mod component;

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::project::lockfile::Locked;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Result};

use crate::context::{Context, Purpose};
use crate::install::{Embedded, ShippedProject, survey};
use bill::Bill;
use component::Describer;

/// Print a CycloneDX 1.6 bill of materials
///
/// It lists all that a build may embed or unpack, for any target and features, and has no time in it. With
/// --workspace, the crates that the workspace depends on are covered too.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn sbom > sbom.cdx.json
  gdn sbom --workspace > sbom.cdx.json")]
pub(crate) struct Args {}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (mut bill, mut projects) = (Bill::default(), Vec::new());
        let coverage = context.coverage(Purpose::Report)?;
        for shipped in ShippedProject::read_all(context, &coverage)? {
            shipped.begin(context);
            let index = add_project(&mut bill, context, &shipped)?;
            projects.push((index, shipped.is_own));
        }
        context.ui.json(&bill.finish(&projects, &coverage.left_out));
        Ok(())
    }
}

/// Adds a project with its packages to `bill`, and returns the project's index.
fn add_project(bill: &mut Bill, context: &Context, shipped: &ShippedProject) -> Result<usize> {
    let selector = shipped.selector()?;
    let (plan, used) = (selector.plan, shipped.used(selector.plan));
    let packages = read_packages(context, shipped, &selector, &used)?;
    let describer = Describer { selector: &selector, packages: &packages, limits: shipped.config.limits };
    let root = &plan.project.root.id;
    let project =
        bill.add(root, component::plain(if shipped.is_own { "application" } else { "library" }, root));
    let mut indexes: BTreeMap<&PackageName, usize> = [(&root.name, project)].into();
    for locked in plan.one_pin_each().into_iter().filter(|locked| used.contains(&locked.id.name)) {
        indexes.insert(&locked.id.name, bill.add(&locked.id, describer.pinned(locked)));
    }
    for local in plan.project.folders.values().filter(|local| used.contains(&local.id.name)) {
        indexes.insert(&local.id.name, bill.add(&local.id, describer.folder(local)));
    }
    for package in &packages.packages {
        let Some(&outer) = indexes.get(&package.id.name) else { continue };
        for (id, component) in describer.bundled_in(package) {
            let inner = bill.add(&id, component);
            bill.link(outer, inner);
        }
    }
    for (name, &index) in &indexes {
        plan.dependencies(name)
            .iter()
            .filter_map(|name| indexes.get(name))
            .for_each(|&to| bill.link(index, to));
    }
    Ok(project)
}

/// Reads the `used` packages, including every variant of a download. An archive that cannot be fetched is skipped with
/// a warning, and the bill then has only what the lockfile says about it.
fn read_packages(
    context: &Context,
    shipped: &ShippedProject,
    selector: &Selector<'_>,
    used: &BTreeSet<PackageName>,
) -> Result<Embedded> {
    let (sources, plan, limits) = (shipped.sources(context)?, selector.plan, shipped.config.limits);
    let mut pins = plan.all_pins();
    pins.retain(|locked| used.contains(&locked.id.name));
    let unpack = |locked: &Locked, archive| survey::package(archive, locked, limits);
    let (mut packages, mut lacking, mut reason) = (Vec::new(), Vec::new(), None);
    for (locked, outcome) in pins.iter().zip(sources.supply.try_fetch_each(&pins, unpack)) {
        match outcome.and_then(|package| {
            package.ok_or_else(|| sources.supply.offline_error(vec![locked.id.to_string()]))
        }) {
            Ok(package) => packages.push(selector.apply_overlay_and_license(package, limits)?),
            Err(error)
                if matches!(
                    error.code(),
                    Code::Offline | Code::Network | Code::NotFound | Code::AuthRequired
                ) =>
            {
                lacking.push(locked.id.to_string());
                reason.get_or_insert(error);
            }
            Err(error) => return Err(error),
        }
    }
    if let Some(error) = reason {
        lacking.dedup();
        context.warnings.push(
            Warning::Incomplete,
            format!(
                "licences are left out for {}, as are the npm packages that only an archive names: {}",
                lacking.join(", "),
                error.faults()[0].message
            ),
        );
    }
    for local in plan.project.folders.values().filter(|local| used.contains(&local.id.name)) {
        packages.push(selector.read_local(local, limits)?);
    }
    Ok(Embedded::new(packages))
}
