//! Lays each dependent's `dependencyValues` over a package's own values.

use super::{Member, reach};
use crate::support::error::Warnings;
use crate::support::suggest;

/// Dependents apply in load order, so the project has the last word. A package reaches only what it depends on.
pub(super) fn merge(members: &mut [Member], warnings: Option<&Warnings>) {
    for index in 0..members.len() {
        let Some(manifest) = &members[index].package.manifest else { continue };
        if manifest.dependency_values.is_empty() {
            continue;
        }
        let (overrides, place) = (manifest.dependency_values.clone(), manifest.place.clone());
        let (reached, is_project) = (reach(members, index), index + 1 == members.len());
        for entry in overrides {
            let (name, values) = &entry.value;
            match (0..index).find(|&other| reached[other] && members[other].package.id.name == *name) {
                Some(other) => members[other].values.merge(values),
                None => {
                    let Some(warnings) = warnings.filter(|_| is_project) else { continue };
                    let names = members[..index].iter().map(|member| member.package.id.name.as_str());
                    let hint = suggest::hint(name.as_str(), names, "its values are ignored");
                    warnings
                        .push(format!("{}: `{name}` is not a dependency; {hint}", place.line(entry.line)));
                }
            }
        }
    }
}
