//! Writes the embedded files to disk, for programs such as node that cannot read them from memory.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::string::String;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{format, fs, process, vec};

use crate::windows::{invalid_name_reason, is_held_open, retry_while};
use crate::{Bundles, File, Package};

impl Bundles {
    /// Writes every file to `dir/<package name>/<path>`, the path that [`File::path_in`] returns.
    ///
    /// Repeated and concurrent calls are safe: an up-to-date file is left alone, and any other is replaced by an atomic
    /// rename. Nothing is deleted, so give each version of the program its own `dir` if files of an older one
    /// would do harm. Use a folder that other users cannot write to.
    ///
    /// ```
    /// use std::{io, path::Path, process::Command};
    ///
    /// fn run(bundles: gdn_embed::Bundles, tool: gdn_embed::File, dir: &Path) -> io::Result<()> {
    ///     bundles.extract_to(dir)?;
    ///     Command::new(tool.path_in(dir)).arg("--version").status()?;
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if a file cannot be written, and names it. That includes a name that is invalid on Windows, such as
    /// `aux.js`, and two names for the same file, such as `A.js` and `a.js` on a case-insensitive file system.
    pub fn extract_to(&self, dir: impl AsRef<Path>) -> io::Result<()> {
        self.packages()
            .try_fold(WrittenFiles::default(), |written, it| extract(it, dir.as_ref(), written))?;
        Ok(())
    }
}

impl Package {
    /// Does what [`Bundles::extract_to`] does, for this package alone: each file goes to `dir/<package name>/<path>`.
    ///
    /// ```
    /// fn unpack(tool: gdn_embed::File, dir: &std::path::Path) -> std::io::Result<std::path::PathBuf> {
    ///     tool.package().extract_to(dir)?;
    ///     Ok(tool.path_in(dir))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// Fails as [`Bundles::extract_to`] does.
    pub fn extract_to(&self, dir: impl AsRef<Path>) -> io::Result<()> {
        extract(*self, dir.as_ref(), WrittenFiles::default()).map(drop)
    }
}

impl File {
    /// Returns the path to which [`Bundles::extract_to`] and [`Package::extract_to`] write this file, for the same `dir`.
    pub fn path_in(&self, dir: impl AsRef<Path>) -> PathBuf {
        dir.as_ref().join(self.package().name()).join(self.path())
    }
}

const EXCLUDE_HINT: &str = "leave it out with the `exclude` embed option";

/// Writes the files of `package`, and returns `written` with them added.
fn extract(package: Package, dir: &Path, mut written: WrittenFiles) -> io::Result<WrittenFiles> {
    for file in package.files() {
        let target = file.path_in(dir);
        let outcome =
            check_name(file).and_then(|()| written.check(&target)).and_then(|()| write(file, &target));
        outcome.map_err(|cause| {
            io::Error::new(cause.kind(), format!("cannot extract `{}`: {cause}", target.display()))
        })?;
        written.add(target);
    }
    Ok(written)
}

fn check_name(file: File) -> io::Result<()> {
    if !cfg!(windows) {
        return Ok(());
    }
    let mut names = file.package().name().split('/').chain(file.path().split('/'));
    match names.find_map(|name| Some((name, invalid_name_reason(name)?))) {
        Some((name, why)) => {
            let message = format!("`{name}` is not a valid name on Windows: it {why}; {EXCLUDE_HINT}");
            Err(io::Error::new(ErrorKind::InvalidInput, message))
        }
        None => Ok(()),
    }
}

/// The files written so far. They are tracked to detect two names that the file system treats as the same.
#[derive(Default)]
struct WrittenFiles {
    /// This detects names that differ in case, even if a concurrent extraction has replaced the file.
    by_lower_case: HashMap<String, PathBuf>,
    /// This detects other equivalent names, such as the composed and the decomposed form of `é`.
    by_file_id: HashMap<FileId, PathBuf>,
}

impl WrittenFiles {
    fn add(&mut self, path: PathBuf) {
        self.by_file_id.extend(file_id(&path).map(|file_id| (file_id, path.clone())));
        self.by_lower_case.insert(path.to_string_lossy().to_lowercase(), path);
    }

    fn check(&self, target: &Path) -> io::Result<()> {
        let Some(target_id) = file_id(target) else { return Ok(()) };
        let candidates = [
            self.by_lower_case.get(&target.to_string_lossy().to_lowercase()),
            self.by_file_id.get(&target_id),
        ];
        // Both IDs are read again, because a concurrent extraction can free an inode for another file to reuse.
        let is_same = |earlier: &&PathBuf| {
            file_id(earlier).is_some_and(|it| it == target_id && file_id(target) == Some(it))
        };
        match candidates.into_iter().flatten().find(is_same) {
            Some(earlier) => {
                let message = format!(
                    "on this file system it is the same file as `{}`, which is also embedded; {EXCLUDE_HINT}",
                    earlier.display()
                );
                Err(io::Error::new(ErrorKind::AlreadyExists, message))
            }
            None => Ok(()),
        }
    }
}

