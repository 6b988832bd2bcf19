//! Settles duplicates, then points every reference at one resource.

use std::collections::{BTreeMap, BTreeSet};

use super::reference::{self, Mention, Reference};
use super::resource::{KINDS, Resource};
use super::{Member, reach};
use crate::error::{Code, Error, Faults, Result, Warnings};
use crate::manifest::OnDuplicate;
use crate::requirement::Requirement;
use crate::suggest;

/// A resource, by the index of its member and its index there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The index of the member.
    pub member: usize,
    /// The index among that member's resources.
    pub resource: usize,
}

/// Marks the resources that `policy` replaces.
pub(super) fn replace_duplicates(members: &mut [Member], policy: OnDuplicate) -> Result<()> {
    let mut faults = Faults::default();
    for (key, links) in by_key(members) {
        let Some((last, earlier @ [_, ..])) = links.split_last() else { continue };
        if policy == OnDuplicate::Error {
            let hint = "rename one, or set `spec.onDuplicate` to `qualify` or `override`";
            let error = Error::new(Code::RefAmbiguous, format!("`{key}` is defined more than once"), hint);
            faults.push(error.with_details(describe(members, &links)).at(&target(members, *last).place));
        } else if policy == OnDuplicate::Override || last.member + 1 == members.len() {
            earlier.iter().for_each(|link| members[link.member].replaced[link.resource] = true);
        }
    }
    faults.finish()
}

/// Checks every kind and every reference, and records where the references lead.
pub(super) fn resolve(members: &mut [Member], warnings: &Warnings) -> Result<()> {
    let all = || members.iter().flat_map(|member| &member.package.resources);
    let custom = all().filter(|resource| resource.kind == "ResourceType");
    let custom =
        custom.filter_map(|resource| resource.document.get("spec")?.get("names")?.get("kind")?.as_text());
    let kinds = KINDS.iter().map(|(kind, _)| *kind).chain(custom).collect();
    let mut linker = Linker { members, by_key: by_key(members), kinds, warnings, faults: Faults::default() };
    let links: Vec<Vec<Vec<Link>>> = (0..members.len()).map(|member| linker.member(member)).collect();
    linker.faults.finish()?;
    members.iter_mut().zip(links).for_each(|(member, links)| member.links = links);
    Ok(())
}

struct Linker<'a> {
    members: &'a [Member],
    by_key: BTreeMap<String, Vec<Link>>,
    kinds: BTreeSet<&'a str>,
    warnings: &'a Warnings,
    faults: Faults,
}

