//! Computes the fingerprints of a project's own folders and overlays from the files on disk, as a build does.

use std::cell::RefCell;
use std::collections::BTreeMap;

use gdn_core::Result;
use gdn_core::load::describe::{self, Description};
use gdn_core::load::select::{self, Selector};
use gdn_core::model::name::PackageName;
use gdn_core::project::Local;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warnings;
use gdn_embed::format::FINGERPRINT_LEN;

use super::compare::Comparison;
use super::files::File;

pub(super) struct Disk<'a> {
    selector: &'a Selector<'a>,
    limits: Limits,
    /// The facts that could not be determined, by package and key, each with the reason.
    unknown: RefCell<BTreeMap<(String, &'static str), Unknown>>,
}

/// Why a fact could not be determined, as a sentence.
enum Unknown {
    Skipped(String),
    /// Reading the files failed, as it would in a build.
    Failed(String),
}

impl<'a> Disk<'a> {
    pub(super) fn new(selector: &'a Selector<'a>, limits: Limits) -> Self {
        Self { selector, limits, unknown: RefCell::default() }
    }

    /// Returns the fact `key` of `local`, which is [`describe::FILES`] or [`describe::UNPACKED_FILES`].
    pub(super) fn files(&self, local: &Local, key: &'static str) -> Option<String> {
        let read = || {
            let (package, ignored) = (self.selector.read_local(local, self.limits)?, Warnings::default());
            let files = match key {
                describe::FILES => self.selector.files(&package, &ignored)?,
                _ => self.selector.unpacked_files(&package, &ignored)?,
            };
            Ok(Some(package.fingerprint(&files)?.to_hex()[..FINGERPRINT_LEN as usize].to_owned()))
        };
        self.value_or_record_unknown(&local.id.name, key, read())
    }

    pub(super) fn overlay(&self, name: &PackageName) -> Option<String> {
        let read = || {
            self.selector
                .read_overlay(name, self.limits)?
                .as_ref()
                .map(select::overlay_fingerprint)
                .transpose()
        };
        self.value_or_record_unknown(name, describe::OVERLAY, read())
    }

    /// Records that the embedded files of `local` cannot be determined, for `reason`. Always returns `None`.
    pub(super) fn skip_files(&self, local: &Local, reason: &str) -> Option<String> {
        let name = &local.id.name;
        let sentence = format!("the files of `{name}`, {reason}");
        self.unknown.borrow_mut().insert((name.to_string(), describe::FILES), Unknown::Skipped(sentence));
        None
    }

    /// Takes each fact that is unknown out of `recorded`, and returns a sentence for each. One that would fail a build
    /// is a difference.
    pub(super) fn remove_unknown(&self, recorded: &mut Description) -> Comparison {
        let mut found = Comparison::default();
        for ((name, key), reason) in self.unknown.take() {
            recorded.get_mut(&name).and_then(|facts| facts.remove(key));
            match reason {
                Unknown::Skipped(sentence) => found.unchecked.push(sentence),
                Unknown::Failed(sentence) => found.differences.push(sentence),
            }
        }
        found
    }

    /// Names the first file of the own folder `name` that differs from the `embedded` ones in its path, size or mode.
    pub(super) fn first_difference(&self, name: &str, embedded: &[File]) -> Option<String> {
        let local = self.selector.plan.project.local(&PackageName::parse(name).ok()?)?;
        let package = self.selector.read_local(local, self.limits).ok()?;
        let mut embedded: BTreeMap<&str, &File> =
            embedded.iter().map(|file| (file.path.as_str(), file)).collect();
        let on_disk = self.selector.files(&package, &Warnings::default()).ok()?;
        let changed = on_disk.iter().find_map(|(path, item)| match embedded.remove(path.as_str()) {
            None => Some(format!("`{path}` is not in the binary")),
            Some(file) if file.size != item.len => Some(format!("`{path}` has another size")),
            Some(file) if file.is_executable != item.executable => {
                Some(format!("`{path}` has another executable bit"))
            }
            Some(_) => None,
        });
        changed.or_else(|| Some(format!("`{}` is only in the binary", embedded.keys().next()?)))
    }

    fn value_or_record_unknown(
        &self,
        name: &PackageName,
        key: &'static str,
        read: Result<Option<String>>,
    ) -> Option<String> {
        read.unwrap_or_else(|error| {
            let sentence =
                format!("a build would fail on the {key} of `{name}`: {}", error.faults()[0].message);
            self.unknown.borrow_mut().insert((name.to_string(), key), Unknown::Failed(sentence));
            None
        })
    }
}
