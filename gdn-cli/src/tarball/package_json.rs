//! The `package.json` that lets an npm registry host a package.

use std::path::Path;

use gdn_core::model::name::PackageId;
use gdn_core::package::Package;
use gdn_core::project::manifest::Access;
use gdn_core::project::package_json::PackageJson;
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::support::limits::{Limit, Limits};
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::{Code, Error, Result};
use serde_json::{Map, Value, json};

/// The fields of the author's `package.json` that are not packed. They are only for development, or would make npm
/// install or run more than gdn does.
const DROPPED: [&str; 13] = [
    "scripts",
    "devDependencies",
    "peerDependencies",
    "peerDependenciesMeta",
    "optionalDependencies",
    "bundleDependencies",
    "bundledDependencies",
    "overrides",
    "workspaces",
    "packageManager",
    "publishConfig",
    "private",
    "files",
];

/// Generates a `package.json` from the manifest, and keeps the other fields of the author's own `package.json` in
/// `folder`.
pub(super) fn generate(
    id: &PackageId,
    package: &Package,
    folder: &Path,
    limits: Limits,
    warnings: &Warnings,
) -> Result<Vec<u8>> {
    let author_fields = own_fields(folder, limits)?;
    let dependencies = if super::goondan::keeps_npm_dependencies(package) {
        author_fields.get("dependencies").and_then(Value::as_object).cloned().unwrap_or_default()
    } else {
        super::fields::dependencies(package, false)
    };
    for name in author_fields.get("dependencies").and_then(Value::as_object).into_iter().flat_map(Map::keys) {
        if !dependencies.contains_key(name) {
            warnings.push(Warning::SkippedDependency, format!(
                "package.json depends on `{name}`, which is left out; if it is needed at run time, list it in \
                 `spec.dependencies` or bundle it into the package's files"
            ));
        }
    }
    let is_restricted = asks_for_restriction(&author_fields);
    let stated = package.manifest().and_then(|manifest| manifest.access);
    if author_fields.get("private") == Some(&json!(true))
        && !is_restricted
        && stated != Some(Access::Restricted)
    {
        warnings.push(
            Warning::IgnoredSetting,
            "`private` in package.json does not restrict a package; `spec.access: restricted` does",
        );
    }
    if is_restricted && stated == Some(Access::Public) {
        warnings.push(
            Warning::IgnoredSetting,
            "`spec.access: public` wins over the restriction in package.json's `publishConfig`; remove one",
        );
    }
    let mut fields = Map::new();
    fields.insert("name".into(), json!(id.name.as_str()));
    fields.insert("version".into(), json!(id.version.to_string()));
    fields.extend(package.description.iter().map(|text| ("description".into(), json!(text))));
    fields.insert("dependencies".into(), dependencies.into());
    for (key, value) in author_fields.into_iter().filter(|(key, _)| !DROPPED.contains(&key.as_str())) {
        fields.entry(key).or_insert(value);
    }
    if is_restricted && stated.is_none() {
        fields.insert("publishConfig".into(), json!({ "access": "restricted" }));
    }
    Ok(format!("{:#}\n", Value::Object(fields)).into_bytes())
}

/// Returns the access that a packed `package` asks for: its `spec.access`, or a restriction in its `package.json`.
pub(crate) fn access_of(package: &Package, limits: Limits) -> Option<Access> {
    let from_package_json = || {
        let bytes = package.tree.read(package.tree.get(PackageJson::FILE_NAME)?, limits.yaml_size).ok()?;
        let fields: Value = crate::json::parse(&bytes, &Place::default(), Code::SchemaInvalid).ok()?;
        asks_for_restriction(fields.as_object()?).then_some(Access::Restricted)
    };
    package.manifest().and_then(|manifest| manifest.access).or_else(from_package_json)
}

fn asks_for_restriction(fields: &Map<String, Value>) -> bool {
    fields.get("publishConfig").is_some_and(|config| config["access"] == "restricted")
}

/// Returns the fields of the author's `package.json`, if there is one.
pub(super) fn own_fields(folder: &Path, limits: Limits) -> Result<Map<String, Value>> {
    let path = folder.join(PackageJson::FILE_NAME);
    let place = Place::file(path.display());
    let Some(bytes) = fs::read_if_exists(&path, limits.yaml_size)? else { return Ok(Map::new()) };
    if path.canonicalize().is_ok_and(|real| folder.canonicalize().is_ok_and(|root| !real.starts_with(root))) {
        let message = format!("`{}` is a link that leaves the package", path.display());
        return Err(Error::new(Code::PathTraversal, message, "replace it by a copy of the file"));
    }
    if bytes.len() as u64 > limits.yaml_size {
        return Err(limits.exceeded(Limit::YamlSize, "the file is too large").at(&place));
    }
    match crate::json::parse(&bytes, &place, Code::SchemaInvalid)? {
        Value::Object(fields) => Ok(fields),
        _ => Err(Error::new(Code::SchemaInvalid, "the file is not a JSON object", "correct it").at(&place)),
    }
}
