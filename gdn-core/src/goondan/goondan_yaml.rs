//! Reads a folder whose manifest is a `goondan.yaml`. It is also an npm package, and ships the files that npm would
//! pack.

use super::discover;
use super::npm_files::{self, NpmFiles};
use super::resource::Resource;
use super::resource_files::{self, Resources};
use crate::folder::FolderReader;
use crate::model::path::SafePath;
use crate::project::manifest::{self, Manifest, ResourcePath};
use crate::project::package_json::PackageJson;
use crate::support::error::{Faults, Result};
use crate::support::limits::Limits;
use crate::support::warning::WarningMessage;
use crate::syntax::yaml::Located;

/// Reads the resources, and adds the files that they name to `folder`. A project is also searched for resource files
/// that it does not list.
pub(super) fn read_folder(
    manifest: &Manifest,
    folder: &mut FolderReader,
    is_project: bool,
    limits: Limits,
    deferred: &mut Faults,
) -> Result<Resources> {
    let warnings = add_npm_files(folder, limits)?;
    let (mut listed, mut discovered) = (manifest.agent.resources.clone().unwrap_or_default(), Vec::new());
    if is_project {
        let found = discover::find(folder.root(), manifest)?;
        discovered
            .extend(found.files.iter().filter(|path| folder.tree().get(path.as_str()).is_none()).cloned());
        listed.extend(
            found.files.into_iter().map(|path| Located { value: ResourcePath::InRoot(path), line: 1 }),
        );
        folder.watch(found.watched);
    }
    let mut read = resource_files::read_all(manifest, &listed, folder, limits, deferred)?;
    // Drop discovered files that no resource needs. Another tool's `connections.yaml`, for example, may hold passwords.
    discovered.retain(|path| !read.resources.iter().flat_map(Resource::files).any(|file| file == path));
    folder.retain(|path| !discovered.contains(path));
    read.warnings.extend(warnings);
    Ok(read)
}

/// Adds `package.json` and the files that its `files` field selects, and removes those that it excludes. Returns
/// warnings about its patterns.
fn add_npm_files(folder: &mut FolderReader, limits: Limits) -> Result<Vec<WarningMessage>> {
    if !folder.add_file(&SafePath::parse(PackageJson::FILE_NAME)?)? {
        return Ok(Vec::new());
    }
    let patterns = PackageJson::describe_in(folder.root(), limits).files;
    let files = NpmFiles::new(&patterns);
    let found = files.find(folder.root())?;
    found.files.iter().try_for_each(|path| folder.add_file(path).map(drop))?;
    folder.watch(found.watched);
    let is_manifest = |path: &str| path == PackageJson::FILE_NAME || manifest::FILE_NAMES.contains(&path);
    folder.retain(|path| files.packs(path) != Some(false) || is_manifest(path.as_str()));
    Ok(npm_files::warnings(&patterns).collect())
}
