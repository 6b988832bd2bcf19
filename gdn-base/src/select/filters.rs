//! The `include` and `exclude` options of one package, and the warnings for patterns that have no effect.

use std::path::Path;

use super::PackageFiles;
use super::misspelling::respellings;
use crate::archive::tree::Tree;
use crate::model::glob::Glob;
use crate::model::path::SafePath;
use crate::project::options::{ALL, EmbedOptions};
use crate::support::error::{Code, Error, Faults, Place, Result, Warnings};

pub(super) struct Filters<'a> {
    package: &'a PackageFiles,
    include: Option<Vec<Pattern>>,
    exclude: Vec<Pattern>,
    /// The `exclude` of all packages, where this package's own takes its place.
    replaced_exclude: Vec<Pattern>,
    /// A binary holds no empty folder, so there a pattern must match a file.
    is_embedded: bool,
    place: Place,
}

struct Pattern {
    text: String,
    glob: Glob,
}

impl<'a> Filters<'a> {
    pub(super) fn new(package: &'a PackageFiles, all: &EmbedOptions) -> Self {
        let (own, options) = (all.own(&package.id.name), all.of(&package.id.name));
        // An empty list explicitly excludes nothing, and needs no warning.
        let replaces_default = own.exclude.as_ref().is_some_and(|patterns| !patterns.is_empty());
        let default_exclude = all.packages.get(ALL).and_then(|defaults| defaults.exclude.clone());
        Self {
            package,
            include: options.include.map(Pattern::all),
            exclude: Pattern::all(options.exclude.unwrap_or_default()),
            replaced_exclude: Pattern::all(default_exclude.filter(|_| replaces_default).unwrap_or_default()),
            is_embedded: options.embed != Some(false),
            place: options.place,
        }
    }

    /// Fails for a pattern that must match a file, and matches none in the package or in its other `variants`.
    pub(super) fn check(&self, all: &EmbedOptions, variants: &[&Tree]) -> Result<()> {
        let (package, own, options) =
            (self.package, all.own(&self.package.id.name), all.of(&self.package.id.name));
        // Not every pattern must match: a default cannot suit every package, and the unwanted files of a local folder
        // or an override may not exist.
        let is_local = package.integrity().is_none();
        let may_be_empty = is_local && options.optional == Some(true) && package.tree.files().len() == 0;
        let include = self.include.iter().flatten().filter(|_| own.include.is_some() && !may_be_empty);
        let default_include = all.packages.get(ALL).and_then(|defaults| defaults.include.as_ref());
        let include =
            include.filter(|it| default_include.is_none_or(|defaults| !defaults.contains(&it.text)));
        let is_as_pinned = !is_local && all.override_of(&package.id.name).is_none();
        let exclude = self.exclude.iter().filter(|_| own.exclude.is_some() && is_as_pinned);
        let patterns = include.map(|it| ("include", it)).chain(exclude.map(|it| ("exclude", it)));
        let is_elsewhere = |pattern: &Pattern| {
            variants.iter().flat_map(|tree| tree.files()).any(|(path, _)| pattern.matches(path))
        };
        let unmatched = patterns.filter(|(_, pattern)| !is_elsewhere(pattern));
        // Whoever sets an override cannot change the crate's patterns.
        let advice = match all.override_of(&package.id.name) {
            Some((variable, _)) => format!("give what `{variable}` names the layout of the pinned archive"),
            None => "correct or remove it".to_owned(),
        };
        Faults::collect(unmatched.map(|(key, pattern)| self.check_matches(key, pattern, &advice))).map(drop)
    }

    pub(super) fn allows(&self, path: &SafePath) -> bool {
        let is_in = |patterns: &Vec<Pattern>| patterns.iter().any(|pattern| pattern.matches(path));
        self.include.as_ref().is_none_or(is_in) && !is_in(&self.exclude)
    }

