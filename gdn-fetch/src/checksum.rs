//! A quick hash of a large file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use gdn_base::Result;
use gdn_base::model::integrity::Algorithm;
use gdn_base::support::error::IoContext;
use gdn_base::support::parallel;

/// Hashes the parts of a file in parallel, and returns a hash of their hashes. For a large package that has not
/// changed, this is nearly the whole cost of a run.
pub fn checksum(path: &Path) -> Result<String> {
    const PART: u64 = 4 << 20;
    let starts: Vec<u64> =
        (0..path.metadata().io_context("read", path)?.len()).step_by(PART as usize).collect();
    let hash = |&start: &u64| {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(start))?;
        Algorithm::Sha256.digest_reader(file.take(PART))
    };
    let mut hashes = Vec::new();
    for part in parallel::map(&starts, if starts.len() > 1 { parallel::cores() } else { 1 }, hash) {
        hashes.extend_from_slice(part.io_context("read", path)?.as_bytes());
    }
    Ok(Algorithm::Sha256.digest(&hashes).to_hex())
}
