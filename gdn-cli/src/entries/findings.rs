//! Collects the problems found while following entries: errors (refusals) for what cannot work in a browser, and
//! warnings (cautions) for what may not.
//!
//! One cause often shows in hundreds of files, so each kind is reported once for a package.

use std::collections::BTreeSet;
use std::mem::discriminant;
use std::sync::Arc;

use gdn_core::model::name::PackageId;
use gdn_core::project::lockfile::PackagePath;
use gdn_core::support::error::{Faults, Place};
use gdn_core::support::suggest;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::{Code, Error, Result};

use super::resolve::Why;
use super::{Contents, alternatives};

/// How many further places a refusal lists.
const MAX_PLACES: usize = 3;

/// The refusals and the warnings of some entries.
#[derive(Default)]
pub(crate) struct Findings {
    entries: Vec<UnresolvedEntry>,
    refusals: Vec<Group<Refusal>>,
    cautions: Vec<Group<Caution>>,
}

/// A line of a file that an entry reaches.
pub(super) struct Site {
    pub(super) place: Place,
    pub(super) contents: Arc<Contents>,
    /// The first package in the import chain to this file that is not the user's own.
    pub(super) library: Option<Arc<Contents>>,
}

/// A problem that certainly fails in a browser. The first `String` of a variant is the specifier as written.
pub(super) enum Refusal {
    Unreadable(Error),
    Unresolved(String, Why),
    /// The imported package is dropped by an override, whose key is the second field.
    Dropped(String, String),
    CommonJs,
    ProcessEnv,
    /// The import expects exports from a classic script, which has none.
    ClassicScript(String, PackagePath),
    /// Names are imported from a module that the `browser` field disables with `false`.
    NoExports(String),
    Stylesheet(String),
    Json(String),
    NoScript(String),
    StyleImport(String),
    TwoMeanings(String),
}

/// A problem that may fail in a browser. The `String` of a variant is the specifier as written.
pub(super) enum Caution {
    Worker,
    Computed,
    ProcessEnv,
    Elsewhere(String),
    Optional(String),
    MissingFile(String),
    ClassicImport(String),
    /// An imported peer, and the range that its importer asks for.
    PeerVersion(PackageId, String),
}

struct UnresolvedEntry {
    name: String,
    place: Place,
    /// `None` if the `browser` field disables the entry with `false`.
    why: Option<Why>,
    contents: Option<Arc<Contents>>,
}

/// The first finding of one kind in a package, and the places of the others.
struct Group<T> {
    site: Site,
    finding: T,
    others: BTreeSet<String>,
}

impl Findings {
    /// Returns whether any entry or import was refused.
    pub(crate) fn has_refusals(&self) -> bool {
        !self.entries.is_empty() || !self.refusals.is_empty()
    }

    /// Returns whether every refusal is about an imported package that the project lacks.
    pub(crate) fn lacks_only_packages(&self) -> bool {
        let is_missing =
            |group: &Group<Refusal>| matches!(group.finding, Refusal::Unresolved(_, Why::NoPackage(_)));
        self.entries.is_empty() && self.refusals.iter().all(is_missing)
    }

    /// Fails with an error for each refusal, if there are any.
    pub(crate) fn check(&self) -> Result<()> {
        if !self.has_refusals() {
            return Ok(());
        }
        // The hints look for a browser build, which parses more scripts and so needs the large stack.
        super::on_parser_stack(|| {
            let errors =
                self.entries.iter().map(UnresolvedEntry::error).chain(self.refusals.iter().map(Group::error));
            Faults::collect(errors.map(Err::<(), _>)).map(drop)
        })
    }

    /// Adds a warning for each group of cautions.
    pub(crate) fn report(&self, warnings: &Warnings) {
        for Group { site, finding, others } in &self.cautions {
            let (warning, fact, advice) = finding.describe();
            let more = if others.is_empty() { String::new() } else { format!(", and {} more", others.len()) };
            warnings.push_about(
                warning,
                site.contents.name(),
                format!("{}{more}: {fact}; {advice}", site.place),
            );
        }
    }

    pub(super) fn refuse_entry(
        &mut self,
        name: &str,
        place: Place,
        why: Option<Why>,
        contents: Option<Arc<Contents>>,
    ) {
        self.entries.push(UnresolvedEntry { name: name.to_owned(), place, why, contents });
    }

    pub(super) fn refuse(&mut self, site: Site, refusal: Refusal) {
        add(&mut self.refusals, site, refusal, |first, other| match (first, other) {
            (
                Refusal::Unresolved(_, Why::NoPackage(first)),
                Refusal::Unresolved(_, Why::NoPackage(other)),
            ) => first == other,
            (Refusal::Unresolved(_, first), Refusal::Unresolved(_, other)) => {
                discriminant(first) == discriminant(other)
            }
            _ => discriminant(first) == discriminant(other),
        });
    }

