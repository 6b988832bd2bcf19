//! The patterns of the `include` and `exclude` embed options.

use std::collections::HashMap;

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

/// A set of patterns, indexed so that a path is compared with only a few of them.
///
/// Each pattern is indexed by one literal piece: the start of the path, or the start or end of one
/// component.
#[derive(Debug, Default)]
pub struct GlobSet {
    /// The patterns after brace expansion, each with the index of its original pattern.
    choices: Vec<(String, usize)>,
    /// One index per [`Anchor`].
    indexes: [Index; 3],
    len: usize,
}

#[derive(Clone, Copy)]
enum Anchor {
    PathStart,
    NameStart,
    NameEnd,
}

#[derive(Debug, Default)]
struct Index {
    choices: HashMap<String, Vec<usize>>,
    /// The distinct lengths of the keys.
    lens: Vec<usize>,
}

impl GlobSet {
    /// Parses `patterns`.
    pub fn new(patterns: &[String]) -> Self {
        let mut set = Self { len: patterns.len(), ..Self::default() };
        for (index, pattern) in patterns.iter().enumerate() {
            for choice in expand_braces(pattern) {
                set.add(&choice, index);
            }
        }
        set
    }

    /// Returns whether any pattern matches `path`.
    pub fn matches(&self, path: &str) -> bool {
        self.find(path, &mut |_| true)
    }

    /// Returns the index of each pattern that matches `path`.
    pub fn matching(&self, path: &str) -> Vec<usize> {
        let mut found = Vec::new();
        self.find(path, &mut |index| {
            if !found.contains(&index) {
                found.push(index);
            }
            false
        });
        found
    }

    /// Returns for each pattern whether it matches any of `paths`.
    pub fn used_by(&self, paths: &mut dyn Iterator<Item = &str>) -> Vec<bool> {
        let (mut is_used, mut unused) = (vec![false; self.len], self.len);
        while unused > 0 {
            let Some(path) = paths.next() else { break };
            for index in self.matching(path) {
                if !is_used[index] {
                    is_used[index] = true;
                    unused -= 1;
                }
            }
        }
        is_used
    }

    /// Indexes `choice` by the literal piece that the fewest other patterns use so far.
    fn add(&mut self, choice: &str, pattern: usize) {
        const WILDCARDS: [char; 2] = ['*', '?'];
        let names: Vec<&str> = choice.split('/').filter(|name| !matches!(*name, "" | ".")).collect();
        let choice = names.join("/");
        // `a/**` matches `a` too.
        let start = choice.split(WILDCARDS).next().unwrap_or_default().trim_end_matches('/');
        let load = |anchor, key: &str| match self.indexes[anchor as usize].choices.get(key) {
            _ if key.is_empty() => usize::MAX,
            others => others.map_or(0, Vec::len),
        };
        let mut best = (Anchor::PathStart, start);
        for name in names {
            let (first, last) = (name.split(WILDCARDS).next(), name.rsplit(WILDCARDS).next());
            for (anchor, key) in [(Anchor::NameStart, first), (Anchor::NameEnd, last)] {
                if load(anchor, key.unwrap_or_default()) < load(best.0, best.1) {
                    best = (anchor, key.unwrap_or_default());
                }
            }
        }
        let (index, key) = (&mut self.indexes[best.0 as usize], best.1);
        if !index.lens.contains(&key.len()) {
            index.lens.push(key.len());
        }
        index.choices.entry(key.to_owned()).or_default().push(self.choices.len());
        self.choices.push((choice, pattern));
    }

    /// Calls `is_enough` with the index of each pattern that matches `path`, until it returns true.
    /// An index may be passed more than once.
    fn find(&self, path: &str, is_enough: &mut dyn FnMut(usize) -> bool) -> bool {
        let mut search = |anchor: Anchor, text: &str| {
            let index = &self.indexes[anchor as usize];
            for &len in &index.lens {
                let Some(rest) = text.len().checked_sub(len) else { continue };
                let key = if matches!(anchor, Anchor::NameEnd) { text.get(rest..) } else { text.get(..len) };
                let Some(choices) = key.and_then(|key| index.choices.get(key)) else { continue };
                for &choice in choices {
                    let (choice, pattern) = &self.choices[choice];
                    if gdn_embed::rules::matches(choice, path) && is_enough(*pattern) {
                        return true;
                    }
                }
            }
            false
        };
        search(Anchor::PathStart, path)
            || path.split('/').any(|name| search(Anchor::NameStart, name) || search(Anchor::NameEnd, name))
    }
}

fn expand_braces(pattern: &str) -> Vec<String> {
    let innermost = pattern.split_once('}').and_then(|(left, after)| Some((left.rsplit_once('{')?, after)));
    let Some(((before, choices), after)) = innermost else { return vec![pattern.to_owned()] };
    choices.split(',').flat_map(|choice| expand_braces(&format!("{before}{choice}{after}"))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_finds_the_patterns_that_match_one_by_one() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut text = |pieces: &[&str]| -> String {
            (0..random.usize(1..6)).map(|_| pieces[random.usize(..pieces.len())]).collect()
        };
        for _ in 0..60 {
            let pieces = ["a", "b", "é", "/", "/", "*", "?", "**", "./", "{a,b/}"];
            let patterns: Vec<String> = (0..40).map(|_| text(&pieces)).collect();
            let set = GlobSet::new(&patterns);
            for _ in 0..30 {
                let path = text(&["a", "b", "é", "a/b", "b/a"]);
                let expected: Vec<usize> =
                    (0..40).filter(|&it| Glob::new(&patterns[it]).matches(&path)).collect();
                let mut found = set.matching(&path);
                found.sort_unstable();
                assert_eq!(
                    (set.matches(&path), found),
                    (!expected.is_empty(), expected),
                    "{path} {patterns:?}"
                );
            }
        }
    }
}
