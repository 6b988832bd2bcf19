//! Finds the files that a packed script imports, and that the archive lacks.

use std::path::Path;

const SCRIPT_ENDINGS: [&str; 8] = [".js", ".mjs", ".cjs", ".jsx", ".ts", ".mts", ".cts", ".tsx"];

/// The words that precede a quoted path that is loaded at run time.
const LOADERS: [&str; 4] = ["from", "import", "require", "URL"];

/// Returns the files in `folder` that the script at `path` imports, and that are not packed in any form.
///
/// It searches the text without parsing it, so it finds only relative paths in string literals.
pub(super) fn left_out(
    path: &str,
    content: &[u8],
    folder: &Path,
    is_packed: impl Fn(&str) -> bool,
) -> Vec<String> {
    let is_script = SCRIPT_ENDINGS.iter().any(|ending| path.ends_with(ending)) && !path.ends_with(".d.ts");
    if !is_script {
        return Vec::new();
    }
    let text = String::from_utf8_lossy(content);
    let imported = text.lines().flat_map(specifiers).filter_map(|specifier| resolve(path, specifier));
    imported
        .map(|target| candidates(&target))
        .filter(|files| !files.iter().any(|file| is_packed(file)))
        .filter_map(|files| files.into_iter().find(|file| folder.join(file).is_file()))
        .collect()
}

/// Returns the relative paths that one line loads. Comments and imports of types load nothing.
fn specifiers(line: &str) -> impl Iterator<Item = &str> {
    let start = line.trim_start();
    let loads_nothing =
        ["//", "/*", "*", "import type ", "export type "].iter().any(|it| start.starts_with(it));
    let line = if loads_nothing { "" } else { line };
    line.match_indices(['"', '\'', '`']).filter_map(move |(at, quote)| {
        let (before, after) = (line[..at].trim_end_matches([' ', '(']), &line[at + 1..]);
        let is_relative = after.starts_with("./") || after.starts_with("../");
        if !is_relative || !LOADERS.iter().any(|word| before.ends_with(word)) {
            return None;
        }
        Some(after.split_once(quote)?.0)
    })
}

/// Returns the path from the package's root that `specifier` means in `script`, or `None` if it leaves the package.
fn resolve(script: &str, specifier: &str) -> Option<String> {
    let mut parts: Vec<&str> = script.split('/').collect();
    parts.pop();
    for part in specifier.split('/') {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            name => parts.push(name),
        }
    }
    Some(parts.join("/")).filter(|path| !path.is_empty())
}

/// Returns the files that Node or TypeScript would try for `target`.
fn candidates(target: &str) -> Vec<String> {
    let stem = SCRIPT_ENDINGS.iter().find_map(|ending| target.strip_suffix(ending)).unwrap_or(target);
    let scripts =
        SCRIPT_ENDINGS.iter().flat_map(|end| [format!("{stem}{end}"), format!("{target}/index{end}")]);
    [target.to_owned()].into_iter().chain(scripts).chain([format!("{target}.json")]).collect()
}
