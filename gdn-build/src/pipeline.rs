//! Manifest and lockfile, then plan, store, load, pack and generated code.

use gdn_core::config::Config;
use gdn_core::env::Var;
use gdn_core::error::{Faults, Warnings};
use gdn_core::load::{self, Origin, Package};
use gdn_core::lockfile::{Locked, Lockfile};
use gdn_core::options::EmbedOptions;
use gdn_core::plan::Plan;
use gdn_core::project::Project;
use gdn_core::store::{Store, VerifiedArchive};
use gdn_core::supply::Supply;
use gdn_core::{Code, Result, archive, fs, select};

use crate::cargo::Host;
use crate::codegen;
use crate::pack::Pack;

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

    let store = Store::new(host.env.state_root().into_iter().chain([host.out_dir.join("gdn-home")]));
    let mut supply = Supply::new(&config, store, folder);
    let is_docs = host.env.get(Var::DocsRs).is_some();
    supply.offline |= options.offline || is_docs;
    let unpack = |locked: &Locked, mut archive: VerifiedArchive| {
        let unpacked = archive::unpack(&mut archive, &host.out_dir, limits)?;
        Package::from_archive(unpacked, archive.digest(), Some(&locked.id), limits)
    };
    let mut archives = plan.archives();
    if is_docs {
        archives.retain(|locked| {
            supply.get(locked).map_or_else(|error| error.code() != Code::NotFound, |found| found.is_some())
        });
    }
    let packages = supply.each(&archives, unpack).or_else(|error| {
        // The faults of local packages need not wait for the next run.
        let locals =
            project.locals().map(|local| Package::from_local(local, local.id == project.root.id, limits));
        Faults::collect([Err(error)].into_iter().chain(locals))
    })?;
    let loaded = load::load(plan, packages, limits, warnings)?;
    for member in &loaded.members {
        if let Origin::Folder { watched, .. } = &member.package.origin {
            watched.iter().for_each(|path| host.watch(path));
        }
    }

    let selections = select::select(&loaded, options)?;
    let pack = Pack::new(&loaded, &selections, &host.out_dir.join("gdn-cache"))?;
    codegen::write(host, &pack, loaded.is_complete && !is_docs)
}
