//! The state that every command shares: flags, environment and terminal.

mod cargo_graph;
mod cargo_lock;
mod cargo_manifest;
mod coverage;
mod flags;
mod signatures;
mod target;
mod transport;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use gdn_core::model::name::PackageId;
use gdn_core::project::config::{self, Config};
use gdn_core::supply::Supply;
use gdn_core::supply::http::Http;
use gdn_core::supply::store::Store;
use gdn_core::support::env::{Env, Var};
use gdn_core::support::fs;
use gdn_core::support::warning::{Warning, WarningMessage, Warnings};
use gdn_core::{Code, Error, Result};

use crate::ui::{Output, Ui};
pub(crate) use cargo_lock::CargoLock;
pub(crate) use coverage::{Coverage, Covered, LeftOut, Purpose};
pub(crate) use flags::Global;
pub(crate) use target::Target;
use transport::Reqwest;

type Progress = Box<dyn Fn(&PackageId, u64, Option<u64>) + Sync>;

pub(crate) struct Context {
    pub(crate) flags: Global,
    pub(crate) env: Env,
    pub(crate) ui: Ui,
    /// Printed when the command ends, or at [`Context::flush_warnings`].
    pub(crate) warnings: Warnings,
    progress: Progress,
    transport: Reqwest,
}

impl Context {
    pub(crate) fn new(flags: Global) -> Self {
        let mut env = config::with_cargo_variables(Env::current(), Path::new("."));
        // `cargo run` sets `OUT_DIR` for a crate with a build script, which would make gdn think that it runs in one.
        env.set("OUT_DIR", "");
        if flags.offline {
            env.set(Var::Offline.name(), "1");
        }
        let ui = Ui::new(Output { quiet: flags.quiet, json: flags.json }, &env);
        let bar = ui.downloads();
        Self {
            flags,
            env,
            ui,
            warnings: Warnings::default(),
            progress: Box::new(move |id, done, total| bar.advance(id, done, total)),
            transport: Reqwest::default(),
        }
    }

    /// Returns the configuration of a project in `folder`, with the flags on top.
    pub(crate) fn config(&self, folder: &Path) -> Result<Config> {
        let mut config = Config::load(folder, &self.env, &self.warnings)?;
        crate::policy::check(&config, &self.warnings)?;
        if let Some(registry) = &self.flags.registry {
            config.set_registry(registry, "--registry");
        }
        Ok(config)
    }

    /// Returns the configuration of the current project, or of the current folder if there is no project.
    pub(crate) fn config_here(&self) -> Result<Config> {
        match self.target() {
            Ok(target) => self.config(target.folder()),
            Err(error) if self.selects_project() => Err(error),
            Err(_) => self.config(Path::new(".")),
        }
    }

    /// Returns the `.goondanrc` to write a project's settings to. That is the nearest one, which a new file beside
    /// the manifest would shadow, unless the nearest is in the user's home.
    pub(crate) fn project_config_file(&self, target: &Target) -> PathBuf {
        let user_file = self.env.user_home().map(|home| home.join(config::FILE_NAME));
        let nearest = Config::nearest_file(target.folder()).filter(|path| Some(path) != user_file.as_ref());
        nearest.unwrap_or_else(|| target.folder().join(config::FILE_NAME))
    }

    /// Returns the folder that holds the store, the unpacked packages and the caches.
    pub(crate) fn home(&self) -> Result<PathBuf> {
        self.flags
            .state_root
            .clone()
            .or_else(|| self.env.state_root())
            .map(|home| fs::absolute(&home))
            .ok_or_else(|| {
                Error::new(
                    Code::ConfigInvalid,
                    "`HOME` is not set, so there is no place for the store",
                    "pass `--state-root DIR`",
                )
            })
    }

    /// Returns whether the network is forbidden in the current folder. For a project, use [`Config::is_offline`].
    pub(crate) fn is_offline(&self) -> bool {
        Config::load(Path::new("."), &self.env, &Warnings::default())
            .map_or(self.env.is_offline(), |config| config.is_offline())
    }

    /// Returns an HTTP client that follows `config`. All clients share their connections.
    pub(crate) fn http<'a>(&'a self, config: &'a Config) -> Http<'a> {
        Http::new(config, &self.transport)
    }

    /// Returns the sources of archives for a lockfile in `folder`.
    pub(crate) fn supply<'a>(&'a self, config: &'a Config, folder: &Path) -> Supply<'a> {
        self.supply_with(config, Store::new(self.home().ok()), folder)
    }

    /// Works as [`Context::supply`] does, but with `store` in place of the user's store.
    pub(crate) fn supply_with<'a>(&'a self, config: &'a Config, store: Store, folder: &Path) -> Supply<'a> {
        let mut supply =
            Supply::new(&config.env, config.limits, store, folder, config, Some(&self.transport));
        supply.progress = &*self.progress;
        supply
    }

    /// Prints the warnings so far, and returns them.
    pub(crate) fn flush_warnings(&self) -> Vec<WarningMessage> {
        let messages = self.warnings.take();
        messages.iter().for_each(|message| self.ui.warn(message));
        messages
    }

    /// Prints a warning at once, unless it is allowed.
    pub(crate) fn warn(&self, warning: Warning, text: impl Display) {
        self.warnings.push(warning, text);
        self.flush_warnings();
    }

    /// Starts the work on one of several projects, so that its own `allow` lists apply to the warnings that follow.
    pub(crate) fn begin_project(&self, target: &Target) {
        self.flush_warnings();
        self.warnings.allow(target.allowed_warnings());
    }
}
