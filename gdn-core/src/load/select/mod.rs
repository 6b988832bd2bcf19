//! Decides what goes into a binary. The build and every command that reports on it use the same [`Selector`].

mod filters;
mod lfs;
mod misspelling;
mod secrets;
mod suspects;
mod unasked;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use filters::Filters;

use crate::archive::tree::{Bytes, Item};
use crate::folder::Links;
use crate::model::glob::Glob;
use crate::model::integrity::{Algorithm, Digest, Hasher};
use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::package::FolderOptions;
use crate::package::Package;
use crate::project::Local;
use crate::project::lockfile::Locked;
use crate::project::options::EmbedOptions;
use crate::project::plan::Plan;
use crate::project::platform::Platform;
use crate::project::usage::Usage;
use crate::support::error::{Code, Error, Faults, Result, Warnings};
use crate::support::limits::Limits;
use crate::support::{fs, platform};

/// Files of one package, sorted by path.
pub type Files<'a> = Vec<(&'a SafePath, &'a Item)>;

/// Decides which packages of a project are embedded, and which of their files.
#[derive(Debug)]
pub struct Selector<'a> {
    /// The project and its pins.
    pub plan: Plan<'a>,
    /// The embed options of its crate.
    pub options: &'a EmbedOptions,
    platform: Option<&'a Platform>,
    usage: Usage,
}

impl<'a> Selector<'a> {
    /// Selects for a build on `platform`. Without one, it selects all that any build may embed.
    pub fn new(plan: Plan<'a>, options: &'a EmbedOptions, platform: Option<&'a Platform>) -> Self {
        Self {
            plan: plan.for_build(options, platform),
            options,
            platform,
            usage: Usage::of(plan, options, platform),
        }
    }

    /// Checks that all options belong to a package, and that no two packages have one name in the binary.
    pub fn check(&self) -> Result<()> {
        let mut faults = Faults::default();
        faults.record(
            self.options.check_packages(&self.plan.names().map(PackageName::as_str).collect::<Vec<_>>()),
        );
        faults.record(self.usage.check_names(self.options, self.platform));
        faults.finish()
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
        self.plan.archives().into_iter().filter(|locked| self.embeds(&locked.id.name)).collect()
    }

