//! Reads package documents, which Goondan's protocol and npm's share. Parsing is lenient, and skips unused fields.

use std::collections::BTreeMap;

use gdn_core::model::integrity::{Algorithm, Digest, Integrity};
use gdn_core::model::name::{PackageName, parse_version};
use gdn_core::model::requirement::Requirement;
use gdn_core::project::config::{Config, Location, Protocol, Registry};
use gdn_core::project::package_json;
use gdn_core::syntax::json;
use gdn_core::syntax::node::{Node, Value};
use gdn_core::{Code, Error, Result};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::fetch::{Freshness, Lookup};
use super::{Archive, Document, Fetcher, Release};

#[derive(Clone, Copy)]
pub(super) enum Detail {
    /// npm's abbreviated metadata, where the registry offers it.
    ForResolving,
    Full,
}

/// An object's fields as unparsed JSON, so that a long document is parsed one version at a time.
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
    let get = |url: &str| fetcher.look_up(Freshness::Cached, url, registry, accept, name.as_str());
    let body = match &document_urls(registry, name)[..] {
        [first, second] => try_both_url_encodings(first, second, get)?,
        urls => get(&urls[0])?.into_body()?,
    };
    let document = body.map(|body| parse(&body, format!("{registry}/{name}"), fetcher.config)).transpose()?;
    Ok(document.filter(|document| !document.releases.is_empty()))
}

/// Returns the addresses of the document of `name`, in the order to try them. A scoped name has two.
pub(super) fn document_urls(registry: &Registry, name: &PackageName) -> Vec<String> {
    let mut urls = vec![format!("{registry}/{name}"), format!("{registry}/{}", escaped(name))];
    if registry.protocol == Some(Protocol::Npm) {
        urls.reverse();
    }
    urls.dedup();
    urls
}

/// Returns a name with its slash escaped, as npm writes it in a URL.
pub(super) fn escaped(name: &PackageName) -> String {
    name.as_str().replace('/', "%2f")
}

/// Requests a scoped name with a plain slash and with an escaped one: Goondan's server accepts only the first, and
/// some npm registries only the second. The package counts as missing only if a server says so and reports no other
/// error, since the resolver would then fall back to an older version of its dependent.
fn try_both_url_encodings(
    first: &str,
    second: &str,
    get: impl Fn(&str) -> Result<Lookup>,
) -> Result<Option<Vec<u8>>> {
    let first = match get(first) {
        Ok(Lookup::Found(body)) => return Ok(Some(body)),
        Err(error) if !matches!(error.code(), Code::AuthRequired | Code::Offline) => return Err(error),
        other => other,
    };
    match (first, get(second)) {
        (_, Ok(Lookup::Found(body))) => Ok(Some(body)),
        (Err(error), _) | (_, Err(error)) | (Ok(Lookup::UrlRejected(error)), Ok(Lookup::UrlRejected(_))) => {
            Err(error)
        }
        _ => Ok(None),
    }
}

/// Parses the answer of `url`, which must be a package's document.
pub(super) fn parse_json<'a, T: Deserialize<'a>>(body: &'a [u8], url: &str) -> Result<T> {
    serde_json::from_slice(body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(body)).map_err(|error| {
        let message = format!("`{url}` did not answer with a package document: {error}");
        Error::new(Code::Network, message, "check the registry's address")
    })
}

fn parse(body: &[u8], url: String, config: &Config) -> Result<Document> {
    let fields: Fields<'_> = parse_json(body, &url)?;
    let field =
        |key: &str| fields.get(key).and_then(|raw| json::parse_text(raw.get()).ok()).unwrap_or_default();
    let members = |key: &str| -> Fields<'_> {
        fields.get(key).and_then(|raw| serde_json::from_str(raw.get()).ok()).unwrap_or_default()
    };
    let (times, tags, base) = (members("time"), field("dist-tags"), Location::Url(url));
    let mut description = text(Some(&field("description")));
    let mut releases = Vec::new();
    for (version_text, raw) in &members("versions") {
        let (Ok(version), Ok(entry)) = (parse_version(version_text), json::parse_text(raw.get())) else {
            continue;
        };
        if description.is_none() && tags.str_at("latest") == Some(version_text) {
            description = text(entry.get("description"));
        }
        let resources =
            entry.get("bundle").and_then(|bundle| bundle.get("include").or(bundle.get("resources")));
        let time = times.get(version_text).and_then(|raw| json::parse_text(raw.get()).ok());
        let is_deprecated = entry.get("deprecated").and_then(Node::as_bool) == Some(true);
        releases.push(Release {
            archive: Some(archive(&entry, &base, config)),
            deprecated: text(entry.get("deprecated"))
                .or(is_deprecated.then(|| "no reason is given".to_owned())),
            published: text(time.as_ref()).or(text(entry.get("publishedAt"))),
            resources: resources.map_or(&[][..], Node::items).iter().map(Some).filter_map(text).collect(),
            ..Release::new(version, requirements(&entry))
        });
    }
    let tags = tags.entries().iter();
    let tags =
        tags.filter_map(|tag| Some((tag.key.clone(), parse_version(tag.value.as_str()?).ok()?))).collect();
    Ok(Document { access: text(Some(&field("access"))), ..Document::new(description, tags, releases) })
}

fn requirements(entry: &Node) -> Result<Vec<Requirement>> {
    match entry.get("dependencies").map(|node| &node.value) {
        Some(Value::List(refs)) => refs.iter().filter_map(Node::as_str).map(Requirement::parse).collect(),
        _ => package_json::requirements(entry),
    }
}

fn archive(entry: &Node, base: &Location, config: &Config) -> Result<Archive> {
    let hint = "choose another version, or ask whoever runs the registry";
    let dist = |key: &str| text(entry.get("dist")?.get(key));
    let tarball = dist("tarball")
        .ok_or_else(|| Error::new(Code::SchemaInvalid, "the registry gives no archive", hint))?;
    let integrity = match (dist("integrity"), dist("shasum")) {
        (Some(integrity), _) => Some(Integrity::parse(&integrity).map_err(|error| error.with_hint(hint))?),
        (None, Some(hex)) => {
            let invalid =
                || Error::new(Code::IntegrityFail, "the registry gives no valid hash for the archive", hint);
            Some(Digest::from_hex(Algorithm::Sha1, &hex).ok_or_else(invalid)?.into())
        }
        (None, None) => None,
    };
    Ok(Archive { location: Archive::locate(&tarball, base, config)?, integrity, size: None })
}

/// Returns the text of `node`, unless it is missing or empty.
fn text(node: Option<&Node>) -> Option<String> {
    node?.as_str().filter(|text| !text.is_empty()).map(str::to_owned)
}
