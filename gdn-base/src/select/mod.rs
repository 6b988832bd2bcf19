//! Chooses among the files of one package by its options.

mod filters;
mod lfs;
mod misspelling;
mod overlay;
mod own_files;
mod package;
mod reached;

use std::path::Path;

use filters::Filters;
pub use overlay::{allowed_links, overlay_fingerprint, read_overlay};
pub use own_files::OwnFiles;
pub use package::{Origin, Overlay, PackageFiles};
use reached::ReachedFiles;

use crate::archive::tree::{Bytes, Item, Tree};
use crate::model::path::SafePath;
use crate::project::lockfile::Entries;
use crate::project::options::EmbedOptions;
use crate::support::error::{Code, Error, Result};
use crate::support::warning::{Warning, Warnings};

/// Files of one package, sorted by path.
pub type Files<'a> = Vec<(&'a SafePath, &'a Item)>;

/// The options of a crate, and what its project says of one package.
#[derive(Clone, Copy, Debug)]
pub struct Selection<'a> {
    /// The options.
    pub options: &'a EmbedOptions,
    /// The package's own folder as the manifest spells it, or `None` for a pinned package.
    pub folder: Option<&'a Path>,
    /// Whether the package is a download with several variants.
    pub has_other_variants: bool,
    /// Whether the package is the project itself.
    pub is_project: bool,
    /// Whether only the files that the package requires are wanted.
    pub only_required: bool,
    /// The entries of the project, if the files are chosen for a binary.
    pub entries: Option<&'a Entries>,
}

impl<'a> Selection<'a> {
    /// Returns the selection for a pinned package.
    pub fn of_pin(options: &'a EmbedOptions, has_other_variants: bool) -> Self {
        Self {
            options,
            folder: None,
            has_other_variants,
            is_project: false,
            only_required: false,
            entries: None,
        }
    }

    /// Returns the files that pass `include` and `exclude`, plus those that the package requires. For a pinned package
    /// that entries use, it returns the files that they reach, plus those that `include` adds.
    pub fn files<'p>(&self, package: &'p PackageFiles, warnings: &Warnings) -> Result<Files<'p>> {
        self.check_folder_options(package)?;
        let (filters, own) =
            (Filters::new(package, self.options), self.options.explicit_for(&package.id.name));
        // A pattern may be meant for another variant. `check_patterns` looks at all of them.
        if !self.has_other_variants {
            filters.check(self.options, &[])?;
        }
        let reached =
            self.entries.and_then(|all| ReachedFiles::new(all, package, self.options, self.folder.is_some()));
        if let Some(reached) = &reached {
            reached.check(&filters)?;
        }
        let (mut files, mut filtered_paths) = (Files::new(), Vec::new());
        for (path, item) in package.tree.files() {
            let is_allowed = || match &reached {
                Some(reached) if reached.adds(path, item) => !filters.excludes(path),
                Some(reached) if reached.is_trimmed && !filters.has_include() => false,
                _ => !self.only_required && filters.allows(path),
            };
            if package.requires(path) {
                files.push((path, item));
            } else if is_allowed() {
                files.push((path, item));
                filtered_paths.push(path);
            }
        }
        let folder = if own.exclude.is_some() { self.folder } else { None };
        filters.warn_about_ineffective_excludes(&filtered_paths, folder, warnings);
        if package.overlay.is_some() && !files.iter().any(|(_, item)| matches!(item.bytes, Bytes::OnDisk(_)))
        {
            warnings.push_about(Warning::IneffectivePattern, &package.id.name, format!(
                "{}: no file of the overlay of `{}` passes `include` and `exclude`; its paths start at the package's root",
                own.place, package.id.name
            ));
        }
        overlay::warn_about_skipped_files(package, warnings);
        lfs::warn_about_pointers(package, &files, warnings);
        if files.is_empty() && !self.only_required && !self.is_project {
            filters.warn_about_empty_selection(warnings);
        }
        Ok(files)
    }

    /// Returns a test of whether a path in `package` passes `include` and `exclude`.
    pub fn filter<'p>(&self, package: &'p PackageFiles) -> impl Fn(&SafePath) -> bool + use<'p> {
        let filters = Filters::new(package, self.options);
        move |path| filters.allows(path)
    }

    /// Fails for a pattern that matches no file, neither in `package` nor in its `other_variants`.
    pub fn check_patterns(&self, package: &PackageFiles, other_variants: &[&Tree]) -> Result<()> {
        Filters::new(package, self.options).check(self.options, other_variants)
    }

    /// Checks that a local folder exists unless it is `optional`, and that each option that is set applies to this kind
    /// of package.
    fn check_folder_options(&self, package: &PackageFiles) -> Result<()> {
        let (name, own) = (&package.id.name, self.options.explicit_for(&package.id.name));
        let misplaced = if self.folder.is_some() {
            vec![
                ("override-env", own.override_env.is_some() && self.is_project),
                ("overlay", own.overlay.is_some()),
            ]
        } else {
            let follows_links = own.follow_links == Some(true) && own.overlay.is_none();
            vec![
                ("live", own.live == Some(true)),
                ("optional", own.optional == Some(true)),
                ("follow-links", follows_links),
            ]
        };
        if let Some((key, _)) = misplaced.iter().find(|(_, is_set)| *is_set) {
            let message = if self.is_project {
                format!("`{key}` is for the packages that a project lists, and {} is the project", package.id)
            } else if self.folder.is_some() {
                format!("`{key}` is for pinned packages, and {} is a local folder", package.id)
            } else {
                format!("`{key}` is for local folders, and {} is pinned", package.id)
            };
            return Err(Error::new(Code::ConfigInvalid, message, "remove the option").at(&own.place));
        }
        match package.scan().and_then(|scan| scan.absent.as_ref()) {
            Some(folder) if self.options.effective_for(name).optional != Some(true) => {
                let message = format!("the folder of `{name}`, `{}`, does not exist", folder.display());
                let hint = "build it first, or correct the path; the embed option `optional = true` lets it be absent";
                Err(Error::new(Code::NotFound, message, hint))
            }
            _ => Ok(()),
        }
    }
}
