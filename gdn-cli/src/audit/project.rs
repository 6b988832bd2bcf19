//! Audits what a project has locked.

use std::collections::BTreeSet;

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::model::name::{PackageId, PackageName};

use super::fix::Mender;
use super::{Auditor, Fix, Paths, Report, Subject, registry_of};
use crate::context::Context;
use crate::install::ShippedProject;

/// Adds the findings about `shipped`, and what cannot be checked in it, to `report`.
pub(crate) fn audit_project(context: &Context, shipped: &ShippedProject, report: &mut Report) -> Result<()> {
    let (selector, sources) = (shipped.selector()?, shipped.sources(context)?);
    let (plan, auditor) = (selector.plan, Auditor::new(&sources.registries)?);
    let paths = Paths::new(plan.project.root.id.name.clone(), |name| plan.dependencies(name));
    let (mut subjects, mut has_foreign_pin) = (Vec::new(), false);
    let used = shipped.used(plan);
    for locked in plan.one_pin_each().into_iter().filter(|locked| used.contains(&locked.id.name)) {
        let (name, real) = (&locked.id.name, locked.real_name());
        let found = registry_of(locked, &sources.registries, shipped.is_own)?;
        if let Some(real) = real {
            let configured = shipped.config.registry_for(real)?;
            has_foreign_pin |=
                found.as_ref().map_or(!configured.is_static(), |registry| *registry != configured);
        }
        match found {
            Ok(registry) => subjects.push(Subject {
                id: PackageId::new(real.unwrap_or(name).clone(), locked.id.version.clone()),
                name: name.clone(),
                path: paths
                    .to(name)
                    .iter()
                    .filter_map(|name| plan.id(name))
                    .map(PackageId::to_string)
                    .collect(),
                registry,
            }),
            Err(reason) => report.skip(&locked.id, reason),
        }
    }
    skip_own_files(&selector, &used, report);
    let pins = shipped.lockfile.clone().unwrap_or_default();
    sources.registries.exempt_locked(&pins);
    let mender = Mender { auditor: &auditor, sources: &sources, shipped, pins: &pins };
    for (subject, advisories) in auditor.examine(subjects, report)? {
        report.findings.extend(auditor.findings(&subject, advisories, |patched| {
            let wanted = format!("{}@{}", subject.id.name, patched.nearest);
            if !shipped.is_own {
                let owner = &plan.project.root.id.name;
                Ok(Fix::Advice(format!(
                    "the crate `{owner}` pins it; update to a release of that crate with {wanted}"
                )))
            } else if has_foreign_pin {
                // Resolving would send that pin's name to a registry that it is not from.
                Ok(Fix::Advice(format!(
                    "move to {wanted}; for a command, name the registry of every locked package in .goondanrc"
                )))
            } else {
                mender.fix(&subject, patched)
            }
        }));
        report.checked.push(subject.id);
    }
    Ok(())
}

/// Reports own folders, overrides and overlays as unchecked, since they do not come from a pin.
fn skip_own_files(selector: &Selector<'_>, used: &BTreeSet<PackageName>, report: &mut Report) {
    for local in selector.plan.project.folders.values().filter(|local| used.contains(&local.id.name)) {
        report.skip(&local.id, "it is an own folder");
    }
    for id in
        selector.plan.one_pin_each().into_iter().map(|locked| &locked.id).filter(|id| used.contains(&id.name))
    {
        let options = selector.options.explicit_for(&id.name);
        if let Some(variable) = &options.override_env {
            report.skip(
                format!("the override of {id}"),
                format!("a build uses what `{variable}` names, if that is set"),
            );
        }
        if options.overlay.is_some() {
            report.skip(format!("the overlay of {id}"), "it is an own folder");
        }
    }
}
