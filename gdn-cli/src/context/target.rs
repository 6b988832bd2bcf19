//! Which projects a command works on: the nearest one, or members of a Cargo workspace.

use std::path::{Path, PathBuf};

use cargo_metadata::{DependencyKind, Package};
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::{Project, manifest};
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::{Allowed, Warnings};
use gdn_core::support::{fs, suggest};
use gdn_core::{Code, Error, Result};

use super::Context;
use super::cargo_graph::{self, folder_of};
use super::cargo_manifest::CargoManifest;

/// A project. Its manifest may not exist yet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub(crate) manifest: PathBuf,
    /// The crate that embeds it, if there is one.
    pub(crate) crate_dir: Option<PathBuf>,
}

impl Target {
    pub(crate) fn folder(&self) -> &Path {
        manifest::root_of(&self.manifest)
    }

    pub(crate) fn lockfile(&self) -> PathBuf {
        manifest::lockfile_of(&self.manifest)
    }

    /// Reads its manifest, with the local packages, and its lockfile.
    pub(crate) fn read(&self, limits: Limits, warnings: &Warnings) -> Result<(Project, Option<Lockfile>)> {
        Ok((Project::read(&self.manifest, limits, warnings)?, Lockfile::read(&self.lockfile(), limits)?))
    }

    /// Returns the embed options of its crate, or the defaults if it has none.
    pub(crate) fn options(&self, warnings: &Warnings) -> Result<EmbedOptions> {
        let Some(folder) = &self.crate_dir else { return Ok(EmbedOptions::default()) };
        let mut options = EmbedOptions::read(folder, warnings)?;
        if self.only_downloads() {
            options.embed_nothing_by_default();
        }
        Ok(options)
    }

    /// Returns the warnings that its crate allows.
    pub(crate) fn allowed_warnings(&self) -> Allowed {
        self.options(&Warnings::default()).map(|options| options.allowed).unwrap_or_default()
    }

    /// Returns whether its crate uses gdn-fetch and not gdn-build, so that it embeds nothing.
    pub(crate) fn only_downloads(&self) -> bool {
        self.crate_dir.as_deref().is_some_and(|folder| CargoManifest::read(folder).only_downloads())
    }

    /// Returns the name of the gdn crate that its build script calls.
    pub(crate) fn build_crate(&self) -> &'static str {
        if self.only_downloads() { "gdn-fetch" } else { "gdn-build" }
    }

    /// Returns the project of the crate or package in `folder`.
    pub(crate) fn in_folder(folder: &Path) -> Result<Self> {
        if !folder.join("Cargo.toml").is_file() {
            return Ok(Self::of_manifest(manifest::of_project(folder)));
        }
        let manifest = manifest::of_crate(folder, &EmbedOptions::read(folder, &Warnings::default())?);
        Ok(Self { manifest: fs::absolute(&manifest), crate_dir: Some(folder.to_owned()) })
    }

    fn of_manifest(manifest: PathBuf) -> Self {
        let owner = manifest.ancestors().skip(1).find(|folder| folder.join("Cargo.toml").is_file());
        let owned = owner
            .and_then(|folder| Self::in_folder(folder).ok())
            .filter(|target| target.manifest == manifest);
        owned.unwrap_or(Self { manifest, crate_dir: None })
    }
}

impl Context {
    /// Returns whether a flag says which project is meant.
    pub(crate) fn selects_project(&self) -> bool {
        self.flags.manifest_path.is_some() || self.flags.workspace || !self.flags.members.is_empty()
    }

    /// Returns whether the flags may select several projects, so that a JSON report is a list.
    pub(crate) fn selects_many(&self) -> bool {
        self.flags.workspace || self.flags.members.len() > 1
    }

    /// Returns the selected project, and fails if the flags select several.
    pub(crate) fn target(&self) -> Result<Target> {
        <[Target; 1]>::try_from(self.targets()?).map(|[target]| target).map_err(|_| {
            Error::new(
                Code::Usage,
                "this command works on one project at a time",
                "choose one with `-p NAME`",
            )
        })
    }

    /// Returns the selected projects. The list is never empty. If there is only one, its `allow` lists apply to the
    /// whole command; otherwise see [`Context::begin_project`].
    pub(crate) fn targets(&self) -> Result<Vec<Target>> {
        let targets = self.select_targets()?;
        if let [only] = &targets[..] {
            self.warnings.allow(only.allowed_warnings());
        }
        Ok(targets)
    }

