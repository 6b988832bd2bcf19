//! Gives a build script the files of one package.

mod contents;
mod destination;
mod entries;
mod lease;
mod out_dir;
mod script_folder;
pub mod shared;

use std::path::{Path, PathBuf};

use gdn_base::Result;
use gdn_base::archive;
use gdn_base::model::integrity::Digest;
use gdn_base::model::name::{PackageId, PackageName};
use gdn_base::project::download::Download;
use gdn_base::project::lockfile::Locked;
use gdn_base::select::{self, PackageFiles, Selection};
use gdn_base::support::env::Var;
use gdn_base::support::warning::Warning;

use crate::journal::{self, Event};
use crate::key::Key;
use crate::session::Session;
use crate::{advice, overrides};
use contents::Contents;
use destination::Destination;
use out_dir::InOutDir;
pub use out_dir::is_placeholder;
use script_folder::ScriptFolder;

/// Turns a package's archive or override into its files. gdn-build's reader also checks the package's manifest.
pub trait Reader {
    /// Reads the archive of `locked`, which has `digest`.
    fn archive(&self, unpacked: archive::Unpacked, digest: &Digest, locked: &Locked) -> Result<PackageFiles>;

    /// Reads the folder or the file at `path`, which overrides the package `id` and its `pin`, if it has one.
    fn replacement(&self, path: &Path, id: &PackageId, pin: Option<&Locked>) -> Result<PackageFiles>;
}

/// Unpacks one package.
pub struct Unpacker<'a> {
    pub session: &'a Session<'a>,
    pub selection: Selection<'a>,
    pub reader: &'a dyn Reader,
    /// What the script calls the package.
    pub wanted: &'a str,
    pub place: Place<'a>,
}

/// Where a package is to be unpacked.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    OutDir,
    /// A folder that the script has named.
    Script(&'a Path),
    /// The store, or `OUT_DIR` for what cannot be shared.
    Shared,
}

/// Where the files of an unpacked package came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supplied {
    /// Its pin, or its own folder.
    AsListed,
    Override,
    /// Nowhere, since the build is for docs.rs.
    Placeholder,
}

