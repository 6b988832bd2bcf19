//! Edits a Cargo.toml, and keeps all else in it as it is.

use std::path::{Path, PathBuf};

use gdn_core::model::name::PackageName;
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::fs;
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Error, Result};
use toml_edit::{Array, DocumentMut, InlineTable, Item, RawString, Table, TableLike, Value};

use super::sorted_index;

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
        let text =
            Text::decode(&std::fs::read(&path).io_context("read", &path)?, &place, Code::ConfigInvalid)?;
        let document = text.content.parse().map_err(|error: toml_edit::TomlError| {
            Error::new(Code::ConfigInvalid, format!("invalid TOML: {}", error.message()), "correct the file")
                .at(&place)
        })?;
        Ok(Self { folder: folder.to_owned(), text, document, is_changed: false })
    }

    pub(crate) fn path(&self) -> PathBuf {
        self.folder.join("Cargo.toml")
    }

    pub(crate) fn package_field(&self, key: &str) -> Option<&str> {
        self.document.get("package")?.get(key)?.as_str()
    }

    /// Returns the new content, or `None` if nothing was edited.
    pub(crate) fn changed(&self) -> Option<Vec<u8>> {
        self.is_changed.then(|| self.text.encode(&self.document.to_string()))
    }

    /// Returns the table at `path`, which is added if need be.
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

    /// Writes the new content to a temporary file beside the original. Returns `None` if nothing has changed.
    pub(crate) fn stage(&self) -> Result<Option<fs::Staged>> {
        self.changed().map(|bytes| fs::Staged::new(&self.path(), &bytes)).transpose()
    }

    /// Sets the embed option `key` of `package` to `patterns`. A list that only grows keeps its comments and its layout.
    pub(crate) fn set_patterns(
        &mut self,
        package: &PackageName,
        key: &str,
        patterns: &[String],
    ) -> Result<()> {
        let was_changed = self.is_changed;
        let table = self.options_of(package)?;
        let is_prefix = |list: &&mut Array| {
            list.len() <= patterns.len()
                && list.iter().zip(patterns).all(|(old, new)| old.as_str() == Some(new))
        };
        match table.get_mut(key).and_then(Item::as_array_mut).filter(is_prefix) {
            Some(list) if list.len() == patterns.len() => self.is_changed = was_changed,
            Some(list) => patterns[list.len()..].iter().for_each(|pattern| append(list, pattern)),
            None => drop(table.insert(key, toml_edit::value(Array::from_iter(patterns)))),
        }
        Ok(())
    }

    /// Sets the embed option `key` of `package` to `value`, and keeps a comment beside it.
    pub(crate) fn set_option(&mut self, package: &PackageName, key: &str, mut value: Value) -> Result<()> {
        let item = self.options_of(package)?.entry(key).or_insert(Item::None);
        if let Some(old) = item.as_value() {
            *value.decor_mut() = old.decor().clone();
        }
        *item = Item::Value(value);
        Ok(())
    }

    /// Returns whether `package` has embed options of its own.
    pub(crate) fn has_options(&self, package: &PackageName) -> bool {
        self.get(&PACKAGES).is_some_and(|packages| packages.get(package.as_str()).is_some())
    }

    /// Removes the embed options of `package`, and returns whether it had any.
    pub(crate) fn remove_options(&mut self, package: &PackageName) -> Result<bool> {
        Ok(self.has_options(package) && self.table(&PACKAGES)?.remove(package.as_str()).is_some())
    }

    /// Returns the keys that lead to each entry for one of gdn's crates, for any target and under any name.
    pub(crate) fn dependency_paths(&self, dependency: &str) -> Vec<Vec<String>> {
        // Editions before 2024 also accept an underscore.
        let sections: &[&str] = if dependency == "gdn-embed" {
            &["dependencies"]
        } else {
            &["build-dependencies", "build_dependencies"]
        };
        let targets = entries(self.document.get("target")).map(|(target, _)| vec!["target", target]);
        let parents = [Vec::new()].into_iter().chain(targets);
        let mut paths = Vec::new();
        for table in parents.flat_map(|parent| sections.iter().map(move |it| [&parent[..], &[it]].concat())) {
            for (key, entry) in entries(self.get(&table)) {
                if entry.get("package").and_then(Item::as_str).unwrap_or(key) == dependency {
                    paths.push(table.iter().copied().chain([key]).map(str::to_owned).collect());
                }
            }
        }
        paths
    }

    /// Returns the item that the keys of `path` lead to.
    pub(crate) fn get(&self, path: &[impl AsRef<str>]) -> Option<&Item> {
        path.iter().try_fold(self.document.as_item(), |item, key| item.get(key.as_ref()))
    }

    /// Turns on a feature of one of gdn's crates, and returns whether that is a change.
    pub(crate) fn enable_feature(&mut self, dependency: &str, feature: &str) -> bool {
        let mut is_changed = false;
        for path in self.dependency_paths(dependency) {
            let entry = path.iter().try_fold(self.document.as_item_mut(), |item, key| item.get_mut(key));
            is_changed |= entry.is_some_and(|entry| add_feature(entry, feature));
        }
        self.is_changed |= is_changed;
        is_changed
    }

    /// Returns the embed options of `package`, which are added if need be.
    fn options_of(&mut self, package: &PackageName) -> Result<&mut dyn TableLike> {
        let root = self.document.as_table_mut();
        let packages = PACKAGES.iter().try_fold(root, |table, key| table.get_mut(key)?.as_table_mut());
        if let Some(packages) = packages.filter(|packages| !packages.contains_key(package.as_str())) {
            insert_table(packages, package.as_str());
        }
        self.table(&[&PACKAGES[..], &[package.as_str()]].concat())
    }
}

