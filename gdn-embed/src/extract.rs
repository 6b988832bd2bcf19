//! Writes the embedded files to disk, for programs such as node that cannot read them from memory.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::{format, fs, process};

use crate::{Bundles, File};

impl Bundles {
    /// Writes every file to `dir/<package name>/<path>`; [`File::path_in`] gives that path.
    ///
    /// It is safe to repeat and to race: a file that is right is left alone, and any other appears whole, by a
    /// rename. Nothing is deleted, so give each version of the program its own `dir` if files of an older one
    /// would do harm. Use a folder that other users cannot write to.
    ///
    /// # Errors
    ///
    /// When a file cannot be written; the error names it.
    pub fn extract_to(&self, dir: impl AsRef<Path>) -> io::Result<()> {
        for package in self.packages() {
            let folder = dir.as_ref().join(package.name());
            for file in package.files() {
                let target = folder.join(file.path());
                write(file, &target).map_err(|cause| {
                    io::Error::new(cause.kind(), format!("cannot extract `{}`: {cause}", target.display()))
                })?;
            }
        }
        Ok(())
    }
}

impl File {
    /// Where [`Bundles::extract_to`] puts this file for the same `dir`.
    pub fn path_in(&self, dir: impl AsRef<Path>) -> PathBuf {
        dir.as_ref().join(self.package().name()).join(self.path())
    }
}

fn write(file: File, target: &Path) -> io::Result<()> {
    let content = content(file);
    let looks_right =
        |found: fs::Metadata| found.is_file() && found.len() == file.len() as u64 && has_mode(&found, file);
    if target.symlink_metadata().is_ok_and(looks_right)
        && fs::read(target).is_ok_and(|bytes| bytes == *content)
    {
        return Ok(());
    }
    let folder = target.parent().unwrap_or(target);
    fs::create_dir_all(folder)?;
    let (temporary, mut handle) = create_temporary(folder, file)?;
    let written = handle.write_all(&content);
    // Closed first: a program that is open for writing cannot be run.
    drop(handle);
    written.and_then(|()| fs::rename(&temporary, target)).inspect_err(|_| drop(fs::remove_file(&temporary)))
}

/// Unlike [`File::bytes`], this keeps no inflated file in memory.
fn content(file: File) -> Cow<'static, [u8]> {
    #[cfg(feature = "compress")]
    if file.is_compressed() {
        let mut content = std::vec![0; file.len()];
        crate::inflate::fill(&mut content, file);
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
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            other => return other.map(|handle| (path, handle)),
        }
    }
}

#[cfg(unix)]
fn has_mode(found: &fs::Metadata, file: File) -> bool {
    (std::os::unix::fs::MetadataExt::mode(found) & 0o100 != 0) == file.is_executable()
}

#[cfg(not(unix))]
fn has_mode(_: &fs::Metadata, _: File) -> bool {
    true
}
