//! The patterns of the `include` and `exclude` embed options.

/// A pattern for paths from a package's root: `*` and `?` within a name, `**` for any folders, and `{a,b}`.
/// One that matches a folder matches all that is in it.
#[derive(Clone, Debug)]
pub struct Glob(Vec<String>);

impl Glob {
    /// Parses a pattern. This cannot fail, since an unmatched brace is taken literally.
    pub fn new(pattern: &str) -> Self {
        Self(expand_braces(pattern))
    }

    /// Returns whether `path`, or a folder that holds it, matches.
    pub fn matches(&self, path: &str) -> bool {
        self.0.iter().any(|choice| gdn_embed::rules::matches(choice, path))
    }

    /// Returns the patterns that its braces expand to.
    pub fn into_choices(self) -> Vec<String> {
        self.0
    }
}

fn expand_braces(pattern: &str) -> Vec<String> {
    let innermost = pattern.split_once('}').and_then(|(left, after)| Some((left.rsplit_once('{')?, after)));
    let Some(((before, choices), after)) = innermost else { return vec![pattern.to_owned()] };
    choices.split(',').flat_map(|choice| expand_braces(&format!("{before}{choice}{after}"))).collect()
}
