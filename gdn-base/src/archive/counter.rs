//! Counts a package's files against the limits, before their bytes are read.

use crate::support::error::Result;
use crate::support::limits::{Limit, Limits, Origin};

/// How many copies links may add per file, on average. A shared library has two links, and a link
/// to its folder copies all three names.
const COPIES_PER_FILE: u64 = 5;

/// The average path length that is allowed per file, in bytes. This bounds the memory of a tree.
const PATH_BYTES_PER_FILE: u64 = 128;

/// Counts the files and bytes of one package against the limits.
#[derive(Debug)]
pub struct LimitCounter {
    pub(crate) limits: Limits,
    files: u64,
    bytes: u64,
    path_bytes: u64,
    folder_path_bytes: u64,
    copied_bytes: u64,
    /// The bytes that copies may add beyond [`COPIES_PER_FILE`]. It ignores a pinned size, so that
    /// it is the same before and after a download is pinned.
    copy_allowance: u64,
}

impl LimitCounter {
    /// Starts at zero.
    pub fn new(limits: Limits) -> Self {
        let copy_allowance = if limits.unpacked_size_origin == Origin::Setting {
            limits.unpacked_size
        } else {
            Limits::default().unpacked_size
        };
        Self {
            limits,
            files: 0,
            bytes: 0,
            path_bytes: 0,
            folder_path_bytes: 0,
            copied_bytes: 0,
            copy_allowance,
        }
    }

    /// Returns the size of all files so far.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Counts the copy that replaces a link. The content was counted with the target, so copies
    /// have a separate, looser size limit.
    pub(super) fn add_copy(&mut self, path_len: usize, size: u64) -> Result<()> {
        self.copied_bytes = self.copied_bytes.saturating_add(size);
        if self.copied_bytes > self.copy_allowance.saturating_add(self.bytes.saturating_mul(COPIES_PER_FILE))
        {
            let limits = Limits { unpacked_size: self.copy_allowance, ..Limits::default() };
            return Err(
                limits.exceeded(Limit::UnpackedSize, "the links of the package stand for too many bytes")
            );
        }
        self.add(path_len, 0)
    }

    /// Counts a folder's path. Folders and files have separate totals.
    pub(super) fn add_folder(&mut self, path_len: usize) -> Result<()> {
        self.folder_path_bytes += path_len as u64;
        if self.folder_path_bytes > self.max_path_bytes() {
            return Err(self
                .limits
                .exceeded(Limit::Files, "the package has too many folders with long paths"));
        }
        Ok(())
    }

    fn max_path_bytes(&self) -> u64 {
        self.limits.files.saturating_mul(PATH_BYTES_PER_FILE).max(1 << 20)
    }

    /// Counts one file, and fails if that exceeds a limit.
    pub fn add(&mut self, path_len: usize, size: u64) -> Result<()> {
        self.files += 1;
        self.bytes = self.bytes.saturating_add(size);
        self.path_bytes += path_len as u64;
        if self.bytes > self.limits.unpacked_size {
            return Err(self.limits.exceeded(Limit::UnpackedSize, "the package unpacks to too many bytes"));
        }
        if self.files > self.limits.files {
            return Err(self.limits.exceeded(Limit::Files, "the package has too many files"));
        }
        if self.path_bytes > self.max_path_bytes() {
            return Err(self.limits.exceeded(Limit::Files, "the package has too many files with long paths"));
        }
        Ok(())
    }
}
