//! Walks from one entry to every file that it reaches.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::project::Project;
use gdn_core::project::lockfile::{EntryKind, ImportTarget, Load, LockedEntry, PackagePath, Reached};
use gdn_core::support::error::Place;
use gdn_core::syntax::yaml::Located;

use super::Contents;
use super::contents::FileType;
use super::findings::{Caution, Findings, Refusal, Site};
use super::resolve::{File, Kind, Mapping, Resolved, Resolver, Unresolved, Why};
use super::scan::{Bindings, Dialect, Form, Reference, Runs, Scan};

/// What each specifier has meant so far in each importing package. An import map has one scope for a package, which all
/// entries share.
pub(super) type Meanings = HashMap<(PackageName, String), ImportTarget>;

/// Follows `entry`. Returns `None` if it names no file.
pub(super) fn walk(
    entry: &Located<String>,
    project: &Project,
    resolver: &mut Resolver<'_>,
    meanings: &mut Meanings,
    findings: &mut Findings,
) -> Result<Option<LockedEntry>> {
    let (name, place) = (&entry.value, project.manifest.place.line(entry.line));
    let file = match resolver.entry(name) {
        Ok(Some(file)) => file,
        Ok(None) => {
            findings.refuse_entry(name, place, None, None);
            return Ok(None);
        }
        Err(Unresolved::Specifier(why)) => {
            let contents = resolver.opened.get(&PackagePath::parse(name)?.package).cloned();
            findings.refuse_entry(name, place, Some(why), contents);
            return Ok(None);
        }
        Err(Unresolved::Package(error)) => return Err(error),
    };
    let kind = kind_of(&file);
    let (imports, packages) = Default::default();
    let mut locked = LockedEntry { kind, file: file.package_path(), imports, packages };
    // An own script with no static import or export may be meant as a module too.
    if kind == EntryKind::Module || kind == EntryKind::Script && file.contents.is_own() {
        locked.imports.insert(name.clone(), ImportTarget::File(file.package_path()));
    }
    let mut walk = Walk {
        project,
        resolver,
        meanings,
        findings,
        locked,
        pending: VecDeque::new(),
        seen: HashSet::new(),
    };
    let library = (!file.contents.is_own()).then(|| file.contents.clone());
    walk.pending.push_back(Visit { file, load: Load::Eager, is_loaded: true, library });
    while let Some(visit) = walk.pending.pop_front() {
        walk.visit(&visit)?;
    }
    Ok(Some(walk.locked))
}

fn kind_of(file: &File) -> EntryKind {
    let is_module = || {
        file.path.as_str().ends_with(".mjs")
            || file.contents.scan(&file.path).is_ok_and(|scan| scan.dialect == Dialect::Module)
    };
    match FileType::of(&file.path) {
        FileType::Script if is_module() => EntryKind::Module,
        FileType::Script => EntryKind::Script,
        FileType::Stylesheet => EntryKind::Stylesheet,
        FileType::Json | FileType::Other => EntryKind::File,
    }
}

struct Walk<'a, 'r> {
    project: &'a Project,
    resolver: &'a mut Resolver<'r>,
    meanings: &'a mut Meanings,
    findings: &'a mut Findings,
    locked: LockedEntry,
    /// Eager files are queued before lazy ones, so a file's first visit decides whether it is eager.
    pending: VecDeque<Visit>,
    seen: HashSet<(PackagePath, bool)>,
}

/// A file that has been reached.
struct Visit {
    file: File,
    load: Load,
    /// Whether a browser is known to run or apply it. A script that is only named by a URL may just be data.
    is_loaded: bool,
    /// The first package in its import chain that is not the user's own. Hints look there for another build.
    library: Option<Arc<Contents>>,
}

impl Visit {
    fn site(&self, line: usize) -> Site {
        let File { contents, path } = &self.file;
        let place = Place { line: Some(line), ..contents.place(path) };
        Site { place, contents: contents.clone(), library: self.library.clone() }
    }
}

