//! The embed options: `[package.metadata.gdn]` in a host's Cargo.toml.

mod read;

use std::path::{Path, PathBuf};

use crate::model::integrity::{Algorithm, Hasher};
use crate::model::name::PackageName;
use crate::project::download::{Downloads, Variant};
use crate::project::platform::{Platform, Predicate, Targets};
use crate::support::error::{Code, Error, Faults, Place, Result};
use crate::support::map::SortedMap;
use crate::support::suggest;
use crate::support::warning::{Allowed, Warnings};
use crate::syntax::escape::quoted;

/// The name under `packages` whose options are the defaults of all.
pub const ALL: &str = "*";

/// The options of one host crate.
#[derive(Clone, Debug, Default)]
pub struct EmbedOptions {
    /// The manifest, relative to the crate.
    pub manifest: Option<PathBuf>,
    /// Whether the crate's build never downloads.
    pub offline: bool,
    /// The options of single packages by name, and of [`ALL`].
    pub packages: SortedMap<String, PackageOptions>,
    /// The warnings that the `allow` lists silence.
    pub allowed: Allowed,
    /// Whether the options were read from a Cargo.toml. A project outside a crate uses the defaults.
    pub is_crate: bool,
    /// The features that the crate declares, sorted.
    pub features: Vec<String>,
    /// For each feature that enables other features, the ones that it enables.
    pub implied_features: SortedMap<String, Vec<String>>,
    /// For each overridden package, the name of the variable or method that overrides it, and the replacement's path.
    /// Only a build fills this in.
    pub overridden: SortedMap<String, (String, PathBuf)>,
}

/// How one package is embedded. `None` leaves an option at its default.
#[derive(Clone, Debug, Default)]
pub struct PackageOptions {
    /// The files to embed; all by default.
    pub include: Option<Vec<String>>,
    /// The files to leave out of those.
    pub exclude: Option<Vec<String>>,
    /// How files are stored.
    pub compress: Option<Compression>,
    /// The targets that use it.
    pub target: Option<Targets>,
    /// The host's feature that turns it on.
    pub feature: Option<String>,
    /// `as`: its name in the binary.
    pub alias: Option<PackageName>,
    /// Whether it goes into the binary.
    pub embed: Option<bool>,
    /// Whether its folder may be absent.
    pub optional: Option<bool>,
    /// Whether a debug build reads its folder from disk.
    pub live: Option<bool>,
    /// Whether each file's digest is embedded.
    pub hash: Option<bool>,
    /// The variable that may name a folder or an archive to use in place of the pin.
    pub override_env: Option<String>,
    /// A folder whose files are added to the pinned package, replacing any that have the same path.
    pub overlay: Option<PathBuf>,
    /// Whether its folder may have links that leave it.
    pub follow_links: Option<bool>,
    /// Where these options are written.
    pub place: Place,
}

/// The values of the `compress` option.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Compression {
    /// `false`
    #[default]
    None,
    /// `true`, or `"gzip"`
    Gzip,
    /// `"br"`
    Brotli,
}

impl Compression {
    /// Returns its name in generated files.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Gzip => "gzip",
            Self::Brotli => "br",
        }
    }
}

impl PackageOptions {
    /// Parses TOML `text` as the options of one package of the crate in `crate_dir`. Unknown keys are ignored.
    #[cfg(feature = "command")]
    pub fn parse(text: &str, crate_dir: &Path) -> Result<Self> {
        read::parse_package(text, crate_dir)
    }

