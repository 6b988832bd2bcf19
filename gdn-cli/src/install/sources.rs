//! Gives access to one project's packages: its registries, and the archives that are stored locally or can be
//! fetched.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use gdn_core::Error;
use gdn_core::Result;
use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Requirement;
use gdn_core::model::source::Source;
use gdn_core::package::Package;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::options::EmbedOptions;
use gdn_core::supply::ArchiveRequest;
use gdn_core::supply::Supply;
use gdn_core::supply::store::{Store, VerifiedArchive};
use gdn_core::support::fs;

use super::downloads::PinnedDownload;
use super::following::ContentsCache;
use super::{UnpackedPackages, survey};
use crate::client::Registries;
use crate::context::Context;

/// The registries, the store and the configuration that one project's packages come from.
pub(crate) struct Sources<'a> {
    pub(crate) context: &'a Context,
    pub(crate) config: &'a Config,
    pub(crate) registries: Registries<'a>,
    pub(crate) supply: Supply<'a>,
    pub(super) home: PathBuf,
    /// The downloads that this run has pinned so far.
    pub(super) pinned: Mutex<BTreeMap<PackageName, PinnedDownload>>,
    /// The embed options that affect which files entries can reach: the overlays, and how own folders are read.
    pub(super) embed_options: EmbedOptions,
    pub(super) contents: ContentsCache,
}

impl<'a> Sources<'a> {
    /// Returns the sources of the project in `folder`.
    pub(crate) fn new(context: &'a Context, config: &'a Config, folder: &Path) -> Result<Self> {
        Ok(Self {
            context,
            config,
            registries: Registries::new(context, config),
            supply: context.supply(config, folder),
            home: context.home()?,
            pinned: Mutex::default(),
            embed_options: EmbedOptions::default(),
            contents: Mutex::default(),
        })
    }

    /// Sets the options with which entries are followed.
    pub(crate) fn with_embed_options(self, embed_options: EmbedOptions) -> Self {
        Self { embed_options, ..self }
    }

    /// Fetches an archive and verifies it against `expected`, which may be weaker than SHA-512. The store is keyed by
    /// SHA-512, so `<home>/cache/aliases` maps each weaker hash to its archive.
    pub(super) fn fetch_verified(
        &self,
        wanted: ArchiveRequest<'_>,
        expected: &Integrity,
    ) -> Result<VerifiedArchive> {
        let alias = self.home.join("cache").join("aliases").join(expected.digests()[0].to_hex());
        let remembered = std::fs::read_to_string(&alias)
            .ok()
            .and_then(|pin| Store::new([self.home.clone()]).find(&Integrity::parse_pin(&pin).ok()?));
        if let Some(mut archive) = remembered
            && expected.digests().iter().any(|digest| archive.has_digest(digest))
        {
            return Ok(archive);
        }
        let archive = self
            .supply
            .fetch_by_hash(wanted, expected)?
            .ok_or_else(|| self.offline_error(wanted.id, wanted.source))?;
        // The alias is verified at every use, so a failed or partial write does no harm.
        _ = std::fs::create_dir_all(fs::parent(&alias))
            .and_then(|()| std::fs::write(&alias, archive.digest().to_string()));
        Ok(archive)
    }

    /// Returns the requirements in the archive of `locked`, if they can be read without the network.
    pub(super) fn local_requirements(&self, locked: &Locked) -> Option<Vec<Requirement>> {
        let limits = self.config.limits;
        UnpackedPackages::new(&self.home, limits)
            .requirements(locked)
            .or_else(|| Some(survey::package(self.find_local(locked)?, locked, limits).ok()?.requirements))
    }

    /// Returns the archive of `locked`, if a vendor folder or the store has it.
    pub(crate) fn find_local(&self, locked: &Locked) -> Option<VerifiedArchive> {
        let vendored = self.supply.vendor.find(locked).ok().flatten();
        vendored.or_else(|| Store::new([self.home.clone()]).find(&locked.integrity))
    }

    /// Fetches and reads the archive of `locked`.
    pub(crate) fn package(&self, locked: &Locked) -> Result<Package> {
        let archive =
            self.supply.fetch(locked)?.ok_or_else(|| self.offline_error(&locked.id, &locked.resolved))?;
        survey::package(archive, locked, self.config.limits).map_err(|error| error.in_package(&locked.id))
    }

    /// Returns the error for a download that offline mode forbids.
    pub(super) fn offline_error(&self, what: impl Display, source: &Source) -> Error {
        self.supply
            .offline_error(vec![format!("{what} from {source}")])
            .with_hint("run this once where there is a network")
    }
}
