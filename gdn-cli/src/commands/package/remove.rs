//! `gdn package remove`.

use gdn_core::model::name::{PackageName, split_name};
use gdn_core::project::lockfile::Lockfile;
use gdn_core::{Code, Error, Result};

use super::dependencies::{PATH, listed, not_a_dependency, set_no_unpack};
use crate::context::Context;
use crate::edit::{CargoToml, YamlFile};
use crate::install::Goal;

/// Remove dependencies from package.yaml, and from the lockfile all that only they needed
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package remove @goondan/base")]
pub(crate) struct Args {
    /// A package's name, or a file: ref as it is written
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        super::change_each(context, &[context.target()?], |open| {
            let mut manifest = open.manifest()?;
            let items = listed(&manifest, open.target.folder(), open.sources.config.limits);
            let is_meant = |index: usize, given: &str| {
                let (written, name) = &items[index];
                written == given || name.as_ref().is_some_and(|name| name.as_str() == split_name(given).0)
            };
            if let Some(unknown) =
                self.names.iter().find(|given| !(0..items.len()).any(|index| is_meant(index, given)))
            {
                let lockfile = Lockfile::read(&open.target.lockfile(), open.sources.config.limits);
                if lockfile
                    .ok()
                    .flatten()
                    .is_some_and(|it| it.packages.keys().any(|name| name.as_str() == unknown))
                {
                    let message =
                        format!("`{unknown}` is not listed in the manifest; other packages need it");
                    let hint = format!(
                        "`gdn package why {unknown}` shows them; the override `\"{unknown}\": \"-\"` drops it"
                    );
                    return Err(Error::new(Code::NotFound, message, hint));
                }
                return Err(not_a_dependency(unknown, items.iter().filter_map(|(_, name)| name.as_ref())));
            }
            for index in
                (0..items.len()).rev().filter(|&index| self.names.iter().any(|given| is_meant(index, given)))
            {
                manifest.remove_item(PATH, index)?;
            }
            let removed =
                (0..items.len()).filter(|&index| self.names.iter().any(|given| is_meant(index, given)));
            for name in removed.filter_map(|index| items[index].1.as_ref()) {
                forget(&mut manifest, name)?;
            }
            let before = Lockfile::read(&open.target.lockfile(), open.sources.config.limits)
                .ok()
                .flatten()
                .unwrap_or_default();
            let known = items.iter().filter_map(|(_, name)| name.as_ref()).chain(before.packages.keys());
            let goal = Goal { lockfile_only: true, ..Goal::default() };
            open.install_with(&manifest, &goal, |plan| {
                let Some(folder) = &open.target.crate_dir else { return Ok(None) };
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

/// Removes what `add` may have written for `name` besides its ref.
fn forget(manifest: &mut YamlFile, name: &PackageName) -> Result<()> {
    let (key, overrides) = (format!("{name}>*"), manifest.get(&["spec", "overrides"]));
    match overrides.filter(|overrides| overrides.str_at(&key) == Some("-")).map(|it| it.entries().len()) {
        Some(1) => manifest.remove(&["spec", "overrides"])?,
        Some(_) => manifest.remove(&["spec", "overrides", &key])?,
        None => {}
    }
    set_no_unpack(manifest, name, false)
}
