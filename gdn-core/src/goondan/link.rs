//! Resolves duplicates, then points every reference at one resource.

use std::collections::HashSet;

use super::member::{Link, Member, transitive_dependencies};
use super::reference::{self, Mention, Reference};
use super::resource::Resource;
use super::rules;
use crate::model::dialect::Dialect;
use crate::model::name::split_name;
use crate::model::requirement::Requirement;
use crate::project::manifest::OnDuplicate;
use crate::support::error::{Code, Error, Faults, Result};
use crate::support::map::SortedMap;
use crate::support::suggest;
use crate::support::warning::{Warning, Warnings};
use crate::syntax::node::Node;

/// Marks the resources that `policy` replaces.
pub(super) fn replace_duplicates(members: &mut [Member<'_>], policy: OnDuplicate) -> Result<()> {
    let mut faults = Faults::default();
    for (key, links) in by_key(members) {
        let Some((last, earlier @ [_, ..])) = links.split_last() else { continue };
        if policy == OnDuplicate::Error {
            let hint = "rename one, or set `spec.onDuplicate` to `qualify` or `override`";
            let error = Error::new(Code::RefAmbiguous, format!("`{key}` is defined more than once"), hint);
            faults.push(error.with_details(describe(members, &links)).at(&target(members, *last).place));
        } else if policy == OnDuplicate::Override
            || last.member + 1 == members.len() && target(members, *last).dialect == Dialect::Alpha
        {
            earlier.iter().for_each(|link| members[link.member].linked.replaced[link.resource] = true);
        }
    }
    faults.finish()
}

/// Checks every kind and every reference, and records where the references lead.
pub(super) fn resolve(members: &mut [Member<'_>], warnings: &Warnings) -> Result<()> {
    let all = || members.iter().flat_map(|member| member.package.resources);
    let custom = all().filter(|resource| resource.kind == "ResourceType");
    let custom =
        custom.filter_map(|resource| resource.document.get("spec")?.get("names")?.get("kind")?.as_text());
    let alpha_kinds = rules::kinds(Dialect::Alpha).into_iter().chain(custom).collect();
    let v1_kinds = rules::kinds(Dialect::V1).into_iter().collect();
    let mut linker = Linker {
        members,
        by_key: by_key(members),
        alpha_kinds,
        v1_kinds,
        warnings,
        faults: Faults::default(),
    };
    let links: Vec<Vec<Vec<Link>>> = (0..members.len()).map(|member| linker.member(member)).collect();
    linker.faults.finish()?;
    members.iter_mut().zip(links).for_each(|(member, links)| member.linked.links = links);
    Ok(())
}

struct Linker<'a> {
    members: &'a [Member<'a>],
    by_key: SortedMap<String, Vec<Link>>,
    /// The kinds of the alpha dialect, plus those that ResourceTypes define.
    alpha_kinds: HashSet<&'a str>,
    v1_kinds: HashSet<&'a str>,
    warnings: &'a Warnings,
    faults: Faults,
}