#[cfg(unix)]
type FileId = (u64, u64);

/// Returns the device and inode of `path`. A file with hard links has no ID, since those are separate entries.
#[cfg(unix)]
fn file_id(path: &Path) -> Option<FileId> {
    use std::os::unix::fs::MetadataExt;
    path.symlink_metadata()
        .ok()
        .filter(|metadata| metadata.nlink() == 1)
        .map(|metadata| (metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
type FileId = PathBuf;

#[cfg(not(unix))]
fn file_id(path: &Path) -> Option<FileId> {
    path.canonicalize().ok()
}

fn write(file: File, target: &Path) -> io::Result<()> {
    let content = content(file);
    let is_up_to_date = || has_content(target, file, &content).unwrap_or(false);
    if is_up_to_date() {
        return Ok(());
    }
    let folder = target.parent().unwrap_or(target);
    fs::create_dir_all(folder)?;
    let (temporary, mut handle) = create_temporary(folder, file)?;
    let written = handle.write_all(&content);
    // The file is closed before the rename, because a program that is open for writing cannot be run.
    drop(handle);
    // Another extraction may bring the target up to date while this one waits for it.
    let rename = || {
        fs::rename(&temporary, target)
            .or_else(|error| if is_held_open(&error) && is_up_to_date() { Ok(()) } else { Err(error) })
    };
    let renamed = written.and_then(|()| retry_while(is_held_open, rename));
    _ = fs::remove_file(&temporary);
    renamed
}

/// Returns whether `target` already has the content and the executable bit of `file`.
fn has_content(target: &Path, file: File, content: &[u8]) -> io::Result<bool> {
    const CHUNK_LEN: usize = 256 << 10;
    let metadata = target.symlink_metadata()?;
    if !metadata.is_file()
        || metadata.len() != content.len() as u64
        || !has_executable_bit_of(&metadata, file)
    {
        return Ok(false);
    }
    let (mut handle, mut buffer) = (fs::File::open(target)?, vec![0; content.len().min(CHUNK_LEN)]);
    Ok(content.chunks(CHUNK_LEN).all(|chunk| {
        let read = &mut buffer[..chunk.len()];
        handle.read_exact(read).is_ok() && read == chunk
    }))
}

/// Returns the content. Unlike [`File::bytes`], this does not cache a decompressed file.
fn content(file: File) -> Cow<'static, [u8]> {
    #[cfg(any(feature = "compress", feature = "brotli"))]
    if file.is_compressed() {
        let mut content = vec![0; file.len()];
        crate::inflate::decompress_into(&mut content, file);
        return content.into();
    }
    file.bytes().into()
}

fn create_temporary(folder: &Path, file: File) -> io::Result<(PathBuf, fs::File)> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let mut options = fs::File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if file.is_executable() { 0o755 } else { 0o644 });
    #[cfg(not(unix))]
    let _ = file;
    loop {
        let path =
            folder.join(format!(".gdn-tmp-{}-{}", process::id(), COUNT.fetch_add(1, Ordering::Relaxed)));
        match options.open(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            other => return other.map(|handle| (path, handle)),
        }
    }
}

#[cfg(unix)]
fn has_executable_bit_of(metadata: &fs::Metadata, file: File) -> bool {
    (std::os::unix::fs::MetadataExt::mode(metadata) & 0o100 != 0) == file.is_executable()
}

#[cfg(not(unix))]
fn has_executable_bit_of(_: &fs::Metadata, _: File) -> bool {
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_that_are_invalid_on_windows_are_refused() {
        for name in
            ["aux.js", "AUX", "nul .tar.gz", "com1.txt", "LPT²", "a:b", "q?.txt", "a\nb", "end.", "end "]
        {
            assert!(invalid_name_reason(name).is_some(), "{name}");
        }
        for name in ["auxiliary.js", "my.aux", "com", "com10", "com12.txt", ".env.example", "é (1).txt"] {
            assert_eq!(invalid_name_reason(name), None, "{name}");
        }
    }

    #[test]
    fn a_rename_is_retried_while_its_error_is_transient() {
        let outcome = |is_transient: fn(&io::Error) -> bool| {
            let mut attempts = 0;
            let rename = || {
                attempts += 1;
                if attempts > 3 { Ok(()) } else { Err(ErrorKind::PermissionDenied.into()) }
            };
            (retry_while(is_transient, rename).is_ok(), attempts)
        };
        assert_eq!([outcome(|_| true), outcome(|_| false)], [(true, 4), (false, 1)]);
    }
}
