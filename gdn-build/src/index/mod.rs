//! Joins the packages' tables into the index that `gdn_embed::format` describes.

pub(crate) mod live;
mod manifest;

use gdn_core::load::{Member, Resource};
use gdn_core::model::name::PackageName;
use gdn_core::model::stamp::{HEADER_LEN, Stamp};
use gdn_core::project::lockfile::Locked;
use gdn_core::project::options::{Compression, PackageOptions};
use gdn_embed::format::{FileRow, PackageRow, ResourceRow, STAMP_HEADER_LEN, SlotRow, VERSION};

use crate::blob::{Blob, Table};

const _: () = assert!(HEADER_LEN == STAMP_HEADER_LEN);

/// One embedded package.
pub(crate) struct Part<'a> {
    pub(crate) member: &'a Member,
    /// Its name in the binary.
    pub(crate) name: &'a PackageName,
    pub(crate) options: PackageOptions,
    pub(crate) blob: Blob,
    /// What [`live::describe`] gave, if it is read from disk.
    pub(crate) live: Option<String>,
}

/// All that rustc sees of what is embedded.
#[derive(Default)]
pub(crate) struct Index {
    pub(crate) packages: Vec<u8>,
    pub(crate) resources: Vec<u8>,
    pub(crate) files: Vec<u8>,
    pub(crate) slots: Vec<u8>,
    pub(crate) strings: String,
    /// The generated manifest.
    pub(crate) manifest: String,
}

impl Part<'_> {
    pub(crate) fn compression(&self) -> Compression {
        self.options.compress.unwrap_or_default()
    }
}

impl Index {
    /// `omitted` are the locked archives that the embed options leave out of this build.
    pub(crate) fn new(parts: &[Part<'_>], omitted: &[&Locked]) -> Self {
        let mut index = Self { manifest: manifest::generate(parts, omitted), ..Self::default() };
        for part in parts {
            let (row, table) = (index.package(part), &part.blob.table);
            index.files.extend_from_slice(&table.files);
            index.slots.extend_from_slice(&table.slots);
            for (resource, &replaced) in part.member.package.resources.iter().zip(&part.member.replaced) {
                let entry =
                    resource.entry.as_ref().and_then(|entry| table.place_of(entry.as_str(), row.seed));
                index.resource(resource, entry, replaced);
            }
            row.write(&mut index.packages);
        }
        index
    }

    /// The generated manifest, behind the header by which `gdn inspect` finds it.
    pub(crate) fn stamp(&self) -> Vec<u8> {
        let blob_len = (HEADER_LEN + self.manifest.len()) as u64;
        Stamp { format: VERSION, blob_len, manifest: &self.manifest }.to_bytes()
    }

    fn package(&mut self, part: &Part<'_>) -> PackageRow {
        let (package, Blob { fingerprint, table, .. }) = (&part.member.package, &part.blob);
        let (name_at, name_len) = self.text(part.name.as_str());
        let (version_at, version_len) = self.text(&package.id.version.to_string());
        let (integrity_at, integrity_len) =
            self.text(&package.integrity().map(ToString::to_string).unwrap_or_default());
        let (values_at, values_len) = self.text(&part.member.values.to_json());
        let (license_at, license_len) = self.text(package.license.as_deref().unwrap_or_default());
        let (live_at, live_len) = self.text(part.live.as_deref().unwrap_or_default());
        let flag = |flag: u32, is_set: bool| if is_set { flag } else { 0 };
        PackageRow {
            name_at,
            name_len,
            version_at,
            version_len,
            integrity_at,
            integrity_len,
            values_at,
            values_len,
            fingerprint_at: self.text(fingerprint).0,
            license_at,
            license_len,
            live_at,
            live_len,
            paths_at: self.text(&table.strings).0 + table.paths_at(),
            flags: flag(PackageRow::BROTLI, part.compression() == Compression::Brotli)
                | flag(PackageRow::HASHED, part.options.hash == Some(true))
                | flag(PackageRow::OPTIONAL, part.options.optional == Some(true)),
            first_file: FileRow::count(&self.files),
            file_count: FileRow::count(&table.files),
            first_resource: ResourceRow::count(&self.resources),
            resource_count: package.resources.len() as u32,
            first_slot: SlotRow::count(&self.slots),
            slot_mask: SlotRow::count(&table.slots) - 1,
            seed: Table::seed(fingerprint),
        }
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
            entry: entry.map_or(0, |place| place + 1),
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
