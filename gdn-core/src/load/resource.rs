//! Reads a package's resources, and finds the files that they name.

use std::collections::{HashMap, HashSet};

use super::reference::{self, Mention};
use crate::archive::tree::Tree;
use crate::model::path::SafePath;
use crate::project::manifest::{Located, Manifest, ResourcePath};
use crate::support::error::{Code, Error, Faults, Place, Result};
use crate::support::limits::{Limit, Limits};
use crate::syntax::node::Node;
use crate::syntax::yaml::{self, Checker};

/// The built-in kinds, each with the fields of `spec` that it requires.
pub(super) const KINDS: [(&str, &[&str]); 11] = [
    ("Tool", &["runtime", "entry", "exports"]),
    ("Extension", &["runtime", "entry"]),
    ("ExtensionHandler", &["runtime", "entry"]),
    ("Model", &["provider", "name"]),
    ("Swarm", &["entrypoint", "agents"]),
    ("Connector", &["type"]),
    ("Connection", &["connectorRef"]),
    ("OAuthApp", &["provider", "flow"]),
    ("ResourceType", &["names"]),
    ("Agent", &[]),
    ("Secret", &[]),
];

/// How many times `limits.yamlSize` a package's resources may be together. This bounds their memory.
const FILES_WORTH: u64 = 4;

/// One valid YAML document.
#[derive(Clone, Debug)]
pub struct Resource {
    /// `kind`.
    pub kind: String,
    /// `metadata.name`.
    pub name: String,
    /// The whole document.
    pub document: Node,
    /// The file that holds it.
    pub file: SafePath,
    /// Where it begins.
    pub place: Place,
    /// The file that `spec.entry` names.
    pub entry: Option<SafePath>,
    /// The files that `systemRef` fields name.
    pub prompts: Vec<SafePath>,
}

impl Resource {
    /// `Kind/name`.
    pub fn key(&self) -> String {
        format!("{}/{}", self.kind, self.name)
    }

    /// The files that must ship with it.
    pub fn files(&self) -> impl Iterator<Item = &SafePath> {
        std::iter::once(&self.file).chain(&self.entry).chain(&self.prompts)
    }
}

/// A package's files: all of an archive, or those of a folder as they are asked for.
pub(super) trait Files {
    /// Whether there is a file at `path`. If so, it is in the tree from now on.
    fn take(&mut self, path: &SafePath) -> Result<bool>;
    fn has_folder(&self, path: &SafePath) -> bool;
    fn tree(&self) -> &Tree;
    fn place(&self, path: &SafePath) -> Place;
}

impl Files for Tree {
    fn take(&mut self, path: &SafePath) -> Result<bool> {
        Ok(self.get(path.as_str()).is_some())
    }

    /// An archive holds no empty folder, so a `dist` folder without files is no fault.
    fn has_folder(&self, _: &SafePath) -> bool {
        true
    }

    fn tree(&self) -> &Tree {
        self
    }

    fn place(&self, path: &SafePath) -> Place {
        Place::file(path)
    }
}

/// The resources in the `listed` files of the package that `manifest` describes. While every resource has a name,
/// faults go to `flaws` and are not the error, so that references can be checked in the same run.
pub(super) fn read_all(
    manifest: &Manifest,
    listed: &[Located<ResourcePath>],
    files: &mut dyn Files,
    limits: Limits,
    flaws: &mut Faults,
) -> Result<Vec<Resource>> {
    Faults::collect(manifest.dist.iter().filter(|folder| !files.has_folder(&folder.value)).map(|folder| {
        let message = format!("the `dist` folder `{}` does not exist", folder.value);
        let error =
            Error::new(Code::SchemaInvalid, message, "build the package first, or correct `spec.dist`");
        Err::<(), _>(error.at(&manifest.place.line(folder.line)))
    }))?;
    let bases = match &manifest.dist[..] {
        [] => vec![SafePath::parse("dist")?, SafePath::default()],
        folders => folders.iter().map(|folder| folder.value.clone()).collect(),
    };
    let mut reader = Reader { files, bases };
    let (mut faults, mut resources, mut seen, mut weight) =
        (Faults::default(), Vec::new(), HashSet::new(), 0);
    let mut has_gaps = false;
    for Located { value, line } in listed {
        if faults.is_full() {
            break;
        }
        let found = match value {
            ResourcePath::InDist(path) => reader.find("the resource file", path, &reader.bases.clone()),
            ResourcePath::InRoot(path) => reader.find("the resource file", path, &[SafePath::default()]),
        };
        let Some(path) = faults.keep(found.map_err(|error| error.at(&manifest.place.line(*line)))) else {
            has_gaps = true;
            continue;
        };
        let (tree, place) = (reader.files.tree(), reader.files.place(&path));
        let Some(item) = tree.get(path.as_str()).filter(|_| seen.insert(path.clone())) else {
            continue;
        };
        let bytes = tree.read(item, limits.yaml_size)?;
        let documents = yaml::documents(&bytes, &place, Code::SchemaInvalid, limits);
        if let Some(error) = documents.as_ref().err().filter(|error| error.code() == Code::LimitExceeded) {
            return Err(error.clone());
        }
        has_gaps |= documents.is_err();
        let documents = faults.keep(documents).unwrap_or_default();
        weight += documents.iter().map(Node::weight).sum::<u64>().max(bytes.len() as u64);
        if weight > limits.yaml_size * FILES_WORTH {
            return Err(limits
                .exceeded(Limit::YamlSize, "the package's resources are too large together")
                .at(&place));
        }
        for document in documents {
            if !faults.is_full() {
                let mut check = Checker::new(&place, Code::SchemaInvalid);
                let resource = reader.resource(&mut check, document, &path, &place);
                has_gaps |= resource.is_none();
                resources.extend(resource);
                faults.keep(check.finish(Some(())));
            }
        }
    }
    let mut first_places = HashMap::new();
    for resource in &resources {
        if let Some(first) = first_places.insert(resource.key(), &resource.place) {
            has_gaps = true;
            let message = format!("`{}` is defined twice in one package, first at {first}", resource.key());
            faults.push(
                Error::new(Code::SchemaInvalid, message, "rename or remove one of them").at(&resource.place),
            );
        }
    }
    if has_gaps || faults.is_full() {
        faults.finish()?;
    } else {
        flaws.keep(faults.finish());
    }
    Ok(resources)
}

