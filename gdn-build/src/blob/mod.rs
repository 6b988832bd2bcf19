//! Each package's files as one blob in `OUT_DIR/gdn`, kept from run to run while the package stays the same.

mod compress;
mod encode;
mod record;
mod table;
mod write;

use std::collections::HashSet;
use std::path::PathBuf;

use gdn_core::Result;
use gdn_core::archive::Shape;
use gdn_core::load::select::{self, Files};
use gdn_core::load::{Package, outline};
use gdn_core::model::integrity::{Algorithm, Digest, Hasher};
use gdn_core::model::name::PackageName;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::options::{Compression, EmbedOptions};
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_embed::format::{ALIGNMENT, VERSION};

use crate::cargo::Host;
use crate::object::Format;
use record::Record;
pub(crate) use table::Table;
pub(crate) use write::check_len;

/// The file that holds one package's blob, and the rows that describe it.
pub(crate) struct Blob {
    /// The name of the file in [`Blobs::folder`].
    pub(crate) file_name: String,
    /// The blob's name for the linker, and that of its library.
    pub(crate) symbol: String,
    /// Where the blob starts in the file.
    start: u64,
    pub(crate) len: u64,
    /// Hexadecimal digits that change whenever an embedded path, mode or content does.
    pub(crate) fingerprint: String,
    pub(crate) table: Table,
}

/// Makes the blobs of one host, or finds them as an earlier run left them.
pub(crate) struct Blobs<'a> {
    /// Where the blobs are, beside the generated code.
    pub(crate) folder: PathBuf,
    /// The object format that wraps them; `None` where they go through `include_bytes!`.
    pub(crate) format: Option<Format>,
    /// Where their records are.
    records: PathBuf,
    host: &'a Host,
    options: &'a EmbedOptions,
    limits: Limits,
}

impl<'a> Blobs<'a> {
    pub(crate) fn new(host: &'a Host, options: &'a EmbedOptions, limits: Limits) -> Self {
        let (folder, records) = (host.out_dir.join("gdn"), host.out_dir.join("gdn-cache"));
        Self { folder, format: Format::of(host), records, host, options, limits }
    }

    /// The package of `locked` and its blob, if an earlier run made them and nothing has changed since.
    pub(crate) fn kept(&self, locked: &Locked) -> Option<(Package, Blob)> {
        let record = Record::read(&self.record_path(&locked.id.name))?;
        if record.key != self.archive_key(locked) || !record.is_intact(&self.folder) {
            return None;
        }
        Some((outline::read(&record.outline, locked, self.limits)?, record.blob))
    }

    /// The blob of `package`, which is that of `locked` or else local. For `only_needed`, see [`select::files`].
    pub(crate) fn make(&self, package: &Package, locked: Option<&Locked>, only_needed: bool) -> Result<Blob> {
        let (name, files) = (&package.id.name, select::files(package, self.options, only_needed)?);
        let (options, fingerprint) = (self.options.of(name), fingerprint(package, &files)?);
        let key = match locked {
            Some(locked) => self.archive_key(locked),
            None => self.key(name, &fingerprint.to_hex()),
        };
        let compression = options.compress.unwrap_or_default();
        let method = format!("{} {compression:?}", env!("CARGO_PKG_VERSION"));
        // An earlier blob is of use as it is, or for those of its compressed files that have not changed.
        let earlier = Record::read(&self.record_path(name))
            .filter(|it| it.key == key || compression != Compression::None && it.method == method)
            .filter(|it| it.is_intact(&self.folder));
        let earlier = match earlier {
            Some(record) if record.key == key => return Ok(record.blob),
            other => other,
        };

        let job = write::Job {
            package,
            files: &files,
            fingerprint: &fingerprint,
            compression,
            is_hashed: options.hash == Some(true),
        };
        let (blob, contents) = job.write(self, earlier.as_ref())?;
        let outline =
            locked.and_then(|locked| outline::write(package, locked, self.limits)).unwrap_or_default();
        let checksum = record::checksum(&self.folder.join(&blob.file_name))?;
        let record = Record { key, method, outline, contents, checksum, blob };
        // A file that was saved meanwhile has made a blob that its key does not describe. Cargo runs the script
        // again for it, and that run must find no record.
        if locked.is_some() || self::fingerprint(package, &files)? == fingerprint {
            record.write(&self.record_path(name))?;
        } else {
            fs::remove(&self.record_path(name))?;
        }
        Ok(record.blob)
    }

    /// Removes all that earlier runs left but `used`.
    pub(crate) fn prune(&self, used: &[(&PackageName, &Blob)]) -> Result<()> {
        let paths = |&(name, blob): &(&PackageName, &Blob)| {
            [self.record_path(name), self.folder.join(&blob.file_name)]
        };
        let used: HashSet<PathBuf> = used.iter().flat_map(paths).collect();
        let found = [fs::list(&self.folder)?, fs::list(&self.records)?].concat();
        found.iter().filter(|path| !used.contains(*path)).try_for_each(|path| fs::remove(path))
    }

    /// Names may differ only in case, so they cannot be those of files.
    fn record_path(&self, name: &PackageName) -> PathBuf {
        self.records.join(&Algorithm::Sha256.digest(name.as_str().as_bytes()).to_hex()[..24])
    }

    /// An archive's pin stands for its content. The options are those that choose its files, or can be wrong.
    fn archive_key(&self, locked: &Locked) -> String {
        let (own, all) = (self.options.own(&locked.id.name), self.options.of(&locked.id.name));
        let source = (&locked.id, &locked.integrity, &locked.kind, Shape::of(locked), self.limits);
        let choice = (own.include, own.exclude, own.live, own.optional, all.include, all.exclude);
        self.key(&locked.id.name, &format!("{source:?} {choice:?}"))
    }

    /// A hash of `content`, and of all else that the blob of `name` depends on.
    fn key(&self, name: &PackageName, content: &str) -> String {
        let (options, mut hasher) = (self.options.of(name), self.hasher(name));
        hasher.field(format!(
            "{} {VERSION} {:?} {:?}",
            env!("CARGO_PKG_VERSION"),
            options.compress,
            options.hash
        ));
        hasher.field(content);
        // An empty library stands for all that the target decides.
        if let Some(library) = self.format.map(|format| format.library("key", 0)) {
            [library.file_name.as_bytes(), &library.head, &library.tail]
                .iter()
                .for_each(|it| hasher.field(it));
        }
        hasher.finish().to_hex()
    }

    /// A hash that has begun with what tells this crate's package `name` from all others in a binary.
    fn hasher(&self, name: &PackageName) -> Hasher {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        hasher.field(self.host.cargo_variable("CARGO_PKG_NAME"));
        hasher.field(self.host.cargo_variable("CARGO_PKG_VERSION"));
        hasher.field(name.as_str());
        hasher
    }
}

/// An archive's hash stands for its contents; a local package's are read.
fn fingerprint(package: &Package, files: &Files<'_>) -> Result<Digest> {
    let mut hasher = Hasher::new(Algorithm::Sha512);
    hasher.field(package.integrity().map_or(&[][..], Digest::as_bytes));
    for (path, item) in files {
        hasher.field(path.as_str());
        hasher.update(&(item.len << 1 | u64::from(item.executable)).to_le_bytes());
        if package.integrity().is_none() {
            package.tree.hash(item, &mut hasher)?;
        }
    }
    Ok(hasher.finish())
}

fn aligned(len: u64) -> u64 {
    len.next_multiple_of(ALIGNMENT as u64)
}
