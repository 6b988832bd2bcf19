//! Warns about embedded files of a local folder or an overlay that look like secrets.

use std::collections::HashMap;

use gdn_embed::secrets;

use super::Files;
use crate::archive::tree::Bytes;
use crate::model::glob::Glob;
use crate::package::Package;
use crate::project::options::EmbedOptions;
use crate::support::warning::{Warning, Warnings};

/// Keys and configuration files are small. This check runs in every build, so it reads only small files, and only the
/// first few of each extension unless the name is suspicious.
const MAX_READ_LEN: u64 = 16 << 10;
const MAX_READS_PER_EXTENSION: usize = 50;

/// Warns about each of the `files` of `package` that looks like a secret, unless an `include` pattern names it.
pub(super) fn warn(package: &Package, files: &Files<'_>, options: &EmbedOptions, warnings: &Warnings) {
    let (name, mut reads) = (&package.id.name, HashMap::new());
    let is_folder = package.scan().is_some();
    if !is_folder && package.overlay.is_none() || options.override_of(name).is_some() {
        return;
    }
    let include = options.effective_for(name).include.unwrap_or_default();
    for (path, item) in files.iter().filter(|(_, item)| is_folder || matches!(item.bytes, Bytes::OnDisk(_))) {
        let count =
            reads.entry(path.file_name().rsplit_once('.').map(|(_, extension)| extension)).or_insert(0);
        if item.len <= MAX_READ_LEN && *count < MAX_READS_PER_EXTENSION {
            *count += 1;
        } else if !secrets::has_suspect_name(path.as_str()) {
            continue;
        }
        let content = package.tree.read(item, MAX_READ_LEN).unwrap_or_default();
        let Some(what) = secrets::suspect(path.as_str(), &content) else { continue };
        let names_it = |pattern: String| {
            pattern.rsplit('/').next() == Some(path.file_name()) && Glob::new(&pattern).matches(path.as_str())
        };
        if !include.iter().flat_map(|pattern| Glob::new(pattern).into_choices()).any(names_it) {
            warnings.push_about(Warning::SuspectedSecret, name, format!(
                "`{path}` is embedded in `{name}`, but looks like {what}; leave it out with `exclude`, or to ship \
                 it on purpose, name it in `include`, as in `[\"**\", \"{path}\"]`"
            ));
        }
    }
}
