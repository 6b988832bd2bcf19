//! The state of one call from a build script: the crate's options, the settings, and the supply of archives.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use gdn_base::folder::FolderScan;
use gdn_base::project::config::Config;
use gdn_base::project::download::Downloads;
use gdn_base::project::lockfile::{Locked, Lockfile};
use gdn_base::project::options::EmbedOptions;
use gdn_base::project::platform::Platform;
use gdn_base::select::PackageFiles;
use gdn_base::supply::store::Store;
use gdn_base::supply::transport::Transport;
use gdn_base::supply::{ConfigSource, Supply};
use gdn_base::support::cargo_internals;
use gdn_base::support::env::Var;
use gdn_base::support::limits::Limits;
use gdn_base::support::warning::{Warning, Warnings};
use gdn_base::{Error, Result};

use crate::cargo::{self, Host};
use crate::{packaging, transport, written};

const DEBUG_ASSERTIONS: &str = "debug_assertions";

/// One call from a build script.
pub struct Session<'a> {
    pub host: &'a Host,
    pub options: EmbedOptions,
    pub platform: Platform,
    pub limits: Limits,
    pub warnings: &'a Warnings,
    /// The project's manifest, which need not exist.
    pub manifest: PathBuf,
    pub script_settings: ScriptSettings,
    /// The folder that holds the project's lockfile and its vendor folder.
    folder: PathBuf,
    /// The folders that the script has made. Watching them would rerun it for ever.
    generated: Vec<PathBuf>,
    transport: Option<Box<dyn Transport>>,
    /// The settings for the network, which are read at the first download.
    config: OnceLock<Result<Config>>,
}

/// The mirrors, store and vendor folders that the build script has set. The user's own settings take precedence.
#[derive(Clone, Default)]
pub struct ScriptSettings {
    pub(crate) mirrors: Vec<(String, String)>,
    pub(crate) store: Option<PathBuf>,
    pub(crate) vendor: Vec<PathBuf>,
}

impl<'a> Session<'a> {
    /// Starts a call for the project in `folder`, and has Cargo watch the files and variables that it depends on.
    pub fn new(
        host: &'a Host,
        mut options: EmbedOptions,
        manifest: &Path,
        folder: &Path,
        warnings: &'a Warnings,
    ) -> Result<Self> {
        warnings.allow(options.allowed.clone());
        for (package, own) in &options.packages {
            let Some(variable) = &own.override_env else { continue };
            if let Some(path) = cargo::watched_variable(variable) {
                options.overridden.insert(package.clone(), (variable.clone(), path.into()));
            }
        }
        host.watch(&host.crate_dir.join("Cargo.toml"));
        host.watch(manifest);
        let (limits, config_files) = Config::load_limits(folder, &host.env, warnings)?;
        config_files.iter().for_each(|file| host.watch(file));
        if host.env.get(Var::StateRoot).is_some_and(|root| Path::new(root).is_relative()) {
            warnings.push(Warning::RelativeHome, "`GDN_STATE_ROOT` is relative, so each crate keeps a store in its own folder; make it absolute");
        }
        Ok(Self {
            host,
            options,
            platform: host.platform(),
            limits,
            warnings,
            manifest: manifest.to_owned(),
            script_settings: ScriptSettings::default(),
            folder: folder.to_owned(),
            generated: vec![host.out_dir.clone()],
            transport: transport::for_build(),
            config: OnceLock::new(),
        })
    }

    /// Reads and watches the lockfile at `path`.
    pub fn read_lockfile(&self, path: &Path) -> Result<Option<Lockfile>> {
        self.host.watch(path);
        let lockfile = Lockfile::read(path, self.limits)?;
        if let Some(original) = packaging::Original::find(self.host, self.warnings) {
            original.warn_about_lost_overlays(&self.options, &self.manifest, self.limits);
        }
        if let Some(lockfile) = &lockfile {
            let may_download = transport::CAN_DOWNLOAD && !self.options.offline;
            packaging::warn_about_unreachable_pins(
                self.host,
                &self.folder,
                lockfile,
                may_download,
                self.warnings,
            );
        }
        Ok(lockfile)
    }

