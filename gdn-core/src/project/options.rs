//! The embed options: `[package.metadata.gdn]` in a host's Cargo.toml.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::model::name::PackageName;
use crate::project::manifest;
use crate::project::platform::{Platform, Targets};
use crate::support::error::{Code, Error, Faults, IoContext, Place, Result, Warnings};
use crate::support::suggest;

/// The name under `packages` whose options are the defaults of all.
pub const ALL: &str = "*";

const PACKAGE_KEYS: [&str; 10] =
    ["include", "exclude", "compress", "target", "feature", "as", "embed", "optional", "live", "hash"];

/// The options of one host crate.
#[derive(Clone, Debug, Default)]
pub struct EmbedOptions {
    /// The manifest, relative to the crate.
    pub manifest: Option<PathBuf>,
    /// Whether the crate's build never downloads.
    pub offline: bool,
    /// The options of single packages by name, and of [`ALL`].
    pub packages: BTreeMap<String, PackageOptions>,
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

impl PackageOptions {
    /// These options, with `defaults` for those that are not set.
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
            place: if self.place == Place::default() { defaults.place } else { self.place },
        }
    }

    /// Whether `target` and `feature` allow the package on `platform`. Without one, they allow it somewhere.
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
        let path = crate_dir.join("Cargo.toml");
        let text = std::fs::read_to_string(&path).doing("read", &path)?;
        let place = Place::file(path.display());
        let mut reader =
            Reader { text: &text, place, features: Vec::new(), faults: Faults::default(), warnings };
        let root = DeTable::parse(&text).map_err(|error| {
            let error_line = reader.place_of(error.span().unwrap_or_default().start);
            Error::new(Code::ConfigInvalid, format!("invalid TOML: {}", error.message()), "correct the file")
                .at(&error_line)
        })?;
        reader.features = features(root.get_ref());
        let section = root
            .get_ref()
            .get("package")
            .and_then(|value| value.get_ref().get("metadata")?.get_ref().get("gdn"));
        let options = section.map(|section| reader.options(section)).unwrap_or_default();
        reader.faults.finish().map(|()| options)
    }

    /// The path of the manifest, for the crate in `crate_dir`.
    pub fn manifest_path(&self, crate_dir: &Path) -> PathBuf {
        self.manifest.as_ref().map_or_else(|| manifest::of_project(crate_dir), |path| crate_dir.join(path))
    }

    /// The options that are written for `name` itself.
    pub fn own(&self, name: &PackageName) -> PackageOptions {
        self.packages.get(name.as_str()).cloned().unwrap_or_default()
    }

    /// The options that apply to `name`: its own, then those of [`ALL`].
    pub fn of(&self, name: &PackageName) -> PackageOptions {
        self.own(name).or(self.packages.get(ALL).cloned().unwrap_or_default())
    }

    /// What the host calls the package `name`.
    pub fn name_in_binary<'a>(&'a self, name: &'a PackageName) -> &'a PackageName {
        self.packages.get(name.as_str()).and_then(|own| own.alias.as_ref()).unwrap_or(name)
    }

    /// Fails for options that belong to none of the packages called `names`.
    pub fn check_packages(&self, names: &[&str]) -> Result<()> {
        let mut faults = Faults::default();
        for (name, options) in &self.packages {
            let (message, hint) = match name.as_str() {
                ALL if options.alias.is_some() => (
                    "`as` cannot be a default of all packages".to_owned(),
                    "set it for one package".to_owned(),
                ),
                name if name == ALL || names.contains(&name) => continue,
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

/// The features that a Cargo.toml declares. An optional dependency is one too.
fn features(root: &DeTable<'_>) -> Vec<String> {
    fn entries<'t, 'i>(table: &'t DeTable<'i>, key: &str) -> Vec<(&'t str, &'t DeValue<'i>)> {
        let entries = table.get(key).and_then(|item| item.get_ref().as_table()).into_iter().flatten();
        entries.map(|(name, item)| (name.get_ref().as_ref(), item.get_ref())).collect()
    }
    let mut found = entries(root, "features");
    let targets = entries(root, "target").into_iter().filter_map(|(_, target)| target.as_table());
    for table in targets.chain([root]) {
        let dependencies = [entries(table, "dependencies"), entries(table, "build-dependencies")].concat();
        found.extend(dependencies.into_iter().filter(|(_, dependency)| dependency.get("optional").is_some()));
    }
    found.into_iter().map(|(name, _)| name.to_owned()).collect()
}

type Item<'i> = Spanned<DeValue<'i>>;

struct Reader<'a> {
    text: &'a str,
    place: Place,
    features: Vec<String>,
    faults: Faults,
    warnings: &'a Warnings,
}

impl Reader<'_> {
    fn options(&mut self, section: &Item<'_>) -> EmbedOptions {
        let mut options = EmbedOptions::default();
        for (key, value) in self.table(section, "package.metadata.gdn") {
            match key {
                "manifest" => {
                    options.manifest =
                        self.typed(value, key, "a path in quotes", DeValue::as_str).map(PathBuf::from)
                }
                "offline" => options.offline = self.flag(value, key),
                "packages" => {
                    for (name, value) in self.table(value, key) {
                        options.packages.insert(name.to_owned(), self.package(value, name));
                    }
                }
                _ => self.unknown(value, key, &["manifest", "offline", "packages"]),
            }
        }
        options
    }

    fn package(&mut self, section: &Item<'_>, name: &str) -> PackageOptions {
        let mut options =
            PackageOptions { place: self.place_of(section.span().start), ..PackageOptions::default() };
        for (key, value) in self.table(section, name) {
            match key {
                "include" => options.include = Some(self.patterns(value, key)),
                "exclude" => options.exclude = Some(self.patterns(value, key)),
                "compress" => options.compress = self.compression(value, key),
                "target" => options.target = self.parsed(value, key, Targets::parse),
                "feature" => options.feature = self.feature(value, key),
                "as" => options.alias = self.parsed(value, key, PackageName::parse),
                "embed" => options.embed = Some(self.flag(value, key)),
                "optional" => options.optional = Some(self.flag(value, key)),
                "live" => options.live = Some(self.flag(value, key)),
                "hash" => options.hash = Some(self.flag(value, key)),

                _ if value.get_ref().is_table() => {
                    let message = format!("TOML reads the dot in `{name}.{key}` as a nested table");
                    self.fault(
                        value,
                        message,
                        format!("put the name in quotes: `packages.\"{name}.{key}\"`"),
                    );
                }
                _ => self.unknown(value, key, &PACKAGE_KEYS),
            }
        }
        options
    }

    fn table<'v, 'i>(&mut self, item: &'v Item<'i>, key: &str) -> Vec<(&'v str, &'v Item<'i>)> {
        let table = self.typed(item, key, "a table", DeValue::as_table);
        table.into_iter().flatten().map(|(key, value)| (key.get_ref().as_ref(), value)).collect()
    }

    fn flag(&mut self, item: &Item<'_>, key: &str) -> bool {
        self.typed(item, key, "`true` or `false`", DeValue::as_bool).unwrap_or_default()
    }

    fn compression(&mut self, item: &Item<'_>, key: &str) -> Option<Compression> {
        self.typed(item, key, "`true` for gzip, `\"br\"` for Brotli, or `false`", |value| {
            match (value.as_bool(), value.as_str()) {
                (Some(false), _) => Some(Compression::None),
                (Some(true), _) | (_, Some("gzip")) => Some(Compression::Gzip),
                (_, Some("br")) => Some(Compression::Brotli),
                _ => None,
            }
        })
    }

    fn parsed<T>(&mut self, item: &Item<'_>, key: &str, parse: fn(&str) -> Result<T>) -> Option<T> {
        let text = self.typed(item, key, "text in quotes", DeValue::as_str)?;
        let fault = match parse(text) {
            Ok(value) => return Some(value),
            Err(error) => error.faults()[0].clone(),
        };
        self.fault(item, fault.message, fault.hint);
        None
    }

    fn feature(&mut self, item: &Item<'_>, key: &str) -> Option<String> {
        let name = self.typed(item, key, "the name of one feature, in quotes", DeValue::as_str)?;
        if !self.features.iter().any(|known| known == name) {
            let hint =
                suggest::hint(name, self.features.iter().map(String::as_str), "add it to `[features]`");
            let place = self.place_of(item.span().start);
            self.warnings.push(format!("{place}: this crate has no feature `{name}`; {hint}"));
        }
        Some(name.to_owned())
    }

    fn patterns(&mut self, item: &Item<'_>, key: &str) -> Vec<String> {
        let texts = |value: &DeValue<'_>| {
            value.as_array()?.iter().map(|item| Some(item.get_ref().as_str()?.to_owned())).collect()
        };
        self.typed(item, key, "a list of patterns in quotes", texts).unwrap_or_default()
    }

    fn typed<'v, 'i, T>(
        &mut self,
        item: &'v Item<'i>,
        key: &str,
        wanted: &str,
        read: impl FnOnce(&'v DeValue<'i>) -> Option<T>,
    ) -> Option<T> {
        let value = read(item.get_ref());
        if value.is_none() {
            self.fault(
                item,
                format!("the embed option `{key}` has the wrong type"),
                format!("write {wanted}"),
            );
        }
        value
    }

    fn fault(&mut self, item: &Item<'_>, message: String, hint: String) {
        self.faults
            .push(Error::new(Code::ConfigInvalid, message, hint).at(&self.place_of(item.span().start)));
    }

    fn unknown(&self, item: &Item<'_>, key: &str, known: &[&str]) {
        let hint = suggest::hint(key, known.iter().copied(), "it is ignored");
        self.warnings
            .push(format!("{}: unknown embed option `{key}`; {hint}", self.place_of(item.span().start)));
    }

    fn place_of(&self, offset: usize) -> Place {
        self.place.line(1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count())
    }
}
