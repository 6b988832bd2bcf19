//! File operations that name their path and never leave half a file.

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::path::{Component, Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, IoContext, Result};

/// How the names of unfinished files and folders begin.
pub const TEMPORARY_PREFIX: &str = ".gdn-tmp-";

/// Reads a file, or at most `limit + 1` bytes of it, so that the caller can tell that it is too long.
/// `None` when there is no such file.
pub fn read_if_exists(path: &Path, limit: u64) -> Result<Option<Vec<u8>>> {
    let file = match File::open(path) {
        Err(error) if is_absent(&error) => return Ok(None),
        other => other.doing("read", path)?,
    };
    let mut bytes = Vec::new();
    file.take(limit.saturating_add(1)).read_to_end(&mut bytes).doing("read", path)?;
    Ok(Some(bytes))
}

/// Whether an error means that nothing is at the path.
pub fn is_absent(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// The entries of a folder, sorted; none when there is no such folder.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if is_absent(&error) => return Ok(Vec::new()),
        other => other.doing("list", folder)?,
    };
    let paths: std::io::Result<Vec<_>> = entries.map(|entry| entry.map(|entry| entry.path())).collect();
    let mut paths = paths.doing("list", folder)?;
    paths.sort();
    Ok(paths)
}

/// Removes a file or a folder with all that it holds. That nothing is there is no error.
pub fn remove(path: &Path) -> Result<()> {
    let is_folder = path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir());
    match if is_folder { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if is_absent(&error) => Ok(()),
        other => other.doing("remove", path),
    }
}

/// The folder that holds `path`: `.` for a bare file name.
pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// `path` made absolute, with `.` and `..` folded away. Links are not followed.
pub fn absolute(path: &Path) -> PathBuf {
    let mut out = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        match component {
            Component::ParentDir => drop(out.pop()),
            other => out.push(other),
        }
    }
    out
}

/// A new temporary file in `folder`, which is created if need be. It has the permissions of any new file.
pub fn temporary_in(folder: &Path) -> Result<NamedTempFile> {
    fs::create_dir_all(folder).doing("create", folder)?;
    tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .make_in(folder, |path| File::options().read(true).write(true).create_new(true).open(path))
        .doing("write to", folder)
}

/// Renames a finished temporary file to `path`.
pub fn persist(file: NamedTempFile, path: &Path) -> Result<File> {
    file.persist(path).map_err(|failure| Error::io("write", path, &failure.error))
}

/// Replaces the file at `path`, or the one that it links to, keeping its permissions.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::new(path, bytes)?.commit()
}

/// New content that is on disk beside its destination. Staging several files before committing any means
/// that a full disk changes none of them.
#[derive(Debug)]
pub struct Staged {
    file: NamedTempFile,
    destination: PathBuf,
}

impl Staged {
    /// Writes `bytes` beside `path`.
    pub fn new(path: &Path, bytes: &[u8]) -> Result<Self> {
        Self::with_permissions(path, bytes, fs::metadata(path).ok().map(|old| old.permissions()))
    }

    /// Like [`Staged::new`], for a file that only its owner may read.
    pub fn private(path: &Path, bytes: &[u8]) -> Result<Self> {
        #[cfg(unix)]
        let permissions = Some(std::os::unix::fs::PermissionsExt::from_mode(0o600));
        #[cfg(not(unix))]
        let permissions = None;
        Self::with_permissions(path, bytes, permissions)
    }

    /// Puts the new content in place.
    pub fn commit(self) -> Result<()> {
        persist(self.file, &self.destination).map(drop)
    }

    fn with_permissions(path: &Path, bytes: &[u8], permissions: Option<fs::Permissions>) -> Result<Self> {
        let destination = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let file = temporary_in(parent(&destination))?;
        let mut handle = file.as_file();
        permissions
            .map_or(Ok(()), |permissions| handle.set_permissions(permissions))
            .and_then(|()| handle.write_all(bytes))
            .and_then(|()| handle.sync_data())
            .doing("write", path)?;
        Ok(Self { file, destination })
    }
}

/// Whether git would record the file as executable.
pub fn is_executable(metadata: &fs::Metadata) -> bool {
    #[cfg(unix)]
    return std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()) & 0o100 != 0;
    #[cfg(not(unix))]
    return {
        _ = metadata;
        false
    };
}
