//! Cache keys for the results that a run keeps in `OUT_DIR`.

use std::sync::OnceLock;
use std::time::SystemTime;

use gdn_base::model::integrity::{Algorithm, Hasher};
use gdn_base::model::name::PackageName;
use gdn_base::project::lockfile::{Locked, Lockfile};
use gdn_base::project::options::{ALL, EmbedOptions, PackageOptions};
use gdn_base::support::limits::{Limit, Limits};

use crate::checksum::checksum;

/// A hash of named fields.
pub struct Key(Hasher);

impl Key {
    /// Starts the key of one `kind` of record. It includes a hash of the build script's executable, so that a record
    /// written by another version of the code is never reused.
    pub fn new(kind: &str) -> Self {
        Self::without_code(kind).field("code", code_hash())
    }

    /// Starts a key that stays the same when the build script changes.
    pub fn without_code(kind: &str) -> Self {
        Self(Hasher::new(Algorithm::Sha256)).field("kind", kind)
    }

    pub fn field(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.0.field(name);
        self.0.field(value);
        self
    }

    /// Adds a field that may be unset. An unset field gives a different key than any value does.
    pub fn optional(self, name: &str, value: Option<impl ToString>) -> Self {
        match value {
            Some(value) => self.field(name, value.to_string()),
            None => self,
        }
    }

    /// Adds the fields of `locked` that decide which files are unpacked from its archive.
    pub fn pin(self, locked: &Locked) -> Self {
        self.field("package", locked.id.to_string())
            .field("integrity", locked.integrity.to_string())
            .optional("real name", locked.real_name())
            .field("pinned as", locked.pinned_as())
    }

    /// Adds the limits, which decide whether an archive is refused.
    pub fn limits(self, limits: Limits) -> Self {
        Limit::ALL.into_iter().fold(self, |key, limit| key.field(limit.key(), limits.get(limit).to_string()))
    }

    /// Adds the options that select the files of `package`, or that can cause an error or a warning for it.
    pub fn selection(self, options: &EmbedOptions, package: &PackageName) -> Self {
        let explicit = options.explicit_for(package);
        self.optional("filters", explicit.filters_hash())
            .optional("default filters", options.packages.get(ALL).and_then(PackageOptions::filters_hash))
            .optional("overlay", explicit.overlay.as_ref().map(|folder| folder.display()))
            .optional("follow-links", explicit.follow_links)
            .optional("live", explicit.live)
            .optional("optional", explicit.optional)
    }

    /// Adds the files that the entries of `lockfile` reach in `package`.
    pub fn reached(mut self, lockfile: Option<&Lockfile>, package: &PackageName) -> Self {
        for entry in lockfile.into_iter().flat_map(|lockfile| lockfile.entries.values()) {
            for (path, load) in entry.packages.get(package).into_iter().flat_map(|reached| &reached.files) {
                self = self.field("reached", path.as_str()).field("load", [*load as u8]);
            }
        }
        self
    }

    pub fn finish(self) -> String {
        self.0.finish().to_hex()
    }
}

/// Returns a hash of the build script's executable. A version number is not enough: it stays the same when a git or
/// path dependency changes, and does not cover the compression crates. If the file cannot be read, this returns a value
/// that is unique to this run.
fn code_hash() -> &'static str {
    static HASH: OnceLock<String> = OnceLock::new();
    HASH.get_or_init(|| {
        std::env::current_exe().ok().and_then(|path| checksum(&path).ok()).unwrap_or_else(|| {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            format!("process {} at {}", std::process::id(), now.as_nanos())
        })
    })
}
