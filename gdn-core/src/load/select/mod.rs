//! Decides what goes into a binary. The build and every command that reports on it use the same [`Selector`].

mod secrets;
mod suspects;
mod unasked;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use gdn_base::select::{self, Selection};
pub use gdn_base::select::{Files, OwnFiles, overlay_fingerprint, read_overlay};

use crate::model::glob::Glob;
use crate::model::name::PackageName;
use crate::package::{FolderOptions, Package, PackageFiles};
use crate::project::Local;
use crate::project::lockfile::Locked;
use crate::project::options::EmbedOptions;
use crate::project::plan::Plan;
use crate::project::platform::Platform;
use crate::project::usage::Usage;
use crate::support::error::{Faults, Result};
use crate::support::limits::Limits;
use crate::support::platform::canonical;
use crate::support::warning::{Warning, Warnings};

/// Decides which packages of a project are embedded, and which of their files.
#[derive(Debug)]
pub struct Selector<'a> {
    /// The project and its pins.
    pub plan: Plan<'a>,
    /// The embed options of its crate.
    pub options: &'a EmbedOptions,
    platform: Option<&'a Platform>,
    usage: Usage,
    /// This and `real_folders` are cached, since they are computed from all packages and needed for each one.
    files_with_secrets: OnceLock<Vec<(PathBuf, PackageName)>>,
    real_folders: OnceLock<Vec<PathBuf>>,
}

impl<'a> Selector<'a> {
    /// Selects for a build on `platform`. Without a platform, it selects everything that any build may embed.
    pub fn new(plan: Plan<'a>, options: &'a EmbedOptions, platform: Option<&'a Platform>) -> Self {
        Self {
            plan: plan.for_build(options, platform),
            options,
            platform,
            usage: Usage::of(plan, options, platform),
            files_with_secrets: OnceLock::new(),
            real_folders: OnceLock::new(),
        }
    }

    /// Checks that all options belong to a package, that no two packages have the same name in the binary, and that the
    /// packages which entries need are embedded.
    pub fn check(&self) -> Result<()> {
        let mut faults = Faults::default();
        faults.record(
            self.options.check_packages(&self.plan.names().map(PackageName::as_str).collect::<Vec<_>>()),
        );
        faults.record(self.usage.check_names(self.options, self.platform));
        faults.record(self.usage.check_entries(self.plan, self.options));
        faults.finish()
    }

    /// Returns whether it selects for one target and one set of features.
    pub fn is_for_one_build(&self) -> bool {
        self.platform.is_some()
    }

    /// Returns whether the package `name` is in the binary. The project always is, even if it has no files.
    pub fn embeds(&self, name: &PackageName) -> bool {
        self.usage.embedded.contains(name)
    }

    /// Returns whether the build uses the package `name`, in the binary or in its script.
    pub fn uses(&self, name: &PackageName) -> bool {
        self.usage.used.contains(name)
    }

