//! One embedded package.

use core::fmt;
#[cfg(feature = "std")]
use std::borrow::Cow;

use crate::format::{PackageRow, SlotRow, Tables, hash};
#[cfg(feature = "std")]
use crate::live::OnDisk;
use crate::{File, Resource};

/// Gives access to the files and resources of one embedded package. Get one with
/// [`Bundles::package`](crate::Bundles::package).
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
    /// Returns the name, including the scope, or the name that the `as` option sets.
    pub fn name(&self) -> &'static str {
        self.tables.text(self.fields().name_at, self.fields().name_len)
    }

    /// Returns the exact version, or `0.0.0` for a source that has none.
    pub fn version(&self) -> &'static str {
        self.tables.text(self.fields().version_at, self.fields().version_len)
    }

    /// Returns the archive's `sha512-…` hash from the lockfile, or `None` for the project and for `file:` folders.
    pub fn integrity(&self) -> Option<&'static str> {
        Some(self.tables.text(self.fields().integrity_at, self.fields().integrity_len))
            .filter(|text| !text.is_empty())
    }

    /// Returns the declared licence as an SPDX expression, such as `MIT OR Apache-2.0`, or `None` if there is none.
    pub fn license(&self) -> Option<&'static str> {
        Some(self.tables.text(self.fields().license_at, self.fields().license_len))
            .filter(|text| !text.is_empty())
    }

    /// Iterates over the files, sorted bytewise by path.
    ///
    /// ```
    /// # fn example(ui: gdn_embed::Package) {
    /// let total: usize = ui.files().map(|file| file.len()).sum();
    /// # }
    /// ```
    pub fn files(&self) -> impl DoubleEndedIterator<Item = File> + ExactSizeIterator + Clone + use<> {
        let package = *self;
        (0..self.fields().file_count).map(move |index| package.file_at(index))
    }

    /// Iterates over the files at any depth under `folder`, sorted by path. They are found by binary search.
    ///
    /// ```
    /// # fn example(ui: gdn_embed::Package) {
    /// for icon in ui.files_in("icons") {
    ///     println!("{}", icon.path()); // Such as `icons/dark/home.svg`.
    /// }
    /// # }
    /// ```
    pub fn files_in(
        &self,
        folder: &str,
    ) -> impl DoubleEndedIterator<Item = File> + ExactSizeIterator + Clone + use<> {
        let folder = folder.trim_start_matches("./").trim_matches('/');
        // This finds the first file whose path does not sort before `folder` followed by the byte `next`.
        let lower_bound = |next: u8| {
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
        let indices = if matches!(folder, "" | ".") {
            0..self.fields().file_count
        } else {
            lower_bound(b'/')..lower_bound(b'/' + 1)
        };
        let package = *self;
        indices.map(move |index| package.file_at(index))
    }

    /// Reads the file at `path`, or returns `None` if there is none.
    ///
    /// This returns the embedded content, except in a debug build of a package with `live = true`. There it
    /// reads the file from disk, and also finds files that were created after the build.
    ///
    /// ```
    /// # fn example(ui: gdn_embed::Package) {
    /// if let Some(page) = ui.read("index.html") {
    ///     println!("{}", String::from_utf8_lossy(&page));
    /// }
    /// # }
    /// ```
    #[cfg(feature = "std")]
    pub fn read(&self, path: &str) -> Option<Cow<'static, [u8]>> {
        match self.on_disk(path) {
            OnDisk::Found(bytes) => Some(bytes.into()),
            OnDisk::Absent => None,
            OnDisk::Unknown => self.file(path).map(|file| file.bytes().into()),
        }
    }

    /// Looks up the embedded file at `path`, which is relative to the package's root and uses `/` as the separator.
    ///
    /// It returns `None` if there is none. [`file!`](crate::file) checks a fixed path at compile time instead.
    ///
    /// ```
    /// # fn example(ui: gdn_embed::Package, language: &str) {
    /// let messages = ui.file(&format!("locales/{language}.json")).or(ui.file("locales/en.json"));
    /// # }
    /// ```
    // Lookups are not `#[inline]`: the host would optimise them again at every edit.
    pub const fn file(&self, path: &str) -> Option<File> {
        let PackageRow { first_slot, slot_mask, seed, .. } = self.fields();
        let mut slot = hash(seed, path);
        while let Some(index) =
            SlotRow::read(self.tables.slots, first_slot + (slot & slot_mask)).file.checked_sub(1)
        {
            let (at, len) = self.file_at(index).path_span();
            if self.tables.is(at, len, path) {
                return Some(self.file_at(index));
            }
            slot = slot.wrapping_add(1);
        }
        None
    }

    /// Iterates over the resources in the manifest's order, including those that another package has replaced.
    pub fn resources(&self) -> impl DoubleEndedIterator<Item = Resource> + ExactSizeIterator + Clone + use<> {
        let (tables, PackageRow { first_resource, resource_count, .. }) = (self.tables, self.fields());
        (first_resource..first_resource + resource_count).map(move |row| Resource { tables, row })
    }

    /// Looks up this package's resource `Kind/name`, even if another package has one of that name.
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

    /// Returns the package's `values`, with all overrides applied, as a JSON object.
    pub fn values_json(&self) -> &'static str {
        self.tables.text(self.fields().values_at, self.fields().values_len)
    }

    /// Deserializes the package's `values` into a `T`. This needs the `serde` feature.
    ///
    /// # Errors
    ///
    /// Fails if the values do not match `T`.
    #[cfg(feature = "serde")]
    pub fn values<T: serde::Deserialize<'static>>(&self) -> serde_json::Result<T> {
        serde_json::from_str(self.values_json())
    }

    #[cfg(feature = "std")]
    pub(crate) fn on_disk(&self, path: &str) -> OnDisk {
        self.tables.live.map_or(OnDisk::Unknown, |read| read(*self, path))
    }

    /// Returns whether this build reads its files from disk.
    #[cfg(feature = "tower")]
    pub(crate) fn is_live(&self) -> bool {
        self.fields().live_len > 0
    }

    /// Returns a hash that changes whenever the embedded files do.
    pub(crate) fn fingerprint(&self) -> &'static str {
        self.tables.text(self.fields().fingerprint_at, crate::format::FINGERPRINT_LEN)
    }

    #[inline]
    pub(crate) const fn file_at(&self, index: u32) -> File {
        File { tables: self.tables, package: self.row, row: self.fields().first_file + index }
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

/// Two packages are equal if they have the same name and the same embedded files.
impl PartialEq for Package {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name() && self.fingerprint() == other.fingerprint()
    }
}

impl Eq for Package {}

impl fmt::Debug for Package {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Package({}@{})", self.name(), self.version())
    }
}
