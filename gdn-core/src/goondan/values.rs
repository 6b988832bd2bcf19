//! Merges each dependent's `dependencyValues` over a package's own values.

use super::member::{Member, transitive_dependencies};
use crate::support::suggest;
use crate::support::warning::{Warning, Warnings};

/// Applies `dependencyValues` in load order, so the project's take precedence. A package can set values only for its
/// direct and indirect dependencies.
pub(super) fn merge(members: &mut [Member<'_>], warnings: Option<&Warnings>) {
    for index in 0..members.len() {
        let Some(manifest) = &members[index].package.manifest else { continue };
        if manifest.agent.dependency_values.is_empty() {
            continue;
        }
        let (overrides, place) = (manifest.agent.dependency_values.clone(), manifest.place.clone());
        let (reached, is_project) = (transitive_dependencies(members, index), index + 1 == members.len());
        for entry in overrides {
            let (name, values) = &entry.value;
            match (0..index).find(|&other| reached[other] && members[other].package.id.name == *name) {
                Some(other) => members[other].linked.values.merge(values),
                None => {
                    if !is_project {
                        continue;
                    }
                    let Some(warnings) = warnings else { continue };
                    let names = members[..index].iter().map(|member| member.package.id.name.as_str());
                    let hint = suggest::hint(name.as_str(), names, "its values are ignored");
                    warnings.push(
                        Warning::Resource,
                        format!("{}: `{name}` is not a dependency; {hint}", place.line(entry.line)),
                    );
                }
            }
        }
    }
}
