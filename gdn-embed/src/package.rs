//! One embedded package.

use core::fmt;
#[cfg(feature = "std")]
use std::borrow::Cow;

use crate::format::{PackageRow, SlotRow, Tables, hash};
#[cfg(feature = "std")]
use crate::live::OnDisk;
use crate::{File, Resource};

/// One version of one package, with its files and resources. [`Bundles::package`](crate::Bundles::package)
/// gives one.
///
/// ```
/// fn describe(ui: gdn_embed::Package) {
///     println!("{} {}, under {}", ui.name(), ui.version(), ui.license().unwrap_or("no licence"));
///     for icon in ui.files_in("icons") {
///         println!("{} has {} bytes", icon.path(), icon.len());
///     }
///     let page = ui.read("index.html").expect("the package has a page");
///     println!("{}", String::from_utf8_lossy(&page));
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Package {
    pub(crate) tables: &'static Tables,
    pub(crate) row: u32,
}

impl Package {
    /// Its name with its scope, or the name that the `as` option gives it.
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

    /// The licence that it declares, as SPDX text such as `MIT OR Apache-2.0`.
    pub fn license(&self) -> Option<&'static str> {
        Some(self.tables.text(self.fields().license_at, self.fields().license_len))
            .filter(|text| !text.is_empty())
    }

    /// Its files, sorted by the bytes of their paths.
    pub fn files(&self) -> impl DoubleEndedIterator<Item = File> + ExactSizeIterator + Clone + use<> {
        let package = *self;
        (0..self.fields().file_count).map(move |place| package.file_at(place))
    }

    /// Its files at any depth under `folder`, sorted. It finds them by a binary search.
    pub fn files_in(
        &self,
        folder: &str,
    ) -> impl DoubleEndedIterator<Item = File> + ExactSizeIterator + Clone + use<> {
        let folder = folder.trim_start_matches("./").trim_matches('/');
        // The first file whose path is not before `folder` and the byte `next`.
        let bound = |next: u8| {
            let (mut low, mut high) = (0, self.fields().file_count);
            while low < high {
                let middle = low + (high - low) / 2;
                if self.file_at(middle).path().bytes().lt(folder.bytes().chain([next])) {
                    low = middle + 1;
                } else {
                    high = middle;
                }
            }
            low
        };
        let places = if matches!(folder, "" | ".") {
            0..self.fields().file_count
        } else {
            bound(b'/')..bound(b'/' + 1)
        };
        let package = *self;
        places.map(move |place| package.file_at(place))
    }

    /// The content of the file at `path`.
    ///
    /// It is what was embedded, except in a debug build of a package with `live = true`. There it is the file as
    /// it is on disk now, and files that are new since the build are found too.
    #[cfg(feature = "std")]
    pub fn read(&self, path: &str) -> Option<Cow<'static, [u8]>> {
        match self.on_disk(path) {
            OnDisk::Found(bytes) => Some(bytes.into()),
            OnDisk::Absent => None,
            OnDisk::Unknown => self.file(path).map(|file| file.bytes().into()),
        }
    }

    /// The file at `path`, which starts at the package's root and has `/` between its parts.
    // Lookups are not `#[inline]`: the host would optimise them again at every edit.
    pub const fn file(&self, path: &str) -> Option<File> {
        let PackageRow { first_slot, slot_mask, seed, .. } = self.fields();
        let mut slot = hash(seed, path);
        while let Some(place) =
            SlotRow::read(self.tables.slots, first_slot + (slot & slot_mask)).file.checked_sub(1)
        {
            let (at, len) = self.file_at(place).path_span();
            if self.tables.is(at, len, path) {
                return Some(self.file_at(place));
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

    #[cfg(feature = "std")]
    pub(crate) fn on_disk(&self, path: &str) -> OnDisk {
        self.tables.live.map_or(OnDisk::Unknown, |read| read(*self, path))
    }

    /// Text that changes whenever its embedded files do.
    #[cfg(feature = "tower")]
    pub(crate) fn fingerprint(&self) -> &'static str {
        self.tables.text(self.fields().fingerprint_at, crate::format::FINGERPRINT_LEN)
    }

    #[inline]
    pub(crate) const fn file_at(&self, place: u32) -> File {
        File { tables: self.tables, package: self.row, row: self.fields().first_file + place }
    }

    #[inline]
    pub(crate) const fn has(&self, flag: u32) -> bool {
        self.fields().flags & flag != 0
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
