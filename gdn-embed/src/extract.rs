//! Writes the embedded files to disk, for programs such as node that cannot read them from memory.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::string::String;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{format, fs, process, thread, vec};

use crate::windows::{fault_on_windows, is_held_open};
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
    /// When a file cannot be written; the error names it. That includes a name that Windows cannot hold, such as
    /// `aux.js`, and two names that the disk takes for one, such as `A.js` and `a.js` where it ignores case.
    pub fn extract_to(&self, dir: impl AsRef<Path>) -> io::Result<()> {
        let mut written = Written::default();
        for file in self.packages().flat_map(|package| package.files()) {
            let target = file.path_in(&dir);
            let outcome =
                check_name(file).and_then(|()| written.check(&target)).and_then(|()| write(file, &target));
            outcome.map_err(|cause| {
                io::Error::new(cause.kind(), format!("cannot extract `{}`: {cause}", target.display()))
            })?;
            written.add(target);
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

const LEAVE_OUT: &str = "leave it out with the `exclude` embed option";

fn check_name(file: File) -> io::Result<()> {
    let names = file.package().name().split('/').chain(file.path().split('/'));
    match names.filter(|_| cfg!(windows)).find_map(|name| Some((name, fault_on_windows(name)?))) {
        Some((name, why)) => {
            let message = format!("Windows cannot hold the name `{name}`, which {why}; {LEAVE_OUT}");
            Err(io::Error::new(ErrorKind::InvalidInput, message))
        }
        None => Ok(()),
    }
}

/// The files of this extraction so far, so that none is overwritten under another name.
#[derive(Default)]
struct Written {
    /// This finds a twin even where a racing extraction has given it a new identity.
    by_lower_case: HashMap<String, PathBuf>,
    /// This finds the other spellings that a disk may take for one, such as the two of `é`.
    by_identity: HashMap<Identity, PathBuf>,
}

impl Written {
    fn add(&mut self, path: PathBuf) {
        self.by_identity.extend(identity(&path).map(|identity| (identity, path.clone())));
        self.by_lower_case.insert(path.to_string_lossy().to_lowercase(), path);
    }

    fn check(&self, target: &Path) -> io::Result<()> {
        let Some(own) = identity(target) else { return Ok(()) };
        let suspects =
            [self.by_lower_case.get(&target.to_string_lossy().to_lowercase()), self.by_identity.get(&own)];
        // Both are asked again, since a racing extraction frees identities for other files to take.
        let is_same =
            |twin: &&PathBuf| identity(twin).is_some_and(|it| it == own && identity(target) == Some(it));
        match suspects.into_iter().flatten().find(is_same) {
            Some(twin) => {
                let message = format!(
                    "this disk takes it for `{}`, another embedded file; {LEAVE_OUT}",
                    twin.display()
                );
                Err(io::Error::new(ErrorKind::AlreadyExists, message))
            }
            None => Ok(()),
        }
    }
}

#[cfg(unix)]
type Identity = (u64, u64);

/// What all names of one entry of a folder have in common. Hard links are entries of their own, so they have none.
#[cfg(unix)]
fn identity(path: &Path) -> Option<Identity> {
    use std::os::unix::fs::MetadataExt;
    path.symlink_metadata().ok().filter(|found| found.nlink() == 1).map(|found| (found.dev(), found.ino()))
}

#[cfg(not(unix))]
type Identity = PathBuf;

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<Identity> {
    path.canonicalize().ok()
}

fn write(file: File, target: &Path) -> io::Result<()> {
    let content = content(file);
    let is_right = || holds(target, file, &content).unwrap_or(false);
    if is_right() {
        return Ok(());
    }
    let folder = target.parent().unwrap_or(target);
    fs::create_dir_all(folder)?;
    let (temporary, mut handle) = create_temporary(folder, file)?;
    let written = handle.write_all(&content);
    // Closed first: a program that is open for writing cannot be run.
    drop(handle);
    let renamed = written.and_then(|()| patiently(|| fs::rename(&temporary, target), is_held_open, is_right));
    if !matches!(renamed, Ok(true)) {
        _ = fs::remove_file(&temporary);
    }
    renamed.map(drop)
}

/// Tries `rename` for about two seconds while it fails for a passing cause. It gives `false` if, meanwhile,
/// another extraction has made the target right.
fn patiently(
    mut rename: impl FnMut() -> io::Result<()>,
    may_pass: fn(&io::Error) -> bool,
    is_right: impl Fn() -> bool,
) -> io::Result<bool> {
    let mut pauses = (0..11).map(|attempt| Duration::from_millis(1 << attempt));
    loop {
        match rename() {
            Err(error) if may_pass(&error) && is_right() => return Ok(false),
            Err(error) if may_pass(&error) => thread::sleep(pauses.next().ok_or_else(|| {
                io::Error::new(error.kind(), format!("{error}; close any program that has it open"))
            })?),
            other => return other.map(|()| true),
        }
    }
}

/// Whether `target` is `file` already.
fn holds(target: &Path, file: File, content: &[u8]) -> io::Result<bool> {
    const PIECE: usize = 256 << 10;
    let found = target.symlink_metadata()?;
    if !found.is_file() || found.len() != content.len() as u64 || !has_mode(&found, file) {
        return Ok(false);
    }
    let (mut handle, mut buffer) = (fs::File::open(target)?, vec![0; content.len().min(PIECE)]);
    Ok(content.chunks(PIECE).all(|piece| {
        let read = &mut buffer[..piece.len()];
        handle.read_exact(read).is_ok() && read == piece
    }))
}

/// Unlike [`File::bytes`], this keeps no inflated file in memory.
fn content(file: File) -> Cow<'static, [u8]> {
    #[cfg(any(feature = "compress", feature = "brotli"))]
    if file.is_compressed() {
        let mut content = vec![0; file.len()];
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
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_windows_cannot_hold_are_told_from_their_neighbours() {
        for name in
            ["aux.js", "AUX", "nul .tar.gz", "com1.txt", "LPT²", "a:b", "q?.txt", "a\nb", "end.", "end "]
        {
            assert!(fault_on_windows(name).is_some(), "{name}");
        }
        for name in ["auxiliary.js", "my.aux", "com", "com10", "com12.txt", ".env.example", "é (1).txt"] {
            assert_eq!(fault_on_windows(name), None, "{name}");
        }
    }

    #[test]
    fn a_rename_is_repeated_until_it_works_or_is_needless() {
        let outcome = |failures: u32, may_pass: fn(&io::Error) -> bool, is_right: bool| {
            let mut attempts = 0;
            let rename = || {
                attempts += 1;
                if attempts > failures { Ok(()) } else { Err(ErrorKind::PermissionDenied.into()) }
            };
            (patiently(rename, may_pass, || is_right).ok(), attempts)
        };
        assert_eq!(outcome(3, |_| true, false), (Some(true), 4));
        assert_eq!(outcome(3, |_| true, true), (Some(false), 1));
        assert_eq!(outcome(3, |_| false, false), (None, 1));
    }
}
