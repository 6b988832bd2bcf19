//! The `include` and `exclude` options of one package, and the warnings for patterns that have no effect.

use std::path::Path;

use super::PackageFiles;
use super::misspelling::respellings;
use crate::archive::tree::Tree;
use crate::model::glob::GlobSet;
use crate::model::path::SafePath;
use crate::project::options::{ALL, EmbedOptions};
use crate::support::error::{Code, Error, Faults, Place, Result};
use crate::support::warning::{Warning, Warnings};

pub(super) struct Filters<'a> {
    package: &'a PackageFiles,
    include: Option<Patterns>,
    exclude: Patterns,
    /// The default `exclude` under `"*"`, if this package's own `exclude` replaces it.
    replaced_exclude: Vec<String>,
    /// Whether the package is embedded. If so, matching an empty folder does not count, since a binary holds none.
    is_embedded: bool,
    place: Place,
}

struct Patterns {
    texts: Vec<String>,
    set: GlobSet,
}

/// A guess at what a pattern was meant to leave out. It becomes a warning if such files ship.
struct Suspicion {
    /// The pattern that would leave them out.
    meant: String,
    /// Why they ship, and what to do.
    reason: String,
    /// Whether it is about the same written pattern as the previous guess. Only one guess per pattern is reported.
    is_alternative: bool,
}

impl<'a> Filters<'a> {
    pub(super) fn new(package: &'a PackageFiles, crate_options: &EmbedOptions) -> Self {
        let (explicit, effective) =
            (crate_options.explicit_for(&package.id.name), crate_options.effective_for(&package.id.name));
        // An empty list explicitly excludes nothing, and needs no warning.
        let replaces_default = explicit.exclude.as_ref().is_some_and(|patterns| !patterns.is_empty());
        let default_exclude = crate_options.packages.get(ALL).and_then(|defaults| defaults.exclude.clone());
        Self {
            package,
            include: effective.include.map(Patterns::new),
            exclude: Patterns::new(effective.exclude.unwrap_or_default()),
            replaced_exclude: if replaces_default { default_exclude.unwrap_or_default() } else { Vec::new() },
            is_embedded: effective.embed != Some(false),
            place: effective.place,
        }
    }

    /// Fails for a pattern that must match a file, and matches none in the package or in its other `variants`.
    pub(super) fn check(&self, crate_options: &EmbedOptions, variants: &[&Tree]) -> Result<()> {
        let (package, explicit, effective) = (
            self.package,
            crate_options.explicit_for(&self.package.id.name),
            crate_options.effective_for(&self.package.id.name),
        );
        // Not every pattern must match: a default cannot suit every package, and the unwanted files of a local folder
        // or an override may not exist.
        let is_local = package.integrity().is_none();
        let may_be_empty = is_local && effective.optional == Some(true) && package.tree.files().len() == 0;
        let mut unmatched = Vec::new();
        let include_must_match = explicit.include.is_some() && !may_be_empty;
        if let (Some(include), true) = (&self.include, include_must_match) {
            let defaults = crate_options.packages.get(ALL).and_then(|defaults| defaults.include.as_ref());
            for (text, is_used) in include.texts.iter().zip(self.used(include, variants)) {
                if !is_used && defaults.is_none_or(|defaults| !defaults.contains(text)) {
                    unmatched.push(("include", text));
                }
            }
        }
        if explicit.exclude.is_some() && !is_local && crate_options.override_of(&package.id.name).is_none() {
            for (text, is_used) in self.exclude.texts.iter().zip(self.used(&self.exclude, variants)) {
                if !is_used {
                    unmatched.push(("exclude", text));
                }
            }
        }
        if unmatched.is_empty() {
            return Ok(());
        }
        // Whoever sets an override cannot change the crate's patterns.
        let advice = match crate_options.override_of(&package.id.name) {
            Some((variable, _)) => format!("give what `{variable}` names the layout of the pinned archive"),
            None => "correct or remove it".to_owned(),
        };
        let mut top_names: Vec<String> =
            package.tree.files().map(|(path, _)| format!("`{}`", path.top())).collect();
        top_names.dedup();
        top_names.truncate(12);
        let hint =
            format!("{advice}; patterns start at the package's root, which has {}", top_names.join(", "));
        let mut faults = Faults::default();
        for (key, text) in unmatched {
            let message = format!("the `{key}` pattern `{text}` matches no file of {}", package.id);
            faults.push(Error::new(Code::ConfigInvalid, message, &hint).at(&self.place));
        }
        faults.finish()
    }

    pub(super) fn allows(&self, path: &SafePath) -> bool {
        self.include.as_ref().is_none_or(|include| include.set.matches(path.as_str())) && !self.excludes(path)
    }

    pub(super) fn excludes(&self, path: &SafePath) -> bool {
        self.exclude.set.matches(path.as_str())
    }

    pub(super) fn has_include(&self) -> bool {
        self.include.is_some()
    }

