//! A package's document exactly as its server gave it, so that an edit of it loses nothing.

use gdn_core::model::name::{PackageName, parse_version};
use gdn_core::project::manifest::Access;
use gdn_core::{Code, Error, Result, Version};
use serde_json::{Map, Value};

/// A document with at least one version.
pub(crate) struct Listing {
    /// The document's URL, in the encoding that the server accepts.
    pub(super) url: String,
    pub(super) document: Value,
}

impl Listing {
    pub(super) fn new(url: String, document: Value) -> Option<Self> {
        let has_versions = document["versions"].as_object().is_some_and(|versions| !versions.is_empty());
        has_versions.then_some(Self { url, document })
    }

    /// Returns its versions as the registry spells them, lowest first.
    pub(crate) fn versions(&self) -> Vec<String> {
        let mut all: Vec<String> =
            self.document["versions"].as_object().into_iter().flat_map(Map::keys).cloned().collect();
        all.sort_by_cached_key(|version| parse_version(version).ok());
        all
    }

    /// Returns the registry's spelling of `version` of the package `name`.
    pub(crate) fn spelling(&self, name: &PackageName, version: &Version) -> Result<String> {
        let found =
            self.versions().into_iter().find(|text| parse_version(text).is_ok_and(|it| it == *version));
        found.ok_or_else(|| self.no_match(name, version))
    }

    /// Returns the error for a version or range that it does not have.
    pub(crate) fn no_match(&self, name: &PackageName, wanted: impl std::fmt::Display) -> Error {
        let highest: Vec<String> = self.versions().into_iter().rev().take(8).collect();
        let hint = format!("its highest versions are {}", highest.join(", "));
        Error::new(Code::NotFound, format!("no version of `{name}` matches `{wanted}`"), hint)
    }

    pub(crate) fn tags(&self) -> Map<String, Value> {
        self.document["dist-tags"].as_object().cloned().unwrap_or_default()
    }

    /// Returns the package's access, or `None` if the document does not state it, as with npm.
    pub(super) fn access(&self) -> Option<Access> {
        stated_access(&self.document)
    }

    pub(super) fn has(&self, version: &str) -> bool {
        self.document["versions"].get(version).is_some()
    }

    pub(super) fn revision(&self) -> Option<&str> {
        let is_safe =
            |text: &&str| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        self.document["_rev"].as_str().filter(|text| !text.is_empty()).filter(is_safe)
    }

    /// Returns whether the server advertises Goondan's protocol, as gdn's own does. Each change is then one request,
    /// so changes cannot race.
    pub(super) fn offers_goondan(&self) -> bool {
        self.document["protocols"]
            .as_array()
            .is_some_and(|protocols| protocols.iter().any(|it| it == "goondan"))
    }
}

/// Returns the `access` of a registry's document or answer, if it states one.
pub(super) fn stated_access(value: &Value) -> Option<Access> {
    [Access::Restricted, Access::Public].into_iter().find(|access| value["access"] == access.as_str())
}
