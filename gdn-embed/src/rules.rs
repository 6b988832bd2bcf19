//! Which files of a folder belong to its package. The build and `live` both decide by these rules, so that they
//! cannot disagree. Not for use by hand.

/// A folder that holds a file of this name is some tool's output.
pub const CACHE_TAG: &str = "CACHEDIR.TAG";

/// Whether `path`, or a folder that holds it, matches `pattern`, which has `*`, `?` and `**` but no braces.
pub fn matches(pattern: &str, path: &str) -> bool {
    let parts = pattern.split('/').filter(|part| !matches!(*part, "" | "."));
    wildcard(parts, path.split('/'), true, |part| part == "**", name_matches)
}

/// Whether a file or folder of this name was left by an editor, a system or gdn.
pub fn is_litter(name: &str) -> bool {
    let has_end = |ends: &[&str]| ends.iter().any(|end| name.ends_with(end));
    matches!(name, ".DS_Store" | "Thumbs.db" | "ehthumbs.db" | "desktop.ini" | "Desktop.ini")
        || [".#", "._", ".~lock.", ".goutputstream-", ".gdn-tmp-"].iter().any(|start| name.starts_with(start))
        || has_end(&["~", "___jb_tmp___", "___jb_old___", ".crswap", ".kate-swp"])
        || name.starts_with('#') && name.ends_with('#')
        || name.starts_with('.') && has_end(&[".swp", ".swo", ".swn", ".swx"])
}

/// Whether a file or folder of this name is version control's, or holds secrets.
pub fn is_secret(name: &str) -> bool {
    let is_sample = || [".example", ".sample", ".template"].iter().any(|end| name.ends_with(end));
    matches!(name, ".git" | ".env" | ".envrc" | ".goondanrc" | ".npmrc")
        || name.starts_with(".env.") && !is_sample()
}

/// Whether the path with these `names`, from a package's root, lies at or under a secret or the root's `target`.
pub fn is_private<'a>(names: impl Iterator<Item = &'a str>, leaves_out_target: bool) -> bool {
    names
        .enumerate()
        .any(|(depth, name)| is_secret(name) || leaves_out_target && depth == 0 && name == "target")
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
    // Where to go on if the last star is to take one item more.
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
