//! Which files of a folder belong to its package. The build and `live` share these rules, so that they cannot disagree.
//! This is not public API.

/// A folder that holds a file of this name is some tool's output.
pub const CACHE_TAG: &str = "CACHEDIR.TAG";

/// Whether `path`, or a folder that holds it, matches `pattern`, which has `*`, `?` and `**` but no braces.
pub fn matches(pattern: &str, path: &str) -> bool {
    let parts = pattern.split('/').filter(|part| !matches!(*part, "" | "."));
    wildcard(parts, path.split('/'), true, |part| part == "**", name_matches)
}

/// Why a file or a folder is left out of its package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exclusion {
    /// It is a temporary or metadata file of an editor, the operating system or gdn.
    Junk,
    /// It belongs to git or another version control system.
    VersionControl,
    /// Files of this name hold secrets, such as `.env`.
    Secret,
    /// It is a crate's `target`, or a folder with a [`CACHE_TAG`].
    BuildOutput,
    /// It is the `node_modules` at the package's root.
    NodeModules,
}

/// The rule for what a package on disk leaves out, before any `include` or `exclude`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exclusions {
    /// Whether the `target` at its root is build output, even without a [`CACHE_TAG`].
    pub target: bool,
    /// Whether the `node_modules` at its root is left out.
    pub node_modules: bool,
}

impl Exclusions {
    /// Returns why the entry at `path` is left out, if it is. The caller must check the folders above it first.
    pub fn of_entry(self, path: &str, has_cache_tag: impl FnOnce() -> bool) -> Option<Exclusion> {
        match path.rsplit('/').next().unwrap_or(path) {
            name if is_junk(name) => Some(Exclusion::Junk),
            _ if self.target && path == "target" || has_cache_tag() => Some(Exclusion::BuildOutput),
            name if is_version_control(name) => Some(Exclusion::VersionControl),
            _ if self.node_modules && path == "node_modules" => Some(Exclusion::NodeModules),
            name => is_secret(name).then_some(Exclusion::Secret),
        }
    }
}

/// Whether a file or folder of this name was left by an editor, a system or gdn.
pub fn is_junk(name: &str) -> bool {
    let has_end = |ends: &[&str]| ends.iter().any(|end| name.ends_with(end));
    matches!(name, ".DS_Store" | "Thumbs.db" | "ehthumbs.db" | "desktop.ini" | "Desktop.ini")
        || [".#", "._", ".~lock.", ".goutputstream-", ".gdn-tmp-"].iter().any(|start| name.starts_with(start))
        || has_end(&["~", "___jb_tmp___", "___jb_old___", ".crswap", ".kate-swp"])
        || name.starts_with('#') && name.ends_with('#')
        || name.starts_with('.') && has_end(&[".swp", ".swo", ".swn", ".swx"])
}

/// Whether a file or folder of this name is version control's, or holds secrets.
pub fn is_secret(name: &str) -> bool {
    is_version_control(name) || crate::secrets::never_ships(name)
}

fn is_version_control(name: &str) -> bool {
    matches!(name, ".git" | ".hg" | ".jj" | ".svn")
}

fn name_matches(part: &str, name: &str) -> bool {
    if !part.contains('*') && !part.contains('?') {
        return part == name;
    }
    wildcard(part.chars(), name.chars(), false, |c| c == '*', |wanted, c| wanted == '?' || wanted == c)
}

/// Matches `items` against a pattern whose stars stand for any run of items, in quadratic time at worst.
fn wildcard<T: Copy>(
    mut pattern: impl Iterator<Item = T> + Clone,
    mut items: impl Iterator<Item = T> + Clone,
    prefix_is_enough: bool,
    is_star: fn(T) -> bool,
    same: fn(T, T) -> bool,
) -> bool {
    // The backtracking point: the pattern after the last star, and the items that remain if that star matches one more.
    let mut retry = None;
    loop {
        let from_here = items.clone();
        let Some(item) = items.next() else { return pattern.all(is_star) };
        match pattern.next() {
            None if prefix_is_enough => return true,
            Some(part) if is_star(part) => {
                retry = Some((pattern.clone(), items));
                items = from_here;
            }
            Some(part) if same(part, item) => {}
            _ => {
                let Some((after_star, rest)) = &mut retry else { return false };
                (pattern, items) = (after_star.clone(), rest.clone());
                rest.next();
            }
        }
    }
}
