//! The embed options, set in code.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use gdn_core::Code;
use gdn_core::model::name::PackageName;
use gdn_core::project::conditions;
use gdn_core::project::options::{ALL, Compression, EmbedOptions, PackageOptions, parse_variable};
use gdn_core::project::platform::Targets;
use gdn_core::support::error::{Faults, Place};
use gdn_core::support::map::SortedMap;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::syntax::escape::quoted;

use crate::inputs::{BuildInputs, ScriptFolders};
use crate::tables::ScriptOptions;
use crate::{Error, pipeline, unpack};
use gdn_fetch::cargo::{self, or_exit, or_return};

/// Whether this script has already embedded. A second call would silently overwrite the output of the first.
static HAS_EMBEDDED: AtomicBool = AtomicBool::new(false);

/// Embeds or unpacks packages with options that are set in code.
///
/// Each call replaces the same option of `[package.metadata.gdn]` in Cargo.toml, and leaves the others as they are.
/// Prefer Cargo.toml where you can, since the `gdn` command reads it too.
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
    packages: SortedMap<String, PackageOptions>,
    folders: ScriptFolders,
    /// The errors from parsing the methods' arguments. They are reported when the builder runs.
    errors: Vec<gdn_core::Error>,
}

impl Builder {
    /// Creates a builder that starts with the options in Cargo.toml.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the path of the manifest, relative to the crate. The default is `package.yaml`. The lockfile is read from
    /// the same folder.
    pub fn manifest(mut self, path: impl AsRef<Path>) -> Self {
        self.manifest = Some(path.as_ref().to_owned());
        self
    }

    /// Sets whether this crate's build never downloads. `false` does not override `GDN_OFFLINE`.
    pub fn offline(mut self, offline: bool) -> Self {
        self.offline = Some(offline);
        self
    }

    /// Embeds only the files of `package` that match a pattern. Repeated calls add patterns.
    ///
    /// A pattern starts at the package's root. `*` and `?` match within a name, `**` matches any folders, and `{a,b}`
    /// matches either. A pattern that matches a folder takes all that is in it. One that matches nothing is an
    /// error, unless `package` is `"*"`.
    ///
    /// ```no_run
    /// gdn_build::Builder::new().include("monaco-editor", ["min/**"]).embed();
    /// ```
    pub fn include(mut self, package: &str, patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.options_mut(package)
            .include
            .get_or_insert_default()
            .extend(patterns.into_iter().map(Into::into));
        self
    }

    /// Leaves out the files of `package` that match a pattern.
    ///
    /// Patterns are written as for [`Builder::include`], so `*.map` matches only at the package's root. An agent
    /// package keeps its resources and the files that they name.
    ///
    /// ```no_run
    /// gdn_build::Builder::new().exclude("ui", ["**/*.map"]).embed();
    /// ```
    pub fn exclude(mut self, package: &str, patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.options_mut(package)
            .exclude
            .get_or_insert_default()
            .extend(patterns.into_iter().map(Into::into));
        self
    }

    /// Sets whether the files of `package` are stored as gzip. That needs the `compress` feature of gdn-embed.
    ///
    /// A file stays as it is unless compression saves at least a twentieth of its size.
    ///
    /// ```no_run
    /// gdn_build::Builder::new().compress("*", true).embed();
    /// ```
    pub fn compress(mut self, package: &str, compress: bool) -> Self {
        self.options_mut(package).compress =
            Some(if compress { Compression::Gzip } else { Compression::None });
        self
    }

    /// Stores the files of `package` as Brotli, like `compress = "br"`. That needs the `brotli` feature of both
    /// crates.
    pub fn brotli(mut self, package: &str) -> Self {
        self.options_mut(package).compress = Some(Compression::Brotli);
        self
    }

    /// Sets whether a digest of each file of `package` is embedded, for `File::integrity`.
    pub fn hash(mut self, package: &str, hash: bool) -> Self {
        self.options_mut(package).hash = Some(hash);
        self
    }

    /// Sets whether a debug build reads and serves the local folder `package` from disk.
    ///
    /// An edit then shows in `Package::read` and `Package::serve` without a rebuild. A release build ignores this.
    ///
    /// ```no_run
    /// gdn_build::Builder::new().live("ui", true).embed();
    /// ```
    pub fn live(mut self, package: &str, live: bool) -> Self {
        self.options_mut(package).live = Some(live);
        self
    }

    /// Sets whether the local folder `package` may be missing. A missing folder is embedded as an empty package.
    pub fn optional(mut self, package: &str, optional: bool) -> Self {
        self.options_mut(package).optional = Some(optional);
        self
    }