impl Linker<'_> {
    fn member(&mut self, index: usize) -> Vec<Vec<Link>> {
        let member = &self.members[index];
        let resources = member.package.resources.iter().zip(&member.replaced);
        resources.map(|(resource, &is_replaced)| self.resource(index, resource, is_replaced)).collect()
    }

    fn resource(&mut self, member: usize, resource: &Resource, is_replaced: bool) -> Vec<Link> {
        if !self.kinds.contains(resource.kind.as_str()) && !self.faults.is_full() {
            let hint =
                suggest::hint(&resource.kind, self.kinds.iter().copied(), "define it with a ResourceType");
            let line = resource.document.entry("kind").map_or(1, |entry| entry.start.line);
            let error = Error::new(Code::SchemaInvalid, format!("unknown kind `{}`", resource.kind), hint);
            self.faults.push(error.at(&resource.place.line(line)));
        }
        let mut links = Vec::new();
        for mention in resource
            .document
            .get("spec")
            .map(|spec| reference::mentions(&resource.kind, spec))
            .unwrap_or_default()
        {
            let (line, outcome) = match mention {
                _ if self.faults.is_full() => break,
                Mention::Prompt(_) => continue,
                Mention::Reference(Reference { kind: "Secret", .. }) => continue,
                Mention::Reference(found) if !found.is_certain && !self.kinds.contains(found.kind) => {
                    continue;
                }
                Mention::Reference(found) => {
                    let outcome = self.find(member, &found);
                    if found.kind == "OAuthApp"
                        && outcome.as_ref().is_err_and(|error| error.code() == Code::RefNotFound)
                    {
                        let place = resource.place.line(found.line);
                        self.warnings.push(format!(
                            "{place}: `OAuthApp/{}` is not defined; the host must supply it",
                            found.name
                        ));
                        continue;
                    }
                    (found.line, outcome)
                }
                Mention::Malformed(node) => {
                    let message = format!("`{}` is not a reference", node.as_text().unwrap_or_default());
                    (
                        node.start.line,
                        Err(Error::new(
                            Code::SchemaInvalid,
                            message,
                            "write `Kind/name`, such as `Tool/search`",
                        )),
                    )
                }
            };
            match outcome {
                Ok(link) => links.push(link),
                // Replacing a resource is how a project gets past one that does not fit it.
                Err(_) if is_replaced => {}
                Err(error) => self.faults.push(error.at(&resource.place.line(line))),
            }
        }
        links
    }

    fn find(&self, from: usize, reference: &Reference<'_>) -> Result<Link> {
        let key = format!("{}/{}", reference.kind, reference.name);
        let all = self.by_key.get(&key).map_or(&[][..], Vec::as_slice);
        if let Some(package) = reference.package {
            let member = self.package(package.as_text().unwrap_or_default())?;
            return all.iter().copied().find(|link| link.member == member).ok_or_else(|| {
                let package = &self.members[member].package;
                let keys: Vec<String> = package.resources.iter().map(Resource::key).collect();
                let hint =
                    suggest::hint(&key, keys.iter().map(String::as_str), "correct the name, or `package`");
                Error::new(Code::RefNotFound, format!("{} has no `{key}`", package.id), hint)
            });
        }
        let mut live: Vec<Link> =
            all.iter().copied().filter(|link| !self.members[link.member].replaced[link.resource]).collect();
        if live.len() > 1 && from + 1 < self.members.len() {
            let reached = reach(self.members, from);
            let distance = |link: &Link| {
                [
                    link.member == from,
                    self.members[from].dependencies.contains(&link.member),
                    reached[link.member],
                    true,
                ]
                .iter()
                .position(|&is| is)
            };
            let nearest = live.iter().map(distance).min().flatten();
            live.retain(|link| distance(link) == nearest);
        }
        match live[..] {
            [link] => Ok(link),
            [] => {
                let hint = suggest::hint(
                    &key,
                    self.by_key.keys().map(String::as_str),
                    "define it, or add the package that has it",
                );
                Err(Error::new(Code::RefNotFound, format!("no package has `{key}`"), hint))
            }
            [first, ..] => {
                let hint = format!(
                    "say which, with `package: \"{}\"` beside the reference",
                    self.members[first.member].package.id.name
                );
                Err(Error::new(Code::RefAmbiguous, format!("`{key}` is ambiguous"), hint)
                    .with_details(describe(self.members, &live)))
            }
        }
    }

    /// The member that `name`, `name@version` or `name@range` stands for.
    fn package(&self, written: &str) -> Result<usize> {
        let wanted = Requirement::parse(written)?;
        let ids = || self.members.iter().map(|member| &member.package.id);
        let by_own_name = || {
            self.members.iter().position(|member| {
                member.package.manifest.as_ref().is_some_and(|own| wanted.name.accepts(&own.id.name))
            })
        };
        match ids()
            .position(|id| id.name == wanted.name)
            .or_else(by_own_name)
            .map(|index| (index, &self.members[index].package.id))
        {
            Some((index, id)) if wanted.spec.fits(&id.version) => Ok(index),
            Some((_, id)) => {
                let hint = format!("write `package: \"{}\"`, with no version", id.name);
                Err(Error::new(
                    Code::RefNotFound,
                    format!("a reference names `{written}`, but the project has {id}"),
                    hint,
                ))
            }
            None => {
                let hint = suggest::hint(
                    wanted.name.as_str(),
                    ids().map(|id| id.name.as_str()),
                    "add it with `gdn package add`",
                );
                Err(Error::new(
                    Code::RefNotFound,
                    format!("a reference names `{written}`, which is not a dependency"),
                    hint,
                ))
            }
        }
    }
}

fn by_key(members: &[Member]) -> BTreeMap<String, Vec<Link>> {
    let mut links: BTreeMap<String, Vec<Link>> = BTreeMap::new();
    for (member, Member { package, .. }) in members.iter().enumerate() {
        for (resource, found) in package.resources.iter().enumerate() {
            links.entry(found.key()).or_default().push(Link { member, resource });
        }
    }
    links
}

fn target(members: &[Member], link: Link) -> &Resource {
    &members[link.member].package.resources[link.resource]
}

fn describe(members: &[Member], links: &[Link]) -> Vec<String> {
    links
        .iter()
        .map(|&link| format!("{} has it in {}", members[link.member].package.id, target(members, link).file))
        .collect()
}
