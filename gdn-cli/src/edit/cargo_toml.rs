//! Edits a Cargo.toml, and keeps all else in it as it is.

use std::path::{Path, PathBuf};

use gdn_core::model::name::PackageName;
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::fs;
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Error, Result};
use toml_edit::{Array, DocumentMut, Item, Table, TableLike};

const PACKAGES: [&str; 4] = ["package", "metadata", "gdn", "packages"];

/// A Cargo.toml with edits that are not saved yet.
pub(crate) struct CargoToml {
    pub(crate) folder: PathBuf,
    pub(crate) document: DocumentMut,
    text: Text,
    is_changed: bool,
}

impl CargoToml {
    pub(crate) fn read(folder: &Path) -> Result<Self> {
        let path = folder.join("Cargo.toml");
        let place = Place::file(path.display());
        let text = Text::decode(&std::fs::read(&path).doing("read", &path)?, &place, Code::ConfigInvalid)?;
        let document = text.content.parse().map_err(|error: toml_edit::TomlError| {
            Error::new(Code::ConfigInvalid, format!("invalid TOML: {}", error.message()), "correct the file")
                .at(&place)
        })?;
        Ok(Self { folder: folder.to_owned(), text, document, is_changed: false })
    }

    pub(crate) fn package_field(&self, key: &str) -> Option<&str> {
        self.document.get("package")?.get(key)?.as_str()
    }

    /// The new content, if there is any.
    pub(crate) fn changed(&self) -> Option<Vec<u8>> {
        self.is_changed.then(|| self.text.encode(&self.document.to_string()))
    }

    /// The table at `path`, which is added if need be.
    pub(crate) fn table(&mut self, path: &[&str]) -> Result<&mut dyn TableLike> {
        self.is_changed = true;
        path.iter().try_fold(self.document.as_table_mut() as &mut dyn TableLike, |table, key| {
            let mut new = Table::new();
            new.set_implicit(true);
            // Without a position, embed options would come between `[package]` and the dependencies.
            new.set_position(path.starts_with(&PACKAGES).then_some(isize::MAX));
            let not_a_table = || {
                Error::new(
                    Code::ConfigInvalid,
                    format!("`{key}` in Cargo.toml is not a table"),
                    "correct the file",
                )
            };
            table.entry(key).or_insert(Item::Table(new)).as_table_like_mut().ok_or_else(not_a_table)
        })
    }

    /// The new content on disk beside the file; `None` when nothing has changed.
    pub(crate) fn stage(&self) -> Result<Option<fs::Staged>> {
        self.changed().map(|bytes| fs::Staged::new(&self.folder.join("Cargo.toml"), &bytes)).transpose()
    }

    /// Sets the `include` embed option of `package`.
    pub(crate) fn set_include(&mut self, package: &PackageName, patterns: &[String]) -> Result<()> {
        let table = self.table(&[&PACKAGES[..], &[package.as_str()]].concat())?;
        table.insert("include", toml_edit::value(Array::from_iter(patterns)));
        Ok(())
    }

    /// Removes the embed options of `package`, and says whether it had any.
    pub(crate) fn remove_options(&mut self, package: &PackageName) -> Result<bool> {
        let packages = PACKAGES.iter().try_fold(self.document.as_item(), |item, key| item.get(key));
        let has_any = packages.is_some_and(|packages| packages.get(package.as_str()).is_some());
        Ok(has_any && self.table(&PACKAGES)?.remove(package.as_str()).is_some())
    }

    /// Turns on a feature of the build dependency gdn-build, and says whether that is a change.
    pub(crate) fn enable_build_feature(&mut self, feature: &str) -> bool {
        let dependencies = self.document.get_mut("build-dependencies").and_then(Item::as_table_like_mut);
        let Some(entry) = dependencies.and_then(|table| table.get_mut("gdn-build")) else { return false };
        if let Some(version) = entry.as_str() {
            *entry = toml_edit::value(toml_edit::InlineTable::from_iter([("version", version)]));
        }
        let list = entry
            .as_table_like_mut()
            .map(|table| table.entry("features").or_insert(toml_edit::value(Array::new())));
        let lacking = list
            .and_then(Item::as_array_mut)
            .filter(|list| !list.iter().any(|it| it.as_str() == Some(feature)));
        let Some(list) = lacking else { return false };
        list.push(feature);
        entry.as_inline_table_mut().into_iter().for_each(toml_edit::InlineTable::fmt);
        self.is_changed = true;
        true
    }
}