    /// Returns the pinned packages that are embedded.
    pub fn archives(&self) -> Vec<&'a Locked> {
        self.plan.one_pin_each().into_iter().filter(|locked| self.embeds(&locked.id.name)).collect()
    }

    /// Returns the local packages that are embedded from their own folders, the project first.
    pub fn locals(&self) -> impl Iterator<Item = &'a Local> {
        let is_read = |name| self.is_project(name) || self.options.override_of(name).is_none();
        self.plan.project.locals().filter(move |local| self.embeds(&local.id.name) && is_read(&local.id.name))
    }

    /// Returns how the folder of `local` is read under its options.
    pub fn folder_options(&self, local: &Local) -> FolderOptions {
        let include = self.options.effective_for(&local.id.name).include.unwrap_or_default();
        let mut patterns = include.iter().flat_map(|pattern| Glob::new(pattern).into_choices());
        FolderOptions {
            is_project: self.is_project(&local.id.name),
            keeps_node_modules: patterns.any(|pattern| {
                pattern.split('/').find(|name| !matches!(*name, "" | "." | "**")) == Some("node_modules")
            }),
            links: select::allowed_links(self.options, self.manifest(), &local.id.name, &local.written_path),
        }
    }

    /// Applies the project's settings for a pinned package: the licence of a download, and the `overlay` option.
    pub fn apply_overlay_and_license(&self, mut package: Package, limits: Limits) -> Result<Package> {
        package.files.apply_overlay(self.options, self.manifest(), limits)?;
        let license = self.plan.download(&package.id.name).and_then(|download| download.license.clone());
        Ok(Package { license: license.or(package.license), ..package })
    }

    /// Reads the folder that the `overlay` option of `name` names, if it has one.
    pub fn read_overlay(&self, name: &PackageName, limits: Limits) -> Result<Option<PackageFiles>> {
        select::read_overlay(self.options, self.manifest(), name, limits)
    }

    /// Reads the package in the folder of `local`.
    pub fn read_local(&self, local: &Local, limits: Limits) -> Result<Package> {
        Package::from_local(local, self.folder_options(local), limits)
    }

    /// Returns whether the package `name` ships only its [required files](PackageFiles::required).
    pub fn ships_only_required(&self, name: &PackageName) -> bool {
        let options = self.options.effective_for(name);
        let dist = self.plan.project.local(name).and_then(|local| local.manifest.as_ref()?.dist.as_ref());
        // The project cannot be left out, so options that would leave it out reduce it to its required files.
        self.is_project(name) && (options.embed == Some(false) || !options.is_for(self.platform))
            || dist.is_some_and(Vec::is_empty) && self.options.explicit_for(name).include.is_none()
    }

    /// Returns whether the binary has a digest of each file of the package `name`. An import map needs them.
    pub fn is_hashed(&self, name: &PackageName) -> bool {
        self.options.effective_for(name).hash == Some(true) || self.plan.is_reached(name)
    }

    /// Returns the files of `package` that go into the binary, if it [is embedded](Self::embeds).
    pub fn files<'p>(&self, package: &'p Package, warnings: &Warnings) -> Result<Files<'p>> {
        let name = &package.id.name;
        let selection = Selection {
            only_required: self.ships_only_required(name),
            entries: self.plan.lockfile().map(|it| &it.entries),
            ..self.selection(name)
        };
        let mut files = selection.files(package, warnings)?;
        secrets::leave_out(self.secrets(), package, &mut files, warnings);
        if self.plan.download(name).is_some_and(|it| it.is_for_host)
            && self.embeds(name)
            && self.options.explicit_for(name).embed.is_none()
        {
            warnings.push_about(Warning::EmbeddedHostTool, name, format!(
                "`{name}` is `for: host`, so the binary would differ by the machine that builds it; give it `embed = false`"
            ));
        }
        suspects::warn(package, &files, self.options, warnings);
        if self.options.is_crate {
            if self.is_project(name) {
                unasked::warn_about_implicit_dist(package, &files, warnings);
            }
            if let Some(local) = self.plan.project.local(name) {
                unasked::warn_about_shipping_twice(local, self.real_folders(), package, &files, warnings);
            }
        }
        Ok(files)
    }

    /// Returns the real paths of the manifests and the lockfile that no package ships, since a URL in them may hold a
    /// secret.
    pub fn files_with_secrets(&self) -> Vec<PathBuf> {
        self.secrets().iter().map(|(file, _)| file.clone()).collect()
    }

    /// Returns the files of `package` that a build script gets when it unpacks it.
    pub fn unpacked_files<'p>(&self, package: &'p Package, warnings: &Warnings) -> Result<Files<'p>> {
        self.selection(&package.id.name).files(package, warnings)
    }

    /// Returns the files that any build embeds from each local folder. Folders that cannot be read are skipped.
    pub fn own_files(&self, limits: Limits) -> Vec<OwnFiles> {
        let mut all = Vec::new();
        for local in self.plan.project.locals() {
            let Ok(package) = self.read_local(local, limits) else { continue };
            let files = self.files(&package, &Warnings::default()).unwrap_or_default();
            let paths = files.iter().map(|(path, _)| path.under(&local.written_path)).collect();
            all.push(OwnFiles { name: local.id.name.clone(), paths });
        }
        all
    }

    /// Checks the options of a download against all its `variants`. Each pattern must match in one of them.
    pub fn check_variants(&self, variants: &[Package], warnings: &Warnings) -> Result<()> {
        let Some((first, others)) = variants.split_first() else { return Ok(()) };
        let others: Vec<_> = others.iter().map(|variant| &variant.tree).collect();
        self.selection(&first.id.name).check_patterns(first, &others)?;
        let is_reached = self.plan.is_reached(&first.id.name) && self.embeds(&first.id.name);
        let select = if is_reached { Self::files } else { Self::unpacked_files };
        variants.iter().try_for_each(|variant| select(self, variant, warnings).map(drop))
    }

    /// Returns the rules that select the files of the package `name`.
    pub fn selection(&self, name: &PackageName) -> Selection<'a> {
        Selection {
            folder: self.plan.project.local(name).map(|local| local.written_path.as_path()),
            is_project: self.is_project(name),
            ..Selection::of_pin(
                self.options,
                self.plan.download(name).is_some_and(|it| it.variants.len() > 1),
            )
        }
    }

    fn secrets(&self) -> &[(PathBuf, PackageName)] {
        self.files_with_secrets.get_or_init(|| secrets::files_with_secrets(self.plan))
    }

    /// Returns the real paths of the embedded folders other than the project's, sorted.
    fn real_folders(&self) -> &[PathBuf] {
        self.real_folders.get_or_init(|| {
            let others = self.locals().filter(|other| !self.is_project(&other.id.name));
            let mut folders: Vec<_> = others.filter_map(|other| canonical(other.folder()).ok()).collect();
            folders.sort();
            folders
        })
    }

    fn manifest(&self) -> &Path {
        self.plan.project.root.file.as_deref().unwrap_or(Path::new(""))
    }

    fn is_project(&self, name: &PackageName) -> bool {
        *name == self.plan.project.root.id.name
    }
}
