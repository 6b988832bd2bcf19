//! Where the `latest` tag moves when its version is removed, in registries and static indexes alike.

use gdn_core::model::name::parse_version;

/// Returns the version that the `latest` tag moves to when `removed` is taken away: the highest stable version below
/// it, if there is one. A higher version was left untagged on purpose.
pub(crate) fn latest_after<'a>(
    removed: &str,
    versions: impl IntoIterator<Item = &'a String>,
) -> Option<&'a String> {
    let before = parse_version(removed).ok();
    let rank = |text: &&String| {
        parse_version(text).ok().map(|it| (it.pre.is_empty(), Some(&it) < before.as_ref(), it))
    };
    versions.into_iter().filter(|other| *other != removed).max_by_key(rank)
}