impl Walk<'_, '_> {
    fn visit(&mut self, visit: &Visit) -> Result<()> {
        let File { contents, path } = &visit.file;
        if !self.seen.insert((visit.file.package_path(), visit.is_loaded)) {
            return Ok(());
        }
        self.reached(contents).files.get_or_insert(path.clone(), visit.load);
        let file_type = FileType::of(path);
        if !matches!(file_type, FileType::Script | FileType::Stylesheet) {
            return Ok(());
        }
        let scan = match contents.scan(path) {
            Ok(scan) => scan,
            Err(error) => {
                if visit.is_loaded {
                    self.findings.refuse(visit.site(1), Refusal::Unreadable(error));
                }
                return Ok(());
            }
        };
        if !visit.is_loaded && file_type == FileType::Script && scan.dialect != Dialect::Module {
            return Ok(());
        }
        self.check(visit, &scan);
        for reference in &scan.references {
            match reference.form {
                Form::Static(_) | Form::Dynamic(_) => self.follow_import(visit, reference)?,
                Form::StyleImport | Form::Url => self.follow_url(visit, reference),
            }
        }
        Ok(())
    }

    /// Reports the problems of a script that do not depend on how it is imported.
    fn check(&mut self, visit: &Visit, scan: &Scan) {
        match (scan.dialect, scan.process_env) {
            (Dialect::CommonJs(line), _) => self.findings.refuse(visit.site(line), Refusal::CommonJs),
            (_, Some((line, Runs::Always))) => self.findings.refuse(visit.site(line), Refusal::ProcessEnv),
            (_, Some((line, Runs::Maybe))) => self.findings.warn(visit.site(line), Caution::ProcessEnv),
            (_, None) => {}
        }
        scan.computed.iter().for_each(|&line| self.findings.warn(visit.site(line), Caution::Computed));
        scan.workers.iter().for_each(|&line| self.findings.warn(visit.site(line), Caution::Worker));
    }

    fn follow_import(&mut self, from: &Visit, reference: &Reference) -> Result<()> {
        let (specifier, site) = (&reference.specifier, || from.site(reference.line));
        match Kind::of(specifier) {
            Kind::Inline => return Ok(()),
            Kind::Elsewhere => {
                self.findings.warn(site(), Caution::Elsewhere(specifier.clone()));
                return Ok(());
            }
            Kind::Relative | Kind::Private | Kind::BuiltIn | Kind::Bare => {}
        }
        let Resolved { file, mapping } = match self.resolver.import(&from.file, specifier) {
            Ok(resolved) => resolved,
            Err(Unresolved::Package(error)) => return Err(error),
            Err(Unresolved::Specifier(why)) => {
                self.report_unresolved(from, reference, why);
                return Ok(());
            }
        };
        if let Some(refusal) = misuse(reference, file.as_ref()) {
            self.findings.refuse(site(), refusal);
            return Ok(());
        }
        if let Some(mapping) = mapping {
            let target =
                file.as_ref().map_or(ImportTarget::Empty, |it| ImportTarget::File(it.package_path()));
            let key = match &mapping {
                Mapping::Redirect(path) => format!("./{path}"),
                Mapping::Global | Mapping::Scoped => specifier.clone(),
            };
            let old_target = self.meanings.insert((from.file.contents.name().clone(), key), target.clone());
            let has_two_meanings = old_target.is_some_and(|old_target| old_target != target);
            match mapping {
                Mapping::Global => self.locked.imports.insert(specifier.clone(), target),
                Mapping::Scoped => {
                    self.reached(&from.file.contents).imports.insert(specifier.clone(), target)
                }
                Mapping::Redirect(path) => self.reached(&from.file.contents).redirects.insert(path, target),
            };
            if has_two_meanings {
                self.findings.refuse(site(), Refusal::TwoMeanings(specifier.clone()));
            }
        }
        if let Some(file) = file {
            self.check_imported(from, reference, &file);
            // A page preloads eager imports as scripts, so JSON and CSS modules are never eager.
            let is_eager =
                matches!(reference.form, Form::Static(_)) && FileType::of(&file.path) == FileType::Script;
            self.push(from, file, is_eager, true);
        }
        Ok(())
    }

    /// Warns if the imported `file` may fail as a module, or belongs to a peer of another version than its importer asks.
    fn check_imported(&mut self, from: &Visit, reference: &Reference, file: &File) {
        let is_umd = FileType::of(&file.path) == FileType::Script
            && file.contents.scan(&file.path).is_ok_and(|scan| scan.dialect == Dialect::Umd);
        if is_umd {
            self.findings
                .warn(from.site(reference.line), Caution::ClassicImport(reference.specifier.clone()));
        }
        if let Some(range) = from.file.contents.unmet_peer_range(&file.contents) {
            self.findings
                .warn(from.site(reference.line), Caution::PeerVersion(file.contents.id().clone(), range));
        }
    }

