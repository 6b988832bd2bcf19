//! Edits YAML in place, keeping comments, order, quoting, encoding and line ends.
//!
//! An edit replaces a range of the text. It is kept only if the result parses to exactly the intended data. An unusual
//! layout can therefore lose some formatting or cause an error, but never changes what the file means.

mod cargo_toml;
pub(crate) mod entries;
mod goondan;
mod layout;
mod render;
mod splice;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub(crate) use cargo_toml::CargoToml;
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::syntax::encoding::Text;
use gdn_core::syntax::node::Node;
use gdn_core::syntax::yaml;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use splice::Splicer;

/// A YAML file with edits that are not saved yet. A `path` of strings lists the keys from the root down to a value.
#[derive(Clone)]
pub(crate) struct YamlFile {
    path: PathBuf,
    code: Code,
    limits: Limits,
    original: Text,
    /// The document that is edited.
    content: String,
    /// The documents that follow it, which are saved unchanged.
    rest: String,
    root: Node,
}

impl YamlFile {
    /// Reads a file, or returns `None` if it does not exist. Errors in it are reported with `code`.
    pub(crate) fn open(path: &Path, code: Code, limits: Limits) -> Result<Option<Self>> {
        fs::read_if_exists(path, limits.yaml_size)?
            .map(|bytes| Self::new(path, &bytes, code, limits))
            .transpose()
    }

    /// Works as [`YamlFile::open`] does, but treats a missing file as empty.
    pub(crate) fn open_or_empty(path: &Path, code: Code, limits: Limits) -> Result<Self> {
        Self::new(path, &fs::read_if_exists(path, limits.yaml_size)?.unwrap_or_default(), code, limits)
    }

    /// Parses `bytes` as the content of the file at `path`.
    pub(crate) fn new(path: &Path, bytes: &[u8], code: Code, limits: Limits) -> Result<Self> {
        let place = Place::file(path.display());
        let original = Text::decode(bytes, &place, code)?;
        let (content, rest) = goondan::split_off_resources(path, &original.content, bytes, code, limits)?;
        let root = yaml::single_document(
            if rest.is_empty() { bytes } else { content.as_bytes() },
            &place,
            code,
            limits,
        )?;
        let (content, rest) = (content.to_owned(), rest.to_owned());
        Ok(Self { path: path.to_owned(), code, limits, original, content, rest, root })
    }

    /// Returns the path that the file is saved to.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the value at `path`. A key with no value counts as absent.
    pub(crate) fn get(&self, path: &[&str]) -> Option<&Node> {
        path.iter().try_fold(&self.root, |node, key| node.get(key))
    }

    /// Sets the value at `path`, adding the mappings above it.
    pub(crate) fn set(&mut self, path: &[&str], value: Value) -> Result<()> {
        self.apply(path, |slot| *slot = value, |_| None)
    }

    /// Works as [`YamlFile::set`] does, but a mapping whose keys are sorted stays sorted.
    pub(crate) fn set_sorted(&mut self, parent: &[&str], key: &str, value: Value) -> Result<()> {
        let keys: Vec<&str> =
            self.get(parent).iter().flat_map(|map| map.entries()).map(|it| &*it.key).collect();
        let index = if keys.contains(&key) { None } else { sorted_index(&keys, &key) };
        self.apply(
            &[parent, &[key]].concat(),
            |slot| *slot = value.clone(),
            |splicer| splicer.insert_entry(parent, index?, key, &value),
        )
    }

    /// Removes the key at `path`, if it is there.
    pub(crate) fn remove(&mut self, path: &[&str]) -> Result<()> {
        let Some((key, parent)) = path
            .split_last()
            .filter(|(key, parent)| self.get(parent).is_some_and(|node| node.entry(key).is_some()))
        else {
            return Ok(());
        };
        self.apply(
            parent,
            |slot| drop(slot.as_object_mut().map(|map| map.shift_remove(*key))),
            |splicer| splicer.remove_entry(parent, key),
        )
    }

    /// Appends to the list at `path`.
    pub(crate) fn push(&mut self, path: &[&str], item: Value) -> Result<()> {
        let change = |slot: &mut Value| match slot {
            Value::Array(items) => items.push(item.clone()),
            _ => *slot = json!([item]),
        };
        self.apply(path, change, |splicer| splicer.push(path, &item))
    }

    /// Adds `text` to the list at `path`: in its place if the list is sorted, and else at the end.
    pub(crate) fn insert_sorted(&mut self, path: &[&str], text: &str) -> Result<()> {
        let items: Vec<_> = self.get(path).iter().flat_map(|list| list.items()).map(Node::as_text).collect();
        match sorted_index(&items, &Some(text)) {
            Some(index) => self.insert(path, index, json!(text)),
            None => self.push(path, json!(text)),
        }
    }

