//! Counts a package's files against the limits, before their bytes are read.

use crate::support::error::Result;
use crate::support::limits::{Limit, Limits};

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
}

impl LimitCounter {
    /// Starts at zero.
    pub fn new(limits: Limits) -> Self {
        Self { limits, files: 0, bytes: 0, path_bytes: 0, folder_path_bytes: 0 }
    }

    /// Returns the size of all files so far.
    pub fn bytes(&self) -> u64 {
        self.bytes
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
