//! The files that the entries of a web page reach in one package, and how they combine with `include` and `exclude`.

use super::PackageFiles;
use super::filters::Filters;
use crate::archive::tree::{Bytes, Item};
use crate::model::path::SafePath;
use crate::project::lockfile::{Entries, Load};
use crate::project::options::EmbedOptions;
use crate::support::error::{Code, Error, Faults, Result};

/// The files that the entries reach in one package.
pub(super) struct ReachedFiles<'a> {
    entries: &'a Entries,
    package: &'a PackageFiles,
    options: &'a EmbedOptions,
    is_own_folder: bool,
    /// Whether files that no entry reaches are left out, unless `include` adds them.
    pub(super) is_trimmed: bool,
}

impl<'a> ReachedFiles<'a> {
    /// Returns `None` if no entry reaches `package`.
    pub(super) fn new(
        entries: &'a Entries,
        package: &'a PackageFiles,
        options: &'a EmbedOptions,
        is_own_folder: bool,
    ) -> Option<Self> {
        let name = &package.id.name;
        // The imports of an own folder or an override may differ from those that were followed.
        let is_trimmed = !is_own_folder && options.override_of(name).is_none();
        let is_reached = entries.values().any(|entry| entry.packages.contains_key(name));
        is_reached.then_some(Self { entries, package, options, is_own_folder, is_trimmed })
    }

    /// Returns whether the file at `path` is embedded regardless of `include`: an entry reaches it, or it is an overlay
    /// file of a trimmed package.
    pub(super) fn adds(&self, path: &SafePath, item: &Item) -> bool {
        let mut reached_by_entries =
            self.entries.values().filter_map(|entry| entry.packages.get(&self.package.id.name));
        reached_by_entries.any(|reached| reached.files.contains_key(path))
            || self.is_trimmed && self.is_from_overlay(item)
    }

    /// Fails if an entry needs a file that the package lacks, or that `exclude` leaves out.
    pub(super) fn check(&self, filters: &Filters<'_>) -> Result<()> {
        let (name, mut faults) = (&self.package.id.name, Faults::default());
        let (own, options) = (self.options.explicit_for(name), self.options.effective_for(name));
        let may_be_absent = options.optional == Some(true) && self.package.tree.files().len() == 0;
        for (entry_name, entry) in self.entries {
            let Some(reached) = entry.packages.get(name) else { continue };
            // One fault for each entry is enough.
            let fault = reached.files.iter().find_map(|(path, load)| {
                if self.package.tree.get(path.as_str()).is_none() {
                    // In an own folder, the user may have deleted a module and its import. Only the entry's file must
                    // exist.
                    let is_entry = entry.file.package == *name && entry.file.path == *path;
                    let is_needed = !self.is_own_folder || is_entry && !may_be_absent;
                    return is_needed.then(|| self.missing(entry_name, path));
                }
                // The package's own `exclude` may drop lazily loaded files, such as the older formats of a font.
                let may_be_excluded = *load == Load::Lazy && own.exclude.is_some();
                (filters.excludes(path) && !may_be_excluded).then(|| {
                    let message =
                        format!("`exclude` leaves out `{name}/{path}`, which the entry `{entry_name}` needs");
                    let hint =
                        format!("give `{name}` an `exclude` that does not match it, or remove the entry");
                    Error::new(Code::ConfigInvalid, message, hint).at(&options.place)
                })
            });
            if let Some(fault) = fault {
                faults.push(fault);
            }
        }
        faults.finish()
    }

    fn is_from_overlay(&self, item: &Item) -> bool {
        self.package.overlay.is_some() && matches!(item.bytes, Bytes::OnDisk(_))
    }

    fn missing(&self, entry_name: &str, path: &SafePath) -> Error {
        let name = &self.package.id.name;
        let hint = match self.options.override_of(name) {
            Some((variable, _)) => {
                format!("give what `{variable}` names the files of the package that it replaces")
            }
            None if self.is_own_folder => {
                "restore the file, or correct `spec.entries` and run `gdn install`".to_owned()
            }
            None => "run `gdn install`; each variant of a download must have the file".to_owned(),
        };
        Error::new(
            Code::NotFound,
            format!("`{name}` has no file `{path}`, which the entry `{entry_name}` needs"),
            hint,
        )
    }
}
