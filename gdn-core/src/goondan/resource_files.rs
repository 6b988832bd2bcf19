//! Reads a package's resources, and finds the files that they name.

use std::collections::{HashMap, HashSet};

use super::reference::{self, Mention};
use super::resource::Resource;
use super::rules;
use crate::archive::tree::Tree;
use crate::folder::FolderReader;
use crate::model::dialect::Dialect;
use crate::model::path::SafePath;
use crate::project::manifest::{GOONDAN_FILE, Manifest, ResourcePath};
use crate::support::error::{Code, Error, Faults, Place, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::warning::{Warning, WarningMessage};
use crate::syntax::node::Node;
use crate::syntax::yaml::Located;
use crate::syntax::yaml::{self, Checker};

/// A package's resources together may be this many times `limits.yamlSize`. This bounds their memory.
const MAX_TOTAL_FACTOR: u64 = 4;

/// A package's files: all of an archive, or those of a folder as they are asked for.
pub(super) trait Files {
    /// Returns whether there is a file at `path`. If so, it is in the tree from now on.
    fn require(&mut self, path: &SafePath) -> Result<bool>;
    fn has_folder(&self, path: &SafePath) -> bool;
    fn tree(&self) -> &Tree;
    fn place(&self, path: &SafePath) -> Place;
}

impl Files for Tree {
    fn require(&mut self, path: &SafePath) -> Result<bool> {
        Ok(self.get(path.as_str()).is_some())
    }

    /// Always returns true: an archive has no empty folders, so a `dist` folder without files is not an error.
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

impl Files for FolderReader {
    fn require(&mut self, path: &SafePath) -> Result<bool> {
        self.add_file(path)
    }

    fn has_folder(&self, path: &SafePath) -> bool {
        path.under(self.root()).is_dir()
    }

    fn tree(&self) -> &Tree {
        FolderReader::tree(self)
    }

    fn place(&self, path: &SafePath) -> Place {
        Place::file(path.under(self.root()).display())
    }
}

/// What the resource files of a package hold.
pub(super) struct Resources {
    pub(super) resources: Vec<Resource>,
    /// A warning for each document that was ignored, or has an unknown `apiVersion`.
    pub(super) warnings: Vec<WarningMessage>,
}

/// Returns the resources in the `listed` files of the package that `manifest` describes. If every resource could be
/// read and has a unique kind and name, other faults go to `deferred`, so that references can be checked in the same
/// run.
pub(super) fn read_all(
    manifest: &Manifest,
    listed: &[Located<ResourcePath>],
    files: &mut dyn Files,
    limits: Limits,
    deferred: &mut Faults,
) -> Result<Resources> {
    let dist = manifest.dist.as_deref().unwrap_or_default();
    Faults::collect(dist.iter().filter(|folder| !files.has_folder(&folder.value)).map(|folder| {
        let message = format!("the `dist` folder `{}` does not exist", folder.value);
        let error =
            Error::new(Code::SchemaInvalid, message, "build the package first, or correct `spec.dist`");
        Err::<(), _>(error.at(&manifest.place.line(folder.line)))
    }))?;
    let bases = match dist {
        [] => vec![SafePath::parse("dist")?, SafePath::default()],
        folders => folders.iter().map(|folder| folder.value.clone()).collect(),
    };
    let mut reader =
        Reader { files, bases, is_goondan_yaml: manifest.goondan_file.is_some(), warnings: Vec::new() };
    let (mut faults, mut resources, mut seen, mut weight) =
        (Faults::default(), Vec::new(), HashSet::new(), 0);
    let mut is_incomplete = false;
    for Located { value, line } in listed {
        if faults.is_full() {
            break;
        }
        let found = match value {
            ResourcePath::InDist(path) => reader.find(
                "the resource file",
                path,
                reader.bases.iter().map(|base| base.join(path)).collect(),
            ),
            ResourcePath::InRoot(path) => reader.find("the resource file", path, vec![path.clone()]),
        };
        let Some(path) = faults.record(found.map_err(|error| error.at(&manifest.place.line(*line)))) else {
            is_incomplete = true;
            continue;
        };
        let (tree, place) = (reader.files.tree(), reader.files.place(&path));
        let Some(item) = tree.get(path.as_str()) else { continue };
        if !seen.insert(path.clone()) {
            continue;
        }
        let bytes = tree.read(item, limits.yaml_size)?;
        let documents = yaml::documents(&bytes, &place, Code::SchemaInvalid, limits);
        if let Some(error) = documents.as_ref().err().filter(|error| error.code() == Code::LimitExceeded) {
            return Err(error.clone());
        }
        is_incomplete |= documents.is_err();
        let documents = faults.record(documents).unwrap_or_default();
        weight += documents.iter().map(Node::weight).sum::<u64>().max(bytes.len() as u64);
        if weight > limits.yaml_size * MAX_TOTAL_FACTOR {
            return Err(limits
                .exceeded(Limit::YamlSize, "the package's resources are too large together")
                .at(&place));
        }
        for (index, document) in documents.into_iter().enumerate() {
            if !faults.is_full() && !reader.ignores(&document, index, &place) {
                let resource = reader.checked(document, index, &path, &place, &mut faults);
                is_incomplete |= resource.is_none();
                resources.extend(resource);
            }
        }
    }
    let mut first_places = HashMap::new();
    for resource in &resources {
        if let Some(first) = first_places.insert(resource.key(), &resource.place) {
            is_incomplete = true;
            let message = format!("`{}` is defined twice in one package, first at {first}", resource.key());
            faults.push(
                Error::new(Code::SchemaInvalid, message, "rename or remove one of them").at(&resource.place),
            );
        }
    }
    if is_incomplete || faults.is_full() {
        faults.finish()?;
    } else {
        deferred.record(faults.finish());
    }
    Ok(Resources { resources, warnings: reader.warnings })
}

struct Reader<'a> {
    files: &'a mut dyn Files,
    bases: Vec<SafePath>,
    /// Whether the manifest is a `goondan.yaml`.
    is_goondan_yaml: bool,
    warnings: Vec<WarningMessage>,
}

impl Reader<'_> {
    /// Returns whether `document` is skipped. Goondan ignores the Package at the top of a file, and any document
    /// without a kind or a name.
    fn ignores(&mut self, document: &Node, index: usize, place: &Place) -> bool {
        let is_named =
            document.get("kind").and(document.get("metadata")).and_then(|it| it.get("name")).is_some();
        // A document that also lacks `apiVersion` belongs to another tool, so it gets no warning.
        if self.is_goondan_yaml && !is_named && document.get("apiVersion").is_some() {
            let place = place.line(document.start.line);
            self.warnings.push(
                Warning::Resource
                    .saying(format!("{place}: a document with no `kind` or no `metadata.name` is ignored")),
            );
        }
        self.is_goondan_yaml && (!is_named || index == 0 && document.str_at("kind") == Some("Package"))
    }

    /// Reads a resource, and checks it by the rules of its `apiVersion`.
    fn checked(
        &mut self,
        document: Node,
        index: usize,
        file: &SafePath,
        place: &Place,
        faults: &mut Faults,
    ) -> Option<Resource> {
        let line_of =
            |key| place.line(document.entry(key).map_or(document.start.line, |entry| entry.start.line));
        if document.str_at("kind") == Some("Package") {
            let hint = match index == 0 && file.as_str() == GOONDAN_FILE {
                true => "this file can be the manifest itself: delete package.yaml, or else this document",
                false => "remove this document; a package has one Package, which is its manifest",
            };
            faults.push(
                Error::new(Code::SchemaInvalid, "a Package is among the resources", hint)
                    .at(&line_of("kind")),
            );
            return None;
        }
        let written = document.get("apiVersion").and_then(Node::as_text);
        let dialect = written.and_then(Dialect::named);
        // A kind that a ResourceType defines has an `apiVersion` of its own.
        let is_custom =
            !document.str_at("kind").is_some_and(|kind| rules::kinds(Dialect::Alpha).contains(&kind));
        let unknown = if dialect.is_none() && (self.is_goondan_yaml || !is_custom) {
            written.map(|written| (Dialect::unknown(written), line_of("apiVersion")))
        } else {
            None
        };
        let default_dialect = if self.is_goondan_yaml { Dialect::V1 } else { Dialect::Alpha };

        let mut check = Checker::new(place, Code::SchemaInvalid);
        let resource = self.resource(&mut check, document, dialect.unwrap_or(default_dialect), file, place);
        match (unknown, check.finish(Some(()))) {
            (None, outcome) => drop(faults.record(outcome)),
            // For compatibility, an unknown `apiVersion` under a `package.yaml` is only a warning if the resource is
            // otherwise valid.
            (Some(((message, _), place)), Ok(())) if !self.is_goondan_yaml => {
                self.warnings.push(Warning::Resource.saying(format!(
                    "{place}: {message}; it is checked as `{}`",
                    default_dialect.api_version()
                )));
            }
            (Some(((message, hint), place)), _) => {
                faults.push(Error::new(Code::SchemaInvalid, message, hint).at(&place))
            }
        }
        resource
    }

    /// Returns the resource if it has a kind and a name, even if `check` records other faults.
    fn resource(
        &mut self,
        check: &mut Checker<'_>,
        document: Node,
        dialect: Dialect,
        file: &SafePath,
        place: &Place,
    ) -> Option<Resource> {
        check.mapping(&document, "a resource")?;
        check.required_text(&document, "apiVersion");
        let kind = check.required_parsed(&document, "kind", |kind| parse_identifier(kind, "kind"));
        let metadata = check.required(&document, "metadata").and_then(|node| check.mapping(node, "metadata"));
        let name = metadata.and_then(|node| {
            check.required_parsed(node, "metadata.name", |name| parse_identifier(name, "name"))
        });
        let spec = check.required(&document, "spec").and_then(|node| check.mapping(node, "spec"));
        let (mut entry, mut prompts) = (None, Vec::new());
        if let (Some(kind), Some(spec)) = (&kind, spec) {
            rules::check_spec(dialect, check, kind, spec);
            if let (Dialect::V1, "Tool", Some(name)) =
                (dialect, &**kind, metadata.and_then(|it| it.get("name")))
            {
                rules::check_tool_name(check, name);
            }
            let bases = self.bases_for(dialect, file);
            let mut named = |node: &Node, name: &str| {
                check.parsed(node, name, |text| {
                    let path = SafePath::parse(text)?;
                    let is_compiled = dialect == Dialect::V1 && name == "spec.entry";
                    let spellings =
                        if is_compiled { rules::entry_candidates(&path) } else { vec![path.clone()] };
                    let candidates =
                        bases.iter().flat_map(|base| spellings.iter().map(|path| base.join(path)));
                    self.find(&format!("the file of `{name}`"), &path, candidates.collect())
                })
            };
            entry = spec.get("entry").and_then(|node| named(node, "spec.entry"));
            for mention in reference::mentions(dialect, kind, spec) {
                if let Mention::Prompt(node) = mention {
                    prompts.extend(named(node, "systemRef"));
                }
            }
        }
        Some(Resource {
            dialect,
            kind: kind?,
            name: name?,
            place: place.line(document.start.line),
            document,
            file: file.clone(),
            entry,
            prompts,
        })
    }

    /// Returns the folders that the paths in a resource of `file` may be relative to, in order of preference.
    fn bases_for(&self, dialect: Dialect, file: &SafePath) -> Vec<SafePath> {
        let listed = self.bases.iter().cloned().chain([file.parent()]);
        match dialect {
            Dialect::Alpha => listed.collect(),
            Dialect::V1 if self.is_goondan_yaml => vec![SafePath::default()],
            Dialect::V1 => [SafePath::default()].into_iter().chain(listed).collect(),
        }
    }

    /// Returns the first of `candidates` that exists. `path` is the path as written, for the error.
    fn find(&mut self, what: &str, path: &SafePath, candidates: Vec<SafePath>) -> Result<SafePath> {
        for candidate in &candidates {
            if self.files.require(candidate)? {
                return Ok(candidate.clone());
            }
        }
        let mut tried = Vec::new();
        for shown in candidates.iter().map(|candidate| format!("`{candidate}`")) {
            tried.extend(Some(shown).filter(|shown| !tried.contains(shown)));
        }
        let hint = format!("create it, or correct the path; gdn looked for {}", tried.join(" and "));
        Err(Error::new(Code::SchemaInvalid, format!("{what}, `{path}`, does not exist"), hint))
    }
}

/// Checks a kind or a name. A kind cannot contain a slash, since `Kind/name` is split at the first one.
fn parse_identifier(text: &str, what: &str) -> Result<String> {
    if text.trim().is_empty() || what == "kind" && text.contains('/') {
        return Err(Error::new(
            Code::SchemaInvalid,
            format!("`{text}` is not a {what}"),
            format!("write a {what}"),
        ));
    }
    Ok(text.to_owned())
}
