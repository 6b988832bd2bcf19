//! Finds the registry and the published name of each package in a binary. Older versions of gdn record only a name, a
//! version and a hash, and neither the registry nor the real name behind an alias.

use std::collections::BTreeSet;

use gdn_core::archive;
use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::stamp::Binary;
use gdn_core::project::config::Registry;
use gdn_core::project::lockfile::{Locked, origin_hash};
use gdn_core::project::package_json::PackageJson;
use gdn_core::supply::store::Store;
use gdn_core::{Result, Version};
use serde::Deserialize;

use crate::audit::registry_of;
use crate::client::Registries;
use crate::commands::inspect::binary::BinaryFile;
use crate::commands::inspect::manifest::Package;
use crate::context::{Context, Purpose};
use crate::install::ShippedProject;

/// How many bytes before a version string are searched for the start of a `package.json`.
const MAX_HEAD_LEN: u64 = 16 << 10;
/// How many bytes after a version string are read for the rest of a `package.json`.
const MAX_TAIL_LEN: u64 = 1 << 20;
/// The most occurrences of the version to try, and the most `{` before each to try as the start of a `package.json`.
const MAX_TRIES: usize = 64;

/// A package of a binary, as a registry knows it.
pub(super) struct Identity {
    pub(super) id: PackageId,
    /// Its name in the binary's project.
    pub(super) name: PackageName,
    pub(super) registry: Registry,
    /// Why this may be the wrong package. `None` if its hash confirms it.
    pub(super) doubt: Option<String>,
}

/// Identifies the packages of one binary.
pub(super) struct Identifier<'a> {
    registries: &'a Registries<'a>,
    binary: &'a BinaryFile,
    store: Store,
    /// The pins of the selected projects, if there are any, each with whether its project is the user's own.
    pins: Vec<(Locked, bool)>,
}

impl<'a> Identifier<'a> {
    pub(super) fn new(context: &Context, registries: &'a Registries<'a>, binary: &'a BinaryFile) -> Self {
        let coverage = context.unreported_coverage(Purpose::Report);
        let projects = coverage.and_then(|it| ShippedProject::read_all(context, &it)).unwrap_or_default();
        let pins = projects.iter().flat_map(|project| {
            project.lockfile.iter().flat_map(|it| it.pins()).map(|locked| (locked.clone(), project.is_own))
        });
        Self { registries, binary, store: Store::new(context.home().ok()), pins: pins.collect() }
    }

    /// Returns the identity of `package`, or the reason why no registry can be asked about it.
    pub(super) fn identify(&self, package: &Package) -> Result<Result<Identity, String>> {
        let (config, reason) = (self.registries.config, |text: &str| Ok(Err(text.to_owned())));
        let Some(hash) = package.integrity.as_deref().and_then(|text| Integrity::parse_pin(text).ok()) else {
            return reason("its hash cannot be read");
        };
        let is_its_pin = |locked: &Locked| {
            locked.id.to_string() == package.id() && locked.integrity.accepts(&hash.digests()[0])
        };
        if let Some((locked, is_own)) = self.pins.iter().find(|(locked, _)| is_its_pin(locked)) {
            let (name, version) = (locked.id.name.clone(), locked.id.version.clone());
            let id = PackageId::new(locked.real_name().unwrap_or(&name).clone(), version);
            let registry = registry_of(locked, self.registries, *is_own)?;
            return Ok(registry.map(|registry| Identity { id, name, registry, doubt: None }));
        }
        let Some(recorded) =
            PackageId::parse(&package.id()).ok().filter(|id| id.version != Version::new(0, 0, 0))
        else {
            return reason("it is a download, a URL or a file, and has no registry");
        };
        if let Some(origin) = &package.registry {
            return self.identify_recorded(recorded, &hash, origin, package.alias_of.as_deref());
        }
        if !config.has_registry() && !config.is_claimed(&recorded.name) {
            return reason("a binary does not say which registry it is from; pass `--registry URL`");
        }
        let identity = |name: &PackageName, doubt: Option<String>| -> Result<Identity> {
            let id = PackageId::new(name.clone(), recorded.version.clone());
            Ok(Identity { id, name: recorded.name.clone(), registry: config.registry_for(name)?, doubt })
        };
        if config.registry_for(&recorded.name)?.is_static() {
            return reason("its registry is a static index, which has no advisories");
        }
        if self.registries.is_published(&recorded.name, &recorded.version, &hash)? {
            return identity(&recorded.name, None).map(Ok);
        }
        let stored = self.name_in_store(&hash);
        let candidates =
            stored.map_or_else(|| self.names_in_binary(&recorded.version), |name| Ok([name].into()))?;
        for name in candidates.iter().filter(|name| config.has_registry() || config.is_claimed(name)) {
            if !config.registry_for(name)?.is_static()
                && self.registries.is_published(name, &recorded.version, &hash)?
            {
                return identity(name, None).map(Ok);
            }
        }
        let doubt = format!(
            "`{}` has no such release with this hash, so it may be an alias, a URL or another registry's; audit it in its project",
            config.registry_for(&recorded.name)?
        );
        identity(&recorded.name, Some(doubt)).map(Ok)
    }