    /// Returns the keys of the options that are set, as Cargo.toml spells them.
    pub fn keys(&self) -> Vec<&'static str> {
        self.settings().into_iter().map(|(key, _)| key).collect()
    }

    /// Returns the key and the value of each option that is set, as Cargo.toml would have them.
    pub fn settings(&self) -> Vec<(&'static str, String)> {
        let Self {
            include,
            exclude,
            compress,
            target,
            feature,
            alias,
            embed,
            optional,
            live,
            hash,
            override_env,
            overlay,
            follow_links,
            place: _,
        } = self;
        let flag = |flag: &Option<bool>| flag.map(|flag| flag.to_string());
        let list = |texts: &Vec<String>| {
            format!("[{}]", texts.iter().map(|text| quoted(text)).collect::<Vec<_>>().join(", "))
        };
        let compression = |method| match method {
            Compression::None => false.to_string(),
            method => quoted(method.as_str()),
        };
        let targets = |targets: &Targets| match targets.predicate() {
            Predicate::Triple(triple) => quoted(triple),
            test => quoted(&format!("cfg({test})")),
        };
        let settings = [
            ("include", include.as_ref().map(list)),
            ("exclude", exclude.as_ref().map(list)),
            ("compress", compress.map(compression)),
            ("target", target.as_ref().map(targets)),
            ("feature", feature.as_deref().map(quoted)),
            ("as", alias.as_ref().map(|name| quoted(name.as_str()))),
            ("embed", flag(embed)),
            ("optional", flag(optional)),
            ("live", flag(live)),
            ("hash", flag(hash)),
            ("override-env", override_env.as_deref().map(quoted)),
            ("overlay", overlay.as_ref().map(|folder| quoted(&folder.to_string_lossy()))),
            ("follow-links", flag(follow_links)),
        ];
        settings.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }

    /// Returns a short hash of `include` and `exclude`, or `None` when neither is set. It tells two sets of patterns
    /// apart without putting them into the binary.
    pub fn filters_hash(&self) -> Option<String> {
        self.include.as_ref().or(self.exclude.as_ref())?;
        let mut hasher = Hasher::new(Algorithm::Sha256);
        for (key, patterns) in [("include", &self.include), ("exclude", &self.exclude)] {
            let Some(patterns) = patterns else { continue };
            hasher.field(format!("{key} {}", patterns.len()));
            patterns.iter().for_each(|pattern| hasher.field(pattern));
        }
        Some(hasher.finish().to_hex()[..16].to_owned())
    }

    /// Returns a short hash of `target` and `feature`, or `None` when neither is set.
    pub fn conditions_hash(&self) -> Option<String> {
        let mut hasher = self.is_conditional().then(|| Hasher::new(Algorithm::Sha256))?;
        hasher.field(self.target.as_ref().map(Targets::to_string).unwrap_or_default());
        hasher.field(self.feature.as_deref().unwrap_or_default());
        Some(hasher.finish().to_hex()[..16].to_owned())
    }

    /// Returns these options, with `defaults` for those that are not set.
    pub fn or(self, defaults: Self) -> Self {
        Self {
            include: self.include.or(defaults.include),
            exclude: self.exclude.or(defaults.exclude),
            compress: self.compress.or(defaults.compress),
            target: self.target.or(defaults.target),
            feature: self.feature.or(defaults.feature),
            alias: self.alias.or(defaults.alias),
            embed: self.embed.or(defaults.embed),
            optional: self.optional.or(defaults.optional),
            live: self.live.or(defaults.live),
            hash: self.hash.or(defaults.hash),
            override_env: self.override_env.or(defaults.override_env),
            overlay: self.overlay.or(defaults.overlay),
            follow_links: self.follow_links.or(defaults.follow_links),
            place: if self.place == Place::default() { defaults.place } else { self.place },
        }
    }

    /// Returns whether only some targets or features use the package.
    pub fn is_conditional(&self) -> bool {
        self.target.is_some() || self.feature.is_some()
    }

    /// Returns whether `target` and `feature` allow the package on `platform`. It is always true if `platform` is
    /// `None`.
    pub fn is_for(&self, platform: Option<&Platform>) -> bool {
        platform.is_none_or(|platform| {
            self.target.as_ref().is_none_or(|targets| platform.is_among(targets))
                && self.feature.as_ref().is_none_or(|feature| platform.has_feature(feature))
        })
    }
}

