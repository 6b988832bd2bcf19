//! All packages of one host crate.

use core::fmt;

use crate::format::{ABSENT, Miss, PackageRow, ResourceRow, STAMP_HEADER_LEN, Tables};
use crate::{File, Package, Resource, ResourceError};

/// Holds the packages that a crate embeds. Create it with [`include_bundles!`](crate::include_bundles).
///
/// ```
/// fn about(bundles: gdn_embed::Bundles) -> Vec<String> {
///     bundles.packages().map(|package| format!("{} {}", package.name(), package.version())).collect()
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Bundles {
    pub(crate) tables: &'static Tables,
}

impl Bundles {
    /// Iterates over the packages: each comes after its dependencies, and the project itself comes last.
    ///
    /// ```
    /// # fn example(bundles: gdn_embed::Bundles) {
    /// for package in bundles.packages() {
    ///     println!("{} has {} files", package.name(), package.files().len());
    /// }
    /// # }
    /// ```
    pub fn packages(&self) -> impl DoubleEndedIterator<Item = Package> + ExactSizeIterator + Clone + use<> {
        let tables = self.tables;
        (0..PackageRow::count(tables.packages)).map(move |row| Package { tables, row })
    }

    /// Returns the package called `name`, such as `htmx.org` or `@goondan/base`, or `None` if it is not embedded.
    ///
    /// ```
    /// # fn example(bundles: gdn_embed::Bundles) {
    /// if let Some(htmx) = bundles.package("htmx.org") {
    ///     println!("htmx {}", htmx.version());
    /// }
    /// # }
    /// ```
    pub const fn package(&self, name: &str) -> Option<Package> {
        let mut row = 0;
        while row < PackageRow::count(self.tables.packages) {
            let package = PackageRow::read(self.tables.packages, row);
            if self.tables.is(package.name_at, package.name_len, name) {
                return Some(Package { tables: self.tables, row });
            }
            row += 1;
        }
        None
    }

    /// Iterates over the resources, in the order of their packages.
    ///
    /// A resource that another package has replaced is skipped; [`Package::resources`] still lists it.
    pub fn resources(&self) -> impl DoubleEndedIterator<Item = Resource> + Clone + use<> {
        let tables = self.tables;
        let all = (0..ResourceRow::count(tables.resources)).map(move |row| Resource { tables, row });
        all.filter(|resource| resource.fields().replaced == 0)
    }

    /// Looks up a resource by its `Kind/name` in all packages.
    ///
    /// ```
    /// # fn example(bundles: gdn_embed::Bundles) {
    /// match bundles.resource("Tool/bash") {
    ///     Ok(tool) => println!("{}", tool.json()),
    ///     Err(error) => eprintln!("{error}"),
    /// }
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if no package has the resource, or if several do. If several do, use [`Package::resource`].
    pub const fn resource(&self, reference: &str) -> Result<Resource, ResourceError> {
        let mut found = None;
        let mut row = 0;
        while row < ResourceRow::count(self.tables.resources) {
            let resource = Resource { tables: self.tables, row };
            if resource.fields().replaced == 0 && resource.is(reference) {
                if found.is_some() {
                    return Err(ResourceError::ambiguous(resource));
                }
                found = Some(resource);
            }
            row += 1;
        }
        match found {
            Some(resource) => Ok(resource),
            None => Err(ResourceError::not_found(reference)),
        }
    }

    /// Returns the JSON manifest that the build generated, which lists packages, versions, hashes and resources.
    pub fn manifest_json(&self) -> &'static str {
        core::str::from_utf8(&self.tables.stamp[STAMP_HEADER_LEN..]).unwrap_or_default()
    }

    /// Iterates over the rows that describe the entries of `spec.entries`.
    #[cfg(feature = "tower")]
    pub(crate) fn asset_rows(&self) -> impl Iterator<Item = crate::format::AssetRow> + use<> {
        use crate::format::AssetRow;
        let table = self.tables.blobs.get(self.packages().len()).map_or(&[][..], |blob| blob());
        (0..AssetRow::count(table)).map(|row| AssetRow::read(table, row))
    }
}

/// The macros call these functions. They are not part of the public API.
#[doc(hidden)]
impl Bundles {
    pub const fn __new(tables: &'static Tables) -> Self {
        Self { tables }
    }

    pub const fn __find_file(&self, package: &str, path: &str) -> Result<u32, Miss> {
        let Some(package) = self.package(package) else { return self.miss(Miss::Package) };
        match package.file(path) {
            Some(file) => Ok(file.row),
            None => self.miss(Miss::Item),
        }
    }

    pub const fn __find_resource(&self, reference: &str) -> Result<u32, Miss> {
        match self.resource(reference) {
            Ok(resource) => Ok(resource.row),
            Err(error) if error.is_ambiguous() => self.miss(Miss::Ambiguous),
            Err(_) => self.miss(Miss::Item),
        }
    }

    pub const fn __find_resource_in(&self, package: &str, reference: &str) -> Result<u32, Miss> {
        let Some(package) = self.package(package) else { return self.miss(Miss::Package) };
        match package.resource(reference) {
            Some(resource) => Ok(resource.row),
            None => self.miss(Miss::Item),
        }
    }

    pub const fn __file(&self, row: u32) -> File {
        // This binary search works because the files are stored package by package. For `ABSENT` it ends
        // after the last package.
        let (mut package, mut end) = (0, PackageRow::count(self.tables.packages));
        while package < end {
            let middle = package + (end - package) / 2;
            let PackageRow { first_file, file_count, .. } = PackageRow::read(self.tables.packages, middle);
            if row >= first_file + file_count {
                package = middle + 1;
            } else {
                end = middle;
            }
        }
        File { tables: self.tables, package, row }
    }

    pub const fn __resource(&self, row: u32) -> Resource {
        Resource { tables: self.tables, row }
    }

    /// Reports a failed lookup, unless the build left packages out on purpose, as it does on docs.rs.
    const fn miss(&self, miss: Miss) -> Result<u32, Miss> {
        if self.tables.is_complete { Err(miss) } else { Ok(ABSENT) }
    }
}

impl fmt::Debug for Bundles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.packages()).finish()
    }
}
