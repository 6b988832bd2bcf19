//! Keeps a manifest or a lockfile out of the binary if one of its URLs may hold a secret.

use std::path::{Path, PathBuf};

use super::Files;
use crate::archive::tree::{Bytes, Item};
use crate::model::name::PackageName;
use crate::package::Package;
use crate::project::download::Download;
use crate::project::plan::Plan;
use crate::support::platform;
use crate::support::warning::{Warning, Warnings};

/// Removes the files `with_secrets` from `files`, which are those of `package`. Any local package can contain them, for
/// example one that is `file:.`.
pub(super) fn leave_out(
    with_secrets: &[(PathBuf, PackageName)],
    package: &Package,
    files: &mut Files<'_>,
    warnings: &Warnings,
) {
    for (file, owner) in with_secrets {
        files.retain(|(path, item)| {
            let is_secret = is_file(item, file);
            if is_secret {
                warnings.push_about(Warning::SecretInUrl, &package.id.name, format!(
                    "`{path}` is left out of the package `{}`, since the URL of `{owner}` in it may hold a secret; \
                     write `GDN_SECRET` in the secret's place, or leave the file out with `dist: []` or `exclude`",
                    package.id.name
                ));
            }
            !is_secret
        });
    }
}

/// Returns the real path of each manifest or lockfile with a URL that may hold a secret, and the first package that has
/// such a URL.
pub(super) fn files_with_secrets(plan: Plan<'_>) -> Vec<(PathBuf, PackageName)> {
    let of_locals = plan.project.locals().filter_map(|local| local.manifest.as_ref());
    let downloads =
        plan.project.downloads.values().chain(of_locals.flat_map(|manifest| manifest.downloads.values()));
    let mut files: Vec<(PathBuf, PackageName)> = Vec::new();
    for Download { id, place, .. } in downloads.filter(|download| has_secret(download)) {
        let lockfile = plan.download(&id.name).map(|_| plan.project.lockfile_path());
        for file in place.file.iter().map(PathBuf::from).chain(lockfile) {
            if files.iter().all(|(known, _)| *known != file) {
                files.push((file, id.name.clone()));
            }
        }
    }
    let package = plan.registry_pins().into_iter().find(|locked| locked.resolved.may_hold_secret());
    files.extend(package.map(|locked| (plan.project.lockfile_path(), locked.id.name.clone())));
    files.into_iter().filter_map(|(file, owner)| Some((platform::canonical(&file).ok()?, owner))).collect()
}

fn has_secret(download: &Download) -> bool {
    download
        .variants
        .iter()
        .flat_map(|it| it.checksums.iter().chain(it.addresses()))
        .any(|it| it.may_hold_secret())
}

fn is_file(item: &Item, real: &Path) -> bool {
    matches!(&item.bytes, Bytes::OnDisk(path) if platform::canonical(path).is_ok_and(|path| path == real))
}
