//! Warns of settings that an install leaves without effect.

use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::model::unpack::Unpack;
use gdn_core::project::download::UNPACK_LISTS;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::plan::Plan;
use gdn_core::support::warning::{Warning, Warnings};

use crate::context::Target;
use crate::edit::CargoToml;

/// Warns of unpack settings, ranges and embed options that have no effect. `before` holds the pins from before the
/// install.
pub(super) fn warn(target: &Target, plan: Plan<'_>, before: &Lockfile, warnings: &Warnings) {
    for (name, choice) in &plan.project.manifest.unpack {
        if plan.download(name).is_none_or(|download| download.unpack != Some(*choice)) {
            warnings.push_about(Warning::IgnoredSetting, name, format!(
                "`spec.{}` has no effect on `{name}`, which is not listed as `{name}@URL` or `{name}@file:FILE`; take \
                 it off the list",
                list_of(*choice)
            ));
        }
    }
    warn_about_unpack_in_dependencies(plan, warnings);
    warn_about_overridden_ranges(plan, warnings);
    // An archive is pinned as a single file if it was once under `noUnpack`, or if an older gdn could not read its
    // format. The pin stays valid, but pinning it again would unpack it.
    for locked in plan
        .all_pins()
        .into_iter()
        .filter(|it| it.unpack() == Some(Unpack::File) && it.resolved.is_named_as_archive())
    {
        let name = &locked.id.name;
        if plan.download(name).is_some_and(|download| download.unpack != Some(Unpack::File)) {
            warnings.push_about(Warning::IgnoredSetting, name, format!(
                "`{name}` stays a single file, as it was pinned, though the manifest does not ask for that; run \
                 `gdn add {name}` with `--unpack` or `--no-unpack`"
            ));
        }
    }
    let mut removed = before.names().filter(|name| plan.id(name).is_none()).peekable();
    if removed.peek().is_none() {
        return;
    }
    let Some(Ok(cargo_toml)) = target.crate_dir.as_deref().map(CargoToml::read) else { return };
    for name in removed.filter(|name| cargo_toml.has_options(name)) {
        warnings.push_about(Warning::StrayOptions, name, format!(
            "`{name}` is no longer a dependency, so its embed options will fail the build; remove them from \
             Cargo.toml, or run `gdn add {name}`"
        ));
    }
}

/// Warns where a local dependency says how to unpack an address, since only the project decides that.
fn warn_about_unpack_in_dependencies(plan: Plan<'_>, warnings: &Warnings) {
    let root_manifest = &plan.project.manifest;
    for manifest in plan.project.locals().filter_map(|local| local.manifest.as_ref()) {
        for (name, choice) in
            manifest.unpack.iter().filter(|(name, _)| !root_manifest.unpack.contains_key(name))
        {
            warnings.push_about(
                Warning::IgnoredSetting,
                name,
                format!(
                    "{}: `spec.{}` counts only in the project's own manifest; list `{name}` there too",
                    manifest.place,
                    list_of(*choice)
                ),
            );
        }
    }
}

/// Warns where an override has locked a version that the project's own range excludes.
fn warn_about_overridden_ranges(plan: Plan<'_>, warnings: &Warnings) {
    let root = &plan.project.root;
    for declared in root.requirements.iter().filter(|it| matches!(it.requirement.spec, Spec::Range(_))) {
        let Requirement { name, spec, .. } = &declared.requirement;
        let rule = plan.project.manifest.overrides.rule_that_applies(&root.id.name, name);
        let locked = plan.locked(name).filter(|it| it.real_name().is_some() && !spec.matches(&it.id.version));
        if let Some((rule, locked)) = rule.zip(locked) {
            warnings.push_about(Warning::IgnoredSetting, &locked.id.name, format!(
                "{}: the range `{spec}` has no effect, since the override `{rule}` locks {}; change one of them",
                declared.place, locked.id
            ));
        }
    }
}

/// Returns the field of `spec`, such as `noUnpack`, that lists the names with this unpack setting.
fn list_of(choice: Unpack) -> &'static str {
    UNPACK_LISTS.iter().find(|(listed, _)| *listed == choice).map_or("", |(_, field)| field)
}