    /// Warns where `selected` has files that an `exclude` was probably written for. `folder` is that of a local package
    /// which has patterns of its own.
    pub(super) fn warn_about_ineffective_excludes(
        &self,
        selected: &[&SafePath],
        folder: Option<&Path>,
        warnings: &Warnings,
    ) {
        let (name, place) = (&self.package.id.name, &self.place);
        for text in self.include.iter().flatten().filter_map(|it| it.text.strip_prefix('!')) {
            if let Some(files) = self.describe_matches(&Pattern::new(text.to_owned()), selected) {
                warnings.push(format!(
                    "{place}: `{name}` ships {files}, since `!` negates nothing in `include`; move `{text}` to `exclude`"
                ));
            }
        }
        for pattern @ Pattern { text, .. } in &self.replaced_exclude {
            if let Some(files) = self.describe_matches(pattern, selected) {
                warnings.push(format!(
                    "{place}: `{name}` ships {files}, since its own `exclude` replaces that of `\"*\"`; add \
                     `\"{text}\"` to its `exclude`, or to ship them on purpose, to its `include`"
                ));
            }
        }
        for pattern @ Pattern { text, .. } in &self.exclude {
            let matches_nothing = || !self.matches_any(pattern);
            let meant =
                respellings(text, folder).into_iter().filter(|_| matches_nothing()).find_map(|meant| {
                    Some((self.describe_matches(&Pattern::new(meant.clone()), selected)?, meant))
                });
            if (text.starts_with('!') || text.contains(['\\', '['])) && matches_nothing() {
                warnings.push(format!(
                    "{place}: the `exclude` pattern `{text}` has no effect, since `!`, `[` and `\\` stand for \
                     themselves; write it with `/`, `*`, `?`, `**` and `{{a,b}}`"
                ));
            } else if let Some((files, meant)) = meant {
                warnings.push(format!(
                    "{place}: `{name}` ships {files}, since the `exclude` pattern `{text}` matches nothing; write \
                     `{meant}`"
                ));
            } else if !text.trim_end_matches('/').contains('/')
                && (text.contains(['*', '?']) || matches_nothing())
            {
                if let Some(files) = self.describe_matches(&Pattern::new(format!("**/{text}")), selected) {
                    warnings.push(format!(
                        "{place}: `{name}` ships {files}, since the `exclude` pattern `{text}` matches only at \
                         its root; write `**/{text}` for every folder, or `./{text}` for the root alone"
                    ));
                }
            }
        }
    }

    /// Warns that the filters have left none of the package's files.
    pub(super) fn warn_about_empty_selection(&self, warnings: &Warnings) {
        let is_explicit = self.include.as_ref().is_some_and(Vec::is_empty);
        if self.package.tree.files().len() > 0 && !is_explicit {
            warnings.push(format!(
                "{}: `{}` is empty, since no file passes `include` and `exclude`; give it patterns of its own, \
                 or `embed = false`",
                self.place, self.package.id.name
            ));
        }
    }

    fn matches_any(&self, pattern: &Pattern) -> bool {
        let tree = &self.package.tree;
        let folders = if self.is_embedded { &[][..] } else { &tree.empty_folders };
        tree.files.keys().chain(folders).any(|path| pattern.matches(path))
    }

    fn check_matches(&self, key: &str, pattern: &Pattern, advice: &str) -> Result<()> {
        if self.matches_any(pattern) {
            return Ok(());
        }
        let mut tops: Vec<String> =
            self.package.tree.files().map(|(path, _)| format!("`{}`", path.top())).collect();
        tops.dedup();
        tops.truncate(12);
        let message =
            format!("the `{key}` pattern `{}` matches no file of {}", pattern.text, self.package.id);
        let hint = format!("{advice}; patterns start at the package's root, which has {}", tops.join(", "));
        Err(Error::new(Code::ConfigInvalid, message, hint).at(&self.place))
    }

    /// Describes, for a warning, the files in `selected` that match `pattern` and that no `include` names.
    fn describe_matches(&self, pattern: &Pattern, selected: &[&SafePath]) -> Option<String> {
        let is_asked_for = |path: &SafePath| {
            // `*.js.map` asks for what `*.map` would leave out.
            let names_it = |it: &&Pattern| {
                it.last_name() == path.file_name()
                    || it.last_name().ends_with(pattern.last_name().trim_start_matches('*'))
            };
            self.include.iter().flatten().filter(names_it).any(|it| it.matches(path))
        };
        let mut found = selected.iter().filter(|path| pattern.matches(path) && !is_asked_for(path));
        Some(match (found.next()?, found.count()) {
            (only, 0) => format!("`{only}`"),
            (first, others) => format!("`{first}` and {others} more like it"),
        })
    }
}

impl Pattern {
    fn new(text: String) -> Self {
        Self { glob: Glob::new(&text), text }
    }

    fn all(texts: Vec<String>) -> Vec<Self> {
        texts.into_iter().map(Self::new).collect()
    }

    fn matches(&self, path: &SafePath) -> bool {
        self.glob.matches(path.as_str())
    }

    /// Returns the last path segment that is not just a wildcard.
    fn last_name(&self) -> &str {
        self.text.rsplit('/').find(|name| !matches!(*name, "" | "*" | "**")).unwrap_or(&self.text)
    }
}
