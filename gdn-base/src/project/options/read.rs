//! Reads the embed options from a Cargo.toml.

use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{ALL, Compression, EmbedOptions, PackageOptions, parse_variable};
use crate::model::name::PackageName;
use crate::project::platform::Targets;
use crate::support::error::{Code, Error, Faults, IoContext, Place, Result};
use crate::support::map::SortedMap;
use crate::support::warning::{Allowed, Warning, Warnings};
use crate::support::{fs, suggest};

const PACKAGE_KEYS: [&str; 14] = [
    "include",
    "exclude",
    "compress",
    "target",
    "feature",
    "as",
    "embed",
    "optional",
    "live",
    "hash",
    "override-env",
    "overlay",
    "follow-links",
    "allow",
];

/// Tables that are easily taken for `[package.metadata.gdn]`, and that nothing reads.
const MISPLACED_TABLES: [&str; 9] = [
    "workspace.metadata.gdn",
    "metadata.gdn",
    "package.gdn",
    "gdn",
    "package.metadata.gdn-build",
    "package.metadata.gdn_build",
    "package.metadata.gdn-embed",
    "package.metadata.gdn_embed",
    "package.metadata.goondan",
];

pub(super) fn read(crate_dir: &Path, warnings: &Warnings) -> Result<EmbedOptions> {
    let path = crate_dir.join("Cargo.toml");
    let text = std::fs::read_to_string(&path).io_context("read", &path)?;
    let mut reader = Reader::new(&text, &path, warnings);
    let root = DeTable::parse(&text).map_err(|error| {
        let error_line = reader.place_of(error.span().unwrap_or_default().start);
        Error::new(Code::ConfigInvalid, format!("invalid TOML: {}", error.message()), "correct the file")
            .at(&error_line)
    })?;
    let root = root.get_ref();
    reader.warn_about_misplaced(root, &MISPLACED_TABLES);
    if !root.contains_key("workspace") {
        warn_about_workspace_table(crate_dir, warnings);
    }
    let options =
        find(root, "package.metadata.gdn").map(|section| reader.options(section)).unwrap_or_default();
    let features = features(root);
    let implied_features = implied_features(root, &features);
    reader.faults.finish().map(|()| EmbedOptions { is_crate: true, features, implied_features, ..options })
}

#[cfg(feature = "command")]
pub(super) fn parse_package(text: &str, crate_dir: &Path) -> Result<PackageOptions> {
    let table = DeTable::parse(text).map_err(|error| {
        Error::new(Code::ConfigInvalid, format!("invalid options: {}", error.message()), "upgrade gdn")
    })?;
    let (section, ignored) =
        (Spanned::new(table.span(), DeValue::Table(table.into_inner())), Warnings::default());
    let mut reader = Reader::new(text, &crate_dir.join("build.rs"), &ignored);
    let options = reader.package(&section, ALL, &mut Allowed::default());
    reader.faults.finish().map(|()| options)
}

/// Warns if the nearest workspace above `crate_dir` has a `[workspace.metadata.gdn]`, which is ignored.
fn warn_about_workspace_table(crate_dir: &Path, warnings: &Warnings) {
    for path in fs::absolute(crate_dir).ancestors().skip(1).map(|folder| folder.join("Cargo.toml")) {
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        if let Some(root) = DeTable::parse(&text).ok().filter(|root| root.get_ref().contains_key("workspace"))
        {
            return Reader::new(&text, &path, warnings)
                .warn_about_misplaced(root.get_ref(), &["workspace.metadata.gdn"]);
        }
    }
}

/// Returns the value at a dotted `path`.
fn find<'t, 'i>(root: &'t DeTable<'i>, path: &str) -> Option<&'t Item<'i>> {
    let mut keys = path.split('.');
    let first = root.get(keys.next()?)?;
    keys.try_fold(first, |item, key| item.get_ref().get(key))
}

/// Returns the entries of a table, sorted by key. toml's own order changes when any crate turns on its
/// `preserve_order` feature.
fn by_key<'t, 'i>(table: Option<&'t DeTable<'i>>) -> Vec<(&'t str, &'t Item<'i>)> {
    let mut entries: Vec<(&str, _)> = Vec::new();
    for (key, item) in table.into_iter().flatten() {
        let key = key.get_ref().as_ref();
        entries.insert(entries.partition_point(|(other, _)| *other < key), (key, item));
    }
    entries
}

