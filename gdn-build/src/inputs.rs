//! Reads what a build starts from: the configuration, the manifest and the lockfile.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use gdn_core::folder::FolderScan;
use gdn_core::model::name::PackageName;
use gdn_core::package::Package;
use gdn_core::project::conditions;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::platform::Platform;
use gdn_core::project::{Project, manifest};
use gdn_core::supply::store::Store;
use gdn_core::supply::transport::Transport;
use gdn_core::supply::{ConfigSource, Downloaded, Supply};
use gdn_core::support::env::Var;
use gdn_core::support::error::{Place, Warnings};
use gdn_core::support::limits::Limits;
use gdn_core::support::{cargo_internals, fs};
use gdn_core::syntax::escape::quoted;
use gdn_core::{Code, Error, Result};

use gdn_fetch::cargo::{self, Host};
use gdn_fetch::written;

/// A download that takes this long looks like a build that hangs, since Cargo shows nothing while a script runs.
const LONG_DOWNLOAD: Duration = Duration::from_secs(10);

const DEBUG_ASSERTIONS: &str = "debug_assertions";

/// A host's project, and the places that its archives come from.
pub(crate) struct BuildInputs<'a> {
    pub(crate) limits: Limits,
    pub(crate) host: &'a Host,
    pub(crate) options: EmbedOptions,
    pub(crate) platform: Platform,
    project: Project,
    lockfile: Option<Lockfile>,
    /// The folders that the script has made. Watching them would rerun it for ever.
    generated: Vec<PathBuf>,
    transport: Option<Box<dyn Transport>>,
    /// The settings for the network, which are read at the first download.
    config: OnceLock<Result<Config>>,
    manifest_folder: PathBuf,
    warnings: &'a Warnings,
}

/// The folders that are given to `Builder::folder`, by the names of their packages.
pub(crate) type ScriptFolders = BTreeMap<PackageName, PathBuf>;

impl<'a> BuildInputs<'a> {
    /// Reads the files, and has Cargo watch them.
    pub(crate) fn read(
        host: &'a Host,
        mut options: EmbedOptions,
        folders: &ScriptFolders,
        warnings: &'a Warnings,
    ) -> Result<Self> {
        let manifest = manifest::of_crate(&host.crate_dir, &options);
        host.watch(&host.crate_dir.join("Cargo.toml"));
        host.watch(&manifest);
        let manifest_folder = manifest::root_of(&manifest).to_owned();
        let (limits, config_files) = Config::load_limits(&manifest_folder, &host.env, warnings)?;
        config_files.iter().for_each(|file| host.watch(file));
        let mut project = if folders.is_empty() || options.manifest.is_some() || manifest.exists() {
            Project::read(&manifest, limits, warnings)?
        } else {
            host.watch_for(&manifest)?;
            let project = empty_project(host, limits, warnings)?;
            options.packages.entry(project.root.id.name.to_string()).or_default().embed = Some(false);
            project
        };
        host.watch(&project.lockfile_path());
        let lockfile = Lockfile::read(&project.lockfile_path(), limits)?;
        let mut generated = vec![host.out_dir.clone()];
        for (name, folder) in folders {
            let folder = host.crate_dir.join(folder);
            add_folder(&mut project, lockfile.as_ref(), name, &folder)?;
            if written::is_generated(host, &folder) {
                generated.push(folder);
            }
        }
        if host.env.get(Var::StateRoot).is_some_and(|root| Path::new(root).is_relative()) {
            warnings.push("`GOONDAN_STATE_ROOT` is relative, so each crate keeps a store in its own folder; make it absolute");
        }
        conditions::warn_about_variants(&options, &project.manifest, warnings);
        let mut platform = host.platform();
        if options.conditions(&project.downloads).any(|condition| condition.tests(DEBUG_ASSERTIONS)) {
            add_debug_assertions(&mut platform, host, warnings);
        }
        Ok(Self {
            limits,
            config: OnceLock::new(),
            manifest_folder,
            warnings,
            host,
            options,
            platform,
            project,
            lockfile,
            generated,
            transport: gdn_fetch::transport::for_build(),
        })
    }

