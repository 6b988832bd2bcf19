//! Joins the packages' rows into the tables that `gdn_embed::format` describes.

mod embedded;
mod entries;
mod json;
pub(crate) mod live;
mod manifest;
mod record;
mod resources;

use gdn_core::load::select::Selector;
use gdn_core::model::stamp::{self, HEADER_LEN, Stamp};
use gdn_core::project::options::Compression;
use gdn_embed::format::{FileRow, PackageRow, ResourceRow, STAMP_HEADER_LEN, SlotRow, VERSION};

use crate::blob::{Blob, Table};
pub(crate) use embedded::EmbeddedPackage;
pub(crate) use record::{BuildRecord, ScriptOptions};

const _: () = assert!(HEADER_LEN == STAMP_HEADER_LEN);

/// The tables that describe the embedded packages. rustc includes these, and never sees the blobs.
#[derive(Default)]
pub(crate) struct Tables {
    pub(crate) packages: Vec<u8>,
    pub(crate) resources: Vec<u8>,
    pub(crate) files: Vec<u8>,
    pub(crate) slots: Vec<u8>,
    /// Empty unless the project has entries.
    pub(crate) entries: Vec<u8>,
    pub(crate) strings: String,
    /// The generated manifest.
    pub(crate) manifest: String,
}

impl Tables {
    /// Builds the tables of `packages`, and their generated manifest.
    pub(crate) fn new(
        packages: &[EmbeddedPackage<'_>],
        selector: &Selector<'_>,
        record: &BuildRecord,
    ) -> Self {
        let mut tables = Self { manifest: manifest::generate(packages, selector, record), ..Self::default() };
        for embedded in packages {
            let (row, table) = (tables.package(embedded, selector), &embedded.blob.table);
            tables.files.extend_from_slice(&table.files);
            tables.slots.extend_from_slice(&table.slots);
            let package = PackageRow::count(&tables.packages);
            resources::write_rows(embedded, package, &mut tables.resources, &mut tables.strings);
            row.write(&mut tables.packages);
        }
        entries::write(&mut tables, packages, selector);
        tables.add_labels();
        tables
    }

    /// Appends the labels by which `gdn inspect --files` finds the file table and the string table.
    fn add_labels(&mut self) {
        self.files.extend_from_slice(stamp::files_label(&self.manifest).as_bytes());
        let end = self.strings.len() as u32;
        self.strings.push_str(&stamp::paths_label(&self.manifest));
        for row in 0..PackageRow::count(&self.packages) {
            self.strings.push_str(&format!("{:08x}", end - PackageRow::read(&self.packages, row).paths_at));
        }
    }

    /// Returns the stamp: the header that `gdn inspect` searches for, followed by the generated manifest.
    pub(crate) fn stamp(&self) -> Vec<u8> {
        let blob_len = (HEADER_LEN + self.manifest.len()) as u64;
        Stamp { format: VERSION, blob_len, manifest: &self.manifest }.to_bytes()
    }

    fn package(&mut self, embedded: &EmbeddedPackage<'_>, selector: &Selector<'_>) -> PackageRow {
        let (package, Blob { fingerprint, table, .. }) = (&embedded.loaded.package, &embedded.blob);
        let (name_at, name_len) = self.add_string(embedded.name.as_str());
        let (version_at, version_len) = self.add_string(&package.id.version_text());
        let (integrity_at, integrity_len) =
            self.add_string(&package.integrity().map(ToString::to_string).unwrap_or_default());
        let (values_at, values_len) = self.add_string(&embedded.loaded.linked.values.to_json());
        let (license_at, license_len) = self.add_string(package.license.as_deref().unwrap_or_default());
        let (live_at, live_len) = self.add_string(embedded.live.as_deref().unwrap_or_default());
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
            fingerprint_at: self.add_string(fingerprint).0,
            license_at,
            license_len,
            live_at,
            live_len,
            paths_at: self.add_string(&table.strings).0 + table.paths_at(),
            flags: flag(PackageRow::BROTLI, embedded.compression() == Compression::Brotli)
                | flag(PackageRow::HASHED, selector.is_hashed(&package.id.name))
                | flag(PackageRow::OPTIONAL, embedded.options.optional == Some(true)),
            first_file: FileRow::count(&self.files),
            file_count: FileRow::count(&table.files),
            first_resource: ResourceRow::count(&self.resources),
            resource_count: package.resources().len() as u32,
            first_slot: SlotRow::count(&self.slots),
            slot_mask: SlotRow::count(&table.slots) - 1,
            seed: Table::seed(fingerprint),
        }
    }

    /// Appends `text` to the string table, and returns its offset and length.
    fn add_string(&mut self, text: &str) -> (u32, u32) {
        let at = self.strings.len() as u32;
        self.strings.push_str(text);
        (at, text.len() as u32)
    }
}