/// Returns the entries of the table at `key`.
fn entries<'t, 'i>(table: &'t DeTable<'i>, key: &str) -> Vec<(&'t str, &'t DeValue<'i>)> {
    let entries = by_key(table.get(key).and_then(|item| item.get_ref().as_table()));
    entries.into_iter().map(|(name, item)| (name, item.get_ref())).collect()
}

/// Returns the names of the optional dependencies, for any target.
fn optional_dependencies<'t>(root: &'t DeTable<'_>) -> Vec<&'t str> {
    let targets = entries(root, "target").into_iter().filter_map(|(_, target)| target.as_table());
    let mut found = Vec::new();
    for table in targets.chain([root]) {
        for (name, dependency) in
            [entries(table, "dependencies"), entries(table, "build-dependencies")].concat()
        {
            if dependency.get("optional").and_then(|it| it.get_ref().as_bool()) == Some(true) {
                found.push(name);
            }
        }
    }
    found
}

/// Returns the features that a Cargo.toml declares. An optional dependency is one too, unless a `dep:` names it.
fn features(root: &DeTable<'_>) -> Vec<String> {
    let found = entries(root, "features");
    let values = found.iter().filter_map(|(_, list)| list.as_array()).flat_map(|list| list.iter());
    let named_by_dep: Vec<&str> =
        values.filter_map(|value| value.get_ref().as_str()?.strip_prefix("dep:")).collect();
    let implicit = optional_dependencies(root).into_iter().filter(|name| !named_by_dep.contains(name));
    let names = found.iter().map(|(name, _)| *name).chain(implicit);
    let sorted: SortedMap<&str, ()> = names.map(|name| (name, ())).collect();
    sorted.into_keys().map(str::to_owned).collect()
}

/// Returns the `declared` features that each feature enables: as `NAME`, or as `NAME/feature` if that dependency is
/// optional.
fn implied_features(root: &DeTable<'_>, declared: &[String]) -> SortedMap<String, Vec<String>> {
    let mut implied: SortedMap<String, Vec<String>> = SortedMap::new();
    let optional = optional_dependencies(root);
    for (feature, list) in by_key(root.get("features").and_then(|item| item.get_ref().as_table())) {
        for value in list.get_ref().as_array().into_iter().flat_map(|list| list.iter()) {
            let text = value.get_ref().as_str().unwrap_or_default();
            let name = text
                .split_once('/')
                .map(|(name, _)| name)
                .filter(|name| optional.contains(name))
                .unwrap_or(text);
            if declared.binary_search_by(|other| other.as_str().cmp(name)).is_ok() {
                implied.get_or_default(feature.to_owned()).push(name.to_owned());
            }
        }
    }
    implied
}

type Item<'i> = Spanned<DeValue<'i>>;

struct Reader<'a> {
    /// The offset of each line feed.
    line_ends: Vec<usize>,
    crate_dir: PathBuf,
    place: Place,
    faults: Faults,
    warnings: &'a Warnings,
}

impl<'a> Reader<'a> {
    fn new(text: &str, path: &Path, warnings: &'a Warnings) -> Self {
        let mut line_ends = Vec::new();
        for (offset, _) in text.match_indices('\n') {
            line_ends.push(offset);
        }
        Self {
            line_ends,
            crate_dir: fs::parent(path).to_owned(),
            place: Place::file(path.display()),
            faults: Faults::default(),
            warnings,
        }
    }

