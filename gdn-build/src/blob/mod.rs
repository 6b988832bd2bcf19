//! Lays the selected files out as one blob and an index.

mod compress;
mod index;
mod manifest;

use std::path::Path;

use gdn_core::load::select::Files;
use gdn_core::load::{Loaded, Member};
use gdn_core::model::integrity::{Algorithm, Digest, Hasher};
use gdn_core::model::name::PackageName;
use gdn_core::model::stamp::{HEADER_LEN, Stamp};
use gdn_core::project::lockfile::Locked;
use gdn_core::{Code, Error, Result};
use gdn_embed::format::{ALIGNMENT, VERSION};

use compress::Compressed;
pub(crate) use index::Index;

/// Linkers reach no further than 2 GiB, and the program needs some of that.
const LARGEST_BLOB: u64 = (2 << 30) - (64 << 20);

/// A blob whose layout is known. The contents stay where they are until [`Blob::write`].
pub(crate) struct Blob<'a> {
    pub(crate) index: Index,
    /// The generated manifest.
    pub(crate) manifest: String,
    pub(crate) len: u64,
    parts: Vec<Part<'a>>,
}

/// What is embedded of one package, and how.
pub(crate) struct Selection<'a> {
    /// Its name in the binary.
    pub(crate) name: &'a PackageName,
    pub(crate) files: Files<'a>,
    pub(crate) compress: bool,
}

/// One package of a blob.
struct Part<'a> {
    member: &'a Member,
    selection: &'a Selection<'a>,
    /// It changes whenever an embedded path, mode or content does.
    fingerprint: Digest,
    compressed: Option<Compressed>,
}

impl<'a> Blob<'a> {
    /// `cache` is the folder that keeps compressed packages between runs.
    pub(crate) fn new(
        loaded: &'a Loaded,
        selections: &'a [Selection<'a>],
        omitted: &[&Locked],
        cache: &Path,
    ) -> Result<Self> {
        let mut parts = Vec::new();
        for (member, selection) in loaded.members.iter().zip(selections) {
            let fingerprint = fingerprint(member, selection)?;
            let compressed = selection
                .compress
                .then(|| Compressed::new(&member.package.tree, selection, &fingerprint, cache));
            parts.push(Part { member, selection, fingerprint, compressed: compressed.transpose()? });
        }
        compress::prune(cache, parts.iter().filter_map(|part| part.compressed.as_ref()))?;
        let manifest = manifest::generate(&parts, omitted);
        let start = aligned((HEADER_LEN + manifest.len()) as u64);
        let blob_len = start + parts.iter().flat_map(Part::stored_lens).map(aligned).sum::<u64>();
        let largest_file =
            selections.iter().flat_map(|selection| &selection.files).map(|(_, item)| item.len).max();
        if blob_len > LARGEST_BLOB || largest_file > Some(u32::MAX.into()) {
            let message = format!(
                "the packages take {blob_len} bytes; a binary holds under 2 GiB, and no file of 4 GiB"
            );
            return Err(Error::new(
                Code::LimitExceeded,
                message,
                "use the `include`, `exclude` or `compress` embed options",
            ));
        }
        Ok(Self { index: Index::new(&parts, start), manifest, len: blob_len, parts })
    }

    /// Where the generated manifest starts and ends in the blob.
    pub(crate) fn manifest_span(&self) -> (usize, usize) {
        (HEADER_LEN, HEADER_LEN + self.manifest.len())
    }

    /// Whether the host needs a decompressor.
    pub(crate) fn has_compression(&self) -> bool {
        self.parts.iter().any(|part| part.compressed.is_some())
    }

    /// Hands the blob to `sink`: the stamp, then every file, each padded to the alignment.
    pub(crate) fn write(&self, sink: &mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let padding = |len: u64| &[0; ALIGNMENT][..(aligned(len) - len) as usize];
        let stamp = Stamp { format: VERSION, blob_len: self.len, manifest: &self.manifest }.to_bytes();
        sink(&stamp)?;
        sink(padding(stamp.len() as u64))?;
        for part in &self.parts {
            let mut compressed = part.compressed.as_ref().map(Compressed::reader).transpose()?;
            for ((_, item), stored_len) in part.selection.files.iter().zip(part.stored_lens()) {
                match &mut compressed {
                    Some(reader) if stored_len < item.len => reader.next(stored_len, sink)?,
                    _ => part.member.package.tree.stream(item, sink)?,
                }
                sink(padding(stored_len))?;
            }
        }
        Ok(())
    }
}

impl Part<'_> {
    /// The length of each file in the blob.
    fn stored_lens(&self) -> impl Iterator<Item = u64> {
        let stored = |(index, (_, item)): (usize, &(_, &gdn_core::archive::tree::Item))| {
            self.compressed.as_ref().map_or(item.len, |compressed| compressed.lens[index])
        };
        self.selection.files.iter().enumerate().map(stored)
    }
}

/// An archive's hash stands for its contents; a local package's are read.
fn fingerprint(member: &Member, selection: &Selection<'_>) -> Result<Digest> {
    let package = &member.package;
    let mut hasher = Hasher::new(Algorithm::Sha512);
    hasher.field(package.integrity().map_or(&[][..], Digest::as_bytes));
    for (path, item) in &selection.files {
        hasher.field(path.as_str());
        hasher.update(&(item.len << 1 | u64::from(item.executable)).to_le_bytes());
        if package.integrity().is_none() {
            package.tree.hash(item, &mut hasher)?;
        }
    }
    Ok(hasher.finish())
}

fn aligned(len: u64) -> u64 {
    len.next_multiple_of(ALIGNMENT as u64)
}
