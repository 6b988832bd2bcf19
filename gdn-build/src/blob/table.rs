//! The rows that describe one package's files, as `gdn_embed::format` lays them out.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use gdn_core::Result;
use gdn_core::archive::tree::{Item, Tree};
use gdn_core::load::select::Files;
use gdn_core::support::parallel;
use gdn_embed::format::{FileRow, SlotRow, hash};
use ring::digest;

/// One package's part of the tables. Nothing in it depends on another package.
pub(crate) struct Table {
    /// The digests of its files, if the package is hashed, followed by their paths.
    pub(crate) strings: String,
    /// Rows of `FileRow`.
    pub(crate) files: Vec<u8>,
    /// Rows of `SlotRow`.
    pub(crate) slots: Vec<u8>,
    /// The total size of its files before compression.
    pub(crate) content_len: u64,
}

impl Table {
    /// Returns the table of `files`, which take `stored_lens` bytes at `offsets` in their blob. `digests` come from
    /// [`digests`].
    pub(super) fn new(
        files: &Files<'_>,
        offsets: &[u64],
        stored_lens: &[u64],
        seed: u32,
        digests: String,
    ) -> Self {
        let mut table = Self { strings: digests, files: Vec::new(), slots: Vec::new(), content_len: 0 };
        let paths_at = table.strings.len();
        let mut slots = vec![SlotRow::default(); (files.len() + files.len() / 2 + 1).next_power_of_two()];
        let mask = slots.len() - 1;
        for (((path, item), &stored_len), index) in files.iter().zip(stored_lens).zip(0u32..) {
            table.strings.push_str(path.as_str());
            FileRow {
                path_end: (table.strings.len() - paths_at) as u32,
                offset_and_flags: offsets[index as usize] as u32
                    | if item.executable { FileRow::EXECUTABLE } else { 0 },
                stored_len: stored_len as u32,
                len: item.len as u32,
            }
            .write(&mut table.files);
            table.content_len += item.len;

            let mut slot = hash(seed, path.as_str()) as usize & mask;
            while slots[slot].file != 0 {
                slot = (slot + 1) & mask;
            }
            slots[slot].file = index + 1;
        }
        slots.iter().for_each(|slot| slot.write(&mut table.slots));
        table
    }

    /// Returns the seed of the hash table of a package with this fingerprint.
    pub(crate) fn seed(fingerprint: &str) -> u32 {
        fingerprint.get(..8).and_then(|digits| u32::from_str_radix(digits, 16).ok()).unwrap_or_default()
    }

    /// Returns where the paths start in the strings.
    pub(crate) fn paths_at(&self) -> u32 {
        let last = FileRow::read(&self.files, FileRow::count(&self.files).wrapping_sub(1));
        self.strings.len() as u32 - last.path_end
    }

    /// Returns the index of the file at `path` among the package's files.
    pub(crate) fn index_of(&self, path: &str, seed: u32) -> Option<u32> {
        let (paths, mask) = (&self.strings[self.paths_at() as usize..], SlotRow::count(&self.slots) - 1);
        let end = |index: u32| FileRow::read(&self.files, index).path_end as usize;
        let slots =
            (0..=mask).map(|step| SlotRow::read(&self.slots, hash(seed, path).wrapping_add(step) & mask));
        let mut indexes = slots.map_while(|slot| slot.file.checked_sub(1));
        indexes.find(|&index| paths[end(index.wrapping_sub(1))..end(index)] == *path)
    }
}

/// Returns the `sha384-…` of each file, back to back.
pub(super) fn digests(tree: &Tree, files: &Files<'_>) -> Result<String> {
    let digest = |item: &Item| {
        let mut context = digest::Context::new(&digest::SHA384);
        tree.stream(item, &mut |chunk| {
            context.update(chunk);
            Ok(())
        })?;
        Ok(format!("sha384-{}", STANDARD.encode(context.finish())))
    };
    parallel::map(files, parallel::cores(), |(_, item)| digest(item)).into_iter().collect()
}
