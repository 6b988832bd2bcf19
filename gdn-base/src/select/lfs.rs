//! Warns about Git LFS pointers. A repository archive, or a checkout without LFS, has them in place of large files.

use std::ops::RangeInclusive;

use super::Files;
use super::PackageFiles;
use crate::supply::http::is_lfs_pointer;
use crate::support::warning::{Warning, Warnings};

/// The possible sizes of a pointer: about 130 bytes, plus about 90 for each extension. Files of other sizes are not
/// read.
const POINTER_SIZES: RangeInclusive<u64> = 120..=400;

/// Gives one warning if any of the selected `files` of `package` is a pointer.
pub(super) fn warn_about_pointers(package: &PackageFiles, files: &Files<'_>, warnings: &Warnings) {
    let mut pointers = files.iter().filter(|(_, item)| {
        POINTER_SIZES.contains(&item.len)
            && package.tree.read(item, item.len).is_ok_and(|bytes| is_lfs_pointer(&bytes))
    });
    let Some((path, _)) = pointers.next() else { return };
    let others = match pointers.count() {
        0 => String::new(),
        count => format!(" (and {count} more)"),
    };
    let remedy =
        if package.scan().is_some() { "run `git lfs pull`" } else { "add the real file by its own URL" };
    warnings.push_about(Warning::LfsPointer, &package.id.name, format!(
        "`{path}`{others} in `{}` is a Git LFS pointer, which ships in place of the file that it stands for; \
         {remedy}, or leave it out with `exclude`",
        package.id.name
    ));
}
