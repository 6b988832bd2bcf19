//! Reads an index. A package is parsed when it is asked for, so a large index costs one quick pass.

use std::collections::BTreeMap;
use std::ops::Range;

use gdn_core::model::integrity::{Algorithm, Digest};
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Spec;
use gdn_core::model::scoda::parse_scoda_version;
use gdn_core::project::config::{Config, Location, Registry};
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::support::limits::{Limit, Limits};
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Error, Result};
use serde_json::Value;
use serde_json::value::RawValue;

use super::entry;
use super::json::{self, Members, Unambiguous};
use crate::client::{Document, Fetcher, Freshness, Hit};

/// The newest major `schema_version` that can be read.
const SCHEMA_MAJOR: u64 = 1;

/// The folder for indexes in the metadata cache. It is not a valid package name, so it cannot collide with one.
const CACHE_FOLDER: &str = ".indexes";
const ACCEPT: &str = "application/json, */*";

pub(crate) struct Index {
    /// The hash of the file as it was served.
    pub(crate) sha256: Digest,
    pub(crate) location: Location,
    pub(crate) text: Text,
    serial: Value,
    /// Where each package is in the text.
    packages: BTreeMap<String, Range<usize>>,
}

/// Returns the registry at `location`, with the key that `config` gives it.
pub(crate) fn registry_at(location: &Location, config: &Config) -> Result<Registry> {
    // Changes a copy, so that the default registry's token is not sent to this address.
    let mut config = config.clone();
    config.set_registry(&location.to_string(), "the index's address");
    config.default_registry()
}

impl Index {
    pub(crate) fn parse(bytes: &[u8], location: Location) -> Result<Self> {
        let place = Place::file(&location);
        let text = Text::decode(bytes, &place, Code::SchemaInvalid)?;
        let file = &text.content;
        let Members::<&RawValue>(fields) = json::parse(file, file, &place)?;
        let field = |key: &str| fields.iter().find(|(name, _)| name == key).map(|(_, raw)| raw.get());
        let value = |key: &str| field(key).map_or(Ok(Value::Null), |part| json::parse(file, part, &place));
        check_schema(&value("schema_version")?).map_err(|error| error.at(&place))?;
        let packages = field("packages").ok_or_else(|| {
            let message = "the file has no `packages` object, so it is not an index";
            Error::new(Code::SchemaInvalid, message, "check the address").at(&place)
        })?;
        let Members::<&RawValue>(packages) = json::parse(file, packages, &place)?;
        let span = |part: &str| json::offset(file, part)..json::offset(file, part) + part.len();
        let packages = packages.into_iter().map(|(name, raw)| (name, span(raw.get()))).collect();
        Ok(Self {
            sha256: Algorithm::Sha256.digest(bytes),
            serial: value("serial")?,
            location,
            packages,
            text,
        })
    }

    pub(crate) fn document(&self, name: &PackageName, config: &Config) -> Result<Option<Document>> {
        let package = self.package(name.as_str())?;
        let (mut releases, mut unreadable) = (Vec::new(), None);
        for (version, listed) in package["versions"].as_object().into_iter().flatten() {
            match parse_scoda_version(version) {
                Ok(version) => releases.push(entry::release(version, listed, &self.location, config)),
                Err(error) => unreadable = Some(error.at(&self.place()).in_package(name)),
            }
        }
        if releases.is_empty() {
            return unreadable.map_or(Ok(None), Err);
        }
        // The index's `latest` is ignored, so a bare name resolves to the highest version.
        Ok(Some(Document::new(entry::text(&package, &["description"]), BTreeMap::new(), releases)))
    }

