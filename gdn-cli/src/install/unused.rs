//! Warns of settings that an install leaves without effect.

use gdn_core::project::lockfile::{Kind, Lockfile};
use gdn_core::project::plan::Plan;
use gdn_core::support::error::Warnings;

use super::format::is_named_as_archive;
use crate::context::Target;
use crate::edit::CargoToml;

/// Warns of unpack settings and embed options that have no effect. `before` holds the pins that the install began
/// with.
pub(super) fn warn(target: &Target, plan: Plan<'_>, before: &Lockfile, warnings: &Warnings) {
    for (name, choice) in &plan.project.manifest.unpack {
        let field = choice.field().unwrap_or_default();
        if plan.download(name).is_some() {
            warnings.push(format!(
                "`spec.{field}` has no effect on the download `{name}`; set its `unpack` field"
            ));
        } else if plan.locked(name).is_none_or(|locked| locked.real_name().is_some()) {
            warnings.push(format!(
                "`spec.{field}` has no effect on `{name}`, which is not pinned by a URL or a file; take it off \
                 the list, or add the package by its address"
            ));
        }
    }
    // Such a name was pinned as a file under `noUnpack`, or by a gdn that did not read its format. The pin keeps its
    // meaning, but a new one would differ.
    for locked in
        plan.packages().into_iter().filter(|it| it.kind == Kind::File && is_named_as_archive(&it.resolved))
    {
        let name = &locked.id.name;
        if !plan.project.manifest.unpack.contains_key(name) {
            warnings.push(format!(
                "`{name}` stays a single file, as it was pinned, though `spec.noUnpack` does not list it; run \
                 `gdn add {name}` with `--unpack` or `--no-unpack`"
            ));
        }
    }
    let mut gone = before
        .packages
        .keys()
        .chain(before.downloads.keys())
        .filter(|name| plan.id(name).is_none())
        .peekable();
    let folder = target.crate_dir.as_deref().filter(|_| gone.peek().is_some());
    let Some(Ok(cargo_toml)) = folder.map(CargoToml::read) else { return };
    for name in gone.filter(|name| cargo_toml.has_options(name)) {
        warnings.push(format!(
            "`{name}` is no longer a dependency, so its embed options will fail the build; remove them from \
             Cargo.toml, or run `gdn add {name}`"
        ));
    }
}
