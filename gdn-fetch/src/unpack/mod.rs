//! Gives a build script the files of one package.

mod contents;
mod entries;
mod folder;

use std::path::{Path, PathBuf};

use gdn_base::Result;
use gdn_base::archive::{self, LinkCopies};
use gdn_base::model::integrity::Digest;
use gdn_base::model::name::{PackageId, PackageName};
use gdn_base::project::download::Download;
use gdn_base::project::lockfile::Locked;
use gdn_base::select::{PackageFiles, Selection};
use gdn_base::support::env::Var;

use crate::key::Key;
use crate::session::Session;
use crate::{advice, overrides};
use contents::Contents;
use folder::Folder;
pub use folder::is_placeholder;

/// Turns what is found for a pin into a package. gdn-build's reader also checks the manifest that a package carries.
pub trait Reader {
    /// Reads the archive of `locked`, which has `digest`.
    fn archive(&self, unpacked: archive::Unpacked, digest: &Digest, locked: &Locked) -> Result<PackageFiles>;

    /// Reads the folder or the file at `path`, which overrides `locked`.
    fn replacement(&self, path: &Path, locked: &Locked) -> Result<PackageFiles>;
}

/// Unpacks one package.
pub struct Unpacker<'a> {
    pub session: &'a Session<'a>,
    pub selection: Selection<'a>,
    pub reader: &'a dyn Reader,
    /// What the script calls the package.
    pub wanted: &'a str,
}

impl Unpacker<'_> {
    /// Unpacks `locked`, or what overrides it.
    pub fn pin(&self, locked: &Locked) -> Result<PathBuf> {
        let (session, folder) = (self.session, self.folder(&locked.id.name));
        if let Some(package) = overrides::read(session, locked, |path| self.reader.replacement(path, locked))?
        {
            self.copy_with_overlay(package, &folder)?;
        } else if self.is_docs() && !session.supply().has_offline(locked) {
            return self.placeholder(&locked.id);
        } else {
            let unpacked = match session.options.own(&locked.id.name).overlay {
                Some(_) => {
                    self.read_archive(locked).and_then(|package| self.copy_with_overlay(package, &folder))
                }
                None => self.extract_archive(locked, &folder),
            };
            unpacked
                .map_err(|error| advice::explain_missing(error.in_package(&locked.id), session, &[locked]))?;
        }
        Ok(folder.path())
    }

    /// Fails for a `download` that has no variant for this build, except on docs.rs.
    pub fn without_variant(&self, download: &Download) -> Result<PathBuf> {
        if self.is_docs() {
            self.placeholder(&download.id)
        } else {
            Err(advice::no_variant(self.session, download))
        }
    }

    /// Copies the selected files of an own folder.
    pub fn own_folder(&self, package: &PackageFiles) -> Result<PathBuf> {
        let folder = self.folder(&package.id.name);
        self.copy(package, &folder).map(|()| folder.path())
    }

    fn is_docs(&self) -> bool {
        self.session.host.env.is_on(Var::DocsRs)
    }

    fn folder(&self, name: &PackageName) -> Folder<'_> {
        let selection = Key::new("selection").selection(&self.session.options, name);
        Folder::new(self.session.host, self.wanted, selection.finish())
    }

    fn placeholder(&self, id: &PackageId) -> Result<PathBuf> {
        self.session.warnings.push(format!(
            "{id} is unpacked as an empty folder: `DOCS_RS` is set, and it is not available offline"
        ));
        self.folder(&id.name).placeholder()
    }

    fn extract_archive(&self, locked: &Locked, folder: &Folder<'_>) -> Result<()> {
        let Session { options, limits, warnings, .. } = self.session;
        let supply = self.session.supply();
        let key = Key::new("unpacked").archive(locked, *limits).selection(options, &locked.id.name).finish();
        if self.session.may_reuse(locked, &supply) && folder.is_current(&key) {
            return Ok(());
        }
        let mut archive = supply.require(locked)?;
        let staging = folder.clear()?;
        let mut unpacked = archive::extract(&mut archive, locked, &staging, LinkCopies::Skip, *limits)?;
        let on_disk = unpacked.on_disk.take().unwrap_or_default();
        let package = self.reader.archive(unpacked, archive.digest(), locked)?;
        let contents = Contents::select(&package, &self.selection, warnings)?;
        let ready = if on_disk.left_out.is_empty() {
            contents.complete(&on_disk.folder)?;
            on_disk.folder
        } else {
            // A name that the disk could not hold may fit once the filters have applied. If not, this says so.
            let copy = staging.join("copy");
            contents.write(&copy)?;
            copy
        };
        // It may hold a file open in the staging folder, which Windows then cannot remove.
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

    fn copy_with_overlay(&self, mut package: PackageFiles, folder: &Folder<'_>) -> Result<()> {
        package.apply_overlay(&self.session.options, &self.session.manifest, self.session.limits)?;
        self.copy(&package, folder)
    }

    /// Writes the selected files of a package that has been read already.
    fn copy(&self, package: &PackageFiles, folder: &Folder<'_>) -> Result<()> {
        self.session.watch(package, self.selection.is_project)?;
        let contents = Contents::select(package, &self.selection, self.session.warnings)?;
        let key = contents.add_to(Key::new("unpacked"))?.finish();
        if folder.is_current(&key) {
            return Ok(());
        }
        let ready = folder.clear()?.join("copy");
        contents.write(&ready).map_err(|error| error.in_package(&package.id))?;
        folder.finish(&ready, &key)
    }
}