    /// Checks that the lockfile satisfies the manifest, and returns the plan of this build.
    pub(crate) fn plan(&self) -> Result<Plan<'_>> {
        Ok(Plan::new(&self.project, self.lockfile.as_ref())?.for_build(&self.options, Some(&self.platform)))
    }

    pub(crate) fn supply(&self) -> Supply<'_> {
        let Host { env, out_dir, .. } = self.host;
        let store = Store::new(env.state_root().into_iter().chain([out_dir.join("gdn-home")]));
        let mut supply =
            Supply::new(env, self.limits, store, self.project.root.folder(), self, self.transport.as_deref());
        supply.offline |= self.options.offline || env.is_on(Var::DocsRs);
        supply.on_download = report_if_long;
        supply
    }

    /// Returns whether an earlier run's output for `locked` may be reused. A pinned local file can change after it is
    /// pinned, so it is watched, and verified in every run.
    pub(crate) fn may_reuse(&self, locked: &Locked, supply: &Supply<'_>) -> bool {
        let Some(file) = supply.pinned_local_file(locked) else { return true };
        self.host.watch(&file);
        supply.fetch(locked).is_ok()
    }

    /// Has Cargo watch the folders that a package is made from.
    pub(crate) fn watch(&self, package: &Package) -> Result<()> {
        let overlay = package.overlay.as_ref().map(|overlay| &overlay.scan);
        // Most crates never get a `dist` or a `goondan.yaml`. On Windows, waiting for one would rerun the script in
        // every build.
        let awaits_new_paths = cfg!(unix) || package.id != self.project.root.id;
        package
            .scan()
            .into_iter()
            .chain(overlay)
            .try_for_each(|scan| self.watch_folder(scan, awaits_new_paths))
    }

    /// Has Cargo watch `path`, unless the script has made it.
    pub(crate) fn watch_path(&self, path: &Path) {
        if !self.is_generated(path) {
            self.host.watch(path);
            written::warn_at_exit_if_written(self.host, path);
        }
    }

    fn watch_folder(&self, scan: &FolderScan, awaits_new_paths: bool) -> Result<()> {
        scan.watched.iter().for_each(|path| self.watch_path(path));
        let missing = scan.watched_missing.iter().filter(|_| awaits_new_paths).chain(&scan.absent);
        missing.filter(|path| !self.is_generated(path)).try_for_each(|path| self.host.watch_for(path))
    }

    fn is_generated(&self, path: &Path) -> bool {
        self.generated.iter().any(|folder| path.starts_with(folder))
    }
}

impl ConfigSource for BuildInputs<'_> {
    fn config(&self) -> Result<&Config> {
        let load = || Config::load(&self.manifest_folder, &self.host.env, self.warnings);
        self.config.get_or_init(load).as_ref().map_err(Error::clone)
    }
}

/// Tells `platform` of the host's debug assertions, if Cargo is too old to do that.
fn add_debug_assertions(platform: &mut Platform, host: &Host, warnings: &Warnings) {
    if platform.has_flag(DEBUG_ASSERTIONS) {
        return;
    }
    let Some(is_on) = cargo_internals::unreported_debug_assertions(&host.env) else { return };
    if is_on {
        platform.set_flag(DEBUG_ASSERTIONS);
    }
    if is_on != (host.cargo_variable("PROFILE") == "debug") {
        warnings.push(format!(
            "Cargo before 1.93 does not say whether this crate has `debug_assertions`, so gdn takes them to be {}, as \
             they are for its build script; upgrade Cargo, or use a feature as the condition",
            if is_on { "on" } else { "off" }
        ));
    }
}

/// Reports a slow download. It uses a warning, since Cargo shows no other output of a script.
fn report_if_long(Downloaded { id, size, duration }: &Downloaded<'_>) {
    if *duration >= LONG_DOWNLOAD {
        cargo::warn(&format!(
            "downloaded {id} ({:.1} MB) in {} s; `gdn fetch` does that ahead of a build, and shows its progress",
            *size as f64 / 1e6,
            duration.as_secs()
        ));
    }
}

/// Creates an empty project for a crate that has no manifest and embeds only what its script writes.
fn empty_project(host: &Host, limits: Limits, warnings: &Warnings) -> Result<Project> {
    let path = host.out_dir.join("gdn-project").join(manifest::FILE_NAME);
    let [name, version] =
        ["CARGO_PKG_NAME", "CARGO_PKG_VERSION"].map(|name| quoted(host.cargo_variable(name)));
    fs::write(&path, format!("kind: Package\nmetadata: {{name: {name}, version: {version}}}\n").as_bytes())?;
    Project::read(&path, limits, warnings)
}

/// Checks a folder that is given to `Builder::folder`, and makes the project depend on it.
fn add_folder(
    project: &mut Project,
    lockfile: Option<&Lockfile>,
    name: &PackageName,
    folder: &Path,
) -> Result<()> {
    let place = Place::file("build.rs");
    if project.local(name).is_some()
        || lockfile.is_some_and(|lockfile| lockfile.pins().any(|it| it.id.name == *name))
    {
        let message = format!("`Builder::folder` names `{name}`, and the project has such a package already");
        return Err(Error::new(Code::ConfigInvalid, message, "give the folder another name").at(&place));
    }
    if folder.is_file() {
        let message = format!("`Builder::folder` is given `{}`, which is a file", folder.display());
        return Err(
            Error::new(Code::ConfigInvalid, message, "give it the folder that holds the file").at(&place)
        );
    }
    project.add_folder(name, folder, place);
    Ok(())
}
