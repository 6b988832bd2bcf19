//! Archives by hash, at `<home>/store/v1/sha512/<first two digits>/<hex>`.
//!
//! An entry appears by a rename and is hashed again at every use, so neither readers nor writers need a lock. A
//! clean-up may take an unfinished entry from under its writer, who then writes it again.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use crate::model::integrity::{Algorithm, Digest, Hasher, Integrity};
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::fs;
use crate::support::temporary::TempFile;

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

/// An archive on its way into the store, hashed as it is written.
pub struct Incoming {
    temporary: TempFile,
    hasher: Hasher,
    size: u64,
    home: PathBuf,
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

    /// The way to that archive from a `store` folder, with `/` between its parts.
    pub fn key(digest: &Digest) -> String {
        let hex = digest.to_hex();
        format!("v1/sha512/{}/{hex}", &hex[..2])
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
            outcome = outlasting_clean_ups(|| TempFile::new_in(&Self::folder(home))).map(|temporary| {
                Incoming { temporary, hasher: Hasher::new(Algorithm::Sha512), size: 0, home: home.clone() }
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
        let file = match File::open(path) {
            Err(error) if fs::is_absent(&error) => return Ok(Found::Nothing),
            other => other.doing("read", path)?,
        };
        let digest = Algorithm::Sha512.digest_reader(&file).doing("read", path)?;
        if !pin.accepts(&digest) {
            return Ok(Found::Damaged(digest));
        }
        Ok(Found::Whole(Self { file, path: path.to_owned(), digest }))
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

impl Incoming {
    /// Adds bytes.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        self.size += bytes.len() as u64;
        self.temporary.file.write_all(bytes).doing("write to", &self.home)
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
        (&self.temporary.file).rewind().doing("read", &self.home)?;
        Ok(&self.temporary.file)
    }

    /// Their hash.
    pub fn digest(&self, algorithm: Algorithm) -> Result<Digest> {
        match algorithm {
            Algorithm::Sha512 => Ok(self.hasher.clone().finish()),
            weaker => weaker.digest_reader(self.reader()?).doing("read", &self.home),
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
        if path.is_dir() {
            fs::remove(&path)?;
        }
        let TempFile { mut file, path: name } = self.temporary;
        let folder = fs::parent(&path);
        // An entry that is there may be open in another build, and Windows cannot replace an open file.
        if path.exists() || std::fs::create_dir_all(folder).is_err() || name.persist(&path).is_err() {
            outlasting_clean_ups(|| write_again(&mut file, &digest, &path))?;
        }
        Ok(VerifiedArchive { file, path, digest })
    }
}

/// Makes the entry at `path` from an open `file` that was not renamed, unless another writer has made it.
fn write_again(file: &mut File, digest: &Digest, path: &Path) -> Result<()> {
    let is_whole = || matches!(VerifiedArchive::open(path, &digest.clone().into()), Ok(Found::Whole(_)));
    if is_whole() {
        return Ok(());
    }
    let mut copy = TempFile::new_in(fs::parent(path))?;
    file.rewind().and_then(|()| std::io::copy(file, &mut copy.file)).doing("write", path)?;
    copy.persist(path).or_else(|error| if is_whole() { Ok(()) } else { Err(error) })
}

/// Tries `step` a few times, since a clean-up may remove a folder between its creation and its use.
fn outlasting_clean_ups<T>(mut step: impl FnMut() -> Result<T>) -> Result<T> {
    step().or_else(|_| step()).or_else(|_| step())
}