    /// Adds `debug_assertions` to the platform if a condition tests it, it is on, and Cargo is too old to report it.
    pub fn complete_platform(&mut self, downloads: &Downloads) {
        let is_tested = self.options.conditions(downloads).any(|condition| condition.tests(DEBUG_ASSERTIONS));
        if !is_tested || self.platform.has_flag(DEBUG_ASSERTIONS) {
            return;
        }
        let Some(is_on) = cargo_internals::unreported_debug_assertions(&self.host.env) else { return };
        if is_on {
            self.platform.set_flag(DEBUG_ASSERTIONS);
        }
        if is_on != (self.host.cargo_variable("PROFILE") == "debug") {
            self.warnings.push(Warning::OldCargo, format!(
                "Cargo before 1.93 does not say whether this crate has `debug_assertions`, so gdn takes them to be {}, \
                 as they are for its build script; upgrade Cargo, or use a feature as the condition",
                if is_on { "on" } else { "off" }
            ));
        }
    }

    /// Returns the home folders of the user's store and the script's, in order of precedence.
    pub(crate) fn homes(&self) -> Vec<PathBuf> {
        let Host { env, crate_dir, .. } = self.host;
        let mut homes = Vec::from_iter(env.state_root().map(|root| crate_dir.join(root)));
        if let Some(folder) = &self.script_settings.store {
            let has_state_root = env.get(Var::StateRoot).is_some();
            homes.insert(has_state_root.into(), crate_dir.join(folder));
        }
        homes
    }

    /// Returns the [`Supply`] that finds or fetches archives for this call.
    pub fn supply(&self) -> Supply<'_> {
        let Host { env, crate_dir, out_dir, .. } = self.host;
        let (vendor, mut homes) = (&self.script_settings.vendor, self.homes());
        homes.push(out_dir.join("gdn-home"));
        let mut supply =
            Supply::new(env, self.limits, Store::new(homes), &self.folder, self, self.transport.as_deref());
        vendor.iter().for_each(|place| supply.vendor.add(crate_dir.join(place)));
        supply.offline |= self.options.offline || env.is_on(Var::DocsRs);
        supply.slow_downloads = Some(self.warnings);
        supply
    }

    /// Returns whether an earlier run's output for `locked` may be reused. A pinned local file can change after it is
    /// pinned, so it is watched, and verified in every run.
    pub fn may_reuse(&self, locked: &Locked, supply: &Supply<'_>) -> bool {
        let Some(file) = supply.pinned_local_file(locked) else { return true };
        self.host.watch(&file);
        supply.fetch(locked).is_ok()
    }

    /// Leaves `folder` unwatched if this run of the script has made it.
    pub fn note_if_generated(&mut self, folder: PathBuf) {
        if written::is_generated(self.host, &folder) {
            self.generated.push(folder);
        }
    }

    /// Has Cargo watch the folders that a package is made from.
    pub fn watch(&self, package: &PackageFiles, is_project: bool) -> Result<()> {
        // Most crates never add a `dist` or a `goondan.yaml`. On Windows, watching such a missing path would rerun the
        // script in every build.
        let watches_missing_paths = cfg!(unix) || !is_project;
        if let Some(scan) = package.scan() {
            self.watch_folder(scan, watches_missing_paths)?;
        }
        package
            .overlay
            .as_ref()
            .map_or(Ok(()), |overlay| self.watch_folder(&overlay.scan, watches_missing_paths))
    }

    /// Has Cargo watch `path`, unless the script has made it.
    pub fn watch_path(&self, path: &Path) {
        if !self.is_generated(path) {
            self.host.watch(path);
            if !self.options.allowed.covers(&Warning::BuildScript.saying("")) {
                written::warn_at_exit_if_written(self.host, path);
            }
        }
    }

    fn watch_folder(&self, scan: &FolderScan, watches_missing_paths: bool) -> Result<()> {
        scan.watched.iter().for_each(|path| self.watch_path(path));
        let missing = if watches_missing_paths { &scan.watched_missing[..] } else { &[] };
        for path in missing.iter().chain(&scan.absent) {
            if !self.is_generated(path) {
                self.host.watch_for(path)?;
            }
        }
        Ok(())
    }

    fn is_generated(&self, path: &Path) -> bool {
        self.generated.iter().any(|folder| path.starts_with(folder))
    }
}

impl ConfigSource for Session<'_> {
    fn config(&self) -> Result<&Config> {
        let load = || {
            let mut config = Config::load(&self.folder, &self.host.env, self.warnings)?;
            self.script_settings.mirrors.iter().for_each(|(from, to)| config.add_script_mirror(from, to));
            Ok(config)
        };
        self.config.get_or_init(load).as_ref().map_err(Error::clone)
    }
}
