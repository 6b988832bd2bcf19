//! The embed options, set in code.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use gdn_core::Code;
use gdn_core::model::name::PackageName;
use gdn_core::project::options::{Compression, EmbedOptions, PackageOptions};
use gdn_core::project::platform::Targets;
use gdn_core::support::error::{Faults, Place, Warnings};

use crate::sources::{Generated, Sources};
use crate::{Error, cargo, pipeline, unpack};

/// A second blob would silently take the place of the first.
static HAS_EMBEDDED: AtomicBool = AtomicBool::new(false);

/// Embeds with options that replace those of `[package.metadata.gdn]`, one by one.
///
/// Where a method takes a `package`, `"*"` sets the default of all packages.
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
    packages: BTreeMap<String, PackageOptions>,
    generated: Generated,
    /// Values that could not be read. They are reported with the build's other faults.
    mistakes: Vec<gdn_core::Error>,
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
        self.of(package).include.get_or_insert_default().extend(patterns.into_iter().map(Into::into));
        self
    }

    /// Leaves out the files of `package` that match a pattern, except its resources and the files that they name.
    pub fn exclude(mut self, package: &str, patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.of(package).exclude.get_or_insert_default().extend(patterns.into_iter().map(Into::into));
        self
    }

    /// Whether the files of `package` are stored as gzip. That needs the `compress` feature of gdn-embed.
    pub fn compress(mut self, package: &str, compress: bool) -> Self {
        self.of(package).compress = Some(if compress { Compression::Gzip } else { Compression::None });
        self
    }

    /// `compress = "br"`: stores the files of `package` as Brotli. That needs the `brotli` feature of both crates.
    pub fn brotli(mut self, package: &str) -> Self {
        self.of(package).compress = Some(Compression::Brotli);
        self
    }

    /// Whether each file of `package` gets its digest, for `File::integrity`.
    pub fn hash(mut self, package: &str, hash: bool) -> Self {
        self.of(package).hash = Some(hash);
        self
    }

    /// Whether a debug build reads and serves the local folder `package` from disk.
    pub fn live(mut self, package: &str, live: bool) -> Self {
        self.of(package).live = Some(live);
        self
    }

    /// Whether the local folder `package` may be absent. It is then empty.
    pub fn optional(mut self, package: &str, optional: bool) -> Self {
        self.of(package).optional = Some(optional);
        self
    }

    /// Embeds a folder that this script has written, as the package `name`. `path` may be relative to the crate.
    ///
    /// The folder is not watched, since that would rerun the script for ever: have Cargo watch what it is made
    /// from. A crate that embeds nothing else needs no manifest. Set this package's options here too, since the
    /// `gdn` command does not know it.
    ///
    /// ```no_run
    /// let pages = std::path::Path::new(&std::env::var("OUT_DIR")?).join("pages");
    /// std::fs::create_dir_all(&pages)?;
    /// std::fs::write(pages.join("index.html"), std::fs::read_to_string("home.txt")?.to_uppercase())?;
    /// println!("cargo::rerun-if-changed=home.txt");
    /// gdn_build::Builder::new().folder("pages", pages).embed();
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn folder(mut self, name: &str, path: impl AsRef<Path>) -> Self {
        let name = self.checked(PackageName::parse(name));
        self.generated.extend(name.map(|name| (name, path.as_ref().to_owned())));
        self
    }

    /// Uses `package` only for a target triple, or for the targets that a `cfg(…)` expression describes.
    pub fn target(mut self, package: &str, target: &str) -> Self {
        self.of(package).target = self.checked(Targets::parse(target));
        self
    }

    /// Uses `package` only when this crate is built with `feature`.
    pub fn feature(mut self, package: &str, feature: &str) -> Self {
        self.of(package).feature = Some(feature.to_owned());
        self
    }

    /// The `as` option: calls `package` by another `name` in the binary.
    pub fn rename(mut self, package: &str, name: &str) -> Self {
        self.of(package).alias = self.checked(PackageName::parse(name));
        self
    }

    /// The `embed` option: whether `package` goes into the binary. [`Builder::unpack`] gives its files either way.
    pub fn embedded(mut self, package: &str, embed: bool) -> Self {
        self.of(package).embed = Some(embed);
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
        self.run(|sources, warnings| {
            if HAS_EMBEDDED.load(Ordering::Relaxed) {
                let hint = "list all packages in one manifest, or give each manifest a crate of its own";
                return Err(gdn_core::Error::new(Code::Usage, "a build script can embed only once", hint));
            }
            pipeline::run(sources, warnings).inspect(|()| HAS_EMBEDDED.store(true, Ordering::Relaxed))
        })
    }

    /// [`unpack`](crate::unpack()), with these options.
    pub fn unpack(&self, package: &str) -> PathBuf {
        self.try_unpack(package).unwrap_or_else(|Error(error)| cargo::fail(&error))
    }

    /// [`try_unpack`](crate::try_unpack), with these options.
    ///
    /// # Errors
    ///
    /// When this build does not use such a package, or its archive cannot be had or has the wrong hash.
    pub fn try_unpack(&self, package: &str) -> Result<PathBuf, Error> {
        self.run(|sources, _| unpack::run(sources, package))
    }

    fn of(&mut self, package: &str) -> &mut PackageOptions {
        self.packages.entry(package.to_owned()).or_default()
    }

    fn checked<T>(&mut self, value: gdn_core::Result<T>) -> Option<T> {
        value.map_err(|error| self.mistakes.push(error.at(&Place::file("build.rs")))).ok()
    }

    /// Does `work` with these options laid over those of Cargo.toml, and hands its warnings to Cargo.
    fn run<T>(&self, work: impl FnOnce(&Sources<'_>, &Warnings) -> gdn_core::Result<T>) -> Result<T, Error> {
        let warnings = Warnings::default();
        let outcome = cargo::Host::current().and_then(|host| {
            Faults::collect(self.mistakes.iter().cloned().map(Err::<(), _>))?;
            let mut options = EmbedOptions::read(&host.crate_dir, &warnings)?;
            options.manifest = self.manifest.clone().or(options.manifest);
            options.offline = self.offline.unwrap_or(options.offline);
            for (package, own) in &self.packages {
                let in_script = || PackageOptions { place: Place::file("build.rs"), ..Default::default() };
                let written = options.packages.remove(package).unwrap_or_else(in_script);
                options.packages.insert(package.clone(), own.clone().or(written));
            }
            work(&Sources::read(&host, options, &self.generated, &warnings)?, &warnings)
        });
        warnings.take().iter().for_each(|warning| cargo::warn(warning));
        outcome.map_err(Error)
    }
}