    /// Returns a search hit for every package that has a version that is not yanked.
    pub(crate) fn summaries(&self, config: &Config) -> impl Iterator<Item = Hit> {
        self.names().filter_map(|name| {
            let name = PackageName::parse(name).ok()?;
            let document = self.document(&name, config).ok()??;
            let latest = document.best(&Spec::Bare, false)?;
            Some(Hit {
                version: Some(latest.version.to_string()),
                provides: latest.provides.clone(),
                title: latest.title.clone(),
                description: latest.description.clone().or(document.description.clone()),
                name,
            })
        })
    }

    /// Returns `serial`, which every change increments, or 0 if the index has none.
    pub(crate) fn serial(&self) -> Result<u64> {
        self.serial.as_u64().or(self.serial.is_null().then_some(0)).ok_or_else(|| {
            let message = format!("`serial` is {}, which is not a whole number", self.serial);
            Error::new(Code::SchemaInvalid, message, "correct the index").at(&self.place())
        })
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.packages.keys().map(String::as_str)
    }

    /// Returns the entry of a package, or `null` when there is none.
    pub(crate) fn package(&self, name: &str) -> Result<Value> {
        let Some(span) = self.packages.get(name) else { return Ok(Value::Null) };
        let (file, place) = (&self.text.content, self.place());
        json::parse::<Members<Unambiguous>>(file, &file[span.clone()], &place)?;
        let package: Value = json::parse(file, &file[span.clone()], &place)?;
        if !matches!(package["versions"], Value::Object(_) | Value::Null) {
            let hint = "write `\"versions\": { \"1.0.0\": { … } }`";
            let error = Error::new(Code::SchemaInvalid, "`versions` is not an object", hint);
            return Err(error.at(&place).in_package(name));
        }
        Ok(package)
    }

    pub(crate) fn place(&self) -> Place {
        Place::file(&self.location)
    }
}

/// Fetches the index of `registry` or a related file. Returns `None` if there is no such file.
pub(crate) fn fetch(
    location: &Location,
    registry: &Registry,
    fetcher: &Fetcher<'_>,
    freshness: Freshness,
) -> Result<Option<Vec<u8>>> {
    match location {
        Location::Url(url) => fetcher.look_up(freshness, url, registry, ACCEPT, CACHE_FOLDER)?.into_body(),
        Location::Path(path) => fs::read_if_exists(path, fetcher.config.limits.metadata_size),
    }
}

/// Drops what [`fetch`] has cached.
pub(crate) fn forget(location: &Location, fetcher: &Fetcher<'_>) {
    if let Location::Url(url) = location {
        fetcher.forget(url, ACCEPT, CACHE_FOLDER);
    }
}

/// Returns the bytes of an index. Fails if it is missing or too large.
pub(crate) fn require_within_limit(
    bytes: Option<Vec<u8>>,
    location: &Location,
    limits: Limits,
) -> Result<Vec<u8>> {
    let bytes = bytes.ok_or_else(|| missing(location))?;
    if bytes.len() as u64 > limits.metadata_size {
        return Err(limits.exceeded(Limit::MetadataSize, &format!("the index `{location}` is too large")));
    }
    Ok(bytes)
}

pub(crate) fn missing(location: &Location) -> Error {
    let hint = "check the address; `gdn index init` creates one";
    Error::new(Code::NotFound, format!("there is no index at `{location}`"), hint)
}

/// Fails if `schema_version` is invalid or too new. It may be missing, as it is in SCODA's public hub.
fn check_schema(version: &Value) -> Result<()> {
    let written = version.as_str().map_or_else(|| version.to_string(), str::to_owned);
    let (why, hint) = match written.trim().split('.').next().unwrap_or_default().parse::<u64>() {
        Ok(..=SCHEMA_MAJOR) => return Ok(()),
        Err(_) if version.is_null() => return Ok(()),
        Ok(_) => (format!("but this gdn reads only {SCHEMA_MAJOR}.x"), "upgrade gdn"),
        Err(_) => ("which is not a version".to_owned(), "write \"1.0.0\""),
    };
    Err(Error::new(Code::SchemaInvalid, format!("the index has `schema_version` {version}, {why}"), hint))
}
