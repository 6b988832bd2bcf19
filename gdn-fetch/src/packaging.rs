//! Warns the author of a crate when `cargo package` verifies a build that none of its users could repeat.

use std::path::Path;

use gdn_base::model::source::Source;
use gdn_base::project::lockfile::{Locked, Lockfile};
use gdn_base::supply::vendor;
use gdn_base::support::warning::{Warning, Warnings};
use gdn_base::support::{cargo_internals, fs};

use crate::cargo::Host;

/// Warns of each pin of the `lockfile` in `folder` that the package neither holds nor can download. The author's store
/// hides that.
pub(crate) fn warn_about_unreachable_pins(
    host: &Host,
    folder: &Path,
    lockfile: &Lockfile,
    may_download: bool,
    warnings: &Warnings,
) {
    let crate_dir = &host.crate_dir;
    if !cargo_internals::is_verifying_package(crate_dir) {
        return;
    }
    let is_reachable = |locked: &Locked| match &locked.resolved {
        _ if folder.join(vendor::FOLDER_NAME).join(vendor::file_name(locked)).is_file() => true,
        Source::Url(_) => may_download,
        file => {
            file.path(folder).is_some_and(|path| path.is_file() && fs::absolute(&path).starts_with(crate_dir))
        }
    };
    for locked in lockfile.pins().filter(|locked| !is_reachable(locked)) {
        let other_way = match locked.resolved {
            Source::Url(_) => {
                "let the build download it, with the default features or `curl`, and without the `offline` option"
            }
            Source::File(_) => "keep the file inside the crate",
        };
        warnings.push_about(Warning::NotInCrate, &locked.id.name, format!(
            "users of this package cannot get {} from `{}`; run `gdn vendor` and include `gdn-vendor/`, or {other_way}",
            locked.id, locked.resolved
        ));
    }
}
