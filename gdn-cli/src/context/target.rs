//! Which projects a command works on: the nearest one, or members of a Cargo workspace.

use std::path::{Path, PathBuf};

use cargo_metadata::{DependencyKind, Metadata, MetadataCommand, Package};
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::{Project, manifest};
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::{Allowed, Warning, Warnings};
use gdn_core::support::{cargo_internals, fs, suggest};
use gdn_core::{Code, Error, Result};

use toml_edit::{DocumentMut, Item, TableLike};

use super::cargo_lock::BUILD_CRATES;
use super::{CargoLock, Context};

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
        let Some(document) = self.crate_dir.as_deref().and_then(cargo_toml) else { return false };
        let targets =
            document.get("target").and_then(Item::as_table_like).into_iter().flat_map(TableLike::iter);
        let tables = targets.map(|(_, target)| target).chain([document.as_item()]);
        let entries = tables
            .filter_map(|table| table.get("build-dependencies")?.as_table_like())
            .flat_map(TableLike::iter);
        let names: Vec<&str> =
            entries.map(|(key, entry)| entry.get("package").and_then(Item::as_str).unwrap_or(key)).collect();
        names.contains(&"gdn-fetch") && !names.contains(&"gdn-build")
    }

    /// Returns the crate of gdn's that its build script calls.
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
        let metadata = self.cargo_metadata(false)?;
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
                let target = Target::in_folder(fs::parent(member.manifest_path.as_std_path()))?;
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

    /// Like [`Context::shipping_targets`], with the crates that have only a lockfile, as in a Docker layer.
    pub(crate) fn locked_targets(&self) -> Result<(PathBuf, Vec<Target>)> {
        match self.flags.workspace {
            true => self.embedding_crates(|target| target.manifest.is_file() || target.lockfile().is_file()),
            false => self.shipping_targets(),
        }
    }

    /// Returns the selected projects, and under `--workspace` those of the crates that they depend on. With them comes
    /// the workspace's root, or else the first project's folder.
    pub(crate) fn shipping_targets(&self) -> Result<(PathBuf, Vec<Target>)> {
        match self.flags.workspace {
            true => self.embedding_crates(|target| target.manifest.is_file()),
            false => self.targets().map(|targets| (targets[0].folder().to_owned(), targets)),
        }
    }

    /// Returns whether one of [`Context::shipping_targets`] is the user's own.
    pub(crate) fn is_own(&self, root: &Path, target: &Target) -> bool {
        let is_vendored = target.crate_dir.as_deref().is_some_and(cargo_internals::is_vendored_crate);
        !self.flags.workspace || target.manifest.starts_with(root) && !is_vendored
    }

    /// Returns the configuration for one of [`Context::shipping_targets`]. A third-party crate's own must not decide
    /// where tokens are sent.
    pub(crate) fn config_within(&self, root: &Path, target: &Target) -> Result<Config> {
        self.config(if self.is_own(root, target) { target.folder() } else { root })
    }

    /// Returns the workspace's root, and the projects of its members and of every crate they depend on that embeds
    /// packages. A crate has a project if `has_project` says so.
    fn embedding_crates(&self, has_project: fn(&Target) -> bool) -> Result<(PathBuf, Vec<Target>)> {
        let metadata = self.cargo_metadata(true)?;
        check_no_platform_is_missing(&metadata)?;
        let mut targets = Vec::new();
        for package in &metadata.packages {
            let used = package.dependencies.iter().find(|dependency| {
                BUILD_CRATES.contains(&dependency.name.as_str()) && dependency.kind == DependencyKind::Build
            });
            if used.is_none() && !metadata.workspace_members.contains(&package.id) {
                continue;
            }
            let target = Target::in_folder(fs::parent(package.manifest_path.as_std_path()))?;
            if has_project(&target) {
                targets.push(target);
            } else if let Some(used) = used
                && package.targets.iter().any(cargo_metadata::Target::is_custom_build)
            {
                self.warnings.push(Warning::Incomplete, format!(
                    "the crate `{}` uses {}, but its manifest was not found; `[package.metadata.gdn]` should name it",
                    package.name, used.name
                ));
            }
        }
        targets.sort_by(|a, b| a.manifest.cmp(&b.manifest));
        Ok((metadata.workspace_root.into(), targets))
    }

    /// Returns the name of each member of the workspace, with its folder and those of the members that every build of
    /// it links.
    pub(crate) fn linked_members(&self) -> Result<Vec<(String, Vec<PathBuf>)>> {
        let members = self.cargo_metadata(false)?.packages;
        let folder = |member: &Package| fs::parent(member.manifest_path.as_std_path()).to_owned();
        let linked = |member| {
            let (mut folders, mut waiting) = (Vec::new(), vec![member]);
            while let Some(member) = waiting.pop() {
                if folders.contains(&folder(member)) {
                    continue;
                }
                folders.push(folder(member));
                let always = member
                    .dependencies
                    .iter()
                    .filter(|it| it.kind == DependencyKind::Normal && !it.optional && it.target.is_none());
                for path in always.filter_map(|it| it.path.as_ref()) {
                    let is_linked =
                        |it: &&Package| !it.targets.iter().any(cargo_metadata::Target::is_proc_macro);
                    waiting.extend(members.iter().find(|it| folder(it) == *path).filter(is_linked));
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
        if has_no_manifest && target.crate_dir.as_deref().is_some_and(is_virtual_workspace) {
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

    fn cargo_metadata(&self, with_dependencies: bool) -> Result<Metadata> {
        let mut command = MetadataCommand::new();
        if let Some(path) = &self.flags.manifest_path {
            command.current_dir(if path.is_dir() { path } else { fs::parent(path) });
        }
        if with_dependencies {
            command.features(cargo_metadata::CargoOpt::AllFeatures)
        } else {
            command.no_deps()
        };
        // Cargo lists other platforms' crates too and would download them, so a second try leaves those out.
        let attempt = |options: &[&str]| {
            command
                .clone()
                .other_options(options.iter().map(|&option| option.to_owned()).collect::<Vec<_>>())
                .exec()
        };
        let everywhere = attempt(if self.is_offline() { &["--offline"] } else { &[] });
        everywhere
            .or_else(|error| attempt(&["--offline", "--filter-platform", "host-tuple"]).map_err(|_| error))
            .map_err(|error| {
                Error::new(
                    Code::ConfigInvalid,
                    "Cargo cannot describe the workspace",
                    "run this inside a Cargo workspace that builds",
                )
                .with_details(
                    error
                        .to_string()
                        .lines()
                        .filter(|line| !line.trim().is_empty())
                        .take(12)
                        .map(str::to_owned),
                )
            })
    }
}

/// Fails if Cargo, for lack of a network, has left out a crate for another platform that may embed packages.
fn check_no_platform_is_missing(metadata: &Metadata) -> Result<()> {
    let lock = CargoLock::nearest(metadata.workspace_root.as_std_path());
    let is_listed = |name: &str| metadata.packages.iter().any(|package| package.name == name);
    let Some(name) = lock.users_of_gdn().find(|name| !is_listed(name)) else { return Ok(()) };
    let message =
        format!("the crate `{name}` uses gdn on another platform, and Cargo lacks that platform's crates");
    Err(Error::new(Code::Offline, message, "run `cargo fetch` where there is a network"))
}

fn is_virtual_workspace(folder: &Path) -> bool {
    cargo_toml(folder).is_some_and(|document| !document.contains_key("package"))
}

fn cargo_toml(folder: &Path) -> Option<DocumentMut> {
    std::fs::read_to_string(folder.join("Cargo.toml")).ok()?.parse().ok()
}
