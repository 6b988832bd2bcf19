//! What `add` does to the binary: the options that it writes to Cargo.toml, and how much will be embedded.

use gdn_core::archive::Container;
use gdn_core::load::Format;
use gdn_core::model::name::PackageName;
use gdn_core::project::lockfile::Kind;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::usage::Usage;
use gdn_core::support::fs;
use gdn_core::{Code, Error, Result};

use crate::edit::CargoToml;
use crate::install::{Embedded, OpenProject};
use crate::ui::size;

pub(super) struct Embedding<'a> {
    open: &'a OpenProject<'a>,
    names: &'a [PackageName],
    has_patterns: bool,
    /// `None` for a project that no crate embeds.
    cargo_toml: Option<CargoToml>,
    options: EmbedOptions,
    /// Each verb and message to print once all is written.
    news: Vec<(&'static str, String)>,
}

impl<'a> Embedding<'a> {
    /// `include` is added to the patterns that each of `names` has.
    pub(super) fn new(
        open: &'a OpenProject<'a>,
        names: &'a [PackageName],
        include: &[String],
    ) -> Result<Self> {
        let mut cargo_toml = open.target.crate_dir.as_deref().map(CargoToml::read).transpose()?;
        let mut options = open.target.options(&open.sources.context.warnings)?;
        for name in names.iter().filter(|_| !include.is_empty()) {
            let Some(cargo_toml) = &mut cargo_toml else {
                let message = "`--include` is written to Cargo.toml, and no crate embeds this manifest";
                return Err(Error::new(
                    Code::Usage,
                    message,
                    "run this in the crate, or choose it with `-p NAME`",
                ));
            };
            let patterns =
                options.packages.entry(name.to_string()).or_default().include.get_or_insert_default();
            for pattern in include {
                patterns.extend((!patterns.contains(pattern)).then(|| pattern.clone()));
            }
            cargo_toml.set_include(name, patterns)?;
        }
        Ok(Self { open, names, has_patterns: !include.is_empty(), cargo_toml, options, news: Vec::new() })
    }

    /// Stages Cargo.toml. It fails for a pattern that matches nothing, which would fail the next build.
    pub(super) fn prepare(&mut self, plan: Plan<'_>, is_lockfile_only: bool) -> Result<Option<fs::Staged>> {
        self.enable_features(plan)?;
        if self.has_patterns {
            self.weigh(plan)?;
        } else if !is_lockfile_only {
            // A fault in another package or its options is for the build to report.
            _ = self.weigh(plan);
        }
        let staged = self.cargo_toml.as_ref().map(CargoToml::stage).transpose()?.flatten();
        if staged.is_some() {
            self.news.insert(0, ("Updated", "Cargo.toml".to_owned()));
        }
        Ok(staged)
    }

    pub(super) fn report(&self) {
        self.news.iter().for_each(|(verb, message)| self.open.sources.context.ui.status(verb, message));
    }

    fn enable_features(&mut self, plan: Plan<'_>) -> Result<()> {
        let Some(cargo_toml) = &mut self.cargo_toml else { return Ok(()) };
        for locked in
            self.names.iter().filter_map(|name| plan.locked(name)).filter(|it| it.kind == Kind::Archive)
        {
            let Some(mut archive) = self.open.sources.supply.get(locked)? else { continue };
            let feature = Container::detect(archive.reader()?)?.and_then(Container::feature);
            if let Some(feature) = feature.filter(|feature| cargo_toml.enable_build_feature(feature)) {
                self.news.push((
                    "Enabled",
                    format!("the `{feature}` feature of gdn-build, which {} needs", locked.id.name),
                ));
            }
        }
        Ok(())
    }

    fn weigh(&mut self, plan: Plan<'_>) -> Result<()> {
        let embedded = Embedded::read(&self.open.sources, plan, &self.options)?;
        embedded.weight(&self.options, |name| self.names.contains(name)).map_err(|error| {
            let hint = format!(
                "{}; without `--include`, `gdn package files NAME` then lists them all",
                error.faults()[0].hint
            );
            error.with_hint(hint)
        })?;
        let Ok(total) = embedded.weight(&self.options, |_| true) else { return Ok(()) };
        self.news.push(("Embedding", total.to_string()));
        for name in
            self.names.iter().filter(|name| embedded.get(name).is_some_and(|it| it.format == Format::Plain))
        {
            let reached =
                Usage::in_graph(name, &|name| plan.dependencies(name), &self.options, None).embedded;
            let own = embedded.weight(&self.options, |other| other == name)?;
            let rest = embedded.weight(&self.options, |other| other != name && reached.contains(other))?;
            if rest.bytes > own.bytes {
                let message = format!(
                    "{name} is {}, and what it requires is {rest}; if its own files are enough, add it with `--no-deps`",
                    size(own.bytes)
                );
                self.news.push(("Note", message));
            }
        }
        Ok(())
    }
}
