//! Reads a package from its folder.

use std::path::PathBuf;

use super::{Format, Origin, Package, PackageFiles};
use crate::folder::{FolderReader, Layout, Links};
use crate::goondan::{self, AgentPackage};
use crate::model::path::SafePath;
use crate::project::Local;
use crate::support::error::{Faults, Result};
use crate::support::limits::Limits;
use crate::support::platform;

/// How the folder of a local package is read.
#[derive(Clone, Debug, Default)]
pub struct FolderOptions {
    /// Whether it is the project. Only the project may have resource files that its manifest does not list.
    pub is_project: bool,
    /// Whether a `node_modules` at its root is wanted.
    pub keeps_node_modules: bool,
    /// Where its links may lead.
    pub links: Links,
}

/// Returns which parts of its folder `local` ships. A plain package ships all of it, and an agent package its manifest
/// and its `dist` folders.
pub fn layout(local: &Local, options: &FolderOptions) -> Result<Layout> {
    let mut layout = Layout {
        written_root: local.written_path.clone(),
        ..Layout::whole(local.folder(), options.links.clone(), options.keeps_node_modules)
    };
    if let Some(file) = &local.file {
        let file_name = file.file_name().unwrap_or_default().to_string_lossy();
        let path = local.manifest.as_ref().and_then(goondan::manifest_path).unwrap_or(&file_name);
        layout.manifest = Some((file.clone(), SafePath::parse(path)?));
    }
    let Some(manifest) = &local.manifest else { return Ok(layout) };
    layout.exclusions.target = true;
    layout.exclusions.node_modules &= goondan::is_npm_package(manifest);
    (layout.folders, layout.shipped_by_others) = match &manifest.dist {
        Some(folders) => (folders.iter().map(|folder| folder.value.clone()).collect(), Vec::new()),
        None => (vec![SafePath::parse("dist")?], paths_of_dependencies(local)),
    };
    Ok(layout)
}

/// Returns the real paths of the `file:` dependencies of `local`, whose files `local` leaves out. A dependency in an
/// ancestor folder is omitted, since it would exclude every file of `local`.
fn paths_of_dependencies(local: &Local) -> Vec<PathBuf> {
    let root = platform::canonical(local.folder()).unwrap_or_else(|_| local.folder().to_owned());
    local.dependency_paths.iter().filter(|path| **path == root || !root.starts_with(path)).cloned().collect()
}

impl Package {
    /// Reads what a package on disk ships.
    pub fn from_local(local: &Local, options: FolderOptions, limits: Limits) -> Result<Self> {
        let mut deferred = Faults::default();
        let package = Self::from_local_deferring(local, options, limits, &mut deferred)?;
        deferred.finish().map(|()| package)
    }

    /// Like [`Package::from_local`], but errors that still let the project be checked as a whole go to `deferred`.
    pub(crate) fn from_local_deferring(
        local: &Local,
        options: FolderOptions,
        limits: Limits,
        deferred: &mut Faults,
    ) -> Result<Self> {
        let mut folder = FolderReader::read(layout(local, &options)?, limits)?;
        let read_agent =
            |manifest| AgentPackage::from_folder(manifest, &mut folder, options.is_project, limits, deferred);
        let (agent, warnings) = local.manifest.as_ref().map(read_agent).transpose()?.unzip();
        let (tree, scan) = folder.finish();
        let files = PackageFiles::new(local.id.clone(), Origin::Folder(scan), tree);
        let format = if agent.is_some() { Format::Agent } else { Format::Plain };
        Ok(Self {
            description: local.manifest.as_ref().and_then(|manifest| manifest.description.clone()),
            license: local.license.clone(),
            requirements: local.requirements.iter().map(|declared| declared.requirement.clone()).collect(),
            warnings: warnings.unwrap_or_default(),
            ..Self::new(files, format, agent)
        })
    }
}
