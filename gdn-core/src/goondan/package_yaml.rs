//! The reader of a folder whose manifest is a `package.yaml`, which lists its resource files.

use std::path::Path;

use super::resource_files::{self, Resources};
use crate::folder::FolderReader;
use crate::model::path::SafePath;
use crate::project::manifest::{GOONDAN_FILE, Manifest, ResourcePath};
use crate::support::error::{Code, Faults, Place, Result};
use crate::support::fs;
use crate::support::limits::Limits;
use crate::syntax::node::Node;
use crate::syntax::yaml;
use crate::syntax::yaml::Located;

/// Reads the resources, and adds the files that they name to `folder`. A project that lists no resources uses those of
/// the `goondan.yaml` in the same folder.
pub(super) fn read_folder(
    manifest: &Manifest,
    folder: &mut FolderReader,
    is_project: bool,
    limits: Limits,
    deferred: &mut Faults,
) -> Result<Resources> {
    let mut listed = manifest.agent.resources.clone().unwrap_or_default();
    if is_project && manifest.agent.resources.is_none() {
        let goondan_file = SafePath::parse(GOONDAN_FILE)?;
        let on_disk = goondan_file.under(folder.root());
        if !on_disk.is_file() {
            folder.watch_for(&goondan_file);
        } else if has_resources(&on_disk, limits)? {
            listed.push(Located { value: ResourcePath::InRoot(goondan_file), line: 1 });
        } else {
            folder.watch(vec![on_disk]);
        }
    }
    resource_files::read_all(manifest, &listed, folder, limits, deferred)
}

/// Returns whether the file contains resources. Goondan's specification 0.2 uses the same file name for `agents` and
/// `routes`, with no resource in it. Returns true for a file that cannot be parsed, so that the caller reports the
/// error.
fn has_resources(path: &Path, limits: Limits) -> Result<bool> {
    let bytes = fs::read_if_exists(path, limits.yaml_size)?.unwrap_or_default();
    let documents = yaml::documents(&bytes, &Place::default(), Code::SchemaInvalid, limits);
    let is_resource = |document: &Node| {
        ["apiVersion", "kind", "metadata", "spec"].iter().any(|key| document.get(key).is_some())
    };
    Ok(documents.map_or(true, |documents| documents.is_empty() || documents.iter().any(is_resource)))
}
