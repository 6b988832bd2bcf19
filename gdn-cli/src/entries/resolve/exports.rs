//! The `exports` and `imports` of a package.json, by Node's algorithm with a browser's conditions.

use gdn_core::syntax::escape::percent_decoded;
use serde_json::{Map, Value};

/// The export conditions that match. If several do, the first in the package.json wins.
const CONDITIONS: [&str; 4] = ["browser", "import", "module", "default"];

/// What a subpath or a `#name` resolves to.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Mapped {
    /// A URL from the folder of the package.json, which starts with `./` and stays inside that folder.
    Path(String),
    /// Another package's specifier. Only `imports` may give one.
    Bare(String),
}

/// Why a subpath or a `#name` does not resolve.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Unmapped {
    /// No key matches, no condition holds, or the target is `null`.
    Absent,
    /// This target leaves the package, or is no path.
    InvalidTarget(String),
    /// The part that a `*` matches has a `.`, a `..` or a `node_modules`.
    InvalidMatch,
    /// The keys mix subpaths with conditions.
    MixedKeys,
}

/// Looks up `subpath`, which is `.` or starts with `./`.
pub(super) fn in_exports(exports: &Value, subpath: &str) -> Result<Mapped, Unmapped> {
    match exports.as_object() {
        Some(map) if map.keys().any(|key| key.starts_with('.')) => {
            if !map.keys().all(|key| key.starts_with('.')) {
                return Err(Unmapped::MixedKeys);
            }
            look_up(map, subpath, false)
        }
        _ if subpath == "." => choose(exports, None, false)?.ok_or(Unmapped::Absent),
        _ => Err(Unmapped::Absent),
    }
}

/// Looks up `name`, which starts with `#`.
pub(super) fn in_imports(imports: &Value, name: &str) -> Result<Mapped, Unmapped> {
    look_up(imports.as_object().ok_or(Unmapped::Absent)?, name, true)
}

fn look_up(map: &Map<String, Value>, wanted: &str, allows_bare: bool) -> Result<Mapped, Unmapped> {
    let exact = if wanted.contains('*') || wanted.ends_with('/') { None } else { map.get(wanted) };
    let patterns = map.iter().filter_map(|(key, target)| {
        let (before, after) = key.split_once('*').filter(|(_, after)| !after.contains('*'))?;
        let matched = wanted.strip_prefix(before)?.strip_suffix(after).filter(|it| !it.is_empty())?;
        Some(((before.len(), key.len()), target, matched))
    });
    let most_specific = || patterns.max_by_key(|(rank, ..)| *rank).map(|(_, target, it)| (target, Some(it)));
    let (target, matched) =
        exact.map(|target| (target, None)).or_else(most_specific).ok_or(Unmapped::Absent)?;
    choose(target, matched, allows_bare)?.ok_or(Unmapped::Absent)
}

/// Resolves the conditions and fallback arrays in `target`. Returns `None` if no condition matches, so that the caller
/// tries its next one.
fn choose(target: &Value, matched: Option<&str>, allows_bare: bool) -> Result<Option<Mapped>, Unmapped> {
    match target {
        Value::String(text) => substitute(text, matched, allows_bare).map(Some),
        Value::Object(conditions) => conditions
            .iter()
            .filter(|(condition, _)| CONDITIONS.contains(&condition.as_str()))
            .find_map(|(_, target)| choose(target, matched, allows_bare).transpose())
            .transpose(),
        Value::Array(fallbacks) if !fallbacks.is_empty() => {
            let mut last = Ok(None);
            for fallback in fallbacks {
                match choose(fallback, matched, allows_bare) {
                    Ok(None) => {}
                    Err(why @ (Unmapped::Absent | Unmapped::InvalidTarget(_))) => last = Err(why),
                    decided => return decided,
                }
            }
            last
        }
        Value::Null | Value::Array(_) => Err(Unmapped::Absent),
        Value::Bool(_) | Value::Number(_) => Err(Unmapped::InvalidTarget(target.to_string())),
    }
}

fn substitute(target: &str, matched: Option<&str>, allows_bare: bool) -> Result<Mapped, Unmapped> {
    let filled = matched.map_or_else(|| target.to_owned(), |matched| target.replace('*', matched));
    match target.strip_prefix("./") {
        Some(path) if !has_reserved_segment(path) => {
            // A `*` beside a dot could still spell `..`.
            let is_invalid = matched.is_some_and(has_reserved_segment) || has_reserved_segment(&filled[2..]);
            if is_invalid { Err(Unmapped::InvalidMatch) } else { Ok(Mapped::Path(filled)) }
        }
        None if allows_bare && !target.starts_with(['.', '/']) && !target.contains(':') => {
            Ok(Mapped::Bare(filled))
        }
        _ => Err(Unmapped::InvalidTarget(target.to_owned())),
    }
}

fn has_reserved_segment(path: &str) -> bool {
    let is_reserved = |name: &str| matches!(name, "." | "..") || name.eq_ignore_ascii_case("node_modules");
    path.split(['/', '\\']).any(|segment| is_reserved(&percent_decoded(segment)))
}