    /// Moves the item at `from` of the list at `path` before the earlier one at `to`.
    pub(crate) fn move_item_up(&mut self, path: &[&str], from: usize, to: usize) -> Result<()> {
        let Some(item) = self.get(path).and_then(|list| data(list.items().get(from)?)) else { return Ok(()) };
        self.remove_item(path, from)?;
        self.insert(path, to, item)
    }

    /// Replaces an item of the list at `path` by `text`.
    pub(crate) fn replace_item(&mut self, path: &[&str], index: usize, text: &str) -> Result<()> {
        self.apply(
            path,
            |slot| slot.get_mut(index).into_iter().for_each(|item| *item = json!(text)),
            |splicer| splicer.replace_item(path, index, text),
        )
    }

    /// Sets `key` in the mapping at `index` of the list at `path`.
    pub(crate) fn set_in_item(&mut self, path: &[&str], index: usize, key: &str, value: Value) -> Result<()> {
        let change = |slot: &mut Value| {
            let item = slot.get_mut(index).and_then(Value::as_object_mut);
            item.into_iter().for_each(|item| drop(item.insert(key.to_owned(), value.clone())));
        };
        self.apply(path, change, |splicer| splicer.set_in_item(path, index, key, &value))
    }

    /// Removes an item of the list at `path`.
    pub(crate) fn remove_item(&mut self, path: &[&str], index: usize) -> Result<()> {
        let change = |slot: &mut Value| {
            drop(slot.as_array_mut().filter(|items| index < items.len()).map(|items| items.remove(index)))
        };
        self.apply(path, change, |splicer| splicer.remove_item(path, index))
    }

    /// Returns the content as it would be saved.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        self.original.encode(&self.text())
    }

    /// Writes the new content to a temporary file beside the original. Returns `None` if nothing has changed.
    pub(crate) fn stage(&self) -> Result<Option<fs::Staged>> {
        let is_changed = self.text() != self.original.content || !self.path.exists();
        is_changed.then(|| fs::Staged::new(&self.path, &self.to_bytes())).transpose()
    }

    /// Inserts `item` before the one at `index` of the list at `path`.
    fn insert(&mut self, path: &[&str], index: usize, item: Value) -> Result<()> {
        let change = |slot: &mut Value| {
            slot.as_array_mut()
                .into_iter()
                .for_each(|items| items.insert(index.min(items.len()), item.clone()));
        };
        self.apply(path, change, |splicer| splicer.insert_item(path, index, &item))
    }

    fn text(&self) -> String {
        format!("{}{}", self.content, self.rest)
    }

    /// Applies `change` to the value at `path`. It tries the `precise` splice first, then rewrites that value, then
    /// each of its parents in turn.
    fn apply(
        &mut self,
        path: &[&str],
        change: impl FnOnce(&mut Value),
        precise: impl FnOnce(&Splicer<'_>) -> Option<String>,
    ) -> Result<()> {
        let refusal = || {
            let message = format!("gdn cannot edit `{}` without changing something else", path.join("."));
            Error::new(
                self.code,
                message,
                "edit the file by hand; an anchor or an unusual layout is in the way",
            )
            .at(&Place::file(self.path.display()))
        };
        let old_data = data(&self.root).ok_or_else(refusal)?;
        let mut new_data = old_data.clone();
        let slot = path.iter().try_fold(&mut new_data, |value, key| {
            (value.is_null() || value.is_object()).then(|| &mut value[*key])
        });
        change(slot.ok_or_else(refusal)?);
        if new_data == old_data {
            return Ok(());
        }
        let has_final_newline = self.content.is_empty() || self.content.ends_with('\n');
        let text = if has_final_newline { self.content.clone() } else { format!("{}\n", self.content) };
        let splicer = Splicer::new(&text, &self.root);
        let rewrites = (1..=path.len()).rev().map(|depth| {
            splicer.put(&path[..depth], path[..depth].iter().fold(&new_data, |value, key| &value[*key]))
        });
        for mut candidate in std::iter::once(precise(&splicer)).chain(rewrites).flatten() {
            if !has_final_newline && candidate.ends_with('\n') {
                candidate.pop();
            }
            let parsed =
                yaml::single_document(candidate.as_bytes(), &Place::default(), self.code, self.limits);
            if let Some(root) = parsed.ok().filter(|root| {
                data(root).is_some_and(|got| got == new_data || got.is_null() && new_data == json!({}))
            }) {
                (self.content, self.root) = (candidate, root);
                return Ok(());
            }
        }
        Err(refusal())
    }
}

/// Returns the index before which `new` keeps `items` sorted, or `None` if it belongs at the end or they are not sorted.
///
/// Additions to a sorted list land on different lines, so git can merge them.
fn sorted_index<T: Ord>(items: &[T], new: &T) -> Option<usize> {
    if items.is_sorted() { items.iter().position(|item| item > new) } else { None }
}

fn data(root: &Node) -> Option<Value> {
    serde_json::from_str(&root.to_json()).ok()
}
