//! Audits the packages that a binary says it was built from.

use std::collections::BTreeMap;
use std::path::Path;

use gdn_core::Result;
use gdn_core::support::error::Faults;
use gdn_core::support::parallel;

use super::identify::{Identifier, Identity};
use crate::audit::{Auditor, Fix, Paths, Report, Subject};
use crate::client::Registries;
use crate::commands::inspect::binary::BinaryFile;
use crate::commands::inspect::manifest::{Manifest, Package};
use crate::context::Context;

pub(super) fn audit(context: &Context, path: &Path, report: &mut Report) -> Result<()> {
    let binary = BinaryFile::open(path)?;
    let (manifests, config) = (Manifest::find_all(&binary)?, context.config_here()?);
    let registries = Registries::new(context, &config);
    let (auditor, identifier) = (Auditor::new(&registries)?, Identifier::new(context, &registries, &binary));
    let (mut subjects, mut doubts) = (Vec::new(), BTreeMap::new());
    for manifest in &manifests {
        let pinned = pinned_packages(manifest, report);
        let identities =
            parallel::map(&pinned, parallel::REQUESTS, |(package, _)| identifier.identify(package));
        for ((package, path), identity) in pinned.iter().zip(Faults::collect(identities)?) {
            match identity {
                Ok(Identity { id, name, registry, doubt }) => {
                    doubts.extend(doubt.map(|doubt| (id.clone(), doubt)));
                    subjects.push(Subject { id, name, path: path.clone(), registry });
                }
                Err(reason) => report.skip(package.id(), reason),
            }
        }
    }
    for (subject, advisories) in auditor.examine(subjects, report)? {
        report.findings.extend(auditor.findings(&subject, advisories, |patched| {
            let wanted = format!("{}@{}", subject.id.name, patched.nearest);
            Ok(Fix::Advice(format!(
                "build it again with {wanted}; `gdn audit` in its project gives the command"
            )))
        }));
        // If the package's identity is uncertain, its advisories are shown, but it does not count as checked.
        match doubts.get(&subject.id) {
            Some(doubt) => report.skip(&subject.id, doubt),
            None => report.checked.push(subject.id),
        }
    }
    Ok(())
}

/// Returns the packages that were built from their pins, each with its dependency path from the project. The others are
/// recorded in `report` as not checked.
///
/// Packages that are not embedded are included, since the build script may have linked or copied their files.
fn pinned_packages<'a>(manifest: &'a Manifest, report: &mut Report) -> Vec<(&'a Package, Vec<String>)> {
    let Some((project, embedded)) = manifest.packages.split_last() else { return Vec::new() };
    let by_name: BTreeMap<&str, &Package> =
        manifest.packages.iter().map(|it| (it.name_in_binary(), it)).collect();
    let paths = Paths::new(project.name_in_binary(), |name| {
        by_name.get(name).iter().flat_map(|package| package.dependencies.iter().map(String::as_str)).collect()
    });
    let path_to = |package: &'a Package| {
        paths.to(&package.name_in_binary()).iter().filter_map(|name| Some(by_name.get(name)?.id())).collect()
    };
    let embedded = embedded.iter().map(|package| (package, path_to(package)));
    let omitted =
        manifest.omitted.iter().map(|it| (it, vec![project.id(), format!("{} (not embedded)", it.id())]));
    let mut pinned = Vec::new();
    for (package, path) in embedded.chain(omitted) {
        if package.modified {
            report.skip(format!("the overlay of {}", package.id()), "it is an own folder");
        }
        match (manifest.override_of(&package.name), &package.integrity) {
            (Some(variable), _) => {
                report.skip(package.id(), format!("it was taken from `{variable}`, not from its pin"))
            }
            (None, None) => report.skip(package.id(), "it is an own folder"),
            (None, Some(_)) => pinned.push((package, path)),
        }
    }
    pinned
}