struct Reader<'a> {
    files: &'a mut dyn Files,
    bases: Vec<SafePath>,
}

impl Reader<'_> {
    /// The resource, if it has a kind and a name, whatever else `check` finds.
    fn resource(
        &mut self,
        check: &mut Checker<'_>,
        document: Node,
        file: &SafePath,
        place: &Place,
    ) -> Option<Resource> {
        check.mapping(&document, "a resource")?;
        check.required_text(&document, "apiVersion");
        let kind = check.required_parsed(&document, "kind", |kind| word(kind, "kind"));
        let metadata = check.required(&document, "metadata").and_then(|node| check.mapping(node, "metadata"));
        let name =
            metadata.and_then(|node| check.required_parsed(node, "metadata.name", |name| word(name, "name")));
        let spec = check.required(&document, "spec").and_then(|node| check.mapping(node, "spec"));
        let (mut entry, mut prompts) = (None, Vec::new());
        if let (Some(kind), Some(spec)) = (&kind, spec) {
            check_spec(check, kind, spec);
            let bases: Vec<SafePath> = self.bases.iter().cloned().chain([file.parent()]).collect();
            let mut named = |node: &Node, name: &str| {
                check.parsed(node, name, |text| {
                    self.find(&format!("the file of `{name}`"), &SafePath::parse(text)?, &bases)
                })
            };
            entry = spec.get("entry").and_then(|node| named(node, "spec.entry"));
            for mention in reference::mentions(kind, spec) {
                if let Mention::Prompt(node) = mention {
                    prompts.extend(named(node, "systemRef"));
                }
            }
        }
        Some(Resource {
            kind: kind?,
            name: name?,
            place: place.line(document.start.line),
            document,
            file: file.clone(),
            entry,
            prompts,
        })
    }

    /// `path` in the first of `bases` that holds it.
    fn find(&mut self, what: &str, path: &SafePath, bases: &[SafePath]) -> Result<SafePath> {
        let candidates = || bases.iter().map(|base| base.join(path));
        for candidate in candidates() {
            if self.files.take(&candidate)? {
                return Ok(candidate);
            }
        }
        let mut tried = Vec::new();
        for shown in candidates().map(|candidate| format!("`{candidate}`")) {
            tried.extend(Some(shown).filter(|shown| !tried.contains(shown)));
        }
        let hint = format!("create it, or correct the path; gdn looked for {}", tried.join(" and "));
        Err(Error::new(Code::SchemaInvalid, format!("{what}, `{path}`, does not exist"), hint))
    }
}

fn check_spec(check: &mut Checker<'_>, kind: &str, spec: &Node) {
    let required = KINDS.iter().find(|(known, _)| *known == kind).map_or(&[][..], |(_, fields)| fields);
    for field in required {
        let name = format!("spec.{field}");
        let Some(node) = check.required(spec, &name) else { continue };
        match *field {
            "exports" => {
                for export in check.items(Some(node), &name) {
                    check
                        .mapping(export, "an export")
                        .and_then(|export| check.required_text(export, "spec.exports[].name"));
                }
            }
            "agents" => drop(check.items(Some(node), &name)),
            "names" => drop(
                check.mapping(node, &name).and_then(|names| check.required_text(names, "spec.names.kind")),
            ),
            "runtime" | "provider" | "name" | "type" => drop(check.text(node, &name)),
            _ => {}
        }
    }
}

/// A kind or a name: `Kind/name` must split at its first slash.
fn word(text: &str, what: &str) -> Result<String> {
    if text.trim().is_empty() || what == "kind" && text.contains('/') {
        return Err(Error::new(
            Code::SchemaInvalid,
            format!("`{text}` is not a {what}"),
            format!("write a {what}"),
        ));
    }
    Ok(text.to_owned())
}
