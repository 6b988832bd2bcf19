//! Guesses the intended spelling of a pattern that matches nothing.

use std::path::Path;

/// Returns likely corrections of `pattern`. `folder` is the package's folder, if it is known.
pub(super) fn respellings(pattern: &str, folder: Option<&Path>) -> Vec<String> {
    let mut found = Vec::from_iter(folder.and_then(|folder| without_folder(pattern, folder)));
    if pattern.starts_with('.') && !pattern.contains(['/', '*', '?']) {
        found.push(format!("**/*{pattern}"));
    }
    if pattern.contains('|') {
        found.push(pattern.replace("@(", "(").replace('(', "{").replace('|', ",").replace(')', "}"));
    }
    if pattern.contains(',') && !pattern.contains('{') {
        found.push(format!("{{{}}}", pattern.replace(", ", ",")));
    }
    found.extend(Some(pattern.to_lowercase()).filter(|lower| lower != pattern));
    found
}

/// Removes the path of `folder` from the start of `pattern`, where shell completion would put it. Returns `None` if the
/// pattern does not start with it.
fn without_folder(pattern: &str, folder: &Path) -> Option<String> {
    let names: Vec<&str> = pattern.split('/').filter(|name| !matches!(*name, "" | "." | "..")).collect();
    let count = (1..names.len()).rev().find(|&count| folder.ends_with(names[..count].join("/")))?;
    Some(names[count..].join("/"))
}
