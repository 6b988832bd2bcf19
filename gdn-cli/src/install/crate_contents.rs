//! Reports the project's own embedded files that `cargo package` would leave out of its crate.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use gdn_core::load::select::{OwnFiles, Selector};
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warning;

use crate::context::{Context, Target};
use crate::edit::CargoToml;

/// Reports each package of `target` that has files which its published crate would lack.
///
/// An application often ignores its built front end in git, and is never published. So this is a warning only if the
/// crate has a `description`, which crates.io requires, or a `publish` list. Otherwise it is a note.
pub(crate) fn report_files_not_in_crate(
    context: &Context,
    target: &Target,
    selector: &Selector<'_>,
    limits: Limits,
) {
    let Some(folder) = &target.crate_dir else { return };
    let Ok(cargo_toml) = CargoToml::read(folder) else { return };
    let field = |key| cargo_toml.get(&["package", key]);
    let is_private = |publish: &toml_edit::Item| {
        publish.as_bool() == Some(false) || publish.as_array().is_some_and(toml_edit::Array::is_empty)
    };
    if field("publish").is_some_and(is_private) {
        return;
    }
    let mut own_files = selector.own_files(limits);
    own_files.extend(OwnFiles::of_overlays(selector.options, &target.manifest, limits));
    if own_files.iter().all(|files| files.paths.is_empty()) {
        return;
    }
    let is_for_registry = field("description").is_some() || field("publish").is_some_and(|it| it.is_array());
    let Some(published) = published_files(folder) else {
        if is_for_registry {
            let text = "could not check that the published crate holds its own folders, since `cargo package --list` fails";
            context.warnings.push(Warning::Incomplete, text);
        }
        return;
    };
    for message in
        own_files.iter().filter_map(|files| files.not_in_crate(folder, &|path| published.contains(path)))
    {
        if is_for_registry {
            context.warnings.add(message);
        } else if !selector.options.allowed.covers(&message) {
            context.ui.note(format!("{}; `publish = false` ends this note", message.text));
        }
    }
}

/// Asks Cargo for the files of the crate in `folder`. It neither reaches the network nor writes Cargo.lock.
fn published_files(folder: &Path) -> Option<HashSet<PathBuf>> {
    let list = |flags: &[&str]| {
        let mut cargo = Command::new(cargo_metadata::MetadataCommand::new().cargo_command().get_program());
        cargo.args(["package", "--list", "--allow-dirty", "--frozen", "--manifest-path", "Cargo.toml"]);
        cargo.args(flags).current_dir(folder).output().ok().filter(|output| output.status.success())
    };
    // With `--exclude-lockfile`, which came in Cargo 1.87, a stale Cargo.lock does not matter.
    let output = list(&["--exclude-lockfile"]).or_else(|| list(&[]))?;
    Some(String::from_utf8_lossy(&output.stdout).lines().map(PathBuf::from).collect())
}
