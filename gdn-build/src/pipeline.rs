//! Manifest and lockfile, then plan, store, load, blob and generated code.

use std::path::Path;

use gdn_core::load::{self, Origin, select};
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
use gdn_core::{Code, Result};

use crate::blob::Blob;
use crate::cargo::Host;
use crate::codegen;

pub(crate) fn run(host: &Host, options: &EmbedOptions, warnings: &Warnings) -> Result<()> {
    let manifest = options.manifest_path(&host.crate_dir);
    let folder = fs::parent(&manifest);
    host.watch(&host.crate_dir.join("Cargo.toml"));
    host.watch(&manifest);
    let config = Config::load(folder, &host.env, warnings)?;
    config.files.iter().for_each(|file| host.watch(file));
    let limits = config.limits;
    let project = Project::read(&manifest, limits, warnings)?;
    host.watch(&project.lockfile_path());
    let lockfile = Lockfile::read(&project.lockfile_path(), limits)?;
    let plan = Plan::new(&project, lockfile.as_ref())?;

    if host.env.get(Var::StateRoot).is_some_and(|root| Path::new(root).is_relative()) {
        warnings.push("`GOONDAN_STATE_ROOT` is relative, so each crate keeps a store in its own folder; make it absolute");
    }
    let store = Store::new(host.env.state_root().into_iter().chain([host.out_dir.join("gdn-home")]));
    let transport = transport();
    let mut supply = Supply::new(&config, store, folder, transport.as_deref());
    let is_docs = host.env.is_on(Var::DocsRs);
    supply.offline |= options.offline || is_docs;
    let mut archives = plan.archives();
    if is_docs {
        archives.retain(|locked| {
            let is_at_hand = supply
                .get(locked)
                .map_or_else(|error| error.code() != Code::NotFound, |found| found.is_some());
            if !is_at_hand {
                warnings
                    .push(format!("{} is not embedded: `DOCS_RS` is set, and it is not at hand", locked.id));
            }
            is_at_hand
        });
    }
    let loaded = load::load(plan, &archives, &supply, &host.out_dir, limits, warnings)?;
    for member in &loaded.members {
        if let Origin::Folder { watched, .. } = &member.package.origin {
            watched.iter().for_each(|path| host.watch(path));
        }
    }

    let selections = select::select(&loaded, options)?;
    let blob = Blob::new(&loaded, &selections, &host.out_dir.join("gdn-cache"))?;
    codegen::write(host, &blob, loaded.is_complete && !is_docs)
}

fn transport() -> Option<Box<dyn Transport>> {
    #[cfg(feature = "fetch")]
    return Some(Box::new(crate::transport::Ureq::default()));
    #[cfg(not(feature = "fetch"))]
    return None;
}
