//! Builds the import map and the elements for `<head>`. Each line is rendered once, and a page joins the lines of the
//! entries that it uses.

use std::collections::BTreeMap;
use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use super::address::{Prefix, empty_module};
use super::escape;
use super::mount::Mounts;
use crate::format::{ABSENT, AssetRow};
use crate::{Bundles, File, Package};

/// The entries of a build.
#[derive(Clone)]
pub(super) struct Entries {
    /// The distinct lines of all entries, in the order in which they appear in a page.
    lines: Vec<(Place, String)>,
    by_name: BTreeMap<&'static str, Entry>,
    /// The entries that this build lacks, each with a package that it reaches and that is not embedded.
    left_out: Vec<(&'static str, &'static str)>,
}

#[derive(Clone, Default)]
struct Entry {
    /// Indexes into [`Entries::lines`].
    lines: Vec<usize>,
    /// The index of its `link`, if it is a stylesheet. It is kept apart from `lines` because the cascade depends on the
    /// order in which the page lists stylesheets.
    stylesheet: Option<usize>,
}

/// Where in a page a line belongs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Imports,
    /// A scope of the import map, with its key as a JSON string.
    Scope(String),
    Integrity,
    Stylesheet,
    Preload,
}

/// A line of the import map, or an element without its closing `>`. Lines with the same place and key are duplicates.
struct Line {
    place: Place,
    key: String,
    text: String,
}

/// The entries of one page.
pub(super) struct Page<'a> {
    /// Its lines in order, without the stylesheets.
    lines: Vec<&'a (Place, String)>,
    stylesheets: Vec<&'a str>,
}

impl Entries {
    pub(super) fn new(bundles: Bundles, mounts: &Mounts) -> Self {
        let (mut listed, mut left_out) = (Vec::<(&str, u32, Vec<Line>)>::new(), Vec::new());
        for row in bundles.asset_rows() {
            let text = bundles.tables.text(row.text_at, row.text_len);
            match row.role {
                AssetRow::MODULE | AssetRow::SCRIPT | AssetRow::STYLESHEET | AssetRow::OTHER_FILE => {
                    listed.push((text, row.role, Vec::new()));
                }
                AssetRow::LEFT_OUT => left_out.extend(text.split_once('\0')),
                _ => {}
            }
            if let Some((_, entry_role, lines)) = listed.last_mut() {
                Writer { bundles, prefix: &mounts.prefix, lines }.row(row, text, *entry_role);
            }
        }

        let mut distinct = BTreeMap::new();
        for line in listed.iter().flat_map(|(_, _, lines)| lines) {
            distinct.entry((&line.place, &line.key)).or_insert(&line.text);
        }
        let keys: Vec<_> = distinct.keys().copied().collect();
        let entry = |lines: &[Line]| {
            let mut entry = Entry::default();
            for Line { place, key, .. } in lines {
                let index = keys.partition_point(|other| *other < (place, key));
                match place {
                    Place::Stylesheet => entry.stylesheet = Some(index),
                    _ => entry.lines.push(index),
                }
            }
            entry
        };
        Self {
            by_name: listed.iter().map(|(name, _, lines)| (*name, entry(lines))).collect(),
            lines: distinct.into_iter().map(|((place, _), text)| (place.clone(), text.clone())).collect(),
            left_out,
        }
    }

    /// Returns the page that uses the entries called `names`.
    #[track_caller]
    pub(super) fn choose(&self, names: &[&str]) -> Page<'_> {
        let (mut is_used, mut stylesheets) = (vec![false; self.lines.len()], Vec::new());
        for name in names {
            let Some(entry) = self.by_name.get(name) else { self.panic_for_missing_entry(name) };
            entry.lines.iter().for_each(|&index| is_used[index] = true);
            let stylesheet = entry.stylesheet.map(|index| self.lines[index].1.as_str());
            stylesheets.extend(stylesheet.filter(|text| !stylesheets.contains(text)));
        }
        let lines = self.lines.iter().zip(is_used).filter_map(|(line, is_used)| is_used.then_some(line));
        Page { lines: lines.collect(), stylesheets }
    }

    #[track_caller]
    fn panic_for_missing_entry(&self, name: &str) -> ! {
        if let Some((_, package)) = self.left_out.iter().find(|(entry, _)| *entry == name) {
            panic!(
                "PKG_NOT_FOUND: the entry `{name}` is not in this build, since `{package}` is not embedded; check that \
                 package's `feature`, `target` and `embed` options"
            );
        }
        panic!(
            "PKG_NOT_FOUND: `{name}` is not an entry, and this build has {:?}; list it in `spec.entries`, and run `gdn install`",
            self.by_name.keys()
        );
    }
}

