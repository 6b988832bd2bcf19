//! The read-only copies that all builds of a machine share, at `<home>/store/unpacked/<key>/{files,receipt}`.
//!
//! A copy is made under a lease, and put in place by one rename. Each run that uses it compares its file listing with
//! the receipt. Only `gdn cache verify` checks the content.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use gdn_base::Result;
use gdn_base::model::integrity::{Algorithm, Hasher};
use gdn_base::project::lockfile::Locked;
use gdn_base::support::error::IoContext;
use gdn_base::support::{fs, platform, temporary};

use super::destination::{Destination, emptied, set_times};
use super::entries::{Entry, entries, listing_hash};
pub use super::lease::discard;
use super::lease::{Attempt, Lease, remove_read_only};
use crate::cargo::Host;
use crate::key::Key;

/// Part of each key. Raise it when a change in gdn makes the same pin and selection unpack to different files.
pub(super) const VERSION: &str = "1";

/// The modification time of every file in a copy: the start of 2000. It does not depend on which build made the copy,
/// and is old enough that watching the files never reruns a script.
const FILE_TIME: Duration = Duration::from_secs(946_684_800);

/// How many times a build tries, since other builds may take over its lease or remove the copy.
const MAX_ATTEMPTS: usize = 8;

/// Returns the folder in `home` that holds all copies.
pub fn folder(home: &Path) -> PathBuf {
    home.join("store").join("unpacked")
}

/// A copy that has a receipt.
pub struct SharedCopy {
    pub folder: PathBuf,
    /// The `name@version` under which it was first asked for.
    pub package: String,
    /// The hash of its archive, as a lockfile writes it.
    pub integrity: String,
    listing: String,
    content: String,
}

impl SharedCopy {
    /// Reads the receipt in `folder`.
    pub fn read(folder: &Path) -> Option<Self> {
        let text = std::fs::read_to_string(folder.join("receipt")).ok()?;
        let mut lines = text.lines().map(str::to_owned);
        let [package, integrity, listing, content] =
            [lines.next()?, lines.next()?, lines.next()?, lines.next()?];
        Some(Self { folder: folder.to_owned(), package, integrity, listing, content })
    }

    /// Returns the path whose modification time is the copy's last use by a build.
    pub fn last_use_mark(&self) -> &Path {
        &self.folder
    }

    fn receipt(&self) -> PathBuf {
        self.folder.join("receipt")
    }

    /// Returns whether every byte of it is as it was unpacked.
    pub fn is_intact(&self) -> bool {
        self.unchanged_entries()
            .is_some_and(|entries| content_hash(&entries).is_ok_and(|hash| hash == self.content))
    }

    /// Returns its entries, if their listing hash matches the receipt.
    fn unchanged_entries(&self) -> Option<Vec<Entry>> {
        let entries = entries(&self.folder.join("files")).ok()?;
        (listing_hash(&entries).ok()? == self.listing).then_some(entries)
    }
}

/// Returns the files of the copy with `key` in one of `homes`, and has Cargo rerun the script when that copy is gone.
pub(super) fn find(host: &Host, homes: &[PathBuf], key: &str) -> Option<PathBuf> {
    homes.iter().find_map(|home| {
        let copy = SharedCopy::read(&folder(home).join(key))?;
        let entries = copy.unchanged_entries()?;
        crate::cargo::set_modified(copy.last_use_mark(), host.called_at);
        // The copy is complete, so any lease belongs to a build that was killed or has finished its work.
        _ = discard(&copy.folder.with_extension("lease"));
        remove_leftovers(home);
        host.watch(&copy.receipt());
        entries.iter().find(|entry| entry.metadata.is_file()).inspect(|file| host.watch(&file.path));
        Some(entries[0].path.clone())
    })
}

/// Has `fill` make the copy of `locked` with `key`, unless another build does so first. Returns its files, or `None` if
/// none of `homes` can be written to.
pub(super) fn make(
    host: &Host,
    homes: &[PathBuf],
    key: &str,
    locked: &Locked,
    fill: &dyn Fn(&dyn Destination) -> Result<()>,
) -> Result<Option<PathBuf>> {
    for home in homes {
        let place = folder(home).join(key);
        for _ in 0..MAX_ATTEMPTS {
            let lease = match Lease::take(&place.with_extension("lease")) {
                Attempt::Taken(lease) => Some(lease),
                Attempt::Waited => None,
                Attempt::Refused => break,
            };
            if let Some(files) = find(host, homes, key) {
                return Ok(Some(files));
            }
            let Some(lease) = lease else { continue };
            let made = lease.keep_during(|| {
                remove_leftovers(home);
                fill(&NewCopy { lease: &lease, place: &place, locked })
            });
            // If the lease was lost, an error may only mean that another build removed this one's files.
            if lease.is_held() {
                made?;
            }
            if let Some(files) = find(host, homes, key) {
                return Ok(Some(files));
            }
        }
    }
    Ok(None)
}

/// Removes the temporary folders left by runs that were killed during a [`discard`].
pub fn remove_leftovers(home: &Path) {
    for path in fs::list(&folder(home)).unwrap_or_default() {
        if path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(temporary::PREFIX)) {
            remove_read_only(&path);
        }
    }
}

/// A copy that is being made.
struct NewCopy<'a> {
    lease: &'a Lease,
    place: &'a Path,
    locked: &'a Locked,
}

impl Destination for NewCopy<'_> {
    fn path(&self) -> PathBuf {
        self.place.join("files")
    }
    fn key(&self) -> Key {
        Key::without_code("shared")
    }

    fn is_current(&self, _: &str) -> bool {
        false
    }

    fn begin(&self) -> Result<PathBuf> {
        emptied(self.lease.scratch().join("staging"))
    }

    fn finish(&self, ready: &Path, _: &str) -> Result<()> {
        let copy = emptied(self.lease.scratch().join("new"))?;
        let (files, receipt) = (copy.join("files"), copy.join("receipt"));
        platform::rename(ready, &files).io_context("create", &files)?;
        set_times(&files, UNIX_EPOCH + FILE_TIME)?;
        let entries = entries(&files)?;
        for Entry { path, metadata } in entries.iter().filter(|entry| !entry.metadata.is_symlink()) {
            // Some disks have no permissions. There the listing still shows a change.
            _ = platform::set_writable(path, metadata, false);
        }
        let Locked { id, integrity, .. } = self.locked;
        let text = format!("{id}\n{integrity}\n{}\n{}\n", listing_hash(&entries)?, content_hash(&entries)?);
        std::fs::write(&receipt, text).io_context("write", &receipt)?;
        crate::cargo::set_modified(&receipt, UNIX_EPOCH + FILE_TIME);
        if self.lease.is_held() {
            discard(self.place).io_context("remove", self.place)?;
            platform::rename(&copy, self.place).io_context("create", self.place)?;
        }
        Ok(())
    }
}

/// Returns a hash of the content of the files among `entries`.
fn content_hash(entries: &[Entry]) -> Result<String> {
    let mut hasher = Hasher::new(Algorithm::Sha256);
    for Entry { path, .. } in entries.iter().filter(|entry| entry.metadata.is_file()) {
        let digest = File::open(path).and_then(|file| Algorithm::Sha256.digest_reader(file));
        hasher.field(digest.io_context("read", path)?.as_bytes());
    }
    Ok(hasher.finish().to_hex())
}