    fn warn_about_misplaced(&self, root: &DeTable<'_>, tables: &[&str]) {
        for (name, table) in tables.iter().filter_map(|name| Some((name, find(root, name)?))) {
            self.warnings.push(
                Warning::IgnoredSetting,
                format!(
                    "{}: `[{name}]` is ignored; write embed options under `[package.metadata.gdn]`, in the \
                 Cargo.toml of the crate that embeds",
                    self.place_of(table.span().start)
                ),
            );
        }
    }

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
                        options
                            .packages
                            .insert(name.to_owned(), self.package(value, name, &mut options.allowed));
                    }
                }
                "allow" => self.allow(value, None, &mut options.allowed),
                _ => self.unknown(value, key, None, &["manifest", "offline", "packages", "allow"]),
            }
        }
        options
    }

    fn package(&mut self, section: &Item<'_>, name: &str, allowed: &mut Allowed) -> PackageOptions {
        let mut options =
            PackageOptions { place: self.place_of(section.span().start), ..PackageOptions::default() };
        for (key, value) in self.table(section, name) {
            match key {
                "include" => options.include = Some(self.patterns(value, key)),
                "exclude" => options.exclude = Some(self.patterns(value, key)),
                "compress" => options.compress = self.compression(value, key),
                "target" => options.target = self.parsed(value, key, Targets::parse),
                "feature" => {
                    let wanted = "the name of one feature, in quotes";
                    options.feature = self.typed(value, key, wanted, DeValue::as_str).map(str::to_owned);
                }
                "as" => options.alias = self.parsed(value, key, PackageName::parse),
                "embed" => options.embed = Some(self.flag(value, key)),
                "optional" => options.optional = Some(self.flag(value, key)),
                "live" => options.live = Some(self.flag(value, key)),
                "hash" => options.hash = Some(self.flag(value, key)),
                "override-env" => options.override_env = self.parsed(value, key, parse_variable),
                "overlay" => {
                    options.overlay = self
                        .typed(value, key, "a path in quotes", DeValue::as_str)
                        .map(|path| self.crate_dir.join(path))
                }
                "follow-links" => options.follow_links = Some(self.flag(value, key)),
                "allow" => self.allow(value, (name != ALL).then_some(name), allowed),
                _ if value.get_ref().is_table() => {
                    let message = format!("TOML reads the dot in `{name}.{key}` as a nested table");
                    self.fault(
                        value,
                        message,
                        format!("put the name in quotes: `packages.\"{name}.{key}\"`"),
                    );
                }
                _ => self.unknown(value, key, Some(name), &PACKAGE_KEYS),
            }
        }
        options
    }

    fn table<'v, 'i>(&mut self, item: &'v Item<'i>, key: &str) -> Vec<(&'v str, &'v Item<'i>)> {
        by_key(self.typed(item, key, "a table", DeValue::as_table))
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

    /// Reads the `allow` list of one package, or of the crate. An unknown name is no error, since it may be from a
    /// later gdn.
    fn allow(&mut self, item: &Item<'_>, package: Option<&str>, allowed: &mut Allowed) {
        for name in self.texts(item, "allow", "a list of the names of warnings, in quotes") {
            if let Some(warning) = Warning::named(&name) {
                allowed.add(warning, package);
                continue;
            }
            let names = Warning::ALL.iter().map(|warning| warning.name());
            let hint = suggest::hint(&name, names, "write the name that ends the warning, in brackets");
            let place = self.place_of(item.span().start);
            self.warn(
                Warning::UnknownWarning,
                package,
                format!("{place}: no warning is called `{name}`; {hint}"),
            );
        }
    }

    fn patterns(&mut self, item: &Item<'_>, key: &str) -> Vec<String> {
        self.texts(item, key, "a list of patterns in quotes")
    }

    fn texts(&mut self, item: &Item<'_>, key: &str, wanted: &str) -> Vec<String> {
        let texts = |value: &DeValue<'_>| {
            value.as_array()?.iter().map(|item| Some(item.get_ref().as_str()?.to_owned())).collect()
        };
        self.typed(item, key, wanted, texts).unwrap_or_default()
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

    fn unknown(&self, item: &Item<'_>, key: &str, package: Option<&str>, known: &[&str]) {
        let hint = suggest::hint(key, known.iter().copied(), "it is ignored");
        self.warn(
            Warning::UnknownField,
            package,
            format!("{}: unknown embed option `{key}`; {hint}", self.place_of(item.span().start)),
        );
    }

    /// Warns of something in the table of `package`, or in the crate's if that is `None`.
    fn warn(&self, warning: Warning, package: Option<&str>, text: String) {
        match package.filter(|name| *name != ALL) {
            Some(name) => self.warnings.push_about(warning, name, text),
            None => self.warnings.push(warning, text),
        }
    }

    fn place_of(&self, offset: usize) -> Place {
        self.place.line(1 + self.line_ends.partition_point(|&end| end < offset))
    }
}