    /// Returns the local packages that are embedded, the project first.
    pub fn locals(&self) -> impl Iterator<Item = &'a Local> {
        self.plan.project.locals().filter(|local| self.embeds(&local.id.name))
    }

    /// Returns how the folder of `local` is read under its options.
    pub fn folder_options(&self, local: &Local) -> FolderOptions {
        let include = self.options.of(&local.id.name).include.unwrap_or_default();
        let mut patterns = include.iter().flat_map(|pattern| Glob::new(pattern).into_choices());
        FolderOptions {
            is_project: self.is_project(&local.id.name),
            keeps_node_modules: patterns.any(|pattern| {
                pattern.split('/').find(|name| !matches!(*name, "" | "." | "**")) == Some("node_modules")
            }),
            links: self.links(&local.id.name, &local.written_path),
        }
    }

    /// Returns where the links in `folder`, which belongs to the package `name`, may lead.
    fn links(&self, name: &PackageName, folder: &Path) -> Links {
        if self.options.of(name).follow_links == Some(true) {
            return Links::Anywhere;
        }
        let mirrored = || {
            let manifest = self.plan.project.root.file.as_ref().filter(|file| file.is_symlink())?;
            let real = |path: &Path| platform::canonical(path).ok();
            let from_manifest =
                fs::relative(&fs::absolute(folder), &fs::absolute(fs::parent(manifest))).ok()?;
            real(&fs::parent(&real(manifest)?).join(from_manifest))
        };
        mirrored().map_or(Links::Inside, Links::Mirroring)
    }

    /// Applies what the project says of a pinned package: the licence of a download, and the `overlay` option.
    pub fn apply_overlay_and_license(&self, mut package: Package, limits: Limits) -> Result<Package> {
        let name = package.id.name.clone();
        if let Some(overlay) = self.read_overlay(&name, limits)? {
            let fingerprint = overlay_fingerprint(&overlay)?;
            package
                .add_overlay(overlay, fingerprint)
                .map_err(|error| error.at(&self.options.own(&name).place))?;
        }
        let license = self.plan.download(&name).and_then(|download| download.license.clone());
        Ok(Package { license: license.or(package.license), ..package })
    }

    /// Reads the folder that the `overlay` option of `name` names, if it has one.
    pub fn read_overlay(&self, name: &PackageName, limits: Limits) -> Result<Option<Package>> {
        let options = self.options.own(name);
        let Some(folder) = &options.overlay else { return Ok(None) };
        if !folder.is_dir() {
            let message = format!("the overlay of `{name}`, `{}`, is not a folder", folder.display());
            let hint = "correct the path, which starts at the crate";
            return Err(Error::new(Code::NotFound, message, hint).at(&options.place));
        }
        let folder_options = FolderOptions { links: self.links(name, folder), ..FolderOptions::default() };
        Package::from_local(&Local::plain_folder(name.clone(), folder), folder_options, limits).map(Some)
    }

    /// Reads the package in the folder of `local`.
    pub fn read_local(&self, local: &Local, limits: Limits) -> Result<Package> {
        Package::from_local(local, self.folder_options(local), limits)
    }

    /// Returns whether the package `name` ships only its [required files](Package::required_files).
    pub fn ships_only_required(&self, name: &PackageName) -> bool {
        let options = self.options.of(name);
        let dist = self.plan.project.local(name).and_then(|local| local.manifest.as_ref()?.dist.as_ref());
        // Options cannot leave the project out, as they do any other package.
        self.is_project(name) && (options.embed == Some(false) || !options.is_for(self.platform))
            || dist.is_some_and(Vec::is_empty) && self.options.own(name).include.is_none()
    }

    /// Returns the files of `package` that go into the binary, if it [is embedded](Self::embeds).
    pub fn files<'p>(&self, package: &'p Package, warnings: &Warnings) -> Result<Files<'p>> {
        let name = &package.id.name;
        let mut files = self.filter(package, self.ships_only_required(name), warnings)?;
        secrets::leave_out(self.plan, package, &mut files, warnings);
        if self.plan.download(name).is_some_and(|it| it.is_for_host)
            && self.embeds(name)
            && self.options.own(name).embed.is_none()
        {
            warnings.push(format!(
                "`{name}` is `for: host`, so the binary would differ by the machine that builds it; give it `embed = false`"
            ));
        }
        suspects::warn(package, &files, self.options, warnings);
        if self.options.is_crate {
            if self.is_project(name) {
                unasked::warn_about_implicit_dist(package, &files, warnings);
            }
            if let Some(local) = self.plan.project.local(name) {
                let others = self.locals().filter(|other| !self.is_project(&other.id.name));
                unasked::warn_about_shipping_twice(local, others, package, &files, warnings);
            }
        }
        Ok(files)
    }

    /// Returns the real paths of the manifests and the lockfile that no package ships, since a URL in them may hold a
    /// secret.
    pub fn files_with_secrets(&self) -> Vec<PathBuf> {
        secrets::files_with_secrets(self.plan).into_iter().map(|(file, _)| file).collect()
    }

    /// Returns the files of `package` that a build script gets when it unpacks it.
    pub fn unpacked_files<'p>(&self, package: &'p Package, warnings: &Warnings) -> Result<Files<'p>> {
        self.filter(package, false, warnings)
    }

    /// Checks the options of a download against all its `variants`. Each pattern must match in one of them.
    pub fn check_variants(&self, variants: &[Package], warnings: &Warnings) -> Result<()> {
        let Some((first, others)) = variants.split_first() else { return Ok(()) };
        Filters::new(first, self.options).check(self.options, others)?;
        variants.iter().try_for_each(|variant| self.unpacked_files(variant, warnings).map(drop))
    }

    /// Returns the files that pass `include` and `exclude`, and those that the package requires.
    fn filter<'p>(
        &self,
        package: &'p Package,
        only_required: bool,
        warnings: &Warnings,
    ) -> Result<Files<'p>> {
        check_folder_options(package, self.plan.project.local(&package.id.name).is_some(), self.options)?;
        let (filters, required) =
            (Filters::new(package, self.options), package.required_files().collect::<HashSet<_>>());
        // A pattern may be meant for another variant. `check_variants` looks at all of them.
        if self.plan.variants(&package.id.name).len() < 2 {
            filters.check(self.options, &[])?;
        }
        let is_selected = |path: &SafePath| required.contains(path) || !only_required && filters.allows(path);
        let files: Files<'p> = package.tree.files().filter(|(path, _)| is_selected(path)).collect();
        let chosen: Vec<&SafePath> =
            files.iter().map(|(path, _)| *path).filter(|path| !required.contains(path)).collect();
        let local = self.plan.project.local(&package.id.name);
        let folder = local.filter(|_| self.options.own(&package.id.name).exclude.is_some());
        filters.warn_about_ineffective_excludes(
            &chosen,
            folder.map(|it| it.written_path.as_path()),
            warnings,
        );
        if package.overlay.is_some() && !files.iter().any(|(_, item)| matches!(item.bytes, Bytes::OnDisk(_)))
        {
            warnings.push(format!(
                "{}: no file of the overlay of `{}` passes `include` and `exclude`; its paths start at the package's root",
                self.options.own(&package.id.name).place,
                package.id.name
            ));
        }
        lfs::warn_about_pointers(package, &files, warnings);
        if files.is_empty() && !only_required && !self.is_project(&package.id.name) {
            filters.warn_about_empty_selection(warnings);
        }
        Ok(files)
    }

    fn is_project(&self, name: &PackageName) -> bool {
        *name == self.plan.project.root.id.name
    }
}

