//! Archives by hash, at `<home>/store/v1/sha512/<first two digits>/<hex>`.
//!
//! An entry is created by an atomic rename and is hashed again in every run, so neither readers nor
//! writers need a lock. If a clean-up removes an unfinished entry, its writer writes it again.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::parts::{self, PartPath};
use super::verified::{self, FileState};
use crate::model::integrity::{Algorithm, Digest, Hasher, Integrity};
use crate::project::lockfile::ContentEncoding;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::temporary::{TempFile, TempPath};
use crate::support::{fs, parallel, platform, unfinished};

/// The stores of one or more homes. All are read; the first that can be written gets new archives.
#[derive(Clone, Debug)]
pub struct Store {
    homes: Vec<PathBuf>,
}

/// An open archive whose hash has matched in this run. It stays readable if its file is removed.
#[derive(Debug)]
pub struct VerifiedArchive {
    file: File,
    path: PathBuf,
    digest: Digest,
    pub(super) served: Served,
}

/// Metadata from the response headers of a file that was just downloaded.
#[derive(Clone, Debug, Default)]
pub struct Served {
    /// The name in its `Content-Disposition`.
    pub file_name: Option<String>,
    /// Whether its `Content-Encoding` was decoded or ignored.
    pub content_encoding: Option<ContentEncoding>,
}

/// The result of verifying the file at a path against a hash.
#[derive(Debug)]
pub enum Verification {
    /// The file matches the hash.
    Valid(VerifiedArchive),
    /// The file has this other hash.
    Mismatch(Digest),
    /// There is no file.
    Missing,
}

/// An archive on its way into the store, hashed as it is written.
pub struct PendingEntry {
    /// Declared before `name`, so that the file is closed before it is removed.
    file: File,
    name: PendingName,
    hasher: Hasher,
    size: u64,
    home: PathBuf,
}

/// The name of an unfinished entry. Dropping it removes the file.
enum PendingName {
    Temporary(TempPath),
    /// Named after its expected hash, so that a later run can resume it.
    Part(PartPath),
}

impl Store {
    /// Creates a store over `homes`, without accessing the disk.
    pub fn new(homes: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { homes: homes.into_iter().collect() }
    }

    /// Returns the folder in `home` that holds all archives.
    pub fn folder(home: &Path) -> PathBuf {
        home.join("store").join("v1").join("sha512")
    }

    /// Returns where the archive with `digest` is in `home`.
    pub fn path(home: &Path, digest: &Digest) -> PathBuf {
        let hex = digest.to_hex();
        Self::folder(home).join(&hex[..2]).join(&hex)
    }

    /// Returns the path of that archive relative to a `store` folder, with `/` between its parts.
    pub fn key(digest: &Digest) -> String {
        let hex = digest.to_hex();
        format!("v1/sha512/{}/{hex}", &hex[..2])
    }

    /// Returns the archive that `pin` names. A damaged or unreadable entry counts as absent, and is replaced when the
    /// archive is stored again.
    pub fn find(&self, pin: &Integrity) -> Option<VerifiedArchive> {
        let paths =
            self.homes.iter().flat_map(|home| pin.digests().iter().map(|digest| Self::path(home, digest)));
        paths.into_iter().find_map(|path| match VerifiedArchive::open_entry(&path, pin) {
            Ok(Verification::Valid(archive)) => Some(archive),
            _ => None,
        })
    }

    /// Starts a new entry.
    pub fn begin(&self) -> Result<PendingEntry> {
        self.begin_for(None)
    }

