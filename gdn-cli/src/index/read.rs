//! Reads an index, in the specified form or in SCODA's live one. A package is parsed when it is asked for.

use std::collections::BTreeMap;

use gdn_core::config::{Config, Location, Registry};
use gdn_core::error::Place;
use gdn_core::integrity::{Algorithm, Digest};
use gdn_core::limits::{Limit, Limits};
use gdn_core::load::requirements_from_json;
use gdn_core::name::{PackageName, parse_version};
use gdn_core::requirement::{Requirement, Spec};
use gdn_core::text::Text;
use gdn_core::{Code, Error, Result, fs};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::registry::{Archive, Document, Fetcher, Hit, Release};

/// The newest major `schema_version` that can be read.
const SCHEMA_MAJOR: u64 = 1;

pub(crate) struct Index {
    /// The hash of the file as it was served.
    pub(crate) sha256: Digest,
    location: Location,
    packages: BTreeMap<String, Box<RawValue>>,
}

impl Index {
    pub(crate) fn load(registry: &Registry, fetcher: &Fetcher<'_>) -> Result<Self> {
        let limits = fetcher.config.limits;
        let bytes = match &registry.location {
            Location::Url(url) => fetcher.get(url, registry, "application/json, */*", ".indexes")?,
            Location::Path(path) => fs::read_if_exists(path, limits.metadata_size)?,
        };
        let bytes = checked(bytes, &registry.location, limits)?;
        Self::parse(bytes, registry.location.clone())
    }

    pub(crate) fn parse(bytes: Vec<u8>, location: Location) -> Result<Self> {
        let (place, sha256) = (Place::file(&location), Algorithm::Sha256.digest(&bytes));
        let text = Text::decode(&bytes, &place, Code::SchemaInvalid)?.content;
        drop(bytes);
        let invalid = |why: String, hint: &str| Error::new(Code::SchemaInvalid, why, hint).at(&place);
        let fields: BTreeMap<String, &RawValue> = serde_json::from_str(&text).map_err(|error| {
            Error::new(Code::SchemaInvalid, format!("invalid JSON: {error}"), "correct the index")
                .at(&place.line(error.line()))
        })?;
        if let Some(version) = fields.get("schema_version").map(|raw| raw.get().trim_matches('"'))
            && version
                .split('.')
                .next()
                .and_then(|major| major.parse::<u64>().ok())
                .is_none_or(|major| major > SCHEMA_MAJOR)
        {
            return Err(invalid(
                format!("the index has `schema_version` {version}, but this gdn reads only {SCHEMA_MAJOR}.x"),
                "upgrade gdn",
            ));
        }
        let packages = fields.get("packages").and_then(|raw| serde_json::from_str(raw.get()).ok());
        let packages = packages.ok_or_else(|| {
            invalid(
                "the file has no `packages` object, so it is not an index".to_owned(),
                "check the address",
            )
        })?;
        Ok(Self { sha256, location, packages })
    }

    pub(crate) fn document(&self, name: &PackageName, config: &Config) -> Result<Option<Document>> {
        let Some(raw) = self.packages.get(name.as_str()) else { return Ok(None) };
        let package: Value = serde_json::from_str(raw.get()).map_err(|error| {
            Error::new(
                Code::SchemaInvalid,
                format!("the entry of `{name}` cannot be read: {error}"),
                "correct the index",
            )
            .at(&Place::file(&self.location))
        })?;
        let release = |(version, entry): (&String, &Value)| {
            Some(Release {
                archive: Some(
                    self.archive(entry, config).map_err(|error| error.at(&Place::file(&self.location))),
                ),
                is_yanked: entry["yanked"] == true,
                published: text(entry, &["published_at", "created_at"]),
                provides: entry["provides"]
                    .as_array()
                    .into_iter()
                    .flatten()
                    .filter_map(Value::as_str)
                    .map(str::to_owned)
                    .collect(),
                ..Release::new(parse_version(version).ok()?, requirements(entry))
            })
        };
        let releases = package["versions"].as_object().into_iter().flatten().filter_map(release).collect();
        // An index's `latest` is a convenience: the highest version counts.
        Ok(Some(Document::new(text(&package, &["description"]), BTreeMap::new(), releases))
            .filter(|document| !document.releases.is_empty()))
    }

    /// Every package that has a version to offer.
    pub(crate) fn summaries(&self, config: &Config) -> impl Iterator<Item = Hit> {
        self.packages.keys().filter_map(|name| {
            let name = PackageName::parse(name).ok()?;
            let document = self.document(&name, config).ok()??;
            let latest = document.best(&Spec::Bare, false)?;
            Some(Hit {
                version: Some(latest.version.to_string()),
                provides: latest.provides.clone(),
                description: document.description.clone(),
                name,
            })
        })
    }

    fn archive(&self, entry: &Value, config: &Config) -> Result<Archive> {
        let hint = "choose another version, or ask whoever keeps the index to add this one again";
        let url = address(entry)
            .ok_or_else(|| Error::new(Code::SchemaInvalid, "the index gives no `url`", hint))?;
        let sha256 = match text(entry, &["sha256"]) {
            Some(hex) => Digest::from_hex(Algorithm::Sha256, &hex)
                .ok_or(format!("the index gives `{hex}`, which is not a sha256")),
            None => Err("the index gives an empty `sha256`, so the archive cannot be verified".to_owned()),
        };
        Ok(Archive {
            location: Archive::locate(&url, &self.location, config)?,
            integrity: sha256.map_err(|why| Error::new(Code::IntegrityFail, why, hint))?.into(),
            size: entry["size"].as_u64().or(entry["size_bytes"].as_u64()),
        })
    }
}

/// The bytes of an index, if there is one and it is within the limit.
pub(super) fn checked(bytes: Option<Vec<u8>>, location: &Location, limits: Limits) -> Result<Vec<u8>> {
    let bytes = bytes.ok_or_else(|| missing(location))?;
    if bytes.len() as u64 > limits.metadata_size {
        return Err(limits.exceeded(Limit::MetadataSize, &format!("the index `{location}` is too large")));
    }
    Ok(bytes)
}

pub(super) fn missing(location: &Location) -> Error {
    let hint = "check the address; `gdn index init` creates one";
    Error::new(Code::NotFound, format!("there is no index at `{location}`"), hint)
}

/// The value of `serial`. An index without one is older than any that has one.
pub(super) fn serial(value: &Value) -> Option<u64> {
    if value.is_null() { Some(0) } else { value.as_u64() }
}

/// The archive's address, as a version's entry gives it.
pub(super) fn address(entry: &Value) -> Option<String> {
    text(entry, &["url", "download_url"])
}

fn requirements(entry: &Value) -> Result<Vec<Requirement>> {
    let Some(listed) = entry["requires"].as_array().or(entry["dependencies"].as_array()) else {
        return requirements_from_json(entry);
    };
    let requirement = |item: &Value| {
        let spec = text(item, &["range", "version"]).map_or(Spec::Bare, |range| Spec::parse(&range));
        Ok(Requirement {
            name: PackageName::parse(item["name"].as_str().unwrap_or_default())?,
            spec,
            optional: item["required"] == false,
        })
    };
    listed.iter().map(requirement).collect()
}

/// The first of `keys` whose value is text and not empty.
pub(super) fn text(object: &Value, keys: &[&str]) -> Option<String> {
    keys.iter().find_map(|key| object[key].as_str().filter(|text| !text.is_empty())).map(str::to_owned)
}