/// Returns a hash that changes whenever a path, an executable bit or the content of one of `files` does. An archive's
/// hash stands for its content; the files of a local package or an overlay are read.
pub fn fingerprint(package: &Package, files: &Files<'_>) -> Result<Digest> {
    let mut hasher = Hasher::new(Algorithm::Sha512);
    hasher.field(package.integrity().map_or(&[][..], Digest::as_bytes));
    for (path, item) in files {
        hasher.field(path.as_str());
        hasher.update(&(item.len << 1 | u64::from(item.executable)).to_le_bytes());
        if package.integrity().is_none() || matches!(item.bytes, Bytes::OnDisk(_)) {
            package.tree.hash(item, &mut hasher)?;
        }
    }
    Ok(hasher.finish())
}

/// Returns the [`fingerprint`] of all files of an overlay, as the generated manifest gives it.
pub fn overlay_fingerprint(overlay: &Package) -> Result<String> {
    Ok(fingerprint(overlay, &overlay.tree.files().collect())?.to_hex()[..32].to_owned())
}

/// Checks that a folder exists unless it is `optional`, and that no option is meant for the other kind of package.
fn check_folder_options(package: &Package, is_local: bool, options: &EmbedOptions) -> Result<()> {
    let (name, own) = (&package.id.name, options.own(&package.id.name));
    let misplaced = if is_local {
        vec![("override-env", own.override_env.is_some()), ("overlay", own.overlay.is_some())]
    } else {
        let follows_links = own.follow_links == Some(true) && own.overlay.is_none();
        vec![
            ("live", own.live == Some(true)),
            ("optional", own.optional == Some(true)),
            ("follow-links", follows_links),
        ]
    };
    if let Some((key, _)) = misplaced.iter().find(|(_, is_set)| *is_set) {
        let message = if is_local {
            format!("`{key}` is for pinned packages, and {} is a local folder", package.id)
        } else {
            format!("`{key}` is for local folders, and {} is pinned", package.id)
        };
        return Err(Error::new(Code::ConfigInvalid, message, "remove the option").at(&own.place));
    }
    let absent = package.scan().and_then(|scan| scan.absent.as_ref());
    let Some(folder) = absent.filter(|_| options.of(name).optional != Some(true)) else {
        return Ok(());
    };
    let message = format!("the folder of `{name}`, `{}`, does not exist", folder.display());
    let hint = "build it first, or correct the path; the embed option `optional = true` lets it be absent";
    Err(Error::new(Code::NotFound, message, hint))
}
