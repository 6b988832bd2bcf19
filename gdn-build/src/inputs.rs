//! Reads what a build starts from: the project, its lockfile, and the folders that the script adds.

use std::path::{Path, PathBuf};

use gdn_core::load::select::Selector;
use gdn_core::model::name::PackageName;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::{Project, conditions, manifest};
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::support::map::SortedMap;
use gdn_core::support::warning::Warnings;
use gdn_core::syntax::escape::quoted;
use gdn_core::{Code, Error, Result};
use gdn_fetch::cargo::Host;
use gdn_fetch::packaging::Original;
use gdn_fetch::session::Session;

/// The crate's project and lockfile, with the session of the current `embed` or `unpack` call.
pub(crate) struct BuildInputs<'a> {
    pub(crate) session: Session<'a>,
    project: Project,
    lockfile: Option<Lockfile>,
}

/// The folders that are given to `Builder::folder`, by the names of their packages.
pub(crate) type ScriptFolders = SortedMap<PackageName, PathBuf>;

impl<'a> BuildInputs<'a> {
    /// Reads the files, and has Cargo watch them.
    pub(crate) fn read(
        host: &'a Host,
        options: EmbedOptions,
        folders: &ScriptFolders,
        warnings: &'a Warnings,
    ) -> Result<Self> {
        let manifest = manifest::of_crate(&host.crate_dir, &options);
        let mut session = Session::new(host, options, &manifest, manifest::root_of(&manifest), warnings)?;
        let mut project = if folders.is_empty() || session.options.manifest.is_some() || manifest.exists() {
            Project::read(&manifest, session.limits, warnings)?
        } else {
            host.watch_for(&manifest)?;
            let project = empty_project(host, session.limits, warnings)?;
            session.options.packages.get_or_default(project.root.id.name.to_string()).embed = Some(false);
            project
        };
        let lockfile = session.read_lockfile(&project.lockfile_path())?;
        for (name, folder) in folders {
            let folder = host.crate_dir.join(folder);
            add_folder(&mut project, lockfile.as_ref(), name, &folder)?;
            session.note_if_generated(folder);
        }
        conditions::warn_about_variants(&session.options, &project.manifest, warnings);
        session.complete_platform(&project.downloads);
        warn_about_lost_folders(&session, lockfile.as_ref());
        Ok(Self { session, project, lockfile })
    }

    /// Checks that the lockfile satisfies the manifest, and returns the plan of this build.
    pub(crate) fn plan(&self) -> Result<Plan<'_>> {
        let Session { options, platform, .. } = &self.session;
        Ok(Plan::new(&self.project, self.lockfile.as_ref())?.for_build(options, Some(platform)))
    }
}

/// While `cargo package` verifies the crate, warns about files of local folders that are missing from the packaged
/// copy.
fn warn_about_lost_folders(session: &Session<'_>, lockfile: Option<&Lockfile>) {
    let Some(original) = Original::find(session.host, session.warnings) else { return };
    let project = Project::read(&original.path(&session.manifest), session.limits, &Warnings::default());
    if let Some(plan) = project.as_ref().ok().and_then(|project| Plan::new(project, lockfile).ok()) {
        original.warn_about_lost(&Selector::new(plan, &session.options, None).own_files(session.limits));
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
