//! The reader of a `.scoda`, which has a `manifest.json`.

use super::metadata::Metadata;
use crate::archive::tree::Tree;
use crate::model::integrity::{Algorithm, Digest, Hasher};
use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::model::range;
use crate::model::requirement::{Requirement, Spec};
use crate::model::scoda::parse_scoda_version;
use crate::project::package_json::json_manifest;
use crate::support::error::{Code, Error, Place, Result};
use crate::support::limits::{Limits, MAX_DEPENDENCIES, check_count};
use crate::syntax::node::{Node, Value};

const FILE_NAME: &str = "manifest.json";

/// Reads the manifest, and checks the data file against it.
pub(super) fn read(tree: &Tree, limits: Limits) -> Result<Metadata> {
    let place = Place::file(FILE_NAME);
    let missing = || invalid("the ZIP has no `manifest.json`, so it is not a .scoda").at(&place);
    let item = tree.get(FILE_NAME).ok_or_else(missing)?;
    let root = json_manifest(&tree.read(item, limits.yaml_size)?, &place, limits)?;
    let metadata = metadata(&root).map_err(|error| error.at(&place))?;
    check_data_file(tree, &root).map_err(|error| error.at(&place))?;
    Ok(metadata)
}

/// Returns whether `tree` has a `manifest.json` whose `format` is `scoda`.
pub(super) fn is_scoda(tree: &Tree, limits: Limits) -> bool {
    let bytes = tree.get(FILE_NAME).and_then(|item| tree.read(item, limits.yaml_size).ok());
    let root = bytes.and_then(|bytes| json_manifest(&bytes, &Place::default(), limits).ok());
    root.is_some_and(|root| root.str_at("format") == Some("scoda"))
}

fn metadata(root: &Node) -> Result<Metadata> {
    if root.str_at("format") != Some("scoda") {
        return Err(invalid("`format` is not \"scoda\""));
    }
    let (Some(name), Some(version)) = (root.str_at("name"), root.str_at("version")) else {
        return Err(invalid("`name` or `version` is missing"));
    };
    let provides = root.get("provides").map_or(&[][..], Node::items);
    Ok(Metadata {
        name: Some(PackageName::parse(name)?),
        version: Some(parse_scoda_version(version)?),
        published_as: None,
        description: root.str_at("description").map(str::to_owned),
        license: root.str_at("license").filter(|text| !text.is_empty()).map(str::to_owned),
        requirements: root.get("dependencies").map_or(Ok(Vec::new()), requirements)?,
        provides: provides.iter().filter_map(Node::as_str).map(str::to_owned).collect(),
    })
}

fn requirements(list: &Node) -> Result<Vec<Requirement>> {
    let Value::List(entries) = &list.value else { return Err(invalid("`dependencies` is not a list")) };
    check_count(MAX_DEPENDENCIES, entries.len(), "dependencies")?;
    let requirement = |entry: &Node| {
        let name = entry.str_at("name").ok_or_else(|| invalid("a dependency has no `name`"))?;
        Ok(Requirement {
            name: PackageName::parse(name)?,
            real: None,
            spec: entry.str_at("version").map_or(Spec::Bare, |text| Spec::parse(&range::from_scoda(text))),
            optional: entry.get("required").and_then(Node::as_bool) == Some(false),
        })
    };
    entries.iter().map(requirement).collect()
}

fn invalid(message: &str) -> Error {
    Error::new(Code::SchemaInvalid, message, "correct the package")
}

fn check_data_file(tree: &Tree, root: &Node) -> Result<()> {
    let named = root.str_at("data_file").filter(|name| !name.is_empty());
    let path = SafePath::parse(named.unwrap_or("data.db"))?;
    let checksum = root.str_at("data_checksum_sha256").filter(|checksum| !checksum.is_empty());
    let hint = "ask the package's author to build it again";
    let (item, expected) = match (tree.get(path.as_str()), checksum) {
        (Some(item), Some(expected)) => (item, expected),
        (None, _) if named.is_some() && root.str_at("kind") != Some("meta-package") || checksum.is_some() => {
            return Err(Error::new(Code::SchemaInvalid, format!("the data file `{path}` is missing"), hint));
        }
        _ => return Ok(()),
    };
    let mut hasher = Hasher::new(Algorithm::Sha256);
    tree.hash(item, &mut hasher)?;
    let actual = hasher.finish();
    if Digest::from_hex(Algorithm::Sha256, expected).as_ref() == Some(&actual) {
        return Ok(());
    }
    Err(Error::new(Code::IntegrityFail, format!("`{path}` does not match `data_checksum_sha256`"), hint)
        .with_details([
            format!("expected sha256 {expected}"),
            format!("actual   sha256 {}", actual.to_hex()),
        ]))
}
