//! The stored state of one package, and the rules for changing it.

use std::collections::BTreeMap;
use std::time::SystemTime;

use gdn_core::Version;
use gdn_core::model::name::parse_version;
use gdn_core::model::requirement::is_tag;
use gdn_core::support::time::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::response::{ApiError, HandlerResult};
use crate::latest_tag::latest_after;

pub(super) const FORMAT_VERSION: u32 = 1;
const LATEST: &str = "latest";
const MAX_MESSAGE_LEN: usize = 4096;

#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Record {
    pub(super) format_version: u32,
    pub(super) name: String,
    /// The number of changes so far.
    pub(super) revision: u64,
    pub(super) restricted: bool,
    pub(super) modified: String,
    pub(super) tags: BTreeMap<String, String>,
    pub(super) versions: BTreeMap<String, Release>,
    /// The integrity that each withdrawn version had. Lockfiles may still pin it.
    pub(super) unpublished: BTreeMap<String, String>,
}

#[derive(Clone, Deserialize, Serialize)]
pub(super) struct Release {
    pub(super) integrity: String,
    pub(super) shasum: String,
    pub(super) size: u64,
    pub(super) published: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(super) deprecated: String,
    /// The metadata from its archive, as fields of a version's document.
    pub(super) fields: Map<String, Value>,
}

impl Record {
    pub(super) fn new(name: &str) -> Self {
        Self { format_version: FORMAT_VERSION, name: name.to_owned(), ..Self::default() }
    }

    /// Returns the revision as npm's `_rev` field.
    pub(super) fn revision_text(&self) -> String {
        format!("{}-gdn", self.revision)
    }

    pub(super) fn release(&self, version: &str) -> HandlerResult<&Release> {
        self.versions
            .get(version)
            .ok_or_else(|| ApiError::not_found(format!("`{}` has no version `{version}`", self.name)))
    }

    pub(super) fn latest(&self) -> Option<(&String, &Release)> {
        self.versions.get_key_value(self.tags.get(LATEST)?)
    }

    /// Returns its versions, lowest first.
    pub(super) fn sorted(&self) -> Vec<(&String, &Release)> {
        let mut all: Vec<_> = self.versions.iter().collect();
        all.sort_by_cached_key(|(version, _)| parse_version(version).ok());
        all
    }

    pub(super) fn add(&mut self, version: &Version, release: Release) -> HandlerResult<()> {
        // Versions that differ only in build metadata count as the same. So do those that differ only in case, since
        // the file system may be case-insensitive.
        let version = version.to_string();
        let is_same = |other: &str| without_build(other).eq_ignore_ascii_case(without_build(&version));
        if let Some(taken) = self.versions.keys().find(|other| is_same(other)) {
            return Err(ApiError::conflict(format!(
                "{}@{taken} is already published, and cannot change",
                self.name
            )));
        }
        if self.unpublished.iter().any(|(other, integrity)| is_same(other) && *integrity != release.integrity)
        {
            let message =
                format!("{}@{version} was unpublished, and cannot return with other bytes", self.name);
            return Err(ApiError::conflict(message));
        }
        self.unpublished.remove(&version);
        self.tags.entry(LATEST.to_owned()).or_insert_with(|| version.clone());
        self.versions.insert(version, release);
        Ok(())
    }

    /// Unpublishes a version and removes its tags. If it was `latest`, that tag moves to another version.
    pub(super) fn remove(&mut self, version: &str) -> HandlerResult<()> {
        let integrity = self.release(version)?.integrity.clone();
        self.versions.remove(version);
        self.unpublished.insert(version.to_owned(), integrity);
        self.tags.retain(|_, tagged| tagged != version);
        if !self.tags.contains_key(LATEST) {
            let next = latest_after(version, self.versions.keys());
            self.tags.extend(next.map(|next| (LATEST.to_owned(), next.clone())));
        }
        Ok(())
    }

    /// Deprecates a version. An empty message removes the deprecation.
    pub(super) fn deprecate(&mut self, version: &str, message: &str) -> HandlerResult<()> {
        if message.len() > MAX_MESSAGE_LEN {
            return Err(ApiError::invalid(format!("the message is longer than {MAX_MESSAGE_LEN} bytes")));
        }
        let release = Release { deprecated: message.to_owned(), ..self.release(version)?.clone() };
        self.versions.insert(version.to_owned(), release);
        Ok(())
    }

    pub(super) fn tag(&mut self, tag: &str, version: &str) -> HandlerResult<()> {
        if !is_tag(tag) || tag.len() > 128 {
            return Err(ApiError::invalid(
                "a tag begins with a letter, is safe in a URL, and is not a version range",
            ));
        }
        self.release(version)?;
        self.tags.insert(tag.to_owned(), version.to_owned());
        Ok(())
    }

    pub(super) fn untag(&mut self, tag: &str) -> HandlerResult<()> {
        if tag == LATEST {
            return Err(ApiError::invalid("`latest` can be moved, but not removed"));
        }
        self.tags
            .remove(tag)
            .map(drop)
            .ok_or_else(|| ApiError::not_found(format!("`{}` has no tag `{tag}`", self.name)))
    }

    /// Refuses a change that is based on an older revision, since it would undo the changes made after that.
    pub(super) fn check_revision(&self, revision: &str) -> HandlerResult<()> {
        if revision == self.revision_text() {
            return Ok(());
        }
        Err(ApiError::conflict(format!("`{}` has changed since it was read; try again", self.name)))
    }
}

pub(super) fn now() -> String {
    Timestamp::from(SystemTime::now()).to_string()
}

fn without_build(version: &str) -> &str {
    version.split_once('+').map_or(version, |(number, _)| number)
}
