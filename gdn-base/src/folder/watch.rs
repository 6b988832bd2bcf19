//! Which folders Cargo can watch as a whole.

use std::path::Path;

use gdn_embed::rules;

use crate::support::fs;

/// Cargo looks at every entry of a watched folder in every build.
const MAX_ENTRIES: usize = 2000;

/// Returns whether `folder` is small, and holds no Rust code and no tool output. Watching a folder
/// with those would rerun the build script after every edit.
pub fn is_watchable(folder: &Path) -> bool {
    let (mut pending, mut seen) = (vec![folder.to_owned()], 0);
    while let Some(path) = pending.pop() {
        seen += 1;
        let names = ["Cargo.toml", rules::CACHE_TAG, "target", "node_modules", ".git"];
        let changes_often =
            names.iter().any(|name| path.ends_with(name)) || path.extension().is_some_and(|end| end == "rs");
        if changes_often || seen > MAX_ENTRIES || path.is_symlink() {
            return false;
        }
        let Ok(inner) = fs::list(&path) else { return false };
        pending.extend(inner);
    }
    true
}
