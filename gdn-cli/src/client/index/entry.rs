//! Reads one version's entry in an index, with the field names of SCODA's specification or of its public hub.

use gdn_core::model::integrity::{Algorithm, Digest};
use gdn_core::model::name::PackageName;
use gdn_core::model::range;
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::config::{Config, Location};
use gdn_core::project::package_json;
use gdn_core::support::error::Place;
use gdn_core::support::limits::{MAX_DEPENDENCIES, check_count};
use gdn_core::syntax::json::parse_text;
use gdn_core::{Code, Error, Result, Version};
use serde_json::{Value, json};

use crate::client::{Archive, Release};

const HINT: &str = "choose another version, or ask whoever keeps the index to correct this one";

pub(crate) fn release(version: Version, entry: &Value, index: &Location, config: &Config) -> Release {
    let in_index = |error: Error| error.at(&Place::file(index));
    let provides = entry["provides"].as_array().into_iter().flatten().filter_map(Value::as_str);
    Release {
        archive: Some(archive(entry, index, config).map_err(in_index)),
        is_yanked: entry["yanked"] == true,
        published: text(entry, &["published_at", "created_at"]),
        title: text(entry, &["title"]),
        description: text(entry, &["description"]),
        provides: provides.map(str::to_owned).collect(),
        ..Release::new(version, requirements(entry).map_err(in_index))
    }
}

/// Returns the archive's address, as it is written.
pub(crate) fn address(entry: &Value) -> Option<String> {
    text(entry, &["url", "download_url"])
}

/// Returns the hash of an entry, or of one of its `files`.
pub(crate) fn sha256(entry: &Value) -> Result<Digest> {
    let digest = match text(entry, &["sha256"]) {
        Some(hex) => Digest::from_hex(Algorithm::Sha256, &hex)
            .ok_or(format!("the index gives `{hex}`, which is not a sha256")),
        None => Err("the index gives an empty `sha256`, so the archive cannot be verified".to_owned()),
    };
    digest.map_err(|why| Error::new(Code::IntegrityFail, why, HINT))
}

/// Returns the size of an entry, or of one of its `files`.
pub(crate) fn size(entry: &Value) -> Result<Option<u64>> {
    let given = ["size", "size_bytes"].into_iter().find(|key| !entry[key].is_null());
    given.map(|key| entry[key].as_u64().ok_or_else(|| mistyped(entry, key, "a whole number"))).transpose()
}

/// Returns the first non-empty string under one of `keys`.
pub(crate) fn text(object: &Value, keys: &[&str]) -> Option<String> {
    let texts = keys.iter().filter_map(|key| object[key].as_str()).map(str::trim);
    texts.into_iter().find(|text| !text.is_empty()).map(str::to_owned)
}

fn archive(entry: &Value, index: &Location, config: &Config) -> Result<Archive> {
    // Checks the type, so that `"yanked": "true"` is not read as "not yanked".
    flag(entry, "yanked")?;
    let url =
        address(entry).ok_or_else(|| Error::new(Code::SchemaInvalid, "the index gives no `url`", HINT))?;
    Ok(Archive {
        location: Archive::locate(&url, index, config)?,
        integrity: Some(sha256(entry)?.into()),
        size: size(entry)?,
    })
}

fn requirements(entry: &Value) -> Result<Vec<Requirement>> {
    let is_scoda = entry["content_type"] == "application/zip"
        || address(entry).is_some_and(|url| url.ends_with(".scoda"));
    let mut requirements = listed_requirements(entry)?;
    for requirement in requirements.iter_mut().filter(|it| is_scoda && matches!(it.spec, Spec::Range(_))) {
        requirement.spec = Spec::parse(&range::from_scoda(&requirement.spec.to_string()));
    }
    Ok(requirements)
}

fn listed_requirements(entry: &Value) -> Result<Vec<Requirement>> {
    let key = if entry["requires"].is_null() { "dependencies" } else { "requires" };
    let requirement = |item: &Value| {
        let name = item["name"].as_str().ok_or_else(|| mistyped(item, "name", "a package's name"))?;
        let key = if item["range"].is_null() { "version" } else { "range" };
        let requirement = match &item[key] {
            Value::Null => Requirement::new(PackageName::parse(name)?, Spec::Bare),
            Value::String(range) => Requirement::of(PackageName::parse(name)?, range),
            _ => return Err(mistyped(item, key, "a range in quotes")),
        };
        Ok(Requirement { optional: flag(item, "required")? == Some(false), ..requirement })
    };
    match &entry[key] {
        Value::Null => Ok(Vec::new()),
        Value::Array(listed) => {
            check_count(MAX_DEPENDENCIES, listed.len(), "dependencies")
                .map_err(|error| error.with_hint(HINT))?;
            listed.iter().map(requirement).collect()
        }
        ranges @ Value::Object(_) => package_json::requirements(
            &parse_text(&json!({ "dependencies": ranges }).to_string()).unwrap_or_default(),
        ),
        _ => Err(mistyped(entry, key, "a list")),
    }
}

fn flag(object: &Value, key: &str) -> Result<Option<bool>> {
    match object[key] {
        Value::Null => Ok(None),
        Value::Bool(flag) => Ok(Some(flag)),
        _ => Err(mistyped(object, key, "`true` or `false`")),
    }
}

fn mistyped(object: &Value, key: &str, wanted: &str) -> Error {
    Error::new(Code::SchemaInvalid, format!("`{key}` is {}, and must be {wanted}", object[key]), HINT)
}
