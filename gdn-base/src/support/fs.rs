//! File operations whose errors name the path, and whose writes are atomic.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::temporary::{TempFile, TempPath};
use crate::support::{platform, stream};

/// Reads a file, or at most `limit + 1` bytes of it, so that the caller can tell that it is too long. Returns `None`
/// when there is no such file.
pub fn read_if_exists(path: &Path, limit: u64) -> Result<Option<Vec<u8>>> {
    let file = match File::open(path) {
        Err(error) if is_absent(&error) => return Ok(None),
        other => other.io_context("read", path)?,
    };
    let mut bytes = Vec::new();
    stream::read_up_to(file, limit.saturating_add(1), &mut bytes).io_context("read", path)?;
    Ok(Some(bytes))
}

/// Reads another program's settings file, and tolerates invalid UTF-8. Returns `None` if it cannot be read.
pub fn read_text_leniently(path: &Path) -> Option<String> {
    let bytes = read_if_exists(path, 8 << 20).ok()??;
    Some(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned())
}

/// Returns whether an error means that nothing is at the path.
pub fn is_absent(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Returns the entries of a folder, sorted; none when there is no such folder.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if is_absent(&error) => return Ok(Vec::new()),
        other => other.io_context("list", folder)?,
    };
    let mut paths = Vec::new();
    for entry in entries {
        paths.push(entry.io_context("list", folder)?.path());
    }
    paths.sort();
    Ok(paths)
}

/// Removes a file, or a folder recursively. A missing path is not an error.
pub fn remove(path: &Path) -> Result<()> {
    let is_folder = path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir());
    match if is_folder { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if is_absent(&error) => Ok(()),
        other => other.io_context("remove", path),
    }
}

/// Returns the nearest file called `name`, from `folder` upwards.
pub fn nearest(folder: &Path, name: &str) -> Option<PathBuf> {
    absolute(folder).ancestors().map(|folder| folder.join(name)).find(|path| path.is_file())
}

/// Returns the folder that holds `path`: `.` for a bare file name.
pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Returns `path` made absolute, with `.` and `..` folded away. Links are not followed.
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

/// Returns `path` relative to `folder`, with `/` as the separator. It stays absolute if it is on another drive.
pub fn relative(path: &Path, folder: &Path) -> Result<String> {
    let folder = platform::canonical(folder).io_context("read", folder)?;
    let real_parent =
        platform::canonical(parent(path)).ok().zip(path.file_name()).map(|(parent, name)| parent.join(name));
    let path: PathBuf = real_parent.unwrap_or_else(|| absolute(path));
    let common_len = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let parts = folder
        .components()
        .skip(common_len)
        .map(|_| Component::ParentDir)
        .chain(path.components().skip(common_len));
    let parts: Option<Vec<&str>> = match common_len {
        0 => path.to_str().map(|text| text.split('\\').collect()),
        _ => parts.map(|part| part.as_os_str().to_str()).collect(),
    };
    let parts = parts.ok_or_else(|| {
        Error::new(Code::ConfigInvalid, format!("the path `{}` is not UTF-8", path.display()), "rename it")
    })?;
    Ok(if parts.is_empty() { ".".to_owned() } else { parts.join("/") })
}

/// Replaces the file at `path`, or the one that it links to, keeping its permissions.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::new(path, bytes)?.commit()
}

/// New content that is on disk beside its destination. Staging several files before committing any means
/// that a full disk changes none of them.
#[derive(Debug)]
pub struct Staged {
    file: TempPath,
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
        self.file.persist(&self.destination)
    }

    fn with_permissions(path: &Path, bytes: &[u8], permissions: Option<fs::Permissions>) -> Result<Self> {
        let destination = platform::canonical(path).unwrap_or_else(|_| path.to_owned());
        // The file starts out private, since a handle opened before the permissions are set would keep its access.
        let create = if permissions.is_some() { TempFile::private_in } else { TempFile::new_in };
        let TempFile { file: mut handle, path: file } = create(parent(&destination))?;
        permissions
            .map_or(Ok(()), |permissions| handle.set_permissions(permissions))
            .and_then(|()| handle.write_all(bytes))
            .and_then(|()| handle.sync_data())
            .io_context("write", path)?;
        Ok(Self { file, destination })
    }
}