    pub(super) fn warn(&mut self, site: Site, caution: Caution) {
        add(&mut self.cautions, site, caution, |first, other| discriminant(first) == discriminant(other));
    }
}

fn add<T>(groups: &mut Vec<Group<T>>, site: Site, finding: T, is_alike: impl Fn(&T, &T) -> bool) {
    let mut of_package = groups.iter_mut().filter(|group| group.site.contents.name() == site.contents.name());
    match of_package.find(|group| is_alike(&group.finding, &finding)) {
        Some(group) if group.site.place == site.place => {}
        Some(group) => drop(group.others.insert(Place { package: None, ..site.place }.to_string())),
        None => groups.push(Group { site, finding, others: BTreeSet::new() }),
    }
}

impl UnresolvedEntry {
    fn error(&self) -> Error {
        let Self { name, place, why, contents } = self;
        let (code, fact) = why
            .as_ref()
            .map_or((Code::NotFound, "is not for browsers, as its package says".into()), describe);
        let hint = match (why, contents) {
            (Some(Why::NoPackage(package)), _) if package.as_str() != name => {
                format!(
                    "begin the entry with the name of the package that has this file, or run `gdn add {package}`"
                )
            }
            (Some(Why::NoPackage(package)), _) => {
                format!("run `gdn add {package}`, or take it out of `spec.entries`")
            }
            (_, Some(contents)) => {
                let files: Vec<String> =
                    contents.paths().map(|path| format!("{}/{path}", contents.name())).collect();
                let any_file = format!("name any of its files, as in `{}/PATH`", contents.name());
                let browser_builds =
                    if name == contents.name().as_str() { alternatives::hint(contents) } else { None };
                suggest::hint(name, files.iter().map(String::as_str), &browser_builds.unwrap_or(any_file))
            }
            (_, None) => "take it out of `spec.entries`".to_owned(),
        };
        Error::new(code, format!("the entry `{name}` {fact}"), hint).at(place)
    }
}

impl Group<Refusal> {
    fn error(&self) -> Error {
        let Site { place, contents, library } = &self.site;
        // Users can fix their own file. For a library's file, the hint suggests another build instead.
        let hint_for = |for_own_file: &str| {
            match library {
            Some(library) if !contents.is_own() => alternatives::hint(library).unwrap_or_else(|| {
                format!(
                    "name a file of `{}` that is built for browsers as the entry, or embed a bundler's output",
                    library.name()
                )
            }),
            _ => for_own_file.to_owned(),
        }
        };
        let invalid = |message: String, hint: String| Error::new(Code::SchemaInvalid, message, hint);
        let error = match &self.finding {
            Refusal::Unreadable(error) => error.clone(),
            Refusal::Unresolved(specifier, why) => {
                let (code, fact) = describe(why);
                let hint = match why {
                    Why::NoPackage(name) => {
                        format!("add it first, with `gdn add {}`", contents.peer_reference(name))
                    }
                    Why::NotListed(_, "exports") => {
                        format!("list `{specifier}` under `spec.entries`, if it is a file")
                    }
                    Why::BuiltIn => hint_for("use the browser's own API"),
                    Why::LeavesPackage => {
                        hint_for("move that file into the folder, or import it by its package's name")
                    }
                    Why::Unmappable(_) => hint_for("write the file's whole path"),
                    _ => hint_for("correct the specifier"),
                };
                Error::new(code, format!("`{specifier}` {fact}"), hint)
            }
            Refusal::Dropped(specifier, rule) => Error::new(
                Code::NotFound,
                format!("`{specifier}` is imported, but the override `\"{rule}\": \"-\"` drops its package"),
                "remove that override; with entries, only the dependencies that are imported are locked",
            ),
            Refusal::CommonJs => invalid(
                "this script is CommonJS, which a browser cannot load".to_owned(),
                hint_for("write `import` and `export`"),
            ),
            Refusal::ProcessEnv => invalid(
                "this script reads `process.env` as it loads, and a browser has no `process`".to_owned(),
                hint_for("write the value itself"),
            ),
            Refusal::ClassicScript(specifier, file) => invalid(
                format!("`{specifier}` is a classic script, which has no exports"),
                hint_for(&format!(
                    "list `{file}` as an entry of its own and use its global, or import an ES module"
                )),
            ),
            Refusal::NoExports(specifier) => invalid(
                format!("names are imported from `{specifier}`, which `browser` replaces with nothing"),
                hint_for("import its default, or nothing"),
            ),
            Refusal::Stylesheet(specifier) => invalid(
                format!("a script imports the stylesheet `{specifier}`, which only a bundler can do"),
                hint_for("remove the import, and list the stylesheet as an entry of its own"),
            ),
            Refusal::Json(specifier) => invalid(
                format!("a script imports `{specifier}` without saying that it is JSON"),
                hint_for("add `with { type: \"json\" }`"),
            ),
            Refusal::NoScript(specifier) => invalid(
                format!("a script imports `{specifier}`, which is not a .js or .mjs file"),
                hint_for("compile it first, or take its address with `new URL(\"…\", import.meta.url)`"),
            ),
            Refusal::StyleImport(url) => Error::new(
                Code::NotFound,
                format!(
                    "`@import` of `{url}` finds no file; to a browser that is a path from the stylesheet"
                ),
                hint_for("correct the path; another package's stylesheet must be an entry of its own"),
            ),
            Refusal::TwoMeanings(specifier) => invalid(
                format!("`{specifier}` means two files within one package, which an import map cannot say"),
                hint_for("give one of them another name"),
            ),
        };
        let more =
            self.others.len().checked_sub(MAX_PLACES + 1).map(|rest| format!("and at {} more", rest + 1));
        let places = self.others.iter().take(MAX_PLACES).map(|place| format!("likewise at {place}"));
        error.with_details(places.chain(more)).at(place)
    }
}