    /// Identifies a package for which the binary records `origin`, the hash of its registry's host. The configured
    /// registry is asked only if its host has that hash, or if a scope routes the package to it.
    fn identify_recorded(
        &self,
        recorded: PackageId,
        hash: &Integrity,
        origin: &str,
        alias_of: Option<&str>,
    ) -> Result<Result<Identity, String>> {
        let (config, reason) = (self.registries.config, |text: &str| Ok(Err(text.to_owned())));
        let real = alias_of.map_or(Ok(recorded.name.clone()), PackageName::parse)?;
        let registry = config.registry_for(&real)?;
        if origin == "none" {
            return reason("it was not pinned from a registry server");
        }
        if !config.is_claimed(&real) && origin_hash(&registry.to_string()).as_deref() != Some(origin) {
            return reason("it is from another registry than the configured one; pass `--registry URL`");
        }
        if registry.is_static() {
            return reason("its registry is a static index, which has no advisories");
        }
        // One host may have several registries, each under its own path.
        let doubt = (!self.registries.is_published(&real, &recorded.version, hash)?).then(|| {
            format!("`{registry}` has no such release with this hash; pass its own as `--registry URL`")
        });
        Ok(Ok(Identity { id: PackageId::new(real, recorded.version), name: recorded.name, registry, doubt }))
    }

    /// Returns the name in the `package.json` of the archive with `hash`, if the store has it.
    fn name_in_store(&self, hash: &Integrity) -> Option<PackageName> {
        let limits = self.registries.config.limits;
        let mut stored = self.store.find(hash)?;
        let tree =
            archive::unpack_unpinned(stored.reader().ok()?, None, &std::env::temp_dir(), limits).ok()?.tree;
        PackageJson::describe(&tree.read(tree.get(PackageJson::FILE_NAME)?, limits.yaml_size).ok()?, limits)
            .name
    }

    /// Returns the name in each `package.json` of this version that the binary holds uncompressed.
    fn names_in_binary(&self, version: &Version) -> Result<BTreeSet<PackageName>> {
        #[derive(Deserialize)]
        struct Fields {
            name: String,
            version: String,
        }
        let (version, quoted) = (version.to_string(), format!("\"{version}\""));
        let (mut names, mut from) = (BTreeSet::new(), 0);
        for _ in 0..MAX_TRIES {
            let Some(at) = self.binary.find(quoted.as_bytes(), from..self.binary.size())? else { break };
            let head_len = at.min(MAX_HEAD_LEN);
            let around = self.binary.read(at - head_len..at + MAX_TAIL_LEN)?;
            let read = |start: usize| {
                let fields = Fields::deserialize(&mut serde_json::Deserializer::from_slice(&around[start..]));
                fields.ok().filter(|fields| fields.version == version)
            };
            let fields =
                memchr::memrchr_iter(b'{', &around[..head_len as usize]).take(MAX_TRIES).find_map(read);
            names.extend(fields.and_then(|fields| PackageName::parse(&fields.name).ok()));
            from = at + quoted.len() as u64;
        }
        Ok(names)
    }
}
