//! Reads what a build starts from: the configuration, the manifest and the lockfile.

use std::path::Path;

use gdn_core::Result;
use gdn_core::load::{Origin, Package};
use gdn_core::project::Project;
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::supply::Supply;
use gdn_core::supply::store::Store;
use gdn_core::supply::transport::Transport;
use gdn_core::support::env::Var;
use gdn_core::support::error::Warnings;
use gdn_core::support::fs;

use crate::cargo::Host;

/// A host's project, and the places that its archives come from.
pub(crate) struct Sources<'a> {
    pub(crate) config: Config,
    host: &'a Host,
    options: &'a EmbedOptions,
    project: Project,
    lockfile: Option<Lockfile>,
    transport: Option<Box<dyn Transport>>,
}

impl<'a> Sources<'a> {
    /// Reads the files, and has Cargo watch them.
    pub(crate) fn read(host: &'a Host, options: &'a EmbedOptions, warnings: &Warnings) -> Result<Self> {
        let manifest = options.manifest_path(&host.crate_dir);
        host.watch(&host.crate_dir.join("Cargo.toml"));
        host.watch(&manifest);
        let config = Config::load(fs::parent(&manifest), &host.env, warnings)?;
        config.files.iter().for_each(|file| host.watch(file));
        let project = Project::read(&manifest, config.limits, warnings)?;
        host.watch(&project.lockfile_path());
        let lockfile = Lockfile::read(&project.lockfile_path(), config.limits)?;
        if host.env.get(Var::StateRoot).is_some_and(|root| Path::new(root).is_relative()) {
            warnings.push("`GOONDAN_STATE_ROOT` is relative, so each crate keeps a store in its own folder; make it absolute");
        }
        Ok(Self { config, host, options, project, lockfile, transport: transport() })
    }

    /// The project, held against its lockfile and its embed options.
    pub(crate) fn plan(&self) -> Result<Plan<'_>> {
        let plan = Plan::new(&self.project, self.lockfile.as_ref())?;
        let archives = plan.archives().into_iter().map(|locked| &locked.id);
        let ids = archives.chain(self.project.locals().map(|local| &local.id));
        self.options.check_packages(&ids.map(|id| id.name.as_str()).collect::<Vec<_>>())?;
        Ok(plan)
    }

    pub(crate) fn supply(&self) -> Supply<'_> {
        let Host { env, out_dir, .. } = self.host;
        let store = Store::new(env.state_root().into_iter().chain([out_dir.join("gdn-home")]));
        let mut supply =
            Supply::new(&self.config, store, self.project.root.folder(), self.transport.as_deref());
        supply.offline |= self.options.offline || env.is_on(Var::DocsRs);
        supply
    }

    /// Has Cargo watch what a local package is made from.
    pub(crate) fn watch(&self, package: &Package) {
        if let Origin::Folder { watched, .. } = &package.origin {
            watched.iter().for_each(|path| self.host.watch(path));
        }
    }
}

fn transport() -> Option<Box<dyn Transport>> {
    #[cfg(feature = "fetch")]
    return Some(Box::new(crate::transport::Ureq::default()));
    #[cfg(not(feature = "fetch"))]
    return None;
}
