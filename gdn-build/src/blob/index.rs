//! Writes the tables that `gdn_embed::format` describes.

use gdn_core::load::Resource;
use gdn_embed::format::{ALIGNMENT, FileRow, PackageRow, ResourceRow, SlotRow, hash};

use super::{Part, aligned};

/// The tables of a blob.
#[derive(Default)]
pub(crate) struct Index {
    pub(crate) packages: Vec<u8>,
    pub(crate) resources: Vec<u8>,
    pub(crate) files: Vec<u8>,
    pub(crate) slots: Vec<u8>,
    pub(crate) strings: String,
}

impl Index {
    /// The first file lies at `offset` in the blob.
    pub(super) fn new(parts: &[Part<'_>], mut offset: u64) -> Self {
        let mut index = Self::default();
        for part in parts {
            let row = index.package(part);
            for ((path, item), stored_len) in part.selection.files.iter().zip(part.stored_lens()) {
                let (path_at, path_len) = index.text(path.as_str());
                let path_len_and_flags = path_len | if item.executable { FileRow::EXECUTABLE } else { 0 };
                let block = (offset / ALIGNMENT as u64) as u32;
                FileRow {
                    path_at,
                    path_len_and_flags,
                    block,
                    stored_len: stored_len as u32,
                    len: item.len as u32,
                }
                .write(&mut index.files);
                offset += aligned(stored_len);
            }
            index.hash_table(part, &row);
            for (resource, &replaced) in part.member.package.resources.iter().zip(&part.member.replaced) {
                let entry = resource.entry.as_ref().and_then(|entry| {
                    part.selection.files.binary_search_by_key(&entry, |&(path, _)| path).ok()
                });
                index.resource(resource, entry.map(|position| row.first_file + position as u32), replaced);
            }
            row.write(&mut index.packages);
        }
        index
    }

    fn package(&mut self, part: &Part<'_>) -> PackageRow {
        let package = &part.member.package;
        let (name_at, name_len) = self.text(part.selection.name.as_str());
        let (version_at, version_len) = self.text(&package.id.version.to_string());
        let (integrity_at, integrity_len) =
            self.text(&package.integrity().map(ToString::to_string).unwrap_or_default());
        let (values_at, values_len) = self.text(&part.member.values.to_json());
        let (fingerprint_at, fingerprint_len) = self.text(&part.fingerprint.to_hex()[..32]);
        let file_count = part.selection.files.len() as u32;
        PackageRow {
            name_at,
            name_len,
            version_at,
            version_len,
            integrity_at,
            integrity_len,
            values_at,
            values_len,
            fingerprint_at,
            fingerprint_len,
            first_file: FileRow::count(&self.files),
            file_count,
            first_resource: ResourceRow::count(&self.resources),
            resource_count: package.resources.len() as u32,
            first_slot: SlotRow::count(&self.slots),
            slot_mask: (file_count + file_count / 2 + 1).next_power_of_two() - 1,
            seed: part.fingerprint.as_bytes().first_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes)),
        }
    }

    fn hash_table(&mut self, part: &Part<'_>, package: &PackageRow) {
        let mut slots = vec![SlotRow::default(); package.slot_mask as usize + 1];
        for ((path, _), row) in part.selection.files.iter().zip(package.first_file..) {
            let mut slot = hash(package.seed, path.as_str()) & package.slot_mask;
            while slots[slot as usize].file != 0 {
                slot = (slot + 1) & package.slot_mask;
            }
            slots[slot as usize].file = row + 1;
        }
        slots.iter().for_each(|slot| slot.write(&mut self.slots));
    }

    /// Adds a resource of the package whose row comes next.
    fn resource(&mut self, resource: &Resource, entry: Option<u32>, replaced: bool) {
        let (json, spec) = (
            resource.document.to_json(),
            resource.document.get("spec").map(|spec| spec.to_json()).unwrap_or_default(),
        );
        let (key_at, key_len) = self.text(&resource.key());
        let (json_at, json_len) = self.text(&json);
        ResourceRow {
            key_at,
            key_len,
            kind_len: resource.kind.len() as u32,
            json_at,
            json_len,
            spec_at: json_at + json.find(&spec).unwrap_or_default() as u32,
            spec_len: spec.len() as u32,
            package: PackageRow::count(&self.packages),
            entry: entry.map_or(0, |row| row + 1),
            replaced: replaced.into(),
        }
        .write(&mut self.resources);
    }

    fn text(&mut self, text: &str) -> (u32, u32) {
        let at = self.strings.len() as u32;
        self.strings.push_str(text);
        (at, text.len() as u32)
    }
}
