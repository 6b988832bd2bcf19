//! The patterns of the `include` and `exclude` embed options.

/// A pattern for paths from a package's root: `*` and `?` within a name, `**` for any folders, and `{a,b}`.
/// One that matches a folder matches all that is in it.
#[derive(Clone, Debug)]
pub struct Glob(Vec<Vec<String>>);

impl Glob {
    /// Reads a pattern. Every text is one: a brace without its partner stands for itself.
    pub fn new(pattern: &str) -> Self {
        let parts = |pattern: String| {
            pattern.split('/').filter(|part| !matches!(*part, "" | ".")).map(str::to_owned).collect()
        };
        Self(expand_braces(pattern).into_iter().map(parts).collect())
    }

    /// Whether `path`, or a folder that holds it, matches.
    pub fn matches(&self, path: &str) -> bool {
        let names: Vec<&str> = path.split('/').collect();
        self.0.iter().any(|parts| {
            wildcard(parts, &names, true, |part| part == "**", |part, name| name_matches(part, name))
        })
    }
}

fn name_matches(part: &str, name: &str) -> bool {
    if !part.contains(['*', '?']) {
        return part == name;
    }
    let (part, name): (Vec<char>, Vec<char>) = (part.chars().collect(), name.chars().collect());
    wildcard(&part, &name, false, |&c| c == '*', |&wanted, &c| wanted == '?' || wanted == c)
}

/// Matches `items` against a pattern whose stars stand for any run of items, in quadratic time at worst.
fn wildcard<P, T>(
    pattern: &[P],
    items: &[T],
    prefix_is_enough: bool,
    is_star: impl Fn(&P) -> bool,
    same: impl Fn(&P, &T) -> bool,
) -> bool {
    let (mut at, mut item) = (0, 0);
    let mut retry = None;
    while item < items.len() {
        match pattern.get(at) {
            None if prefix_is_enough => return true,
            Some(part) if is_star(part) => {
                at += 1;
                retry = Some((at, item + 1));
            }
            Some(part) if same(part, &items[item]) => (at, item) = (at + 1, item + 1),
            _ => {
                let Some(resume) = retry else { return false };
                (at, item) = resume;
                retry = Some((at, item + 1));
            }
        }
    }
    pattern[at..].iter().all(is_star)
}

fn expand_braces(pattern: &str) -> Vec<String> {
    let innermost = pattern.split_once('}').and_then(|(left, after)| Some((left.rsplit_once('{')?, after)));
    let Some(((before, choices), after)) = innermost else { return vec![pattern.to_owned()] };
    choices.split(',').flat_map(|choice| expand_braces(&format!("{before}{choice}{after}"))).collect()
}
