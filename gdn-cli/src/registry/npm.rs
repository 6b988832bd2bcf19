//! Package documents, which Goondan's protocol and npm's share. Only what is needed is read, and leniently.

use std::collections::BTreeMap;

use gdn_core::config::{Config, Location, Registry};
use gdn_core::integrity::{Algorithm, Digest, Integrity};
use gdn_core::load::requirements_from_json;
use gdn_core::name::{PackageName, parse_version};
use gdn_core::requirement::Requirement;
use gdn_core::{Code, Error, Result};
use serde_json::Value;
use serde_json::value::RawValue;

use super::{Archive, Document, Fetcher, Release};

#[derive(Clone, Copy)]
pub(super) enum Detail {
    /// npm's short form, where the registry has it.
    ForResolving,
    Full,
}

/// Fields as they were sent, so that a long document is never a tree in memory all at once.
type Fields<'a> = BTreeMap<String, &'a RawValue>;

pub(super) fn document(
    fetcher: &Fetcher<'_>,
    registry: &Registry,
    name: &PackageName,
    detail: Detail,
) -> Result<Option<Document>> {
    let accept = match detail {
        Detail::ForResolving => {
            "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8, */*; q=0.1"
        }
        Detail::Full => "application/json",
    };
    let url = format!("{registry}/{name}");
    let mut body = fetcher.get(&url, registry, accept, name.as_str())?;
    // Goondan's server knows only the plain slash, and some npm registries only the escaped one.
    if let (None, Some(scope)) = (&body, name.scope()) {
        body = fetcher
            .get(&format!("{registry}/{scope}%2f{}", name.base()), registry, accept, name.as_str())
            .unwrap_or_default();
    }
    let document = body.map(|body| parse(&body, url, fetcher.config)).transpose()?;
    Ok(document.filter(|document| !document.releases.is_empty()))
}

fn parse(body: &[u8], url: String, config: &Config) -> Result<Document> {
    let fields: Fields<'_> = serde_json::from_slice(body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body))
        .map_err(|error| {
            Error::new(
                Code::Network,
                format!("`{url}` did not answer with a package document: {error}"),
                "check the registry's address",
            )
        })?;
    let value = |key: &str| {
        fields.get(key).and_then(|raw| serde_json::from_str::<Value>(raw.get()).ok()).unwrap_or_default()
    };
    let (times, tags, base) = (value("time"), value("dist-tags"), Location::Url(url));
    let versions: Fields<'_> =
        fields.get("versions").and_then(|raw| serde_json::from_str(raw.get()).ok()).unwrap_or_default();
    let mut description = text(&value("description"));
    let mut releases = Vec::new();
    for (written, raw) in &versions {
        let (Ok(version), Ok(entry)) = (parse_version(written), serde_json::from_str::<Value>(raw.get()))
        else {
            continue;
        };
        if description.is_none() && tags["latest"] == *written {
            description = text(&entry["description"]);
        }
        let resources = [&entry["bundle"]["include"], &entry["bundle"]["resources"]]
            .into_iter()
            .find_map(Value::as_array);
        releases.push(Release {
            archive: Some(archive(&entry["dist"], &base, config)),
            deprecated: text(&entry["deprecated"])
                .or((entry["deprecated"] == true).then(|| "no reason is given".to_owned())),
            published: text(&times[written]).or(text(&entry["publishedAt"])),
            resources: resources.into_iter().flatten().filter_map(text).collect(),
            ..Release::new(version, requirements(&entry))
        });
    }
    let tags = tags.as_object().into_iter().flatten();
    let tags = tags
        .filter_map(|(tag, version)| Some((tag.clone(), parse_version(version.as_str()?).ok()?)))
        .collect();
    Ok(Document { access: text(&value("access")), ..Document::new(description, tags, releases) })
}

fn requirements(entry: &Value) -> Result<Vec<Requirement>> {
    match entry["dependencies"].as_array() {
        Some(refs) => refs.iter().filter_map(Value::as_str).map(Requirement::parse).collect(),
        None => requirements_from_json(entry),
    }
}

fn archive(dist: &Value, base: &Location, config: &Config) -> Result<Archive> {
    let hint = "choose another version, or ask whoever runs the registry";
    let tarball = text(&dist["tarball"])
        .ok_or_else(|| Error::new(Code::SchemaInvalid, "the registry gives no archive", hint))?;
    let integrity = match text(&dist["integrity"]) {
        Some(integrity) => Integrity::parse(&integrity).map_err(|error| error.with_hint(hint))?,
        None => text(&dist["shasum"])
            .and_then(|hex| Digest::from_hex(Algorithm::Sha1, &hex))
            .ok_or_else(|| {
                Error::new(Code::IntegrityFail, "the registry gives no valid hash for the archive", hint)
            })?
            .into(),
    };
    Ok(Archive { location: Archive::locate(&tarball, base, config)?, integrity, size: None })
}

/// A string that is not empty.
pub(super) fn text(value: &Value) -> Option<String> {
    value.as_str().filter(|text| !text.is_empty()).map(str::to_owned)
}
