//! Reads from a crate's Cargo.toml what it depends on, without starting Cargo.

use std::path::{Path, PathBuf};

use toml_edit::{DocumentMut, Item, TableLike};

use super::cargo_lock::{CargoLock, is_gdn_crate};

/// A parsed Cargo.toml. A missing or invalid file is treated as empty.
pub(super) struct CargoManifest {
    folder: PathBuf,
    document: DocumentMut,
}

impl CargoManifest {
    pub(super) fn read(folder: &Path) -> Self {
        let text = std::fs::read_to_string(folder.join("Cargo.toml")).unwrap_or_default();
        Self { folder: folder.to_owned(), document: text.parse().unwrap_or_default() }
    }

    pub(super) fn name(&self) -> Option<&str> {
        self.document.get("package")?.get("name")?.as_str()
    }

    pub(super) fn is_virtual_workspace(&self) -> bool {
        self.document.contains_key("workspace") && !self.document.contains_key("package")
    }

    /// Returns whether it, or a member if it is a virtual workspace, may depend on a crate that is not gdn's.
    pub(super) fn may_depend_on_others(&self) -> bool {
        let sections = ["dependencies", "build-dependencies", "dev-dependencies"];
        self.is_virtual_workspace()
            || sections.iter().flat_map(|section| self.dependencies(section)).any(|name| !is_gdn_crate(name))
    }

    /// Returns whether no other crate can be in its workspace, apart from gdn's.
    pub(super) fn stands_alone(&self) -> bool {
        let has_members = |folder| {
            Self::read(folder).document.get("workspace").is_some_and(|it| it.get("members").is_some())
        };
        !self.may_depend_on_others() && !self.folder.ancestors().any(has_members)
    }

    /// Returns whether its build script has gdn-fetch and not gdn-build.
    pub(super) fn only_downloads(&self) -> bool {
        let direct = self.dependencies("build-dependencies");
        if direct.is_empty() || direct.iter().any(|name| is_gdn_crate(name)) {
            return direct.contains(&"gdn-fetch") && !direct.contains(&"gdn-build");
        }
        let lock = CargoLock::nearest(&self.folder);
        let reaches = |wanted| direct.iter().any(|helper| lock.dependencies_of(helper).contains(wanted));
        reaches("gdn-fetch") && !reaches("gdn-build")
    }

    /// Returns the names of the crates in `section`, for all targets.
    fn dependencies(&self, section: &str) -> Vec<&str> {
        let targets =
            self.document.get("target").and_then(Item::as_table_like).into_iter().flat_map(TableLike::iter);
        let tables = targets.map(|(_, target)| target).chain([self.document.as_item()]);
        // Editions before 2024 also accept an underscore.
        let sections = tables.filter_map(|table| table.get(section).or(table.get(section.replace('-', "_"))));
        let entries = sections.filter_map(Item::as_table_like).flat_map(TableLike::iter);
        entries.map(|(key, entry)| entry.get("package").and_then(Item::as_str).unwrap_or(key)).collect()
    }
}
