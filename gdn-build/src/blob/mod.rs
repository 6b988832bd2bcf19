//! Each package's files as one blob in `OUT_DIR/gdn`, kept from run to run while the package stays the same.

mod compress;
mod encode;
mod record;
mod table;
mod write;

use std::collections::HashSet;
use std::path::PathBuf;

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::model::integrity::{Algorithm, Hasher};
use gdn_core::model::name::PackageName;
use gdn_core::package::{Package, cache};
use gdn_core::project::lockfile::Locked;
use gdn_core::project::options::Compression;
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warnings;
use gdn_embed::format::ALIGNMENT;

use crate::object::Format;
use gdn_fetch::cargo::Host;
use gdn_fetch::checksum::checksum;
use gdn_fetch::key::Key;
use record::Record;
pub(crate) use table::Table;
pub(crate) use write::check_len;

/// The file that holds one package's blob, and the rows that describe it.
pub(crate) struct Blob {
    /// The name of the file in [`Blobs::folder`].
    pub(crate) file_name: String,
    /// The blob's linker symbol, which is also the name of its static library.
    pub(crate) symbol: String,
    /// Where the blob starts in the file.
    start: u64,
    pub(crate) len: u64,
    /// Hexadecimal digits that change whenever an embedded path, mode or content does.
    pub(crate) fingerprint: String,
    pub(crate) table: Table,
}

/// Builds the blobs of one crate, or reuses those that an earlier run cached.
pub(crate) struct Blobs<'a> {
    /// Where the blobs are, beside the generated code.
    pub(crate) folder: PathBuf,
    /// The object format that wraps the blobs, or `None` if they are embedded with `include_bytes!`.
    pub(crate) format: Option<Format>,
    /// The folder of the blobs' cache records.
    records: PathBuf,
    host: &'a Host,
    selector: &'a Selector<'a>,
    limits: Limits,
}

impl<'a> Blobs<'a> {
    pub(crate) fn new(host: &'a Host, selector: &'a Selector<'a>, limits: Limits) -> Self {
        let (folder, records) = (host.out_dir.join("gdn"), host.out_dir.join("gdn-cache"));
        Self { folder, format: Format::of(host), records, host, selector, limits }
    }

    /// Returns the package of `locked` and its blob, if an earlier run made them and nothing has changed since.
    pub(crate) fn cached(&self, locked: &Locked) -> Option<(Package, Blob)> {
        let record = Record::read(&self.record_path(&locked.id.name))?;
        if record.key != self.archive_key(locked) || !record.is_intact(&self.folder) {
            return None;
        }
        Some((cache::read(&record.description, locked, self.limits)?, record.blob))
    }

    /// Builds the blob of the selected files of `package`, or reuses the cached one.
    pub(crate) fn reuse_or_write(&self, package: &Package, warnings: &Warnings) -> Result<Blob> {
        let (name, selection_warnings) = (&package.id.name, Warnings::default());
        // A pin's hash identifies the content only if no overlay or override has changed it.
        let is_as_pinned = package.overlay.is_none() && self.selector.options.override_of(name).is_none();
        let locked = if is_as_pinned { self.selector.plan.locked(name) } else { None };
        let files = self.selector.files(package, &selection_warnings)?;
        let selection_warnings = selection_warnings.take();
        selection_warnings.iter().for_each(|message| warnings.add(message.clone()));
        let (options, fingerprint) =
            (self.selector.options.effective_for(name), package.fingerprint(&files)?);
        let key = match locked {
            Some(locked) => self.archive_key(locked),
            None => self.key(name).field("fingerprint", fingerprint.as_bytes()).finish(),
        };
        let compression = options.compress.unwrap_or_default();
        let method = Key::new("compressed files").field("compress", compression.as_str()).finish();
        // The previous blob can be reused whole, or can supply the compressed files that have not changed.
        let previous = Record::read(&self.record_path(name))
            .filter(|it| it.key == key || compression != Compression::None && it.method == method)
            .filter(|it| it.is_intact(&self.folder));
        let previous = match previous {
            Some(record) if record.key == key => return Ok(record.blob),
            other => other,
        };

        if compression == Compression::Gzip {
            encode::warn_unless_zlib(warnings);
        }
        let job = write::Job {
            package,
            files: &files,
            fingerprint: &fingerprint,
            compression,
            is_hashed: self.selector.is_hashed(name),
        };
        let (blob, contents) = job.write(self, previous.as_ref())?;
        // A package with selection warnings gets no cached description. Every run then reads its archive and repeats
        // the warnings.
        let description = match locked {
            Some(locked) if selection_warnings.is_empty() => {
                cache::write(package, locked, self.limits).unwrap_or_default()
            }
            _ => Vec::new(),
        };
        let checksum = checksum(&self.folder.join(&blob.file_name))?;
        let record = Record { key, method, description, contents, checksum, blob };
        // If a file changed while the blob was written, the key does not describe the blob. Cargo then reruns the
        // script, and that run must find no record.
        if locked.is_some() || package.fingerprint(&files)? == fingerprint {
            record.write(&self.record_path(name))?;
        } else {
            fs::remove(&self.record_path(name))?;
        }
        Ok(record.blob)
    }

    /// Removes every blob and record that is not in `used`.
    pub(crate) fn prune(&self, used: &[(&PackageName, &Blob)]) -> Result<()> {
        let paths = |&(name, blob): &(&PackageName, &Blob)| {
            [self.record_path(name), self.folder.join(&blob.file_name)]
        };
        let used: HashSet<PathBuf> = used.iter().flat_map(paths).collect();
        let found = [fs::list(&self.folder)?, fs::list(&self.records)?].concat();
        found.iter().filter(|path| !used.contains(*path)).try_for_each(|path| fs::remove(path))
    }

    /// Returns the path of a package's record. The name is hashed, since two names may differ only in case.
    fn record_path(&self, name: &PackageName) -> PathBuf {
        self.records.join(&Algorithm::Sha256.digest(name.as_str().as_bytes()).to_hex()[..24])
    }

    /// Returns the cache key of an archive's blob. It uses the pinned hash in place of the content.
    fn archive_key(&self, locked: &Locked) -> String {
        let name = &locked.id.name;
        let license = self.selector.plan.download(name).and_then(|download| download.license.as_ref());
        self.key(name)
            .pin(locked)
            .limits(self.limits)
            .optional("license", license)
            .selection(self.selector.options, name)
            .reached(self.selector.plan.lockfile(), name)
            .finish()
    }

    /// Returns a cache key of every input of the blob of `name`, except its files.
    fn key(&self, name: &PackageName) -> Key {
        let options = self.selector.options.effective_for(name);
        let key = Key::new("blob")
            .field("crate and package", self.hasher(name).finish().as_bytes())
            .field("compress", options.compress.unwrap_or_default().as_str())
            .field("hash", self.selector.is_hashed(name).to_string());
        // Hash an empty library, so that the key changes with the target's object format.
        match self.format.map(|format| format.library("key", 0)) {
            Some(empty) => {
                key.field("library name", empty.file_name).field("head", empty.head).field("tail", empty.tail)
            }
            None => key,
        }
    }

    /// Returns a hasher seeded with the crate's name and version and with `name`, which together are unique in a
    /// binary.
    fn hasher(&self, name: &PackageName) -> Hasher {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        hasher.field(self.host.cargo_variable("CARGO_PKG_NAME"));
        hasher.field(self.host.cargo_variable("CARGO_PKG_VERSION"));
        hasher.field(name.as_str());
        hasher
    }
}

fn aligned(len: u64) -> u64 {
    len.next_multiple_of(ALIGNMENT as u64)
}