    fn select_targets(&self) -> Result<Vec<Target>> {
        if !self.flags.workspace && self.flags.members.is_empty() {
            return Ok(vec![self.nearest()?]);
        }
        let metadata = cargo_graph::members(self.cargo_folder())?;
        let members = metadata.workspace_packages();
        let names = || members.iter().map(|member| member.name.as_str());
        if let Some(unknown) = self.flags.members.iter().find(|name| !names().any(|known| known == *name)) {
            let hint = suggest::hint(
                unknown,
                names(),
                &format!("its members are {}", names().collect::<Vec<_>>().join(", ")),
            );
            return Err(Error::new(Code::Usage, format!("the workspace has no member `{unknown}`"), hint));
        }
        let mut targets = Vec::new();
        for member in &members {
            let is_named = self.flags.members.iter().any(|name| member.name == *name);
            if is_named || self.flags.workspace {
                let target = Target::in_folder(folder_of(member))?;
                targets.extend(
                    Some(target).filter(|target| {
                        (is_named || target.manifest.is_file()) && !targets.contains(target)
                    }),
                );
            }
        }
        if targets.is_empty() {
            return Err(Error::new(
                Code::ConfigInvalid,
                "no member of the workspace has a manifest",
                "run `gdn init -p NAME`",
            ));
        }
        Ok(targets)
    }

    /// Returns the name of each member of the workspace, with its folder and those of the members that every build of
    /// it links.
    pub(crate) fn linked_members(&self) -> Result<Vec<(String, Vec<PathBuf>)>> {
        let members = cargo_graph::members(self.cargo_folder())?.packages;
        let folder = |member: &Package| folder_of(member).to_owned();
        let linked = |member| {
            let (mut folders, mut pending) = (Vec::new(), vec![member]);
            while let Some(member) = pending.pop() {
                if folders.contains(&folder(member)) {
                    continue;
                }
                folders.push(folder(member));
                let unconditional = member
                    .dependencies
                    .iter()
                    .filter(|it| it.kind == DependencyKind::Normal && !it.optional && it.target.is_none());
                for path in unconditional.filter_map(|it| it.path.as_ref()) {
                    let is_linked =
                        |it: &&Package| !it.targets.iter().any(cargo_metadata::Target::is_proc_macro);
                    pending.extend(members.iter().find(|it| folder(it) == *path).filter(is_linked));
                }
            }
            folders
        };
        Ok(members.iter().map(|member| (member.name.to_string(), linked(member))).collect())
    }

    fn nearest(&self) -> Result<Target> {
        if let Some(path) = &self.flags.manifest_path {
            let path = fs::absolute(path);
            return match path.file_name() {
                _ if path.is_dir() => Target::in_folder(&path),
                Some(name) if name == "Cargo.toml" => Target::in_folder(fs::parent(&path)),
                _ => Ok(Target::of_manifest(path)),
            };
        }
        let here = fs::absolute(Path::new("."));
        let is_project = |folder: &&Path| {
            let manifest = manifest::of_project(folder);
            let marks =
                [folder.join("Cargo.toml"), folder.join("package.yml"), manifest::lockfile_of(&manifest)];
            manifest::root_of(&manifest) == *folder
                && marks.iter().chain([&manifest]).any(|mark| mark.is_file())
        };
        let folder = here.ancestors().find(is_project);
        let target = Target::in_folder(folder.unwrap_or(&here))?;
        let has_no_manifest = !target.manifest.exists() && !target.lockfile().exists();
        if has_no_manifest
            && target.crate_dir.as_deref().is_some_and(|it| CargoManifest::read(it).is_virtual_workspace())
        {
            let message =
                format!("the workspace at `{}` has no manifest of its own", target.folder().display());
            return Err(Error::new(
                Code::ConfigInvalid,
                message,
                "choose members with `-p NAME` or `--workspace`",
            ));
        }
        Ok(target)
    }

    /// Returns the folder in which Cargo is asked about the workspace.
    pub(super) fn cargo_folder(&self) -> &Path {
        match &self.flags.manifest_path {
            Some(path) if path.is_dir() => path,
            Some(path) => fs::parent(path),
            None => Path::new("."),
        }
    }
}