impl Unpacker<'_> {
    /// Unpacks `locked`, or what overrides it.
    pub fn pin(&self, locked: &Locked) -> Result<(PathBuf, Supplied)> {
        let (session, folder) = (self.session, self.destination(&locked.id.name, Some(locked))?);
        if let Some(package) = self.replacement(&locked.id, Some(locked))? {
            self.copy_with_overlay(package, &*folder)?;
            return Ok((folder.path(), Supplied::Override));
        }
        // A pinned local file that has changed must fail the build, whatever the store has.
        let is_shared = matches!(self.place, Place::Shared) && session.may_reuse(locked, &session.supply());
        let shared_key = if is_shared { Some(self.shared_key(locked)?) } else { None };
        // `cargo clean` could not remove a read-only folder.
        let mut homes = session.homes();
        homes.retain(|home| !home.starts_with(&session.host.out_dir));
        if let Some(files) = shared_key.as_ref().and_then(|key| shared::find(session.host, &homes, key)) {
            return Ok((files, Supplied::AsListed));
        }
        if self.is_docs() && !session.supply().has_offline(locked) {
            return self.placeholder(&locked.id, &*folder);
        }
        let fill = |folder: &dyn Destination| self.fill(locked, folder);
        if let Some(key) = &shared_key {
            if let Some(files) = shared::make(session.host, &homes, key, locked, &fill)? {
                return Ok((files, Supplied::AsListed));
            }
        }
        fill(&*folder).map(|()| (folder.path(), Supplied::AsListed))
    }

    /// Fails for a `download` that has no variant for this build, except on docs.rs.
    pub fn without_variant(&self, download: &Download) -> Result<(PathBuf, Supplied)> {
        if !self.is_docs() {
            return Err(advice::no_variant(self.session, download));
        }
        self.placeholder(&download.id, &*self.destination(&download.id.name, None)?)
    }

    /// Copies the own folder `id`, which `read` reads, or what overrides it.
    pub fn own_folder(
        &self,
        id: &PackageId,
        read: &dyn Fn() -> Result<PackageFiles>,
    ) -> Result<(PathBuf, Supplied)> {
        let (package, supplied) = match self.replacement(id, None)? {
            Some(package) => (package, Supplied::Override),
            None => (read()?, Supplied::AsListed),
        };
        let folder = self.destination(&id.name, None)?;
        journal::note(self.session, &id.name, Event::Files(self.copy(&package, &*folder)?))?;
        Ok((folder.path(), supplied))
    }

    fn is_docs(&self) -> bool {
        self.session.host.env.is_on(Var::DocsRs)
    }

    fn destination(&self, name: &PackageName, pin: Option<&Locked>) -> Result<Box<dyn Destination + '_>> {
        let Session { host, options, limits, .. } = self.session;
        let selection = Key::without_code("selection")
            .field("name", name.as_str())
            .optional("override", options.override_of(name).map(|(_, path)| path.display()))
            .selection(options, name);
        let selection = if let Some(locked) = pin { selection.pin(locked) } else { selection }.finish();
        Ok(match self.place {
            Place::Script(path) => Box::new(ScriptFolder::claim(host, path, selection)?),
            Place::OutDir | Place::Shared => Box::new(InOutDir::new(host, *limits, self.wanted, selection)),
        })
    }

    /// Returns the name of the shared copy of `locked`. It includes nothing specific to this crate, so other crates
    /// find the same copy.
    fn shared_key(&self, locked: &Locked) -> Result<String> {
        let Session { options, manifest, limits, .. } = self.session;
        let overlay = select::read_overlay(options, manifest, &locked.id.name, *limits)?;
        overlay.iter().try_for_each(|overlay| self.session.watch(overlay, false))?;
        let key = Key::without_code("shared")
            .field("version", shared::VERSION)
            .field("integrity", locked.integrity.to_string())
            .field("pinned as", locked.pinned_as())
            .optional("filters", options.effective_for(&locked.id.name).filters_hash())
            .optional("overlay", overlay.as_ref().map(select::overlay_fingerprint).transpose()?);
        Ok(key.finish()[..32].to_owned())
    }

    /// Writes the selected files of `locked` to `folder`, unless it is up to date.
    fn fill(&self, locked: &Locked, folder: &dyn Destination) -> Result<()> {
        let filled = match self.session.options.explicit_for(&locked.id.name).overlay {
            Some(_) => self.read_archive(locked).and_then(|package| self.copy_with_overlay(package, folder)),
            None => self.extract_archive(locked, folder),
        };
        filled.map_err(|error| advice::explain_missing(error.in_package(&locked.id), self.session, &[locked]))
    }

    fn replacement(&self, id: &PackageId, pin: Option<&Locked>) -> Result<Option<PackageFiles>> {
        overrides::read(self.session, id, pin, |path| self.reader.replacement(path, id, pin))
    }

    fn placeholder(&self, id: &PackageId, folder: &dyn Destination) -> Result<(PathBuf, Supplied)> {
        let warning =
            format!("{id} is unpacked as an empty folder: `DOCS_RS` is set, and it is not available offline");
        self.session.warnings.push_about(Warning::Placeholder, &id.name, warning);
        journal::note(self.session, &id.name, Event::Placeholder)?;
        Ok((folder.placeholder()?, Supplied::Placeholder))
    }

    fn extract_archive(&self, locked: &Locked, folder: &dyn Destination) -> Result<()> {
        let Session { options, limits, warnings, .. } = self.session;
        let supply = self.session.supply();
        let key = folder.key().pin(locked).selection(options, &locked.id.name).finish();
        if self.session.may_reuse(locked, &supply) && folder.is_current(&key) {
            return Ok(());
        }
        let (mut archive, staging) = (supply.require(locked)?, folder.begin()?);
        let mut unpacked = archive::extract_for_script(&mut archive, locked, &staging, *limits)?;
        let on_disk = unpacked.on_disk.take().unwrap_or_default();
        let package = self.reader.archive(unpacked, archive.digest(), locked)?;
        let contents = Contents::select(&package, &self.selection, warnings)?;
        let ready = if on_disk.left_out.is_empty() {
            contents.complete(&on_disk.folder)?;
            on_disk.folder
        } else {
            // Some names could not be created on this file system. The filters may remove those files, so the selected
            // ones are written again. That reports any problem that remains.
            let copy = staging.join("copy");
            contents.write(&copy)?;
            copy
        };
        // `package` may hold a file open in the staging folder, and Windows could then not remove the folder.
        drop(package);
        folder.finish(&ready, &key)
    }

    fn read_archive(&self, locked: &Locked) -> Result<PackageFiles> {
        let (Session { host, limits, .. }, supply) = (self.session, self.session.supply());
        supply.pinned_local_file(locked).iter().for_each(|file| host.watch(file));
        let mut archive = supply.require(locked)?;
        let unpacked = archive::unpack(&mut archive, locked, &host.out_dir, *limits)?;
        self.reader.archive(unpacked, archive.digest(), locked)
    }

    fn copy_with_overlay(&self, mut package: PackageFiles, folder: &dyn Destination) -> Result<()> {
        package.apply_overlay(&self.session.options, &self.session.manifest, self.session.limits)?;
        self.copy(&package, folder).map(drop)
    }

    /// Writes the selected files of a package that has been read already, and returns their fingerprint.
    fn copy(&self, package: &PackageFiles, folder: &dyn Destination) -> Result<Digest> {
        self.session.watch(package, self.selection.is_project)?;
        let contents = Contents::select(package, &self.selection, self.session.warnings)?;
        let (key, fingerprint) = contents.add_to(folder.key())?;
        let key = key.finish();
        if !folder.is_current(&key) {
            let ready = folder.begin()?.join("copy");
            contents.write(&ready).map_err(|error| error.in_package(&package.id))?;
            folder.finish(&ready, &key)?;
        }
        Ok(fingerprint)
    }
}
