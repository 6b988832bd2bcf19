//! Finds a file within one package as a bundler does: by `exports`, by the main fields, with an extension added, and
//! through the replacements of `browser`.

use std::sync::Arc;

use gdn_core::Result;
use gdn_core::model::path::SafePath;
use serde_json::Value;

use super::exports::{self, Mapped};
use super::specifier::join;
use super::{Unresolved, Why};
use crate::entries::Contents;

/// The extensions to append, in order, when a path names no file.
const EXTENSIONS: [&str; 4] = [".js", ".mjs", ".css", ".json"];

/// The fields that name the main file of a package without `exports`, in the order in which they are tried.
const MAIN_FIELDS: [&str; 3] = ["module", "browser", "main"];

/// What a file or a package resolves to once the `browser` field is applied.
pub(super) enum Replacement {
    Nothing,
    File(SafePath),
    Bare(String),
}

/// The package.json that is nearest above a file.
pub(super) struct Scope {
    pub(super) folder: SafePath,
    pub(super) json: Arc<Value>,
}

/// Returns `folder` and each folder above it.
pub(super) fn folders_up(folder: SafePath) -> impl Iterator<Item = SafePath> {
    std::iter::successors(Some(folder), |folder| (!folder.is_root()).then(|| folder.parent()))
}

/// Returns the nearest package.json above `file` that has `field`. A nested one often holds only `type` or `main`.
pub(super) fn scope_with(contents: &Contents, file: &SafePath, field: &str) -> Result<Option<Scope>> {
    for folder in folders_up(file.parent()) {
        if let Some(json) = contents.package_json(&folder)?.filter(|json| json.get(field).is_some()) {
            return Ok(Some(Scope { folder, json }));
        }
        if folder.parent().file_name() == "node_modules" {
            break;
        }
    }
    Ok(None)
}

/// Resolves `subpath` in the package whose package.json is in `root`. The subpath is empty for the package itself.
pub(super) fn in_package(
    contents: &Contents,
    root: &SafePath,
    subpath: &str,
) -> Result<Replacement, Unresolved> {
    let json = contents.package_json(root)?;
    let Some(exports) = json.as_ref().and_then(|json| json.get("exports")).filter(|it| !it.is_null()) else {
        let path = join(root, subpath).ok_or(Why::LeavesPackage)?.path;
        return with_replacement(contents, &path, subpath.is_empty());
    };
    let subpath = if subpath.is_empty() { ".".to_owned() } else { format!("./{subpath}") };
    let (Mapped::Path(url) | Mapped::Bare(url)) =
        exports::in_exports(exports, &subpath).map_err(|why| Why::unmapped(why, contents, "exports"))?;
    exactly(contents, root, &url).map(Replacement::File)
}

/// Returns the file at `url`, which is a target of `exports` or `imports` and so gets no extension.
pub(super) fn exactly(contents: &Contents, root: &SafePath, url: &str) -> Result<SafePath, Unresolved> {
    let joined = join(root, url).ok_or(Why::LeavesPackage)?;
    match !joined.is_folder && contents.has(&joined.path) {
        true => Ok(joined.path),
        false => Err(Why::no_file(contents, joined.path).into()),
    }
}

/// Returns the file that `path` resolves to, or its replacement in the `browser` field.
pub(super) fn with_replacement(
    contents: &Contents,
    path: &SafePath,
    is_folder: bool,
) -> Result<Replacement, Unresolved> {
    let as_file = if is_folder { None } else { with_extension(contents, path) };
    let found = if as_file.is_some() { as_file } else { in_folder(contents, path)? };
    // The `browser` field may replace a file that is not in the package.
    let file = found.as_ref().unwrap_or(path);
    if let Some(scope) = scope_with(contents, file, "browser")? {
        let names_file = |key: &str| {
            let key = join(&scope.folder, key).map(|joined| joined.path);
            let rest = key.as_ref().and_then(|key| file.as_str().strip_prefix(key.as_str()));
            rest.is_some_and(|rest| rest.is_empty() || EXTENSIONS.contains(&rest) || rest == "/index.js")
        };
        // A key with neither a dot nor a slash is the name of a package.
        let mut pairs = scope.json["browser"].as_object().into_iter().flatten();
        if let Some((_, value)) = pairs.find(|(key, _)| key.contains(['.', '/']) && names_file(key))
            && let Some(replacement) = replacement(contents, &scope, value)?
        {
            return Ok(replacement);
        }
    }
    found.map(Replacement::File).ok_or_else(|| Why::no_file(contents, path.clone()).into())
}

/// Reads one value of the `browser` field. Returns `None` if it is neither a string nor `false`.
pub(super) fn replacement(
    contents: &Contents,
    scope: &Scope,
    value: &Value,
) -> Result<Option<Replacement>, Unresolved> {
    let Some(text) = value.as_str() else { return Ok((*value == false).then_some(Replacement::Nothing)) };
    let path = join(&scope.folder, text).ok_or(Why::LeavesPackage)?.path;
    match with_extension(contents, &path).or_else(|| index_of(contents, &path)) {
        Some(file) => Ok(Some(Replacement::File(file))),
        None if text.starts_with('.') => Err(Why::no_file(contents, path).into()),
        None => Ok(Some(Replacement::Bare(text.to_owned()))),
    }
}

fn with_extension(contents: &Contents, path: &SafePath) -> Option<SafePath> {
    let extended =
        EXTENSIONS.iter().filter_map(|end| SafePath::parse(&format!("{}{end}", path.as_str())).ok());
    std::iter::once(path.clone()).chain(extended).find(|path| contents.has(path))
}

fn index_of(contents: &Contents, folder: &SafePath) -> Option<SafePath> {
    with_extension(contents, &folder.join(&SafePath::parse("index").ok()?))
}

/// Returns the main file of `folder`.
fn in_folder(contents: &Contents, folder: &SafePath) -> Result<Option<SafePath>, Unresolved> {
    let json = contents.package_json(folder)?;
    for main in MAIN_FIELDS.iter().filter_map(|field| json.as_ref()?.get(field)?.as_str()) {
        let path = join(folder, main).ok_or(Why::LeavesPackage)?.path;
        if let Some(file) = with_extension(contents, &path).or_else(|| index_of(contents, &path)) {
            return Ok(Some(file));
        }
    }
    Ok(index_of(contents, folder))
}
