//! `gdn sbom`.

mod bill;
mod component;

use std::collections::BTreeMap;

use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::{Code, Result};

use crate::context::Context;
use crate::install::{Embedded, ShippedProject};
use bill::Bill;
use component::Describer;

/// Print a CycloneDX 1.6 bill of materials
///
/// It lists all that a build may embed or unpack, for any target and features, and has no time in it. With
/// --workspace, the crates that the workspace depends on are covered too.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn sbom > bundles.cdx.json
  gdn sbom --workspace > bundles.cdx.json")]
pub(crate) struct Args {}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (mut bill, mut own) = (Bill::default(), Vec::new());
        for shipped in ShippedProject::read_all(context)? {
            let index = add_project(&mut bill, context, &shipped)?;
            own.push((index, shipped.is_own));
        }
        context.ui.json(&bill.finish(&own));
        Ok(())
    }
}

/// Adds a project with its packages to `bill`, and returns the project's index.
fn add_project(bill: &mut Bill, context: &Context, shipped: &ShippedProject) -> Result<usize> {
    let selector = shipped.selector()?;
    let (plan, packages) = (selector.plan, read_packages(context, shipped, &selector)?);
    let describer = Describer { selector: &selector, packages: &packages, limits: shipped.config.limits };
    let root = &plan.project.root.id;
    let project =
        bill.add(root, component::plain(if shipped.is_own { "application" } else { "library" }, root));
    let mut indexes: BTreeMap<&PackageName, usize> = [(&root.name, project)].into();
    for locked in plan.archives() {
        let index = bill.add(&locked.id, describer.pinned(locked));
        for (id, component) in describer.bundled_in(&locked.id.name) {
            let inner = bill.add(&id, component);
            bill.link(index, inner);
        }
        indexes.insert(&locked.id.name, index);
    }
    for local in plan.project.folders.values() {
        indexes.insert(&local.id.name, bill.add(&local.id, describer.folder(local)));
    }
    for (name, &index) in &indexes {
        plan.dependencies(name)
            .iter()
            .filter_map(|name| indexes.get(name))
            .for_each(|&to| bill.link(index, to));
    }
    Ok(project)
}

/// Reads the packages. If the archives are out of reach, the bill is made from the lockfile alone, with a warning.
fn read_packages(context: &Context, shipped: &ShippedProject, selector: &Selector<'_>) -> Result<Embedded> {
    match Embedded::read_with_unpacked(&shipped.sources(context)?, selector) {
        Err(error)
            if matches!(
                error.code(),
                Code::Offline | Code::Network | Code::NotFound | Code::AuthRequired
            ) =>
        {
            context.warnings.push(format!(
                "licences are left out, as are the npm packages that only an archive names: {}",
                error.faults()[0].message
            ));
            Ok(Embedded(Vec::new()))
        }
        other => other,
    }
}