/// Adds an empty table `key` to `parent`. It is inline if `parent` has entries and none of them has a header. Sorted
/// keys stay sorted.
fn insert_table(parent: &mut Table, key: &str) {
    let has_header = |item: &Item| item.as_table().is_some_and(|table| !table.is_dotted());
    let needs_header = parent.is_empty() || parent.iter().any(|(_, item)| has_header(item));
    let keys: Vec<String> = parent.iter().map(|(key, _)| key.to_owned()).collect();
    let later = &keys[sorted_index(&keys, &key.to_owned()).unwrap_or(keys.len())..];
    let later: Vec<_> = later.iter().filter_map(|key| parent.remove_entry(key)).collect();
    let new = if needs_header {
        // toml_edit writes tables in order of position, and tables of equal position in the order of their keys in
        // `parent`.
        let mut table = Table::new();
        table.set_position(later.iter().find_map(|(_, item)| first_position(item)).or(Some(isize::MAX)));
        Item::Table(table)
    } else {
        toml_edit::value(InlineTable::new())
    };
    parent.insert(key, new);
    for (key, item) in later {
        parent.insert_formatted(&key, item);
    }
}

/// Returns the position of the header of `item`, or else of the first one below it.
fn first_position(item: &Item) -> Option<isize> {
    let table = item.as_table()?;
    table.position().or_else(|| table.iter().find_map(|(_, item)| first_position(item)))
}

/// Returns the keys and values of `table`, or none if it is no table.
fn entries(table: Option<&Item>) -> impl Iterator<Item = (&str, &Item)> {
    table.and_then(Item::as_table_like).into_iter().flat_map(TableLike::iter)
}

/// Adds `feature` to the `entry` of a dependency, and returns whether it was missing.
fn add_feature(entry: &mut Item, feature: &str) -> bool {
    if let Some(version) = entry.as_value().filter(|value| value.is_str()) {
        let mut table = InlineTable::from_iter([("version", version.clone())]);
        *table.decor_mut() = version.decor().clone();
        *entry = toml_edit::value(table);
    }
    let list = entry
        .as_table_like_mut()
        .map(|table| table.entry("features").or_insert(toml_edit::value(Array::new())));
    let lacking =
        list.and_then(Item::as_array_mut).filter(|list| !list.iter().any(|it| it.as_str() == Some(feature)));
    let Some(list) = lacking else { return false };
    match sorted_index(&list.iter().map(Value::as_str).collect::<Vec<_>>(), &Some(feature)) {
        Some(index) => insert(list, index, feature),
        None => append(list, feature),
    }
    entry.as_inline_table_mut().into_iter().for_each(InlineTable::fmt);
    true
}

/// Adds `text` to the end of `list`, on a line of its own if the last item has one.
fn append(list: &mut Array, text: &str) {
    let before_last = raw(list.iter().last().and_then(|last| last.decor().prefix()));
    let Some((_, indent)) = before_last.rsplit_once('\n') else { return list.push(text) };
    // The text between the last item and the closing bracket's line is that item's comment, and stays with it.
    let mut rest = raw(Some(list.trailing()));
    if let Some(last) = list.iter_mut().last() {
        rest.insert_str(0, &raw(last.decor().suffix()));
        last.decor_mut().set_suffix("");
    }
    let (comment, end) = rest.split_at(rest.rfind('\n').unwrap_or(rest.len()));
    list.push_formatted(toml_edit::Value::from(text).decorated(format!("{comment}\n{indent}"), ""));
    list.set_trailing(end);
}

/// Adds `text` before the item at `index` of `list`, on a line of its own if that item has one.
fn insert(list: &mut Array, index: usize, text: &str) {
    let Some(next) = list.get_mut(index) else { return };
    let old_prefix = raw(next.decor().prefix());
    // The prefix of `next` starts with the previous item's end-of-line comment, which must stay before the new item.
    // The comment lines after that belong to `next`.
    let (new_prefix, next_prefix) = match (old_prefix.split_once('\n'), old_prefix.rsplit_once('\n')) {
        (Some((comment, below)), Some((_, indent))) => (format!("{comment}\n{indent}"), format!("\n{below}")),
        _ => (old_prefix, " ".to_owned()),
    };
    next.decor_mut().set_prefix(next_prefix);
    list.insert_formatted(index, Value::from(text).decorated(new_prefix, ""));
}

fn raw(text: Option<&RawString>) -> String {
    text.and_then(RawString::as_str).unwrap_or_default().to_owned()
}
