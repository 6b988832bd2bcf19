//! The flags of `add` that become embed options in Cargo.toml.

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::project::options::{Compression, EmbedOptions};
use gdn_core::support::error::Place;

use crate::edit::CargoToml;

#[derive(clap::Args)]
pub(super) struct EmbedFlags {
    /// Embed only the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// Leave out the files that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Store the files compressed, and turn on the features that this needs
    #[arg(long, value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = "gzip")]
    compress: Option<Format>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Gzip,
    Br,
}

impl EmbedFlags {
    /// Returns the first flag that is given, if any is.
    pub(super) fn first_given(&self) -> Option<&'static str> {
        let flags = [
            ("--include", !self.include.is_empty()),
            ("--exclude", !self.exclude.is_empty()),
            ("--compress", self.compress.is_some()),
        ];
        flags.into_iter().find_map(|(flag, is_given)| is_given.then_some(flag))
    }

    pub(super) fn has_patterns(&self) -> bool {
        !self.include.is_empty() || !self.exclude.is_empty()
    }

    pub(super) fn compresses(&self) -> bool {
        self.compress.is_some()
    }

    /// Adds the flags to the options of `name`, both in `options` and in `cargo_toml`.
    pub(super) fn apply(
        &self,
        name: &PackageName,
        options: &mut EmbedOptions,
        cargo_toml: &mut CargoToml,
    ) -> Result<()> {
        let effective = options.effective_for(name);
        let explicit = options.packages.get_or_default(name.to_string());
        if explicit.place == Place::default() {
            explicit.place = Place::file(cargo_toml.path().display());
        }
        let lists = [
            ("include", &self.include, &mut explicit.include, effective.include),
            ("exclude", &self.exclude, &mut explicit.exclude, effective.exclude),
        ];
        for (key, given, explicit_list, effective_list) in
            lists.into_iter().filter(|(_, given, ..)| !given.is_empty())
        {
            // A package's own list replaces the default one, so it starts as a copy of that.
            let patterns = explicit_list.insert(effective_list.unwrap_or_default());
            for pattern in given {
                if !patterns.contains(pattern) {
                    patterns.push(pattern.clone());
                }
            }
            cargo_toml.set_patterns(name, key, patterns)?;
        }
        let (compression, value) = match self.compress {
            None => return Ok(()),
            Some(Format::Gzip) => (Compression::Gzip, true.into()),
            Some(Format::Br) => (Compression::Brotli, "br".into()),
        };
        if explicit.compress.replace(compression) == Some(compression) {
            Ok(())
        } else {
            cargo_toml.set_option(name, "compress", value)
        }
    }
}
