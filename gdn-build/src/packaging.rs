//! Warns the author of a crate when `cargo package` verifies a build that none of its users could repeat.

use gdn_core::model::source::Source;
use gdn_core::project::lockfile::Locked;
use gdn_core::supply::vendor;
use gdn_core::support::error::Warnings;
use gdn_core::support::{cargo_internals, fs};

use crate::inputs::BuildInputs;

/// Warns of each archive that the package neither holds nor can download. The author's store hides that.
pub(crate) fn warn_about_unreachable_archives(inputs: &BuildInputs<'_>, warnings: &Warnings) {
    let crate_dir = &inputs.host.crate_dir;
    let is_verifying = cargo_internals::is_verifying_package(crate_dir);
    let Some(plan) = is_verifying.then(|| inputs.plan().ok()).flatten() else { return };
    let (folder, may_download) =
        (plan.project.root.folder(), gdn_fetch::transport::CAN_DOWNLOAD && !inputs.options.offline);
    let is_reachable = |locked: &Locked| match &locked.resolved {
        _ if folder.join(vendor::FOLDER_NAME).join(vendor::file_name(locked)).is_file() => true,
        Source::Url(_) => may_download,
        file => {
            file.path(folder).is_some_and(|path| path.is_file() && fs::absolute(&path).starts_with(crate_dir))
        }
    };
    for locked in plan.pins().into_iter().filter(|locked| !is_reachable(locked)) {
        let other_way = match locked.resolved {
            Source::Url(_) => {
                "let gdn-build download it, with its `fetch` feature and without the `offline` option"
            }
            Source::File(_) => "keep the file inside the crate",
        };
        warnings.push(format!(
            "users of this package cannot get {} from `{}`; run `gdn vendor` and include `gdn-vendor/`, or {other_way}",
            locked.id, locked.resolved
        ));
    }
}
