//! Validates a publish request. All metadata is read from the archive, and the request must agree with it.

use base64::Engine;
use gdn_core::Version;
use gdn_core::archive::unpack_unpinned;
use gdn_core::model::integrity::{Algorithm, Integrity};
use gdn_core::model::name::{PackageName, parse_version};
use gdn_core::package::Package;
use gdn_core::project::manifest::Access;
use gdn_core::support::limits::Limits;
use serde_json::Value;

use super::record::{Release, now};
use super::response::{ApiError, HandlerResult};
use crate::tarball::{check_no_path_or_url_dependency, check_publishable, version_fields};

/// The most that one version may add to its package's document.
const MAX_FIELDS_SIZE: usize = 256 << 10;
/// Limits the memory for a parsed body, since a JSON value takes many times the size of its text.
const MAX_JSON_VALUES: usize = 500_000;

pub(super) struct Upload {
    pub(super) version: Version,
    pub(super) archive: Vec<u8>,
    pub(super) release: Release,
    pub(super) tags: Vec<String>,
    /// Whether the request or the archive's manifest says `restricted`.
    pub(super) restricts: bool,
}

/// Parses a request's body as JSON.
pub(super) fn parse(bytes: Vec<u8>) -> HandlerResult<Value> {
    if memchr::memchr3_iter(b',', b'{', b'[', &bytes).nth(MAX_JSON_VALUES).is_some() {
        return Err(ApiError::invalid("the body holds too many values"));
    }
    serde_json::from_slice(&bytes)
        .map_err(|cause| ApiError::invalid(format!("the body is not JSON: {cause}")))
}

/// Reads the `access` of a request.
pub(super) fn is_restricted(access: &Value) -> HandlerResult<bool> {
    match access.as_str() {
        Some("public") => Ok(false),
        Some("restricted") => Ok(true),
        _ => Err(ApiError::invalid("`access` must be `public` or `restricted`")),
    }
}

impl Upload {
    pub(super) fn check(name: &PackageName, mut body: Value, limits: Limits) -> HandlerResult<Self> {
        let archive = attachment(body["_attachments"].take(), limits)?;
        let digest = Algorithm::Sha512.digest(&archive);
        let package = unpack_unpinned(std::io::Cursor::new(&archive), None, &std::env::temp_dir(), limits)
            .and_then(|unpacked| Package::from_registry_archive(unpacked, &digest, None, limits))
            .map_err(ApiError::bad_input)?;
        package.manifest().into_iter().try_for_each(check_publishable).map_err(ApiError::bad_input)?;
        check_no_path_or_url_dependency(&package).map_err(ApiError::bad_input)?;
        let version = check_identity(name, &body, &package)?;
        let shasum = Algorithm::Sha1.digest(&archive).to_hex();
        for dist in body["versions"].as_object().into_iter().flatten().map(|(_, entry)| &entry["dist"]) {
            let fits = |text: &str| {
                Integrity::parse(text).is_ok_and(|it| it.accepts(&it.algorithm().digest(&archive)))
            };
            if dist["integrity"].as_str().is_some_and(|claimed| !fits(claimed))
                || dist["shasum"].as_str().is_some_and(|claimed| !claimed.eq_ignore_ascii_case(&shasum))
            {
                return Err(ApiError::invalid("the archive does not have the hash that the request gives"));
            }
        }
        let fields = version_fields(&package, limits).map_err(ApiError::bad_input)?;
        if serde_json::to_vec(&fields).is_ok_and(|text| text.len() > MAX_FIELDS_SIZE) {
            return Err(ApiError::invalid("the archive's description of itself is too long"));
        }
        let asks_restricted = !body["access"].is_null() && is_restricted(&body["access"])?;
        let release = Release {
            integrity: digest.to_string(),
            shasum,
            size: archive.len() as u64,
            published: now(),
            deprecated: String::new(),
            fields,
        };
        let restricts = asks_restricted
            || package.manifest().is_some_and(|manifest| manifest.access == Some(Access::Restricted));
        Ok(Self { tags: tags(&body, &version)?, version, archive, release, restricts })
    }
}

fn attachment(attachments: Value, limits: Limits) -> HandlerResult<Vec<u8>> {
    // With `--provenance`, npm also attaches a Sigstore file, which is ignored.
    let files =
        attachments.as_object().into_iter().flatten().filter(|(name, _)| !name.ends_with(".sigstore"));
    let [(_, file)] = files.collect::<Vec<_>>()[..] else {
        return Err(ApiError::invalid("`_attachments` must hold one archive"));
    };
    let archive =
        file["data"].as_str().and_then(|data| base64::engine::general_purpose::STANDARD.decode(data).ok());
    let archive = archive.ok_or_else(|| ApiError::invalid("the attachment's `data` is not base64"))?;
    if archive.len() as u64 > limits.packed_size {
        return Err(ApiError::too_large(limits.packed_size));
    }
    if file["length"].as_u64().is_some_and(|length| length != archive.len() as u64) {
        return Err(ApiError::invalid("the attachment does not have the `length` that the request gives"));
    }
    Ok(archive)
}

/// Returns the archive's version, if its name and version are those of the address and the body.
fn check_identity(name: &PackageName, body: &Value, package: &Package) -> HandlerResult<Version> {
    let own = &package.id;
    let mismatch = |claim: &str| {
        Err(ApiError::invalid(format!("the archive holds {own}, but the request is for `{claim}`")))
    };
    if !name.accepts(&own.name) {
        return mismatch(name.as_str());
    }
    if let Some(claimed) = body["name"].as_str().filter(|&claimed| claimed != name.as_str()) {
        return Err(ApiError::invalid(format!(
            "the address is for `{name}`, but the body is for `{claimed}`"
        )));
    }
    let listed = body["versions"].as_object().into_iter().flatten().map(|(version, _)| version.as_str());
    match listed.chain(body["version"].as_str()).find(|claimed| !is_version(claimed, &own.version)) {
        Some(claimed) => mismatch(claimed),
        None => Ok(own.version.clone()),
    }
}

fn tags(body: &Value, version: &Version) -> HandlerResult<Vec<String>> {
    let mut tags = Vec::new();
    for (tag, target) in body["dist-tags"].as_object().into_iter().flatten() {
        if !target.as_str().is_some_and(|target| is_version(target, version)) {
            return Err(ApiError::invalid("a publish can tag only its own version"));
        }
        tags.push(tag.clone());
    }
    Ok(if tags.is_empty() { vec!["latest".to_owned()] } else { tags })
}

/// Returns whether `text` names `version`. npm drops build metadata from the version that it sends.
fn is_version(text: &str, version: &Version) -> bool {
    parse_version(text).is_ok_and(|parsed| parsed.cmp_precedence(version).is_eq())
}
