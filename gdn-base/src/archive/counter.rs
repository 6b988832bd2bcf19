//! Counts a package's files against the limits, before their bytes are read.

use crate::support::error::Result;
use crate::support::limits::{Limit, Limits, Origin};

/// How many links any file may have. A shared library has two, and a link to its folder doubles all three names.
const COPIES_PER_FILE: u64 = 5;

/// Bytes of path that are allowed for each allowed file. This bounds the memory of a tree.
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
    /// What the copies may hold beyond [`COPIES_PER_FILE`]. It is the same when a download is pinned and afterwards.
    copy_allowance: u64,
}

impl LimitCounter {
    /// Starts at zero.
    pub fn new(limits: Limits) -> Self {
        let copy_allowance =
            if limits.unpacked_size_origin == Origin::Setting { limits } else { Limits::default() }
                .unpacked_size;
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

    /// Counts the copy that stands for a link. Its content is counted already, so only a flood of copies is refused.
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

    /// Counts the path of a folder, apart from those of the files.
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

    /// Counts one file, and fails if that passes a limit.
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
