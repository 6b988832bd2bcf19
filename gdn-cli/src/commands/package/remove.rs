//! `gdn package remove`.

use gdn_core::model::name::split_name;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::{Code, Error, Result};

use super::dependencies::{PATH, listed, not_a_dependency};
use crate::context::Context;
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
            open.install(&manifest, &Goal { lockfile_only: true, ..Goal::default() })
        })
    }
}