/// Returns the code for `why`, and what follows the specifier in the message.
fn describe(why: &Why) -> (Code, String) {
    match why {
        Why::Malformed => {
            (Code::SchemaInvalid, "is neither a relative path nor a package's specifier".to_owned())
        }
        Why::BuiltIn => {
            (Code::SchemaInvalid, "is a module of Node, which a browser does not have".to_owned())
        }
        Why::NoPackage(name) => {
            (Code::NotFound, format!("is not found, since the project has no package `{name}`"))
        }
        Why::NoFile(id, path) if path.is_root() => (Code::NotFound, format!("finds no main file in {id}")),
        Why::NoFile(id, path) => (Code::NotFound, format!("finds no file `{path}` in {id}")),
        Why::LeavesPackage => (Code::PathTraversal, "leads out of its package".to_owned()),
        Why::NotListed(id, field) => {
            (Code::NotFound, format!("is not among the `{field}` that {id} has for browsers"))
        }
        Why::InvalidField(id, field, why) => {
            (Code::SchemaInvalid, format!("has no meaning, since `{field}` of {id} {why}"))
        }
        Why::Unmappable(path) => (
            Code::SchemaInvalid,
            format!("means `{path}`, but an import map cannot redirect a folder or a query"),
        ),
    }
}

impl Caution {
    /// Returns the kind of warning, its message and its advice.
    fn describe(&self) -> (Warning, String, &'static str) {
        match self {
            Self::Worker => (
                Warning::Worker,
                "a worker is started, which gets no import map and no integrity".to_owned(),
                "it can import only by relative paths, and its script must be an entry unless `new URL` names it",
            ),
            Self::Computed => (
                Warning::ComputedImport,
                "a computed import or URL cannot be followed".to_owned(),
                "list the scripts that it loads as further entries, and `include` any other files",
            ),
            Self::ProcessEnv => (
                Warning::ProcessEnv,
                "`process.env` is read, which fails in a browser if that code runs".to_owned(),
                "prefer a file that is built for browsers",
            ),
            Self::Elsewhere(url) => (
                Warning::UnfollowedImport,
                format!(
                    "`{}` is imported from outside of the packages",
                    gdn_core::model::url::redacted_url(url)
                ),
                "it is neither pinned nor embedded",
            ),
            Self::Optional(specifier) => (
                Warning::UnfollowedImport,
                format!("`{specifier}` is not in the project, so its dynamic import fails if it runs"),
                "that is usual for code that is meant for Node, or for an optional peer",
            ),
            Self::ClassicImport(specifier) => (
                Warning::ClassicImport,
                format!(
                    "`{specifier}` is a classic script, which may fail or set no global when it is imported"
                ),
                "list it as an entry of its own, and load it with a `script` element",
            ),
            Self::PeerVersion(peer, range) => (
                Warning::PeerVersion,
                format!("its peer {peer} is outside the range `{range}` that it asks for"),
                "choose versions of the two that fit each other",
            ),
            Self::MissingFile(url) => (
                Warning::MissingAsset,
                format!("the URL `{url}` names no file of the package"),
                "a browser that asks for it gets a 404",
            ),
        }
    }
}