    /// Refuses an import that does not resolve. A dynamic import that may never run is only a warning, if it names a
    /// Node module or an optional dependency.
    fn report_unresolved(&mut self, from: &Visit, reference: &Reference, why: Why) {
        let (contents, specifier, site) =
            (&from.file.contents, reference.specifier.clone(), from.site(reference.line));
        let is_optional = match &why {
            Why::BuiltIn => true,
            Why::NoPackage(name) => contents.is_optional(name),
            _ => false,
        };
        if is_optional && reference.form == Form::Dynamic(Runs::Maybe) {
            return self.findings.warn(site, Caution::Optional(specifier));
        }
        let overrides = &self.project.manifest.overrides;
        let dropped_by = match &why {
            Why::NoPackage(name) => overrides.rule_that_drops(contents.name(), name),
            _ => None,
        };
        let refusal = match dropped_by {
            Some(rule) => Refusal::Dropped(specifier, rule.to_owned()),
            None => Refusal::Unresolved(specifier, why),
        };
        self.findings.refuse(site, refusal);
    }

    fn follow_url(&mut self, from: &Visit, reference: &Reference) {
        let (url, site) = (reference.specifier.trim(), || from.site(reference.line));
        let is_import = reference.form == Form::StyleImport;
        match Kind::of(url) {
            Kind::Elsewhere if is_import => {
                return self.findings.warn(site(), Caution::Elsewhere(url.to_owned()));
            }
            Kind::Elsewhere | Kind::Inline | Kind::BuiltIn | Kind::Private => return,
            Kind::Relative | Kind::Bare => {}
        }
        match Resolver::url(&from.file, url) {
            Ok(Some(file)) => self.push(from, file, is_import, is_import),
            Ok(None) => {}
            Err(Why::NoFile(..)) if is_import => {
                self.findings.refuse(site(), Refusal::StyleImport(url.to_owned()))
            }
            Err(Why::NoFile(..)) => self.findings.warn(site(), Caution::MissingFile(url.to_owned())),
            Err(why) => self.findings.refuse(site(), Refusal::Unresolved(url.to_owned(), why)),
        }
    }

    fn push(&mut self, from: &Visit, file: File, is_eager: bool, is_loaded: bool) {
        let library =
            from.library.clone().or_else(|| (!file.contents.is_own()).then(|| file.contents.clone()));
        if is_eager && from.load == Load::Eager {
            self.pending.push_front(Visit { file, load: Load::Eager, is_loaded, library });
        } else {
            self.pending.push_back(Visit { file, load: Load::Lazy, is_loaded, library });
        }
    }

    fn reached(&mut self, contents: &Contents) -> &mut Reached {
        self.locked.packages.get_or_default(contents.name().clone())
    }
}

/// Returns why a browser cannot import `file` in the way that `reference` does, if it cannot. A `file` of `None` is an
/// empty module.
fn misuse(reference: &Reference, file: Option<&File>) -> Option<Refusal> {
    let specifier = || reference.specifier.clone();
    let bindings = if let Form::Static(bindings) = reference.form { Some(bindings) } else { None };
    let Some(File { contents, path }) = file else {
        return (bindings == Some(Bindings::Named)).then(|| Refusal::NoExports(specifier()));
    };
    match FileType::of(path) {
        FileType::Script => match (contents.scan(path).ok()?.dialect, bindings) {
            (Dialect::Module | Dialect::CommonJs(_), _) | (_, Some(Bindings::Nothing)) => None,
            (Dialect::Plain, None | Some(Bindings::All)) => None,
            (Dialect::Plain | Dialect::Umd, _) => {
                Some(Refusal::ClassicScript(specifier(), file?.package_path()))
            }
        },
        _ if reference.has_type => None,
        FileType::Stylesheet => Some(Refusal::Stylesheet(specifier())),
        FileType::Json => Some(Refusal::Json(specifier())),
        FileType::Other => Some(Refusal::NoScript(specifier())),
    }
}
