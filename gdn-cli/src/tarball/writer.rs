//! Writes a reproducible .tgz: its bytes depend only on the paths, contents and executable bits of its files.

use std::path::Path;

use flate2::write::GzEncoder;
use flate2::{Compression, GzBuilder};
use gdn_core::Result;
use gdn_core::support::error::IoContext;

/// 2000-01-01. With zero, `tar` warns of an implausible time, and a ZIP made from the files cannot hold it.
const FIXED_TIME: u64 = 946_684_800;
const UNKNOWN_SYSTEM: u8 = 255;

pub(super) struct Writer(tar::Builder<GzEncoder<Vec<u8>>>);

impl Writer {
    pub(super) fn new() -> Self {
        let gzip = GzBuilder::new().mtime(0).operating_system(UNKNOWN_SYSTEM);
        Self(tar::Builder::new(gzip.write(Vec::new(), Compression::best())))
    }

    /// Adds a file under `package/`.
    pub(super) fn add(&mut self, path: &str, content: &[u8], is_executable: bool) -> Result<()> {
        let mut header = tar::Header::new_ustar();
        header.set_entry_type(tar::EntryType::Regular);
        header.set_size(content.len() as u64);
        header.set_mode(if is_executable { 0o755 } else { 0o644 });
        header.set_mtime(FIXED_TIME);
        header.set_uid(0);
        header.set_gid(0);
        self.0
            .append_data(&mut header, format!("package/{path}"), content)
            .io_context("pack", Path::new(path))
    }

    pub(super) fn finish(self) -> Result<Vec<u8>> {
        self.0.into_inner().and_then(GzEncoder::finish).io_context("finish", Path::new("the archive"))
    }
}
