//! `gdn remove`.

use gdn_core::load::select::Selector;
use gdn_core::model::name::{PackageName, split_name};
use gdn_core::project::plan::Plan;
use gdn_core::{Code, Error, Result};

use super::dependencies::{
    listed_dependencies, listed_downloads, not_a_dependency, remove_dependencies, set_unpack,
};
use crate::context::Context;
use crate::edit::entries::remove_entries;
use crate::edit::{CargoToml, YamlFile};
use crate::install::{InstallOptions, OpenProject, reachable_names};

/// Remove dependencies and their entries from package.yaml, and from the lockfile all that only they needed
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn remove @goondan/base")]
pub(crate) struct Args {
    /// A package's name, or a file: ref as it is written
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        super::change_each(context, &[context.target()?], |open| {
            let mut manifest = open.manifest()?;
            let items = listed_dependencies(&manifest, open.target.folder(), open.sources.config.limits);
            let downloads = listed_downloads(&manifest);
            let is_download = |given: &str| downloads.iter().any(|name| name.as_str() == split_name(given).0);
            let listed = items.iter().filter_map(|(_, name)| name.as_ref()).chain(&downloads);
            let matches_argument = |index: usize, given: &str| {
                let (written, name) = &items[index];
                written == given || name.as_ref().is_some_and(|name| name.as_str() == split_name(given).0)
            };
            if let Some(unknown) = self.names.iter().find(|given| {
                !is_download(given) && !(0..items.len()).any(|index| matches_argument(index, given))
            }) {
                if open.lockfile_or_empty().packages.keys().any(|name| name.as_str() == unknown) {
                    let message =
                        format!("`{unknown}` is not listed in the manifest; other packages need it");
                    let hint = format!(
                        "`gdn why {unknown}` shows them; the override `\"{unknown}\": \"-\"` drops it"
                    );
                    return Err(Error::new(Code::NotFound, message, hint));
                }
                return Err(not_a_dependency(unknown, listed));
            }
            let removed: Vec<usize> = (0..items.len())
                .filter(|&index| self.names.iter().any(|given| matches_argument(index, given)))
                .collect();
            remove_dependencies(&mut manifest, &removed)?;
            for given in self.names.iter().filter(|given| is_download(given)) {
                remove_entry(&mut manifest, "downloads", split_name(given).0)?;
            }
            let old_lockfile = open.lockfile_or_empty();
            let project = open.project(&manifest)?;
            let still_needed = reachable_names(&project, &old_lockfile)?;
            let is_removed =
                |name: &PackageName| removed.iter().any(|&index| items[index].1.as_ref() == Some(name));
            let was_known =
                |name: &PackageName| old_lockfile.get(name).is_some() || is_download(name.as_str());
            remove_entries(&mut manifest, |name| {
                is_removed(name)
                    || was_known(name)
                        && !still_needed.contains(name)
                        && !project.downloads.contains_key(name)
            })?;
            for name in removed.iter().filter_map(|&index| items[index].1.as_ref()) {
                set_unpack(&mut manifest, name, None)?;
                if !still_needed.contains(name) {
                    remove_no_deps(&mut manifest, name)?;
                }
            }
            let known = listed.chain(old_lockfile.names());
            let options = InstallOptions { lockfile_only: true, ..InstallOptions::default() };
            open.install_with(&manifest, &options, |plan| {
                let Some(folder) = &open.target.crate_dir else { return Ok(None) };
                warn_about_own_files(open, plan);
                // Options for a package that is gone would fail the build.
                let mut cargo_toml = CargoToml::read(folder)?;
                for name in known.filter(|name| plan.id(name).is_none()) {
                    if cargo_toml.remove_options(name)? {
                        context.ui.status("Removed", format!("the embed options of {name}"));
                    }
                }
                cargo_toml.stage()
            })
        })
    }
}

/// Removes the override that `add --no-deps` writes for `name`.
fn remove_no_deps(manifest: &mut YamlFile, name: &PackageName) -> Result<()> {
    let key = format!("{name}>*");
    if manifest.get(&["spec", "overrides"]).is_some_and(|overrides| overrides.str_at(&key) == Some("-")) {
        remove_entry(manifest, "overrides", &key)?;
    }
    Ok(())
}

/// Removes `key` from the mapping `field` of `spec`, and the field itself if nothing is left in it.
fn remove_entry(manifest: &mut YamlFile, field: &str, key: &str) -> Result<()> {
    match manifest.get(&["spec", field]).map(|mapping| mapping.entries()) {
        Some([only]) if only.key == key => manifest.remove(&["spec", field]),
        _ => manifest.remove(&["spec", field, key]),
    }
}

/// Emits the warnings that a build would give about the project's own files. Once a `file:` dependency is removed, its
/// folder may be embedded as part of the project.
fn warn_about_own_files(open: &OpenProject<'_>, plan: Plan<'_>) {
    let warnings = &open.sources.context.warnings;
    let Ok(options) = open.target.options(warnings) else { return };
    let selector = Selector::new(plan, &options, None);
    // An error in those files is for the build to report.
    if let Ok(project) = selector.read_local(&plan.project.root, open.sources.config.limits) {
        _ = selector.files(&project, warnings);
    }
}
