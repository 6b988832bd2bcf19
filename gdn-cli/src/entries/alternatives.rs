//! Looks in a package for builds that a browser can load, to offer in place of an entry that is refused.

use gdn_core::model::path::SafePath;

use super::Contents;
use super::contents::FileType;
use super::resolve::Kind;
use super::scan::{Dialect, Form};

/// Substrings that mark the file name of a browser build, in order of preference: ES modules first.
const NAME_MARKERS: [&str; 9] = [
    "esm-browser",
    ".esm.min.",
    ".min.mjs",
    ".esm.",
    ".umd.",
    ".global.",
    "standalone",
    ".min.",
    ".production.",
];

/// How many files are scanned, and how many are offered.
const MAX_TRIED: usize = 8;
const MAX_OFFERED: usize = 2;

/// Returns a hint that names the self-contained browser builds in `contents`, if it has any.
pub(super) fn hint(contents: &Contents) -> Option<String> {
    let json = contents.root_json();
    let for_cdn: Vec<SafePath> = ["unpkg", "jsdelivr"]
        .iter()
        .filter_map(|field| SafePath::parse(json[field].as_str()?).ok())
        .collect();
    let rank = |path: &SafePath| {
        let name = path.file_name();
        let is_named_after_package =
            contents.name().base().starts_with(name.split('.').next().unwrap_or_default());
        let mark = NAME_MARKERS.iter().position(|mark| is_named_after_package && name.contains(mark));
        mark.or(for_cdn.contains(path).then_some(NAME_MARKERS.len()))
    };
    let scripts = contents.paths().filter(|path| FileType::of(path) == FileType::Script);
    let mut candidates: Vec<_> =
        scripts.filter_map(|path| Some((rank(path)?, path.as_str().len(), path))).collect();
    candidates.sort();
    let working = candidates.iter().take(MAX_TRIED).filter(|(.., path)| stands_alone(contents, path));
    let entries: Vec<_> =
        working.take(MAX_OFFERED).map(|(.., path)| format!("`{}/{path}`", contents.name())).collect();
    (!entries.is_empty()).then(|| {
        format!("import or list a build for browsers in its place, such as {}", entries.join(" or "))
    })
}

/// Returns whether the script at `path` needs neither Node nor another package.
fn stands_alone(contents: &Contents, path: &SafePath) -> bool {
    contents.scan(path).is_ok_and(|scan| {
        let mut imports = scan.references.iter().filter(|it| matches!(it.form, Form::Static(_)));
        !matches!(scan.dialect, Dialect::CommonJs(_))
            && scan.process_env.is_none()
            && imports.all(|import| Kind::of(&import.specifier) == Kind::Relative)
    })
}