    /// Starts a new entry. If its `hash` is known, a later run can [resume](Store::resume) it.
    pub(super) fn begin_for(&self, hash: Option<&Integrity>) -> Result<PendingEntry> {
        let hint = "set `GDN_STATE_ROOT` to a folder for it";
        let mut outcome = Err(Error::new(Code::ConfigInvalid, "there is no home folder for the store", hint));
        for home in &self.homes {
            if let Some(Ok((file, name))) = hash.map(|hash| PartPath::create(home, hash)) {
                return Ok(PendingEntry::new(file, PendingName::Part(name), home));
            }
            outcome = retry_if_cleaned_up(|| TempFile::new_in(&Self::folder(home)))
                .map(|TempFile { file, path }| PendingEntry::new(file, PendingName::Temporary(path), home));
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    /// Takes over what an earlier attempt has received of the file with `hash`.
    pub(super) fn resume(&self, hash: &Integrity) -> Option<PendingEntry> {
        for home in &self.homes {
            if let Some((file, name)) = PartPath::take_longest(home, hash) {
                let mut pending = PendingEntry::new(file, PendingName::Part(name), home);
                return pending.hash_content().is_ok().then_some(pending);
            }
        }
        None
    }
}

impl VerifiedArchive {
    /// Hashes the file at `path` against a sha512 `pin`.
    pub fn open(path: &Path, pin: &Integrity) -> Result<Verification> {
        Self::open_with(path, pin, |file| Algorithm::Sha512.digest_reader(file))
    }

    /// Opens and hashes a file with which the user overrides a pin. Any content is accepted.
    pub fn unpinned(path: &Path) -> Result<Self> {
        let file = File::open(path).io_context("read", path)?;
        let digest = Algorithm::Sha512.digest_reader(&file).io_context("read", path)?;
        Ok(Self { file, path: path.to_owned(), digest, served: Served::default() })
    }

    /// Like [`VerifiedArchive::open`], but a store entry that this run has hashed is not read again.
    fn open_entry(path: &Path, pin: &Integrity) -> Result<Verification> {
        Self::open_with(path, pin, |file| {
            if let Some(digest) = verified::cached_digest(path, file) {
                return Ok(digest);
            }
            // The file's state is read first, so that a write during the hashing invalidates it.
            let (state, digest) = (FileState::of(file), Algorithm::Sha512.digest_reader(file)?);
            if pin.accepts(&digest) {
                verified::cache_digest(path, state, &digest);
            }
            Ok(digest)
        })
    }

    fn open_with(
        path: &Path,
        pin: &Integrity,
        hash: impl FnOnce(&File) -> std::io::Result<Digest>,
    ) -> Result<Verification> {
        if !path.is_file() {
            return Ok(Verification::Missing);
        }
        let file = match File::open(path) {
            Err(error) if fs::is_absent(&error) => return Ok(Verification::Missing),
            other => other.io_context("read", path)?,
        };
        let digest = hash(&file).io_context("read", path)?;
        if !pin.accepts(&digest) {
            return Ok(Verification::Mismatch(digest));
        }
        Ok(Verification::Valid(Self { file, path: path.to_owned(), digest, served: Served::default() }))
    }

    /// Returns its sha512.
    pub fn digest(&self) -> &Digest {
        &self.digest
    }

    /// Returns whether it has `digest`, which may be of any algorithm.
    pub fn has_digest(&mut self, digest: &Digest) -> bool {
        let hash = |file| digest.algorithm().digest_reader(file).ok();
        self.digest == *digest || self.reader().ok().and_then(hash).as_ref() == Some(digest)
    }

    /// Returns the metadata from the response, if it has just been downloaded.
    pub fn served(&self) -> &Served {
        &self.served
    }

    /// Returns where it was found.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns its length in bytes.
    pub fn size(&self) -> Result<u64> {
        Ok(self.file.metadata().io_context("read", &self.path)?.len())
    }

    /// Returns its bytes, from the start.
    pub fn reader(&mut self) -> Result<&File> {
        self.file.rewind().io_context("read", &self.path)?;
        Ok(&self.file)
    }
}

impl PendingEntry {
    fn new(file: File, name: PendingName, home: &Path) -> Self {
        Self { file, name, hasher: Hasher::new(Algorithm::Sha512), size: 0, home: home.to_owned() }
    }

    /// Counts and hashes the bytes that its file had when it was taken over.
    fn hash_content(&mut self) -> std::io::Result<()> {
        let mut buffer = vec![0; 128 << 10];
        self.file.rewind()?;
        loop {
            let count = self.file.read(&mut buffer)?;
            if count == 0 {
                return Ok(());
            }
            self.hasher.update(&buffer[..count]);
            self.size += count as u64;
        }
    }

    /// Leaves its first `len` bytes for a later attempt, if its hash is known.
    pub(super) fn keep(self, len: u64) {
        let is_ready = len > 0 && self.file.set_len(len).is_ok();
        drop(self.file);
        if let (PendingName::Part(name), true) = (self.name, is_ready) {
            name.keep(len);
        }
    }

    /// Adds bytes.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        self.size += bytes.len() as u64;
        self.file.write_all(bytes).io_context("write to", &self.home)
    }

    /// Appends every chunk that `produce` passes to its callback. Hashing takes as long as
    /// receiving and writing together, so it runs on another thread.
    pub(super) fn append_stream<E: From<Error>>(
        &mut self,
        produce: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.file.seek(SeekFrom::End(0)).io_context("write to", &self.home)?;
        let Self { file, hasher, size, home, .. } = self;
        parallel::write_behind(
            |chunk: Vec<u8>| hasher.update(&chunk),
            |hash| {
                produce(&mut |bytes| {
                    hash(bytes.to_vec());
                    *size += bytes.len() as u64;
                    file.write_all(bytes).io_context("write to", home)
                })
            },
        )
    }

    /// Adds what `reader` yields, stopping once there is more than `max`. `source` names it in errors.
    pub fn append_all(&mut self, mut reader: impl Read, max: u64, source: &Path) -> Result<()> {
        let mut buffer = vec![0; 128 << 10];
        while self.size <= max {
            match reader.read(&mut buffer).io_context("read", source)? {
                0 => break,
                count => self.append(&buffer[..count])?,
            }
        }
        Ok(())
    }

    /// Returns the number of bytes written so far.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Reads the bytes back.
    pub fn reader(&self) -> Result<&File> {
        (&self.file).rewind().io_context("read", &self.home)?;
        Ok(&self.file)
    }

    /// Returns the hash of the bytes written so far.
    pub fn digest(&self, algorithm: Algorithm) -> Result<Digest> {
        match algorithm {
            Algorithm::Sha512 => Ok(self.hasher.clone().finish()),
            weaker => weaker.digest_reader(self.reader()?).io_context("read", &self.home),
        }
    }

    /// Returns whether the bytes written so far have `hash`.
    pub(super) fn matches(&self, hash: &Integrity) -> bool {
        self.digest(hash.algorithm()).is_ok_and(|digest| hash.accepts(&digest))
    }

    /// Stores the bytes if they match `expected`. `source` names them in the error.
    pub fn commit(self, expected: &Integrity, source: impl std::fmt::Display) -> Result<VerifiedArchive> {
        let actual = self.digest(expected.algorithm())?;
        if !expected.accepts(&actual) {
            return Err(expected.mismatch(source, &actual));
        }
        let digest = self.hasher.finish();
        // Creating a temporary file removes leftovers, but a pinned download is written to a part
        // instead.
        unfinished::remove_leftovers(&Store::folder(&self.home));
        let path = Store::path(&self.home, &digest);
        if path.is_dir() {
            fs::remove(&path)?;
        }
        let (mut file, name) = (self.file, self.name);
        parts::remove_others(&self.home, expected, name.as_path());
        let folder = fs::parent(&path);
        // An entry that is there may be open in another build, and Windows cannot replace an open file.
        if path.exists() || std::fs::create_dir_all(folder).is_err() || !name.persist(&path) {
            retry_if_cleaned_up(|| write_again(&mut file, &digest, &path))?;
        } else {
            verified::cache_digest(&path, FileState::of(&file), &digest);
        }
        Ok(VerifiedArchive { file, path, digest, served: Served::default() })
    }
}

impl PendingName {
    fn as_path(&self) -> &Path {
        match self {
            Self::Temporary(name) => name.as_path(),
            Self::Part(name) => name.as_path(),
        }
    }

    /// Renames the file to `destination`, and returns whether that has worked.
    fn persist(self, destination: &Path) -> bool {
        match self {
            Self::Temporary(name) => name.persist(destination).is_ok(),
            Self::Part(name) => platform::rename(name.as_path(), destination).is_ok(),
        }
    }
}

/// Copies `file` to the entry at `path` when it was not renamed there, unless another writer has
/// already stored it.
fn write_again(file: &mut File, digest: &Digest, path: &Path) -> Result<()> {
    let is_whole =
        || matches!(VerifiedArchive::open_entry(path, &digest.clone().into()), Ok(Verification::Valid(_)));
    if is_whole() {
        return Ok(());
    }
    let mut copy = TempFile::new_in(fs::parent(path))?;
    file.rewind().and_then(|()| std::io::copy(file, &mut copy.file)).io_context("write", path)?;
    copy.persist(path).or_else(|error| if is_whole() { Ok(()) } else { Err(error) })
}

/// Tries `step` a few times, since a clean-up may remove a folder between its creation and its use.
fn retry_if_cleaned_up<T>(mut step: impl FnMut() -> Result<T>) -> Result<T> {
    step().or_else(|_| step()).or_else(|_| step())
}
