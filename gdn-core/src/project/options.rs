//! The embed options: `[package.metadata.gdn]` in a host's Cargo.toml.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::project::manifest;
use crate::support::error::{Code, Error, Faults, IoContext, Place, Result, Warnings};
use crate::support::suggest;

/// The options of one host crate.
#[derive(Clone, Debug, Default)]
pub struct EmbedOptions {
    /// The manifest, relative to the crate.
    pub manifest: Option<PathBuf>,
    /// Whether the crate's build never downloads.
    pub offline: bool,
    /// The options of single packages, by name.
    pub packages: BTreeMap<String, PackageOptions>,
}

/// How one package is embedded.
#[derive(Clone, Debug, Default)]
pub struct PackageOptions {
    /// The files to embed; `None` for all.
    pub include: Option<Vec<String>>,
    /// The files to leave out of those.
    pub exclude: Vec<String>,
    /// Whether files are stored compressed.
    pub compress: bool,
    /// Where these options are written.
    pub place: Place,
}

impl EmbedOptions {
    /// Reads the Cargo.toml in `crate_dir`.
    pub fn read(crate_dir: &Path, warnings: &Warnings) -> Result<Self> {
        let path = crate_dir.join("Cargo.toml");
        let text = std::fs::read_to_string(&path).doing("read", &path)?;
        let mut reader =
            Reader { text: &text, place: Place::file(path.display()), faults: Faults::default(), warnings };
        let root = DeTable::parse(&text).map_err(|error| {
            let error_line = reader.place_of(error.span().unwrap_or_default().start);
            Error::new(Code::ConfigInvalid, format!("invalid TOML: {}", error.message()), "correct the file")
                .at(&error_line)
        })?;
        let section = root
            .get_ref()
            .get("package")
            .and_then(|value| value.get_ref().get("metadata")?.get_ref().get("gdn"));
        let options = section.map(|section| reader.options(section)).unwrap_or_default();
        reader.faults.finish().map(|()| options)
    }

    /// The path of the manifest, for the crate in `crate_dir`.
    pub fn manifest_path(&self, crate_dir: &Path) -> PathBuf {
        crate_dir.join(self.manifest.as_deref().unwrap_or(Path::new(manifest::FILE_NAME)))
    }
}

type Item<'i> = Spanned<DeValue<'i>>;

struct Reader<'a> {
    text: &'a str,
    place: Place,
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
                _ => self.unknown(value, key, ["manifest", "offline", "packages"]),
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
                "exclude" => options.exclude = self.patterns(value, key),
                "compress" => options.compress = self.flag(value, key),
                _ if value.get_ref().is_table() => {
                    let message = format!("TOML reads the dot in `{name}.{key}` as a nested table");
                    self.fault(
                        value,
                        message,
                        format!("put the name in quotes: `packages.\"{name}.{key}\"`"),
                    );
                }
                _ => self.unknown(value, key, ["include", "exclude", "compress"]),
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

    fn unknown(&self, item: &Item<'_>, key: &str, known: [&str; 3]) {
        let hint = suggest::hint(key, known, "it is ignored");
        self.warnings
            .push(format!("{}: unknown embed option `{key}`; {hint}", self.place_of(item.span().start)));
    }

    fn place_of(&self, offset: usize) -> Place {
        self.place.line(1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count())
    }
}
