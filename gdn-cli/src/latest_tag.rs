//! Where the `latest` tag moves when its version is removed, in registries and static indexes alike.

use gdn_core::model::scoda::parse_scoda_version;

/// Returns the version that the `latest` tag moves to when `removed` is taken away. It prefers a stable version to a
/// pre-release, then one below `removed`, since a higher one was left untagged on purpose, then the highest.
pub(crate) fn latest_after<'a>(
    removed: &str,
    versions: impl IntoIterator<Item = &'a String>,
) -> Option<&'a String> {
    let removed_version = parse_scoda_version(removed).ok()?;
    let others = versions.into_iter().filter_map(|text| Some((parse_scoda_version(text).ok()?, text)));
    let others = others.filter(|(version, _)| version.cmp_precedence(&removed_version).is_ne());
    others.max_by_key(|(it, _)| (it.pre.is_empty(), *it < removed_version, it.clone())).map(|(_, text)| text)
}
