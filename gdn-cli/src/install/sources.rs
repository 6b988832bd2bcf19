//! Where one project's packages come from: its registries, and the archives that are at hand or can be fetched.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use gdn_core::Error;
use gdn_core::Result;
use gdn_core::load::Package;
use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Requirement;
use gdn_core::model::source::Source;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::Locked;
use gdn_core::supply::Supply;
use gdn_core::supply::Wanted;
use gdn_core::supply::store::{Store, VerifiedArchive};
use gdn_core::support::fs;

use super::UnpackedPackages;
use super::address::Pinned;
use crate::client::Registries;
use crate::context::Context;

pub(crate) struct Sources<'a> {
    pub(crate) context: &'a Context,
    pub(crate) config: &'a Config,
    pub(crate) registries: Registries<'a>,
    pub(crate) supply: Supply<'a>,
    pub(super) home: PathBuf,
    /// What has been pinned by its address in this run.
    pub(super) addresses: Mutex<BTreeMap<PackageName, Pinned>>,
}

impl<'a> Sources<'a> {
    /// The sources of the project in `folder`.
    pub(crate) fn new(context: &'a Context, config: &'a Config, folder: &Path) -> Result<Self> {
        Ok(Self {
            context,
            config,
            registries: Registries::new(context, config),
            supply: context.supply(config, folder),
            home: context.home()?,
            addresses: Mutex::default(),
        })
    }

    /// The archive that `source` serves, checked against a hash that may be weaker than sha512.
    ///
    /// The store knows only sha512, so `<home>/cache/aliases` remembers which archive had which weaker hash.
    pub(super) fn obtain(&self, wanted: Wanted<'_>, expected: &Integrity) -> Result<VerifiedArchive> {
        let alias = self.home.join("cache").join("aliases").join(expected.digests()[0].to_hex());
        let remembered = std::fs::read_to_string(&alias)
            .ok()
            .and_then(|pin| Store::new([self.home.clone()]).find(&Integrity::parse_pin(&pin).ok()?));
        if let Some(mut archive) = remembered {
            let digest = expected.algorithm().digest_reader(archive.reader()?);
            if digest.is_ok_and(|digest| expected.accepts(&digest)) {
                return Ok(archive);
            }
        }
        let archive =
            self.supply.obtain(wanted, expected)?.ok_or_else(|| self.offline(wanted.id, wanted.source))?;
        // It is checked at every use, so it need not be whole, or be written at all.
        _ = std::fs::create_dir_all(fs::parent(&alias))
            .and_then(|()| std::fs::write(&alias, archive.digest().to_string()));
        Ok(archive)
    }

    /// What the archive of `locked` requires, if that is known without the network.
    pub(super) fn requirements_at_hand(&self, locked: &Locked) -> Option<Vec<Requirement>> {
        let limits = self.config.limits;
        UnpackedPackages::new(&self.home, limits).requirements(locked).or_else(|| {
            let vendored = self.supply.vendor.find(locked).ok().flatten();
            let archive = vendored.or_else(|| Store::new([self.home.clone()]).find(&locked.integrity))?;
            Some(Package::unpack(archive, locked, &std::env::temp_dir(), limits).ok()?.requirements)
        })
    }

    /// Fetches and reads the archive of `locked`.
    pub(crate) fn package(&self, locked: &Locked) -> Result<Package> {
        let archive = self.supply.get(locked)?.ok_or_else(|| self.offline(&locked.id, &locked.resolved))?;
        let package = Package::unpack(archive, locked, &std::env::temp_dir(), self.config.limits);
        package.map_err(|error| error.in_package(&locked.id))
    }

    /// The error for something that only the forbidden network has.
    pub(super) fn offline(&self, what: impl Display, source: &Source) -> Error {
        self.supply
            .offline_error(vec![format!("{what} from {source}")])
            .with_hint("run this once where there is a network")
    }
}
