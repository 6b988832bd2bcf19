//! The `files` of a `package.json`: what npm would pack.

use std::path::Path;

use super::walk::Walk;
use crate::model::glob::Glob;
use crate::model::path::SafePath;
use crate::support::error::Result;
use crate::support::warning::{Warning, WarningMessage};

/// The patterns, in order. The last that matches a path decides.
pub(super) struct NpmFiles(Vec<Pattern>);

struct Pattern {
    glob: Glob,
    /// Whether it starts with `!`, and so leaves files out.
    is_negated: bool,
    /// The path components before the first wildcard. The search for matches starts there.
    fixed_part: String,
}

impl NpmFiles {
    pub(super) fn new(patterns: &[String]) -> Self {
        Self(patterns.iter().map(|text| Pattern::new(text)).collect())
    }

    /// Returns whether `path` is packed, or `None` if no pattern matches it.
    pub(super) fn packs(&self, path: &SafePath) -> Option<bool> {
        self.0.iter().rfind(|pattern| pattern.glob.matches(path.as_str())).map(|last| !last.is_negated)
    }

    /// Returns the files that the patterns select from the package in `root`.
    pub(super) fn find(&self, root: &Path) -> Result<Walk> {
        let mut found = Walk::default();
        for Pattern { fixed_part, .. } in self.0.iter().filter(|pattern| !pattern.is_negated) {
            let start =
                if fixed_part.is_empty() { SafePath::default() } else { SafePath::parse(fixed_part)? };
            if start.under(root).is_dir() {
                let Walk { files, watched } = Walk::of(root, &start, &|_| false)?;
                found.files.extend(files);
                found.watched.extend(watched);
            } else if start.under(root).is_file() {
                found.files.push(start);
            }
        }
        found.files.retain(|path| self.packs(path) == Some(true));
        Ok(found)
    }
}

impl Pattern {
    fn new(text: &str) -> Self {
        let (written, is_negated) =
            (text.trim_start_matches('!').trim_end_matches('/'), text.starts_with('!'));
        let path = written.trim_start_matches("./").trim_start_matches('/');
        let fixed: Vec<&str> = path.split('/').take_while(|name| !name.contains(['*', '?', '{'])).collect();
        // As in a .gitignore, a bare name is left out at any depth.
        let glob = if is_negated && !written.contains('/') { format!("**/{path}") } else { path.to_owned() };
        Self { glob: Glob::new(&glob), is_negated, fixed_part: fixed.join("/") }
    }
}

/// Returns a warning for each pattern whose syntax npm knows and gdn does not.
pub(super) fn warnings(patterns: &[String]) -> impl Iterator<Item = WarningMessage> {
    patterns.iter().filter(|text| text.contains(['[', '('])).map(|text| {
        Warning::IneffectivePattern.saying(format!("in the `files` of package.json, the brackets of `{text}` stand for themselves; write `{{a,b}}` for a choice"))
    })
}
