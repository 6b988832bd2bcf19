//! Where one project's packages come from: its registries, and the archives that are at hand or can be fetched.

use std::path::{Path, PathBuf};

use gdn_core::load::Package;
use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::PackageId;
use gdn_core::model::requirement::Requirement;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::{Locked, Source};
use gdn_core::supply::Supply;
use gdn_core::supply::store::{Store, VerifiedArchive};
use gdn_core::support::fs;
use gdn_core::{Result, archive};

use super::UnpackedPackages;
use crate::client::Registries;
use crate::context::Context;

pub(crate) struct Sources<'a> {
    pub(crate) context: &'a Context,
    pub(crate) config: &'a Config,
    pub(crate) registries: Registries<'a>,
    pub(super) supply: Supply<'a>,
    pub(super) home: PathBuf,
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
        })
    }

    /// The archive that `source` serves, checked against a hash that may be weaker than sha512.
    ///
    /// The store knows only sha512, so `<home>/cache/aliases` remembers which archive had which weaker hash.
    pub(super) fn obtain(
        &self,
        id: &PackageId,
        source: &Source,
        expected: &Integrity,
    ) -> Result<VerifiedArchive> {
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
        let archive = self.supply.obtain(id, source, expected)?;
        let archive = archive.ok_or_else(|| {
            self.supply
                .offline_error(vec![format!("{id} from {source}")])
                .with_hint("run this once where there is a network")
        })?;
        // It is checked at every use, so it need not be whole, or be written at all.
        _ = std::fs::create_dir_all(fs::parent(&alias))
            .and_then(|()| std::fs::write(&alias, archive.digest().to_string()));
        Ok(archive)
    }

    /// What the archive of `locked` requires, if that is known without the network.
    pub(super) fn requirements_at_hand(&self, locked: &Locked) -> Option<Vec<Requirement>> {
        let limits = self.config.limits;
        UnpackedPackages::new(&self.home, limits).requirements(locked).or_else(|| {
            let mut archive = self
                .supply
                .vendor
                .find(locked)
                .ok()
                .flatten()
                .or_else(|| Store::new([self.home.clone()]).find(&locked.integrity))?;
            let unpacked = archive::unpack(&mut archive, &std::env::temp_dir(), limits).ok()?;
            Some(
                Package::from_archive(unpacked, archive.digest(), Some(&locked.id), limits)
                    .ok()?
                    .requirements,
            )
        })
    }
}