    /// Lets the environment `variable` name a folder or an archive that replaces `package`, which may be pinned or a
    /// local folder. A Linux distribution can use this to supply its own copy.
    ///
    /// The pin is then not fetched, and the copy's hash is not checked. An `http:` or `https:` URL in the variable is
    /// downloaded at each run of the script.
    pub fn override_env(mut self, package: &str, variable: &str) -> Self {
        self.options_mut(package).override_env = self.checked(parse_variable(variable));
        self
    }

    /// Adds the files of `folder` to the pinned `package`, replacing those at the same paths. `folder` may be relative
    /// to the crate.
    pub fn overlay(mut self, package: &str, folder: impl AsRef<Path>) -> Self {
        self.options_mut(package).overlay = Some(folder.as_ref().to_owned());
        self
    }

    /// Sets whether the local folder `package`, or the overlay of a pinned one, may have links that leave it.
    pub fn follow_links(mut self, package: &str, follow: bool) -> Self {
        self.options_mut(package).follow_links = Some(follow);
        self
    }

    /// Embeds a folder, usually one that this script has written, as the package `name`. `path` may be relative to
    /// the crate.
    ///
    /// Cargo watches the folder, unless it is in `OUT_DIR` or this run has written every file in it. In those cases,
    /// tell Cargo to watch the files that it is generated from. A crate that embeds nothing else needs no manifest. Set
    /// this package's options here too, since the `gdn` command does not know it.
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
        self.folders.extend(name.map(|name| (name, path.as_ref().to_owned())));
        self
    }

    /// Uses `package` only for a target triple, or for the targets that a `cfg(…)` expression describes.
    ///
    /// ```no_run
    /// gdn_build::Builder::new()
    ///     .target("@esbuild/linux-x64", r#"cfg(all(target_os = "linux", target_arch = "x86_64"))"#)
    ///     .target("@esbuild/darwin-arm64", "aarch64-apple-darwin")
    ///     .embed();
    /// ```
    pub fn target(mut self, package: &str, target: &str) -> Self {
        self.options_mut(package).target = self.checked(Targets::parse(target));
        self
    }

    /// Uses `package` only when this crate is built with `feature`.
    pub fn feature(mut self, package: &str, feature: &str) -> Self {
        self.options_mut(package).feature = Some(feature.to_owned());
        self
    }

    /// Gives `package` another `name` in the binary, like the `as` option.
    pub fn rename(mut self, package: &str, name: &str) -> Self {
        self.options_mut(package).alias = self.checked(PackageName::parse(name));
        self
    }

    /// Sets whether `package` goes into the binary, like the `embed` option. [`Builder::unpack`] works either way.
    pub fn embedded(mut self, package: &str, embed: bool) -> Self {
        self.options_mut(package).embed = Some(embed);
        self
    }

    /// Embeds the packages as [`Builder::try_embed`] does. On failure it prints the error and exits the script,
    /// which fails the build.
    ///
    /// ```no_run
    /// gdn_build::Builder::new().hash("ui", true).embed();
    /// ```
    pub fn embed(self) {
        or_exit(self.run_embed());
    }

    /// Reads the manifest and the lockfile, fetches and verifies each archive, and writes the files that
    /// `gdn_embed::include_bundles!()` includes to `OUT_DIR`.
    ///
    /// ```no_run
    /// if let Err(error) = gdn_build::Builder::new().try_embed() {
    ///     panic!("cannot embed the assets: {error}");
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the lockfile does not satisfy the manifest, an archive cannot be fetched or has the wrong hash, or a
    /// package is invalid. A build script can embed only once, so a second call fails too.
    pub fn try_embed(self) -> Result<(), Error> {
        or_return(self.run_embed())
    }

    fn run_embed(&self) -> gdn_core::Result<()> {
        self.run(|inputs| {
            if HAS_EMBEDDED.load(Ordering::Relaxed) {
                let hint = "list all packages in one manifest, or give each manifest a crate of its own";
                return Err(gdn_core::Error::new(Code::Usage, "a build script can embed only once", hint));
            }
            pipeline::run(inputs, self.script_options())
                .inspect(|()| HAS_EMBEDDED.store(true, Ordering::Relaxed))
        })
    }

    /// Unpacks `package` with these options, and returns its folder. See [`unpack`](crate::unpack()).
    ///
    /// ```no_run
    /// let sdk = gdn_build::Builder::new().include("sensor-sdk", ["lib"]).unpack("sensor-sdk");
    /// println!("cargo::rustc-link-search={}", sdk.join("lib").display());
    /// ```
    pub fn unpack(&self, package: &str) -> PathBuf {
        or_exit(self.run(|inputs| unpack::run(inputs, package, &self.script_options())))
    }

    /// Unpacks `package` with these options, and returns its folder or the error. See
    /// [`try_unpack`](crate::try_unpack).
    ///
    /// # Errors
    ///
    /// Fails if this build does not use such a package, or its archive cannot be fetched or has the wrong hash.
    pub fn try_unpack(&self, package: &str) -> Result<PathBuf, Error> {
        or_return(self.run(|inputs| unpack::run(inputs, package, &self.script_options())))
    }

    fn options_mut(&mut self, package: &str) -> &mut PackageOptions {
        self.packages.get_or_default(package.to_owned())
    }

    /// Returns these options as the binary records them. Patterns and absolute paths are recorded by key only: a
    /// pattern may name a private file, and an absolute path is specific to this machine.
    fn script_options(&self) -> ScriptOptions {
        let mut by_package = ScriptOptions::new();
        for (name, options) in &self.packages {
            let has_absolute_path = options.overlay.as_deref().is_some_and(Path::has_root);
            let recorded = |(key, value): (&'static str, String)| {
                let is_private = value.starts_with('[') || key == "overlay" && has_absolute_path;
                (key, (!is_private).then_some(value))
            };
            by_package.insert(name.clone(), options.settings().into_iter().map(recorded).collect());
        }
        for (name, path) in &self.folders {
            let relative = if path.has_root() { None } else { path.to_str() };
            by_package.get_or_default(name.to_string()).push(("folder", relative.map(quoted)));
        }
        by_package
    }

    fn checked<T>(&mut self, value: gdn_core::Result<T>) -> Option<T> {
        value.map_err(|error| self.errors.push(error.at(&Place::file("build.rs")))).ok()
    }

    /// Runs `work` with these options merged over those of Cargo.toml, and prints its warnings for Cargo.
    fn run<T>(&self, work: impl FnOnce(&BuildInputs<'_>) -> gdn_core::Result<T>) -> gdn_core::Result<T> {
        cargo::run(|host, warnings| {
            Faults::collect(self.errors.iter().cloned().map(Err::<(), _>))?;
            let mut options = EmbedOptions::read(&host.crate_dir, warnings)?;
            options.manifest = self.manifest.clone().or(options.manifest);
            options.offline = self.offline.unwrap_or(options.offline);
            for (package, by_script) in &self.packages {
                warn_about_replaced_patterns(&options, package, by_script, warnings);
                let in_cargo_toml = options.packages.remove(package);
                let place = match &in_cargo_toml {
                    Some(in_cargo_toml) => Place::file(format!("build.rs or {}", in_cargo_toml.place)),
                    None => Place::file("build.rs"),
                };
                let overlay = by_script.overlay.as_ref().map(|folder| host.crate_dir.join(folder));
                let by_script = PackageOptions { overlay, place, ..by_script.clone() };
                options.packages.insert(package.clone(), by_script.or(in_cargo_toml.unwrap_or_default()));
            }
            conditions::warn_about_unmet_conditions(&options, warnings);
            work(&BuildInputs::read(host, options, &self.folders, warnings)?)
        })
    }
}

/// Warns if the script's `include` or `exclude` for `package` drops a pattern that Cargo.toml has. The `gdn` command
/// reads only Cargo.toml, so `gdn files` would not list what the binary holds.
fn warn_about_replaced_patterns(
    written: &EmbedOptions,
    package: &str,
    by_script: &PackageOptions,
    warnings: &Warnings,
) {
    let written_for = |name| written.packages.get(name).cloned().unwrap_or_default();
    let written = written_for(package).or(written_for(ALL));
    let lists = [
        ("include", &written.include, &by_script.include),
        ("exclude", &written.exclude, &by_script.exclude),
    ];
    for (key, in_cargo_toml, in_script) in lists {
        let (Some(in_cargo_toml), Some(in_script)) = (in_cargo_toml, in_script) else { continue };
        if let Some(dropped) = in_cargo_toml.iter().find(|pattern| !in_script.contains(pattern)) {
            let text = format!(
                "{}: the `{key}` that build.rs gives for `{package}` replaces this one, so `{dropped}` has no effect; \
                 keep all patterns in one place",
                written.place
            );
            warnings.push_about(Warning::ReplacedPatterns, package, text);
        }
    }
}