impl EmbedOptions {
    /// Reads the Cargo.toml in `crate_dir`.
    pub fn read(crate_dir: &Path, warnings: &Warnings) -> Result<Self> {
        read::read(crate_dir, warnings)
    }

    /// Makes `embed = false` the default of all packages, as it is for a crate that only downloads.
    pub fn embed_nothing_by_default(&mut self) {
        self.packages.get_or_default(ALL.to_owned()).embed = Some(false);
    }

    /// Returns every `target` option, and the condition of each variant of `downloads`.
    pub fn conditions<'a>(&'a self, downloads: &'a Downloads) -> impl Iterator<Item = &'a Targets> {
        let variants = downloads.values().flat_map(|download| &download.variants);
        let of_variants = variants.filter_map(Variant::targets);
        self.packages.values().filter_map(|options| options.target.as_ref()).chain(of_variants)
    }

    /// Returns whether the crate declares `feature`.
    pub fn has_feature(&self, feature: &str) -> bool {
        self.features.binary_search_by(|other| other.as_str().cmp(feature)).is_ok()
    }

    /// Returns the options that are written for `name` itself.
    pub fn explicit_for(&self, name: &PackageName) -> PackageOptions {
        self.packages.get(name.as_str()).cloned().unwrap_or_default()
    }

    /// Returns the options that apply to `name`: its own, then those of [`ALL`].
    pub fn effective_for(&self, name: &PackageName) -> PackageOptions {
        self.explicit_for(name).or(self.packages.get(ALL).cloned().unwrap_or_default())
    }

    /// Returns the variable or the method that overrides `name` in this build, and the path that it gives.
    pub fn override_of(&self, name: &PackageName) -> Option<(&str, &Path)> {
        self.overridden.get(name.as_str()).map(|(origin, path)| (origin.as_str(), path.as_path()))
    }

    /// Returns whether `wanted` is the package's own `name`, or the one that `as` gives it.
    pub fn is_called(&self, name: &PackageName, wanted: &str) -> bool {
        name.as_str() == wanted || self.name_in_binary(name).as_str() == wanted
    }

    /// Returns the name of the package `name` in the binary: its `as` option, or else `name`.
    pub fn name_in_binary<'a>(&'a self, name: &'a PackageName) -> &'a PackageName {
        self.packages.get(name.as_str()).and_then(|own| own.alias.as_ref()).unwrap_or(name)
    }

    /// Fails if there are options for a package that is not in `names`, or if [`ALL`] has an option that cannot be a
    /// default.
    pub fn check_packages(&self, names: &[&str]) -> Result<()> {
        let (mut faults, mut known) = (Faults::default(), SortedMap::new());
        known.extend(names.iter().map(|&name| (name, ())));
        for (name, options) in &self.packages {
            let invalid_default = if name == ALL {
                options.keys().into_iter().find(|key| ["as", "override-env", "overlay"].contains(key))
            } else {
                None
            };
            if let Some(key) = invalid_default {
                let message = format!("`{key}` cannot be a default of all packages");
                faults.push(
                    Error::new(Code::ConfigInvalid, message, "set it for one package").at(&options.place),
                );
            }
            let (message, hint) = match name.as_str() {
                name if name == ALL || known.contains_key(name) => continue,
                name => (
                    format!("there are embed options for `{name}`, which is not among the packages"),
                    suggest::hint(name, names.iter().copied(), "add the package, or remove its options"),
                ),
            };
            faults.push(Error::new(Code::ConfigInvalid, message, hint).at(&options.place));
        }
        faults.finish()
    }
}

/// Checks the value of the `override-env` option.
pub fn parse_variable(name: &str) -> Result<String> {
    if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
        return Ok(name.to_owned());
    }
    let message = format!("`{name}` is not the name of an environment variable");
    Err(Error::new(Code::ConfigInvalid, message, "write the name alone, such as \"PDFIUM_DIR\""))
}
