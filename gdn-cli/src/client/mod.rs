//! Reads and changes registries: servers that speak Goondan's or npm's protocol, and static indexes.

mod change;
mod credentials;
mod document;
mod fetch;
pub(crate) mod index;
mod npm;
mod search;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub(crate) use change::{OtpOption, Remote, Upload};
pub(crate) use credentials::UserConfig;
pub(crate) use document::{Archive, Document, Release};
pub(crate) use fetch::{Fetcher, Freshness};
use gdn_core::model::name::PackageName;
use gdn_core::project::config::{Config, Registry};
use gdn_core::{Code, Error, Result};
pub(crate) use search::Hit;

use crate::context::Context;
use index::Index;

/// Every registry of one configuration. Each answer is fetched once, whichever thread asks first.
pub(crate) struct Registries<'a> {
    pub(crate) config: &'a Config,
    pub(crate) fetcher: Fetcher<'a>,
    documents: Memo<PackageName, Option<Arc<Document>>>,
    indexes: Memo<Registry, Arc<Index>>,
}

impl<'a> Registries<'a> {
    pub(crate) fn new(context: &'a Context, config: &'a Config) -> Self {
        Self {
            config,
            fetcher: Fetcher::new(context, config),
            documents: Memo::default(),
            indexes: Memo::default(),
        }
    }

    /// What the one registry of `name` says of it; `None` when it has no such package.
    pub(crate) fn document(&self, name: &PackageName) -> Result<Option<Arc<Document>>> {
        self.documents.get(name, || Ok(self.read(name, npm::Detail::ForResolving)?.map(Arc::new)))
    }

    /// The document with descriptions and times. That there is none is an error.
    pub(crate) fn full_document(&self, name: &PackageName) -> Result<Document> {
        self.read(name, npm::Detail::Full)?.ok_or_else(|| self.not_found(name))
    }

    pub(crate) fn index(&self, registry: &Registry) -> Result<Arc<Index>> {
        self.indexes.get(registry, || Index::load(registry, &self.fetcher).map(Arc::new))
    }

    /// The error for a name that its registry does not have.
    pub(crate) fn not_found(&self, name: &PackageName) -> Error {
        self.config.registry_for(name).map_or_else(
            |error| error,
            |registry| {
                let mut hint = "check the name, and its registry in `.goondanrc`".to_owned();
                if !registry.is_static() {
                    hint += "; a restricted package needs `gdn package login`, and a static index's address ends in `/index.json`";
                }
                Error::new(Code::NotFound, format!("the registry `{registry}` has no package `{name}`"), hint)
            },
        )
    }

    /// Runs `work` again with current metadata if it failed on what `--prefer-offline` had cached.
    pub(crate) fn with_retry<T>(&self, work: impl Fn() -> Result<T>) -> Result<T> {
        match work() {
            Err(error)
                if matches!(error.code(), Code::NotFound | Code::VersionConflict)
                    && self.fetcher.distrust_cache() =>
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
            npm::document(&self.fetcher, &registry, name, detail)
        }
    }
}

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
