//! Reads what a build starts from: the configuration, the manifest and the lockfile.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use gdn_core::load::select::absent_folder;
use gdn_core::load::{Origin, Package};
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::config::Config;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::{Local, Need, Project, manifest};
use gdn_core::supply::Supply;
use gdn_core::supply::store::Store;
use gdn_core::supply::transport::Transport;
use gdn_core::support::env::Var;
use gdn_core::support::error::{Place, Warnings};
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::syntax::escape::quoted;
use gdn_core::{Code, Error, Result};

use crate::cargo::Host;

/// A host's project, and the places that its archives come from.
pub(crate) struct Sources<'a> {
    pub(crate) config: Config,
    pub(crate) host: &'a Host,
    pub(crate) options: EmbedOptions,
    project: Project,
    lockfile: Option<Lockfile>,
    generated: &'a Generated,
    transport: Option<Box<dyn Transport>>,
}

/// The folders that the build script has written, by the names of their packages.
pub(crate) type Generated = BTreeMap<PackageName, PathBuf>;

impl<'a> Sources<'a> {
    /// Reads the files, and has Cargo watch them.
    pub(crate) fn read(
        host: &'a Host,
        mut options: EmbedOptions,
        generated: &'a Generated,
        warnings: &Warnings,
    ) -> Result<Self> {
        let manifest = options.manifest_path(&host.crate_dir);
        host.watch(&host.crate_dir.join("Cargo.toml"));
        host.watch(&manifest);
        let config = Config::load(fs::parent(&manifest), &host.env, warnings)?;
        config.files.iter().for_each(|file| host.watch(file));
        let mut project = if generated.is_empty() || options.manifest.is_some() || manifest.exists() {
            Project::read(&manifest, config.limits, warnings)?
        } else {
            host.watch_for(&manifest, ".manifest")?;
            let project = stand_in(host, config.limits, warnings)?;
            options.packages.entry(project.root.id.name.to_string()).or_default().embed = Some(false);
            project
        };
        host.watch(&project.lockfile_path());
        let lockfile = Lockfile::read(&project.lockfile_path(), config.limits)?;
        for (name, folder) in generated {
            add_folder(&mut project, lockfile.as_ref(), name, &host.crate_dir.join(folder))?;
        }
        if host.env.get(Var::StateRoot).is_some_and(|root| Path::new(root).is_relative()) {
            warnings.push("`GOONDAN_STATE_ROOT` is relative, so each crate keeps a store in its own folder; make it absolute");
        }
        Ok(Self { config, host, options, project, lockfile, generated, transport: transport() })
    }

    /// The project, held against its lockfile.
    pub(crate) fn plan(&self) -> Result<Plan<'_>> {
        Plan::new(&self.project, self.lockfile.as_ref())
    }

    pub(crate) fn supply(&self) -> Supply<'_> {
        let Host { env, out_dir, .. } = self.host;
        let store = Store::new(env.state_root().into_iter().chain([out_dir.join("gdn-home")]));
        let mut supply =
            Supply::new(&self.config, store, self.project.root.folder(), self.transport.as_deref());
        supply.offline |= self.options.offline || env.is_on(Var::DocsRs);
        supply
    }

    /// Whether what an earlier run made of `locked` may stand for it. A pinned file of the user's own can change
    /// under its pin, so it is watched, and checked in every run.
    pub(crate) fn may_reuse(&self, locked: &Locked, supply: &Supply<'_>) -> bool {
        let Some(file) = supply.own_file(locked) else { return true };
        self.host.watch(&file);
        supply.get(locked).is_ok()
    }

    /// Has Cargo watch what a local package is made from. Watching what the script wrote would rerun it for ever.
    pub(crate) fn watch(&self, package: &Package) -> Result<()> {
        let Origin::Folder { watched, .. } = &package.origin else { return Ok(()) };
        if self.generated.contains_key(&package.id.name) {
            return Ok(());
        }
        let is_written = |path: &Path| {
            path.starts_with(&self.host.out_dir)
                || self.generated.values().any(|folder| path.starts_with(self.host.crate_dir.join(folder)))
        };
        watched.iter().filter(|path| !is_written(path)).for_each(|path| self.host.watch(path));
        absent_folder(package).map_or(Ok(()), |folder| self.host.watch_for(folder, package.id.name.as_str()))
    }
}

/// The project of a crate that has no manifest, and embeds only what its script writes.
fn stand_in(host: &Host, limits: Limits, warnings: &Warnings) -> Result<Project> {
    let path = host.out_dir.join("gdn-project").join(manifest::FILE_NAME);
    let [name, version] =
        ["CARGO_PKG_NAME", "CARGO_PKG_VERSION"].map(|name| quoted(host.cargo_variable(name)));
    fs::write(&path, format!("kind: Package\nmetadata: {{name: {name}, version: {version}}}\n").as_bytes())?;
    Project::read(&path, limits, warnings)
}

/// Makes the project depend on `folder`, as if its manifest had `NAME@file:FOLDER`.
fn add_folder(
    project: &mut Project,
    lockfile: Option<&Lockfile>,
    name: &PackageName,
    folder: &Path,
) -> Result<()> {
    let place = Place::file("build.rs");
    if project.local(name).is_some() || lockfile.is_some_and(|lockfile| lockfile.packages.contains_key(name))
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
    project.folders.insert(name.clone(), Local::plain_folder(name.clone(), folder));
    project.root.needs.push(Need { requirement: Requirement::new(name.clone(), Spec::Bare), place });
    Ok(())
}

fn transport() -> Option<Box<dyn Transport>> {
    #[cfg(feature = "fetch")]
    return Some(Box::new(crate::transport::Ureq::default()));
    #[cfg(not(feature = "fetch"))]
    return None;
}