impl Page<'_> {
    pub(super) fn import_map(&self) -> String {
        let mut out = String::with_capacity(self.estimated_len(0));
        self.write_import_map(&mut out);
        out
    }

    pub(super) fn head(&self, nonce: Option<&str>) -> String {
        let end = nonce.map_or(">".into(), |nonce| format!(" nonce=\"{}\">", escape::attribute(nonce)));
        let mut out = String::with_capacity(self.estimated_len(end.len()));
        // Some browsers accept only one import map per page, so an empty one is not written.
        if self.lines.first().is_some_and(|(place, _)| *place <= Place::Integrity) {
            out.extend(["<script type=\"importmap\"", &end]);
            self.write_import_map(&mut out);
            out.push_str("</script>\n");
        }
        let preloads = self.lines.iter().filter(|(place, _)| *place == Place::Preload);
        for element in self.stylesheets.iter().copied().chain(preloads.map(|(_, text)| text.as_str())) {
            out.extend([element, &end, "\n"]);
        }
        out
    }

    fn write_import_map(&self, out: &mut String) {
        out.push_str("{\"imports\":{");
        let mut open = &Place::Imports;
        for (place, text) in self.lines.iter().take_while(|(place, _)| *place <= Place::Integrity) {
            match (open, place) {
                _ if open == place && out.ends_with('{') => {}
                _ if open == place => out.push(','),
                (Place::Scope(_), Place::Scope(key)) => out.extend(["},", key, ":{"]),
                (_, Place::Scope(key)) => out.extend(["},\"scopes\":{", key, ":{"]),
                (Place::Scope(_), _) => out.push_str("}},\"integrity\":{"),
                _ => out.push_str("},\"integrity\":{"),
            }
            out.push_str(text);
            open = place;
        }
        out.push_str(if matches!(open, Place::Scope(_)) { "}}}" } else { "}}" });
    }

    /// Estimates the length of the page's text, with `extra` bytes added to each line.
    fn estimated_len(&self, extra: usize) -> usize {
        let texts = self.lines.iter().map(|(_, text)| text.as_str()).chain(self.stylesheets.iter().copied());
        texts.map(|text| text.len() + extra + 1).sum::<usize>() + 256
    }
}

/// Turns the rows of one entry into lines.
struct Writer<'a> {
    bundles: Bundles,
    prefix: &'a Prefix,
    lines: &'a mut Vec<Line>,
}

impl Writer<'_> {
    /// Adds the lines for `row`. `entry_role` is the role of the first row of its entry.
    fn row(&mut self, row: AssetRow, text: &str, entry_role: u32) {
        let file = (row.file != ABSENT).then(|| self.bundles.__file(row.file));
        let package = Package { tables: self.bundles.tables, row: row.package };
        match (row.role, file) {
            (AssetRow::STYLESHEET, Some(file)) => self.link(Place::Stylesheet, "rel=\"stylesheet\"", file),
            (AssetRow::SCRIPT, Some(file)) => {
                self.link(Place::Preload, "rel=\"preload\" as=\"script\"", file)
            }
            (AssetRow::OTHER_FILE, Some(file)) => self.preload_font_or_picture(file),
            (AssetRow::EAGER_FILE | AssetRow::LAZY_FILE, Some(file)) if entry_role == AssetRow::MODULE => {
                self.module(file, row.role == AssetRow::EAGER_FILE);
            }
            // A classic script may import modules dynamically.
            (AssetRow::LAZY_FILE, Some(file)) if entry_role == AssetRow::SCRIPT => self.module(file, false),
            (AssetRow::IMPORT, _) => self.import(Place::Imports, text, file),
            (AssetRow::SCOPED_IMPORT, _) => {
                self.import(Place::Scope(escape::json(&self.prefix.root_of(package))), text, file);
            }
            (AssetRow::REDIRECT, _) => {
                self.import(Place::Imports, &self.prefix.imported_url(package, text), file);
            }
            _ => {}
        }
    }

    /// Adds the lines for a file that a module reaches.
    fn module(&mut self, file: File, is_eager: bool) {
        let is = |content_type| file.content_type().starts_with(content_type);
        if !(is("text/javascript") || is("application/json") || is("text/css")) {
            return;
        }
        let (url, imported) = (self.prefix.url(file), self.prefix.imported_url(file.package(), file.path()));
        if imported != url {
            self.import(Place::Imports, &imported, Some(file));
        }
        if let Some(integrity) = integrity(file) {
            self.pair(Place::Integrity, &url, integrity);
        }
        // Not every browser can preload a module of JSON or CSS.
        if is_eager && is("text/javascript") {
            self.link(Place::Preload, "rel=\"modulepreload\"", file);
        }
    }

    /// Maps `specifier` to `target`, or to the empty module if `target` is `None`.
    fn import(&mut self, place: Place, specifier: &str, target: Option<File>) {
        let url = target.map(|file| self.prefix.url(file)).unwrap_or_else(|| {
            let url = [self.prefix.as_str(), empty_module::PATH].concat();
            self.pair(Place::Integrity, &url, empty_module::INTEGRITY);
            url
        });
        self.pair(place, specifier, &url);
    }

    fn pair(&mut self, place: Place, key: &str, value: &str) {
        let text = format!("{}:{}", escape::json(key), escape::json(value));
        self.lines.push(Line { place, key: key.into(), text });
    }

    /// Adds a `link` with the file's integrity. A browser ignores a preload whose integrity differs from the later
    /// request's, and fetches the file again.
    fn link(&mut self, place: Place, relation: &str, file: File) {
        let integrity = integrity(file).map(|digest| format!(" integrity=\"{digest}\"")).unwrap_or_default();
        // A browser checks the integrity of a cross-origin file only if it is requested with CORS.
        let cors = if self.prefix.has_host() { " crossorigin" } else { "" };
        self.element(place, relation, file, &(integrity + cors));
    }

    /// Adds a preload that matches the browser's later request. Fonts are requested with CORS, and neither fonts nor
    /// images with integrity.
    fn preload_font_or_picture(&mut self, file: File) {
        match file.content_type().split('/').next() {
            Some("font") => self.element(Place::Preload, "rel=\"preload\" as=\"font\"", file, " crossorigin"),
            Some("image") => self.element(Place::Preload, "rel=\"preload\" as=\"image\"", file, ""),
            _ => {}
        }
    }

    fn element(&mut self, place: Place, relation: &str, file: File, more: &str) {
        let text = format!("<link {relation} href=\"{}\"{more}", escape::attribute(&self.prefix.url(file)));
        self.lines.push(Line { place, key: text.clone(), text });
    }
}

/// Returns the digest of `file`, or `None` in a live package, whose files may change.
fn integrity(file: File) -> Option<&'static str> {
    if file.package().is_live() { None } else { file.integrity() }
}
