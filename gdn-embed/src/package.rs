//! One embedded package.

use core::fmt;

use crate::format::{FileRow, PackageRow, SlotRow, Tables, hash};
use crate::{File, Resource};

/// One version of one package, with its files and resources.
#[derive(Clone, Copy)]
pub struct Package {
    pub(crate) tables: &'static Tables,
    pub(crate) row: u32,
}

impl Package {
    /// Its name, with its scope.
    pub fn name(&self) -> &'static str {
        self.tables.text(self.fields().name_at, self.fields().name_len)
    }

    /// Its exact version.
    pub fn version(&self) -> &'static str {
        self.tables.text(self.fields().version_at, self.fields().version_len)
    }

    /// The locked hash of its archive, as `sha512-…`. The project and `file:` folders have none.
    pub fn integrity(&self) -> Option<&'static str> {
        Some(self.tables.text(self.fields().integrity_at, self.fields().integrity_len))
            .filter(|text| !text.is_empty())
    }

    /// Its files, sorted by the bytes of their paths.
    pub fn files(&self) -> impl DoubleEndedIterator<Item = File> + ExactSizeIterator + Clone + use<> {
        let (tables, PackageRow { first_file, file_count, .. }) = (self.tables, self.fields());
        (first_file..first_file + file_count).map(move |row| File { tables, row })
    }

    /// The file at `path`, which starts at the package's root and has `/` between its parts.
    // Lookups are not `#[inline]`: the host would optimise them again at every edit.
    pub const fn file(&self, path: &str) -> Option<File> {
        let PackageRow { first_slot, slot_mask, seed, .. } = self.fields();
        let mut slot = hash(seed, path);
        while let Some(row) =
            SlotRow::read(self.tables.slots, first_slot + (slot & slot_mask)).file.checked_sub(1)
        {
            let file = FileRow::read(self.tables.files, row);
            if self.tables.is(file.path_at, file.path_len(), path) {
                return Some(File { tables: self.tables, row });
            }
            slot = slot.wrapping_add(1);
        }
        None
    }

    /// Its resources in the order listed, also those that another package has replaced.
    pub fn resources(&self) -> impl DoubleEndedIterator<Item = Resource> + ExactSizeIterator + Clone + use<> {
        let (tables, PackageRow { first_resource, resource_count, .. }) = (self.tables, self.fields());
        (first_resource..first_resource + resource_count).map(move |row| Resource { tables, row })
    }

    /// Its resource `Kind/name`, even if another package has one of that name.
    pub const fn resource(&self, reference: &str) -> Option<Resource> {
        let PackageRow { first_resource, resource_count, .. } = self.fields();
        let mut resource = Resource { tables: self.tables, row: first_resource };
        while resource.row < first_resource + resource_count {
            if resource.is(reference) {
                return Some(resource);
            }
            resource.row += 1;
        }
        None
    }

    /// Its values after every override, as a JSON object.
    pub fn values_json(&self) -> &'static str {
        self.tables.text(self.fields().values_at, self.fields().values_len)
    }

    /// Its values as a `T`.
    ///
    /// # Errors
    ///
    /// When they do not have the shape of `T`.
    #[cfg(feature = "serde")]
    pub fn values<T: serde::Deserialize<'static>>(&self) -> serde_json::Result<T> {
        serde_json::from_str(self.values_json())
    }

    #[inline]
    pub(crate) const fn fields(&self) -> PackageRow {
        PackageRow::read(self.tables.packages, self.row)
    }
}

impl fmt::Debug for Package {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Package({}@{})", self.name(), self.version())
    }
}
