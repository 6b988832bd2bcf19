//! All packages of one host crate.

use core::fmt;

use crate::format::{ABSENT, Miss, PackageRow, ResourceRow, STAMP_HEADER_LEN, Tables};
use crate::{File, Package, Resource, ResourceError};

/// The packages that a crate embeds. [`include_bundles!`](crate::include_bundles) makes it.
///
/// ```
/// fn about(bundles: gdn_embed::Bundles) -> Vec<String> {
///     bundles.packages().map(|package| format!("{} {}", package.name(), package.version())).collect()
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Bundles {
    tables: &'static Tables,
}

impl Bundles {
    /// The packages in load order: each after its dependencies, and the project itself last.
    pub fn packages(&self) -> impl DoubleEndedIterator<Item = Package> + ExactSizeIterator + Clone + use<> {
        let tables = self.tables;
        (0..PackageRow::count(tables.packages)).map(move |row| Package { tables, row })
    }

    /// The package called `name`, such as `htmx.org` or `@goondan/base`.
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

    /// The resources in load order. One that was replaced is found only through its [`Package`].
    pub fn resources(&self) -> impl DoubleEndedIterator<Item = Resource> + Clone + use<> {
        let tables = self.tables;
        let all = (0..ResourceRow::count(tables.resources)).map(move |row| Resource { tables, row });
        all.filter(|resource| resource.fields().replaced == 0)
    }

    /// The one resource that `Kind/name` stands for.
    ///
    /// # Errors
    ///
    /// When there is none, or when several packages have one; then ask one of them with [`Package::resource`].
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

    /// The generated manifest: packages, versions, integrity and resources.
    pub fn manifest_json(&self) -> &'static str {
        core::str::from_utf8(&self.tables.stamp[STAMP_HEADER_LEN..]).unwrap_or_default()
    }
}

/// What the macros call.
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
        // Packages are in the order of their files. For `ABSENT`, this ends past the last.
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

    const fn miss(&self, miss: Miss) -> Result<u32, Miss> {
        if self.tables.is_complete { Err(miss) } else { Ok(ABSENT) }
    }
}

impl fmt::Debug for Bundles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.packages()).finish()
    }
}
