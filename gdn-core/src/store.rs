//! Archives by hash, at `<home>/store/v1/sha512/<first two digits>/<hex>`.
//!
//! An entry appears by a rename and is hashed again at every use, so readers need no lock. Writers share the
//! lock `<home>/store/lock`, which a clean-up takes alone.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Code, Error, IoContext, Result};
use crate::fs;
use crate::integrity::{Algorithm, Digest, Hasher, Integrity};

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
}

/// What is at a path that should hold an archive.
#[derive(Debug)]
pub enum Found {
    /// The archive.
    Whole(VerifiedArchive),
    /// Other bytes, with this hash.
    Damaged(Digest),
    /// No file.
    Nothing,
}

/// A hold on one home, released when dropped.
#[derive(Debug)]
pub struct Lock(#[expect(dead_code, reason = "held for its lock")] File);

/// An archive on its way into the store, hashed as it is written.
pub struct Incoming {
    file: NamedTempFile,
    hasher: Hasher,
    size: u64,
    home: PathBuf,
    _lock: Lock,
}

impl Store {
    /// Touches nothing yet.
    pub fn new(homes: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { homes: homes.into_iter().collect() }
    }

    /// The folder in `home` that holds all archives.
    pub fn folder(home: &Path) -> PathBuf {
        home.join("store").join("v1").join("sha512")
    }

    /// Where the archive with `digest` is in `home`.
    pub fn path(home: &Path, digest: &Digest) -> PathBuf {
        let hex = digest.to_hex();
        Self::folder(home).join(&hex[..2]).join(&hex)
    }

    /// The archive that `pin` names. A damaged or unreadable entry counts as absent, and is replaced when the
    /// archive is stored again.
    pub fn find(&self, pin: &Integrity) -> Option<VerifiedArchive> {
        let paths =
            self.homes.iter().flat_map(|home| pin.digests().iter().map(|digest| Self::path(home, digest)));
        paths.into_iter().find_map(|path| match VerifiedArchive::open(&path, pin) {
            Ok(Found::Whole(archive)) => Some(archive),
            _ => None,
        })
    }

    /// Starts a new entry.
    pub fn begin(&self) -> Result<Incoming> {
        let hint = "set `GOONDAN_STATE_ROOT` to a folder for it";
        let mut outcome = Err(Error::new(Code::ConfigInvalid, "there is no home folder for the store", hint));
        for home in &self.homes {
            outcome = Lock::shared(home).and_then(|lock| {
                let (file, hasher) = (fs::temporary_in(&Self::folder(home))?, Hasher::new(Algorithm::Sha512));
                Ok(Incoming { file, hasher, size: 0, home: home.clone(), _lock: lock })
            });
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }
}

impl VerifiedArchive {
    /// Hashes the file at `path` against a sha512 `pin`.
    pub fn open(path: &Path, pin: &Integrity) -> Result<Found> {
        if !path.is_file() {
            return Ok(Found::Nothing);
        }
        let archive = Self::trusted(path)?;
        Ok(if pin.accepts(&archive.digest) { Found::Whole(archive) } else { Found::Damaged(archive.digest) })
    }

    /// An archive that its owner hands over, to be pinned at whatever hash it has.
    pub fn trusted(path: &Path) -> Result<Self> {
        let file = File::open(path).doing("read", path)?;
        let digest = Algorithm::Sha512.digest_reader(&file).doing("read", path)?;
        Ok(Self { file, path: path.to_owned(), digest })
    }

    /// Its sha512.
    pub fn digest(&self) -> &Digest {
        &self.digest
    }

    /// Where it was found.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its length in bytes.
    pub fn size(&self) -> Result<u64> {
        Ok(self.file.metadata().doing("read", &self.path)?.len())
    }

    /// Its bytes, from the start.
    pub fn reader(&mut self) -> Result<&File> {
        self.file.rewind().doing("read", &self.path)?;
        Ok(&self.file)
    }
}

impl Lock {
    /// Keeps a clean-up out of `home`.
    pub fn shared(home: &Path) -> Result<Self> {
        Self::take(&home.join("store").join("lock"), File::lock_shared)
    }

    /// Waits until nothing else writes to `home`.
    pub fn exclusive(home: &Path) -> Result<Self> {
        Self::on_file(&home.join("store").join("lock"))
    }

    /// Waits for sole hold of the lock file at `path`, which is created if need be.
    pub fn on_file(path: &Path) -> Result<Self> {
        Self::take(path, File::lock)
    }

    fn take(path: &Path, lock: fn(&File) -> std::io::Result<()>) -> Result<Self> {
        std::fs::create_dir_all(fs::parent(path)).doing("create", fs::parent(path))?;
        let file = File::options().read(true).append(true).create(true).open(path).doing("write", path)?;
        // Some network file systems have no locks. Entries are still whole there, since they come by rename.
        _ = lock(&file);
        Ok(Self(file))
    }
}

impl Incoming {
    /// Adds bytes.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        self.size += bytes.len() as u64;
        self.file.as_file().write_all(bytes).doing("write to", &self.home)
    }

    /// Adds what `reader` yields, stopping once there is more than `most`. `source` names it in errors.
    pub fn append_all(&mut self, mut reader: impl Read, most: u64, source: &Path) -> Result<()> {
        let mut buffer = vec![0; 128 << 10];
        while self.size <= most {
            match reader.read(&mut buffer).doing("read", source)? {
                0 => break,
                count => self.append(&buffer[..count])?,
            }
        }
        Ok(())
    }

    /// The bytes so far.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Reads the bytes back.
    pub fn reader(&self) -> Result<&File> {
        self.file.as_file().rewind().doing("read", self.file.path())?;
        Ok(self.file.as_file())
    }

    /// Their hash.
    pub fn digest(&self, algorithm: Algorithm) -> Result<Digest> {
        match algorithm {
            Algorithm::Sha512 => Ok(self.hasher.clone().finish()),
            weaker => weaker.digest_reader(self.reader()?).doing("read", self.file.path()),
        }
    }

    /// Stores the bytes if they match `expected`. `source` names them in the error.
    pub fn commit(self, expected: &Integrity, source: impl std::fmt::Display) -> Result<VerifiedArchive> {
        let actual = self.digest(expected.algorithm())?;
        if !expected.accepts(&actual) {
            return Err(expected.mismatch(source, &actual));
        }
        let digest = self.hasher.finish();
        let path = Store::path(&self.home, &digest);
        std::fs::create_dir_all(fs::parent(&path)).doing("create", fs::parent(&path))?;
        if path.is_dir() {
            fs::remove(&path)?;
        }
        Ok(VerifiedArchive { file: fs::persist(self.file, &path)?, path, digest })
    }
}
