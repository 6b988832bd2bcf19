//! Turns pubgrub's proof that there is no solution into an error that says who requires what, and how to fix it.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Requirement;
use gdn_core::{Code, Error, Result, Version};
use pubgrub::{DerivationTree, External, Ranges};

use super::graph::{DependencyGraph, Node};

const MAX_LINES: usize = 24;

/// Some versions of one package, with a requirement that they share.
struct Fact {
    by: PackageName,
    versions: BTreeSet<Version>,
    requirement: Requirement,
    is_unmet: bool,
}

pub(super) fn explain(
    graph: &DependencyGraph<'_>,
    tree: &DerivationTree<Node, Ranges<usize>, String>,
) -> Result<Error> {
    let mut facts = facts(graph, tree)?;
    let requirers = |name: &PackageName| {
        facts
            .iter()
            .filter(|fact| fact.requirement.name == *name)
            .map(|fact| &fact.by)
            .collect::<BTreeSet<_>>()
            .len()
    };
    let contested = facts
        .iter()
        .map(|fact| &fact.requirement.name)
        .filter(|name| requirers(name) > 1)
        .max_by_key(|name| requirers(name))
        .cloned();
    let unmet = facts.iter().filter(|fact| fact.is_unmet).max_by_key(|fact| fact.versions.last());
    let (subject, error) = match (contested, unmet) {
        (None, Some(Fact { by, requirement, .. })) if graph.project.local(&requirement.name).is_none() => {
            let (name, document) = (&requirement.name, graph.document(&requirement.name)?);
            let error = match (document.releases.is_empty(), graph.project.local(by)) {
                (false, _) if document.best(&requirement.spec, false).is_some() => conflict(name),
                (false, _) => document.no_match(requirement),
                (true, Some(_)) => graph.catalog.not_found(&graph.real_name(name)),
                (true, None) => graph.catalog.not_found(&graph.real_name(name)).with_hint(format!(
                    "route `{}` to its registry in `.goondanrc`, or leave it out with `\"{name}\": \"-\"` under `spec.overrides`", requirement.real_name()
                )),
            };
            (name.clone(), error)
        }
        (contested, unmet) => {
            let name = contested.or(unmet.or(facts.last()).map(|fact| fact.requirement.name.clone()));
            let name = name.unwrap_or_else(|| graph.project.root.id.name.clone());
            (name.clone(), conflict(&name))
        }
    };
    facts.sort_by_key(|fact| fact.requirement.name != subject);
    let exact = |name: &PackageName| graph.preferences.exact.get(name);
    let error = match exact(&subject) {
        Some(version) if error.code() == Code::VersionConflict => error.with_hint(format!(
            "ask for a version in those ranges; `gdn add {subject}@{version}` changes the project's own"
        )),
        _ => error,
    };
    let local = graph
        .project
        .local(&subject)
        .map(|local| format!("the folder `{}` holds {}", local.folder().display(), local.id));
    let more = facts.len().checked_sub(MAX_LINES + 1).map(|rest| format!("and {} more", rest + 1));
    Ok(error.with_details(
        facts
            .iter()
            .take(MAX_LINES)
            .map(|fact| line(fact, exact(&fact.requirement.name)))
            .chain(more)
            .chain(local),
    ))
}

fn conflict(name: &PackageName) -> Error {
    let hint = format!(
        "align the ranges, or choose one for all with `\"{name}\": \"<range>\"` under `spec.overrides` in the manifest"
    );
    Error::new(Code::VersionConflict, format!("Version conflict for {name}"), hint).about(name)
}

fn line(Fact { by, versions, requirement, is_unmet }: &Fact, exact: Option<&Version>) -> String {
    let shown: Vec<String> = versions.iter().map(Version::to_string).collect();
    let who = match &shown[..] {
        [first, _, _, .., last] => format!("{by}@{first} to {last} ({} versions)", shown.len()),
        _ => format!("{by}@{}", shown.join(", ")),
    };
    match (is_unmet, exact) {
        (false, _) => format!("{who} requires {requirement}"),
        (true, None) => format!("{who} requires {requirement}, which nothing meets"),
        (true, Some(version)) => format!("{who} requires {requirement}, which {version} does not meet"),
    }
}

/// Returns the requirements at the leaves of the proof. A subtree that occurs several times is visited once.
fn facts(
    graph: &DependencyGraph<'_>,
    tree: &DerivationTree<Node, Ranges<usize>, String>,
) -> Result<Vec<Fact>> {
    let mut facts: BTreeMap<(PackageName, String), Fact> = BTreeMap::new();
    let (mut pending, mut visited) = (vec![tree], HashSet::new());
    while let Some(tree) = pending.pop() {
        match tree {
            DerivationTree::Derived(derived) if derived.shared_id.is_none_or(|id| visited.insert(id)) => {
                pending.extend([&*derived.cause1, &*derived.cause2]);
            }
            DerivationTree::External(External::FromDependencyOf(
                Node::Package(by),
                positions,
                Node::Package(name),
                _,
            )) => {
                for (position, release) in graph
                    .document(by)?
                    .releases
                    .iter()
                    .enumerate()
                    .filter(|(position, _)| positions.contains(position))
                {
                    for requirement in graph
                        .requirements(by, position)?
                        .into_iter()
                        .filter(|requirement| requirement.name == *name)
                    {
                        let is_unmet = graph.admitted(&requirement)?.is_empty();
                        let key = (by.clone(), requirement.to_string());
                        let fact = facts.entry(key).or_insert(Fact {
                            by: by.clone(),
                            versions: BTreeSet::new(),
                            requirement,
                            is_unmet,
                        });
                        fact.versions.insert(release.version.clone());
                    }
                }
            }
            _ => {}
        }
    }
    Ok(facts.into_values().collect())
}