    /// Warns about `selected` files that an `exclude` pattern was probably meant to leave out. `folder` is the
    /// package's folder, if the package is local and has its own `exclude`.
    pub(super) fn warn_about_ineffective_excludes(
        &self,
        selected: &[&SafePath],
        folder: Option<&Path>,
        warnings: &Warnings,
    ) {
        let suspicions = self.suspicions(folder, warnings);
        if suspicions.is_empty() {
            return;
        }
        let meant = Patterns::new(suspicions.iter().map(|it| it.meant.clone()).collect());
        // The first file that each suspicion is about, and how many more there are.
        let mut found: Vec<Option<(&SafePath, usize)>> = vec![None; suspicions.len()];
        for path in selected {
            for index in meant.set.matching(path.as_str()) {
                if !self.is_asked_for(path, &meant.texts[index]) {
                    found[index] =
                        Some(found[index].map_or((path, 0), |(first, others)| (first, others + 1)));
                }
            }
        }
        let mut is_explained = false;
        for (Suspicion { reason, is_alternative, .. }, found) in suspicions.iter().zip(found) {
            is_explained &= is_alternative;
            let files = match found {
                Some((only, 0)) if !is_explained => format!("`{only}`"),
                Some((first, others)) if !is_explained => format!("`{first}` and {others} more like it"),
                _ => continue,
            };
            warnings.push_about(
                Warning::IneffectivePattern,
                &self.package.id.name,
                format!("{}: `{}` ships {files}, since {reason}", self.place, self.package.id.name),
            );
            is_explained = true;
        }
    }

    /// Returns what each pattern may have been meant to leave out, and warns of those that can have no effect.
    fn suspicions(&self, folder: Option<&Path>, warnings: &Warnings) -> Vec<Suspicion> {
        let mut suspicions = Vec::new();
        let mut suspect =
            |meant, reason, is_alternative| suspicions.push(Suspicion { meant, reason, is_alternative });
        for text in self.include.as_ref().map_or(&[][..], |include| &include.texts) {
            if let Some(text) = text.strip_prefix('!') {
                suspect(
                    text.to_owned(),
                    format!("`!` negates nothing in `include`; move `{text}` to `exclude`"),
                    false,
                );
            }
        }
        for text in &self.replaced_exclude {
            let reason = format!(
                "its own `exclude` replaces that of `\"*\"`; add `\"{text}\"` to its `exclude`, or to ship them on \
                 purpose, to its `include`"
            );
            suspect(text.clone(), reason, false);
        }
        for (text, is_used) in self.exclude.texts.iter().zip(self.used(&self.exclude, &[])) {
            if (text.starts_with('!') || text.contains(['\\', '['])) && !is_used {
                warnings.push_about(
                    Warning::IneffectivePattern,
                    &self.package.id.name,
                    format!(
                        "{}: the `exclude` pattern `{text}` has no effect, since `!`, `[` and `\\` stand for \
                     themselves; write it with `/`, `*`, `?`, `**` and `{{a,b}}`",
                        self.place
                    ),
                );
                continue;
            }
            let mut is_alternative = false;
            for meant in if is_used { Vec::new() } else { respellings(text, folder) } {
                let reason = format!("the `exclude` pattern `{text}` matches nothing; write `{meant}`");
                suspect(meant, reason, std::mem::replace(&mut is_alternative, true));
            }
            if !text.trim_end_matches('/').contains('/') && (text.contains(['*', '?']) || !is_used) {
                let reason = format!(
                    "the `exclude` pattern `{text}` matches only at its root; write `**/{text}` for every folder, or \
                     `./{text}` for the root alone"
                );
                suspect(format!("**/{text}"), reason, is_alternative);
            }
        }
        suspicions
    }

    /// Warns that the filters have left none of the package's files.
    pub(super) fn warn_about_empty_selection(&self, warnings: &Warnings) {
        let is_explicit = self.include.as_ref().is_some_and(|include| include.texts.is_empty());
        if self.package.tree.files().len() > 0 && !is_explicit {
            warnings.push_about(Warning::EmptyPackage, &self.package.id.name, format!(
                "{}: `{}` is empty, since no file passes `include` and `exclude`; give it patterns of its own, \
                 or `embed = false`",
                self.place, self.package.id.name
            ));
        }
    }

    /// Returns for each of `patterns` whether it matches anything in the package, or a file of its other `variants`.
    fn used(&self, patterns: &Patterns, variants: &[&Tree]) -> Vec<bool> {
        let tree = &self.package.tree;
        let folders = if self.is_embedded { &[][..] } else { &tree.empty_folders };
        let others = variants.iter().flat_map(|tree| tree.files.keys());
        patterns.set.used_by(&mut tree.files.keys().chain(folders).chain(others).map(SafePath::as_str))
    }

    /// Returns whether an `include` pattern asks for `path` explicitly, although the pattern `unwanted` matches it.
    fn is_asked_for(&self, path: &SafePath, unwanted: &str) -> bool {
        let Some(include) = &self.include else { return false };
        // Including `*.js.map` is an explicit request for files that `*.map` would leave out.
        let mut names =
            include.set.matching(path.as_str()).into_iter().map(|index| last_name(&include.texts[index]));
        names.any(|name| {
            name == path.file_name() || name.ends_with(last_name(unwanted).trim_start_matches('*'))
        })
    }
}

impl Patterns {
    fn new(texts: Vec<String>) -> Self {
        Self { set: GlobSet::new(&texts), texts }
    }
}

/// Returns the last path segment of `pattern` that is not just a wildcard.
fn last_name(pattern: &str) -> &str {
    pattern.rsplit('/').find(|name| !matches!(*name, "" | "*" | "**")).unwrap_or(pattern)
}
