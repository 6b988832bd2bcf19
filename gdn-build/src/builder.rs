//! The embed options, set in code.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use gdn_core::Code;
use gdn_core::project::options::{EmbedOptions, PackageOptions};
use gdn_core::support::error::{Place, Warnings};

use crate::{Error, cargo, pipeline};

/// A second blob would silently take the place of the first.
static HAS_EMBEDDED: AtomicBool = AtomicBool::new(false);

/// Embeds with options that replace those of `[package.metadata.gdn]`, one by one.
///
/// ```no_run
/// gdn_build::Builder::new()
///     .manifest("bundles/package.yaml")
///     .include("monaco-editor", ["min/**"])
///     .compress("monaco-editor", true)
///     .try_embed()?;
/// # Ok::<(), gdn_build::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use = "nothing is embedded until `embed` or `try_embed` is called"]
pub struct Builder {
    manifest: Option<PathBuf>,
    offline: Option<bool>,
    include: BTreeMap<String, Vec<String>>,
    exclude: BTreeMap<String, Vec<String>>,
    compress: BTreeMap<String, bool>,
}

impl Builder {
    /// Starts with the options in Cargo.toml.
    pub fn new() -> Self {
        Self::default()
    }

    /// The manifest, relative to the crate; `package.yaml` by default. The lockfile lies beside it.
    pub fn manifest(mut self, path: impl AsRef<Path>) -> Self {
        self.manifest = Some(path.as_ref().to_owned());
        self
    }

    /// Whether this crate's build never downloads. `false` does not lift `GOONDAN_OFFLINE`.
    pub fn offline(mut self, offline: bool) -> Self {
        self.offline = Some(offline);
        self
    }

    /// Embeds only the files of `package` that match a pattern. A pattern that matches nothing is an error.
    pub fn include(mut self, package: &str, patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.include.entry(package.to_owned()).or_default().extend(patterns.into_iter().map(Into::into));
        self
    }

    /// Leaves out the files of `package` that match a pattern, except its resources and the files that they name.
    pub fn exclude(mut self, package: &str, patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.exclude.entry(package.to_owned()).or_default().extend(patterns.into_iter().map(Into::into));
        self
    }

    /// Whether the files of `package` are stored compressed. That needs the `compress` feature of gdn-embed.
    pub fn compress(mut self, package: &str, compress: bool) -> Self {
        self.compress.insert(package.to_owned(), compress);
        self
    }

    /// Embeds. On failure it reports to Cargo, which fails the build, and ends the script.
    pub fn embed(self) {
        if let Err(Error(error)) = self.try_embed() {
            cargo::fail(&error);
        }
    }

    /// Embeds.
    ///
    /// # Errors
    ///
    /// When the lockfile does not fit, an archive cannot be had or has the wrong hash, or a package is invalid.
    /// A build script can embed only once.
    pub fn try_embed(self) -> Result<(), Error> {
        let warnings = Warnings::default();
        let outcome = cargo::Host::current().and_then(|host| {
            if HAS_EMBEDDED.load(Ordering::Relaxed) {
                let hint = "list all packages in one manifest, or give each manifest a crate of its own";
                return Err(gdn_core::Error::new(Code::Usage, "a build script can embed only once", hint));
            }
            let mut options = EmbedOptions::read(&host.crate_dir, &warnings)?;
            self.apply(&mut options);
            pipeline::run(&host, &options, &warnings)
                .inspect(|()| HAS_EMBEDDED.store(true, Ordering::Relaxed))
        });
        warnings.take().iter().for_each(|warning| cargo::warn(warning));
        outcome.map_err(Error)
    }

    fn apply(self, options: &mut EmbedOptions) {
        fn of(options: &mut EmbedOptions, package: String) -> &mut PackageOptions {
            options
                .packages
                .entry(package)
                .or_insert_with(|| PackageOptions { place: Place::file("build.rs"), ..Default::default() })
        }
        options.manifest = self.manifest.or(options.manifest.take());
        options.offline = self.offline.unwrap_or(options.offline);
        self.include
            .into_iter()
            .for_each(|(package, patterns)| of(options, package).include = Some(patterns));
        self.exclude.into_iter().for_each(|(package, patterns)| of(options, package).exclude = patterns);
        self.compress.into_iter().for_each(|(package, compress)| of(options, package).compress = compress);
    }
}
