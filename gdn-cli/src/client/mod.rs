//! Reads and changes registries: servers that speak Goondan's or npm's protocol, and static indexes.

mod advisories;
mod change;
mod credentials;
mod document;
mod fetch;
pub(crate) mod index;
mod npm;
mod search;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub(crate) use advisories::{Advisories, Advisory, Question, Severity};
pub(crate) use change::{OtpOption, Remote, Upload};
pub(crate) use credentials::UserConfig;
pub(crate) use document::{Archive, Document, Release, too_young};
pub(crate) use fetch::{Fetcher, Freshness};
use gdn_core::model::integrity::{Algorithm, Integrity};
use gdn_core::model::name::PackageName;
use gdn_core::model::url::Url;
use gdn_core::project::config::{Config, Registry};
use gdn_core::project::lockfile::Lockfile;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result, Version};
pub(crate) use search::Hit;

use crate::context::Context;
use crate::policy::ReleaseAge;
use index::Index;

/// The registries of one configuration. Each document and index is fetched only once, even across threads.
pub(crate) struct Registries<'a> {
    pub(crate) config: &'a Config,
    pub(crate) fetcher: Fetcher<'a>,
    documents: Memo<PackageName, Option<Arc<Document>>>,
    indexes: Memo<Registry, Arc<Index>>,
    release_age: OnceLock<Result<ReleaseAge>>,
    /// The locked releases, by their names in the registry. They are exempt from the minimum release age.
    locked: Mutex<BTreeSet<(PackageName, Version)>>,
}

impl<'a> Registries<'a> {
    pub(crate) fn new(context: &'a Context, config: &'a Config) -> Self {
        Self {
            config,
            fetcher: Fetcher::new(context, config),
            documents: Memo::default(),
            indexes: Memo::default(),
            release_age: OnceLock::new(),
            locked: Mutex::default(),
        }
    }

    /// Returns the document of `name`, or `None` if its registry has no such package. Releases that are too young have
    /// their `wait` set.
    pub(crate) fn document(&self, name: &PackageName) -> Result<Option<Arc<Document>>> {
        let age = self.release_age()?;
        // npm's abbreviated metadata has no publication times.
        let detail = if age.is_on() { npm::Detail::Full } else { npm::Detail::ForResolving };
        let mut found = self.documents.get(name, || Ok(self.read(name, detail)?.map(Arc::new)))?;
        if age.is_on()
            && let Some(document) = found.as_mut().map(Arc::make_mut)
        {
            let locked = self.locked.lock().unwrap_or_else(PoisonError::into_inner);
            for release in &mut document.releases {
                if locked.contains(&(name.clone(), release.version.clone())) {
                    document.locked.get_or_insert_with(|| release.version.clone());
                } else {
                    release.wait = age.wait(name, &release.version, release.published.as_deref());
                }
            }
        }
        Ok(found)
    }

    /// Returns whether the registry has `version` of `name` with `hash`. If it lists no SHA-512, any hash matches.
    pub(crate) fn is_published(
        &self,
        name: &PackageName,
        version: &Version,
        hash: &Integrity,
    ) -> Result<bool> {
        let document = self.document(name)?.unwrap_or_default();
        let archive =
            document.position(version).and_then(|at| document.releases[at].archive.as_ref()?.as_ref().ok());
        Ok(archive.is_some_and(|archive| {
            let listed = archive.integrity.as_ref().filter(|listed| listed.algorithm() == Algorithm::Sha512);
            listed.is_none_or(|listed| listed.accepts(&hash.digests()[0]))
        }))
    }

    pub(crate) fn release_age(&self) -> Result<&ReleaseAge> {
        self.release_age
            .get_or_init(|| ReleaseAge::read(self.config, &self.fetcher.context.warnings))
            .as_ref()
            .map_err(Error::clone)
    }

    /// Exempts the versions in `lockfile` from the minimum release age, so that no update moves one down.
    pub(crate) fn exempt_locked(&self, lockfile: &Lockfile) {
        let releases = lockfile
            .packages
            .values()
            .filter_map(|it| Some((it.real_name()?.clone(), it.id.version.clone())));
        self.locked.lock().unwrap_or_else(PoisonError::into_inner).extend(releases);
    }

    /// Returns the full document, with descriptions and times. A missing package is an error.
    pub(crate) fn full_document(&self, name: &PackageName) -> Result<Document> {
        self.read(name, npm::Detail::Full)?.ok_or_else(|| self.not_found(name))
    }

    pub(crate) fn index(&self, registry: &Registry) -> Result<Arc<Index>> {
        self.indexes.get(registry, || index::load(registry, &self.fetcher).map(Arc::new))
    }

    /// Returns the error for a name that its registry does not have.
    pub(crate) fn not_found(&self, name: &PackageName) -> Error {
        self.config
            .registry_for(name)
            .map_or_else(|error| error, |registry| not_found(self.config, &registry, name))
    }

    /// Runs `work`. If it fails to resolve with metadata cached under `--prefer-offline`, runs it again with fresh
    /// metadata.
    pub(crate) fn with_retry<T>(&self, work: impl Fn() -> Result<T>) -> Result<T> {
        match work() {
            Err(error)
                if matches!(error.code(), Code::NotFound | Code::VersionConflict)
                    && self.fetcher.stop_preferring_cache() =>
            {
                self.documents.clear();
                self.indexes.clear();
                work()
            }
            outcome => outcome,
        }
    }

    fn read(&self, name: &PackageName, detail: npm::Detail) -> Result<Option<Document>> {
        let registry = self.config.registry_for(name)?;
        if registry.is_static() {
            self.index(&registry)?.document(name, self.config)
        } else {
            if registry.public_key.is_some() {
                self.fetcher.context.warnings.push(Warning::IgnoredSetting, format!("`{registry}` is a server, so its `publicKey` checks nothing; remove the key, or name \
                         a static index by an address that ends in `/index.json`"));
            }
            npm::document(&self.fetcher, &registry, name, detail)
        }
    }
}

fn not_found(config: &Config, registry: &Registry, name: &PackageName) -> Error {
    let mut hint = "check the name, and its registry in `.goondanrc`".to_owned();
    if !registry.is_static() {
        hint +=
            "; a restricted package needs `gdn login`, and a static index's address ends in `/index.json`";
    }
    // Many registries answer an anonymous request with 404.
    let url = Url::parse(&registry.to_string()).filter(|url| config.usable_credential(url, None).is_none());
    let reason = url.and_then(|url| config.unused_credential_reason(&url, None));
    Error::new(Code::NotFound, format!("the registry `{registry}` has no package `{name}`"), hint)
        .with_details(reason.map(|reason| format!("no credential was sent: {reason}")))
}

/// A map that computes each value once. Threads that ask for the same key wait for the first.
struct Memo<K, V>(Mutex<BTreeMap<K, Slot<V>>>);

type Slot<V> = Arc<OnceLock<Result<V>>>;

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Ord + Clone, V: Clone> Memo<K, V> {
    fn get(&self, key: &K, make: impl FnOnce() -> Result<V>) -> Result<V> {
        let slot =
            self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key.clone()).or_default().clone();
        slot.get_or_init(make).clone()
    }

    fn clear(&self) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }
}

/// Returns the error for a request in offline mode. `need` begins the message, and says what needed the network.
pub(crate) fn offline_error(config: &Config, need: String) -> Error {
    let hint = "run this where there is a network, without `--offline` or `GDN_OFFLINE`";
    Error::new(Code::Offline, need + ", and the network is forbidden", hint)
        .with_details(config.offline_note())
}
