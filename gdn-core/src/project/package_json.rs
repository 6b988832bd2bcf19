//! npm's `package.json`.

use std::collections::HashSet;
use std::path::Path;

use semver::Version;

use crate::model::name::{PackageId, PackageName, parse_version};
use crate::model::requirement::{Requirement, Spec};
use crate::support::error::{Code, Place, Result};
use crate::support::fs;
use crate::support::limits::{Limit, Limits, MAX_DEPENDENCIES, check_count};
use crate::syntax::json;
use crate::syntax::node::{Entry, Node};

/// What gdn reads of a `package.json`.
#[derive(Clone, Debug, Default)]
pub struct PackageJson {
    /// Its name.
    pub name: Option<PackageName>,
    /// Its version.
    pub version: Option<Version>,
    /// Its description.
    pub description: Option<String>,
    /// Its licence.
    pub license: Option<String>,
    /// Its `dependencies`, without those that npm treats as optional.
    pub requirements: Vec<Requirement>,
    /// Its `files`, then its `main`: what npm would pack.
    pub files: Vec<String>,
}

impl PackageJson {
    /// The file's name in a plain package.
    pub const FILE_NAME: &str = "package.json";

    /// Reads the file.
    pub fn parse(bytes: &[u8], place: &Place, limits: Limits) -> Result<Self> {
        Self::from_document(&json_manifest(bytes, place, limits)?).map_err(|error| error.at(place))
    }

    /// Reads the valid fields, without the dependencies, and ignores errors. The file may belong to a tool other than
    /// npm.
    pub fn describe(bytes: &[u8], limits: Limits) -> Self {
        let root = json_manifest(bytes, &Place::default(), limits).unwrap_or_default();
        Self {
            name: root.str_at("name").and_then(|text| PackageName::parse(text).ok()),
            version: root.str_at("version").and_then(|text| parse_version(text).ok()),
            description: root.str_at("description").map(str::to_owned),
            license: license(&root),
            requirements: Vec::new(),
            files: files(&root),
        }
    }

    /// Like [`PackageJson::describe`], for the file in `folder`, which may be missing.
    pub fn describe_in(folder: &Path, limits: Limits) -> Self {
        let bytes = fs::read_if_exists(&folder.join(Self::FILE_NAME), limits.yaml_size).ok().flatten();
        Self::describe(&bytes.unwrap_or_default(), limits)
    }

    /// Returns its name and version, if it gives both.
    pub fn id(&self) -> Option<PackageId> {
        Some(PackageId::new(self.name.clone()?, self.version.clone()?))
    }

    fn from_document(root: &Node) -> Result<Self> {
        Ok(Self {
            name: root.str_at("name").map(PackageName::parse).transpose()?,
            version: root.str_at("version").map(parse_version).transpose()?,
            description: root.str_at("description").map(str::to_owned),
            license: license(root),
            requirements: requirements(root)?,
            files: files(root),
        })
    }
}

/// Returns the `dependencies` of a `package.json`, or of a registry's copy of one, by name. Those that are also
/// `optionalDependencies` are left out.
pub fn requirements(root: &Node) -> Result<Vec<Requirement>> {
    let entries = |key| root.get(key).map_or(&[][..], Node::entries);
    let optional: HashSet<&str> = entries("optionalDependencies").iter().map(|entry| &*entry.key).collect();
    let mut required: Vec<&Entry> =
        entries("dependencies").iter().filter(|entry| !optional.contains(&*entry.key)).collect();
    check_count(MAX_DEPENDENCIES, required.len(), "dependencies")?;
    required.sort_by_key(|entry| &entry.key);
    let bundled = root.get("bundleDependencies").or(root.get("bundledDependencies"));
    let is_bundled = |name: &str| {
        bundled.is_some_and(|all| {
            all.as_bool() == Some(true) || all.items().iter().any(|it| it.as_str() == Some(name))
        })
    };
    let requirement = |Entry { key, value, .. }: &Entry| {
        if let Some(requirement) = Requirement::in_key(key, value.as_str().unwrap_or_default()) {
            return Ok(requirement);
        }
        let name = PackageName::parse(key)?;
        Ok(match value.as_str() {
            // A bundled dependency stays as an optional requirement, because lockfiles from gdn's first release pin it.
            _ if is_bundled(key) => Requirement { optional: true, ..Requirement::new(name, Spec::Bundled) },
            Some(written) => Requirement::of(name, written),
            None => Requirement::new(name, Spec::Unsupported(value.to_json())),
        })
    };
    required.into_iter().map(requirement).collect()
}

/// Parses a JSON manifest, under the same size limit as a YAML one.
pub(crate) fn json_manifest(bytes: &[u8], place: &Place, limits: Limits) -> Result<Node> {
    // Estimate the memory use. A parsed value, and especially an object, is many times larger than its text.
    let weight = |byte: &u8| match byte {
        b'{' => 128,
        b'[' | b',' => 16,
        _ => 1,
    };
    if bytes.iter().map(weight).sum::<u64>() > limits.yaml_size {
        return Err(limits.exceeded(Limit::YamlSize, "the manifest is too large").at(place));
    }
    json::parse(bytes, place, Code::SchemaInvalid)
}

/// Returns the SPDX text in `license`, or in the older `{ "type": … }` and `licenses` forms.
fn license(root: &Node) -> Option<String> {
    let field = root.get("license").or(root.get("licenses"))?;
    let choices = if field.items().is_empty() { std::slice::from_ref(field) } else { field.items() };
    let names = choices.iter().filter_map(|choice| choice.as_str().or(choice.str_at("type")));
    Some(names.collect::<Vec<_>>().join(" OR ")).filter(|text| !text.is_empty())
}

fn files(root: &Node) -> Vec<String> {
    let listed = root.get("files").map_or(&[][..], Node::items).iter().filter_map(Node::as_str);
    listed.chain(root.str_at("main").filter(|path| !path.is_empty())).map(str::to_owned).collect()
}