/// Why a reference cannot be resolved. It becomes a message only if it is reported.
enum LookupError<'n> {
    Malformed(&'n Node),
    /// A missing `Kind/name`, with the member that the reference names, if it names one.
    Resource(String, Option<usize>),
    Ambiguous(String, Vec<Link>),
    Package(&'n str),
    /// A `package` as written, and the member that has its name but another version.
    Version(&'n str, usize),
}

impl Linker<'_> {
    fn member(&mut self, index: usize) -> Vec<Vec<Link>> {
        let member = &self.members[index];
        let resources = member.package.resources.iter().zip(&member.linked.replaced);
        resources.map(|(resource, &is_replaced)| self.resource(index, resource, is_replaced)).collect()
    }

    fn resource(&mut self, member: usize, resource: &Resource, is_replaced: bool) -> Vec<Link> {
        let dialect = resource.dialect;
        if !self.kinds(dialect).contains(resource.kind.as_str()) {
            let otherwise = match dialect {
                Dialect::Alpha => "define it with a ResourceType".to_owned(),
                Dialect::V1 => {
                    format!("`{}` has {}", dialect.api_version(), rules::kinds(dialect).join(", "))
                }
            };
            let hint = self.hint(&resource.kind, self.kinds(dialect).iter().copied(), &otherwise);
            let line = resource.document.entry("kind").map_or(1, |entry| entry.start.line);
            let error = Error::new(Code::SchemaInvalid, format!("unknown kind `{}`", resource.kind), hint);
            self.faults.push(error.at(&resource.place.line(line)));
        }
        let mut links = Vec::new();
        let mentions =
            resource.document.get("spec").map(|spec| reference::mentions(dialect, &resource.kind, spec));
        for mention in mentions.unwrap_or_default() {
            let (line, lookup_error) = match mention {
                _ if self.faults.is_full() => break,
                Mention::Prompt(_) | Mention::Reference(Reference { kind: "Secret", .. }) => continue,
                Mention::Reference(found)
                    if !found.is_certain && !self.kinds(dialect).contains(found.kind) =>
                {
                    continue;
                }
                Mention::Reference(found) => match self.find(member, &found) {
                    Ok(link) => {
                        links.push(link);
                        continue;
                    }
                    Err(LookupError::Resource(key, _)) if found.kind == "OAuthApp" => {
                        let place = resource.place.line(found.line);
                        self.warnings.push(
                            Warning::Resource,
                            format!("{place}: `{key}` is not defined; the host must supply it"),
                        );
                        continue;
                    }
                    Err(lookup_error) => (found.line, lookup_error),
                },
                Mention::Malformed(node) => (node.start.line, LookupError::Malformed(node)),
            };
            // A project may replace a resource that is broken for it, so a replaced resource's errors are ignored.
            if !is_replaced {
                self.faults.push(self.explain(lookup_error, dialect).at(&resource.place.line(line)));
            }
        }
        links
    }

    fn kinds(&self, dialect: Dialect) -> &HashSet<&str> {
        if dialect == Dialect::V1 { &self.v1_kinds } else { &self.alpha_kinds }
    }

    fn find<'n>(&self, from: usize, reference: &Reference<'n>) -> Result<Link, LookupError<'n>> {
        let key = format!("{}/{}", reference.kind, reference.name);
        let all = self.by_key.get(&key).map_or(&[][..], Vec::as_slice);
        if let Some(package) = reference.package {
            let member = self.package(from, package.as_text().unwrap_or_default())?;
            return all
                .iter()
                .copied()
                .find(|link| link.member == member)
                .ok_or(LookupError::Resource(key, Some(member)));
        }
        let mut candidates: Vec<Link> = all
            .iter()
            .copied()
            .filter(|link| !self.members[link.member].linked.replaced[link.resource])
            .collect();
        if let Some(own) = candidates.iter().find(|link| link.member == from) {
            return Ok(*own);
        }
        if candidates.len() > 1 && from + 1 < self.members.len() {
            let (reached, direct) =
                (transitive_dependencies(self.members, from), self.members[from].package.dependencies);
            let distance = |link: &Link| {
                [direct.contains(&link.member), reached[link.member], true].iter().position(|&is| is)
            };
            let nearest = candidates.iter().map(distance).min().flatten();
            candidates.retain(|link| distance(link) == nearest);
        }
        match candidates[..] {
            [link] => Ok(link),
            [] => Err(LookupError::Resource(key, None)),
            _ => Err(LookupError::Ambiguous(key, candidates)),
        }
    }

    /// Returns the member that `name`, `name@version` or `name@range` refers to in member `from`. If no member has that
    /// name, the name in a member's manifest counts, so `base` can mean a package published as `@scope/base`. So does
    /// the unscoped name of a local package. Such an alias must match one member only, or `from` itself.
    fn package<'n>(&self, from: usize, written: &'n str) -> Result<usize, LookupError<'n>> {
        let wanted = Requirement::parse(written).map_err(|_| LookupError::Package(written))?;
        let has_name = |member: &Member<'_>| member.package.id.name == wanted.name;
        let is_alias = |&index: &usize| {
            let package = &self.members[index].package;
            package.manifest.as_ref().is_some_and(|manifest| manifest.id.name == wanted.name)
                || package.is_local && wanted.name.accepts(&package.id.name)
        };
        let by_alias = || match (0..self.members.len()).filter(is_alias).collect::<Vec<_>>()[..] {
            [only] => Some(only),
            _ => Some(from).filter(is_alias),
        };
        match self.members.iter().position(has_name).or_else(by_alias) {
            Some(index) if wanted.spec.matches(&self.members[index].package.id.version) => Ok(index),
            Some(index) => Err(LookupError::Version(written, index)),
            None => Err(LookupError::Package(written)),
        }
    }

    fn explain(&self, lookup_error: LookupError<'_>, dialect: Dialect) -> Error {
        let id = |member: usize| &self.members[member].package.id;
        let (message, hint) = match lookup_error {
            LookupError::Malformed(node) => {
                let message = match node.as_text() {
                    Some(text) => format!("`{text}` is not a reference"),
                    None if node.get("kind").is_some() => {
                        "the reference has a `kind` but no `name`".to_owned()
                    }
                    None if node.get("name").is_some() => {
                        "the reference has a `name` but no `kind`".to_owned()
                    }
                    None => "this is not a reference".to_owned(),
                };
                return Error::new(Code::SchemaInvalid, message, "write `Kind/name`, such as `Tool/search`");
            }
            LookupError::Ambiguous(key, links) => {
                let place = if dialect == Dialect::V1 {
                    "beside its `kind` and `name`"
                } else {
                    "beside the reference"
                };
                let hint = format!("say which, with `package: \"{}\"` {place}", id(links[0].member).name);
                return Error::new(Code::RefAmbiguous, format!("`{key}` is ambiguous"), hint)
                    .with_details(describe(self.members, &links));
            }
            LookupError::Resource(key, None) => {
                let keys = self.by_key.keys().map(String::as_str);
                (
                    format!("no package has `{key}`"),
                    self.hint(&key, keys, "define it, or add the package that has it"),
                )
            }
            LookupError::Resource(key, Some(member)) => {
                let in_member =
                    self.by_key.iter().filter(|(_, links)| links.iter().any(|link| link.member == member));
                let hint =
                    self.hint(&key, in_member.map(|(key, _)| key.as_str()), "correct the name, or `package`");
                (format!("{} has no `{key}`", id(member)), hint)
            }
            LookupError::Version(written, member) => (
                format!("a reference names `{written}`, but the project has {}", id(member)),
                format!("write `package: \"{}\"`, with no version", id(member).name),
            ),
            LookupError::Package(written) => {
                let names = self.members.iter().map(|member| member.package.id.name.as_str());
                let hint = self.hint(split_name(written).0, names, "add it with `gdn add`");
                (format!("a reference names `{written}`, which is not a dependency"), hint)
            }
        };
        Error::new(Code::RefNotFound, message, hint)
    }

    /// Returns a hint with the most similar name. The search is slow, so only the first faults get one.
    fn hint<'c>(&self, word: &str, candidates: impl Iterator<Item = &'c str>, otherwise: &str) -> String {
        suggest::hint(word, candidates.take_while(|_| self.faults.len() < 20), otherwise)
    }
}

fn by_key(members: &[Member<'_>]) -> SortedMap<String, Vec<Link>> {
    let mut links: SortedMap<String, Vec<Link>> = SortedMap::new();
    for (member, Member { package, .. }) in members.iter().enumerate() {
        for (resource, found) in package.resources.iter().enumerate() {
            links.get_or_default(found.key()).push(Link { member, resource });
        }
    }
    links
}

fn target<'a>(members: &[Member<'a>], link: Link) -> &'a Resource {
    &members[link.member].package.resources[link.resource]
}

fn describe(members: &[Member<'_>], links: &[Link]) -> Vec<String> {
    links
        .iter()
        .map(|&link| format!("{} has it in {}", members[link.member].package.id, target(members, link).file))
        .collect()
}
