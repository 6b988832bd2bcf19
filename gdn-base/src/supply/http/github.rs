//! GitHub's release assets. They are recognised by their path, since GitHub Enterprise runs on any host.

use crate::model::url::Url;

/// Returns the header that makes GitHub's API serve an asset's content instead of its JSON
/// description.
pub fn accept_header(url: &Url) -> Option<(&'static str, String)> {
    is_asset(url).then(|| ("accept", "application/octet-stream".to_owned()))
}

/// Returns whether a body that begins with `head` is the API's description of the asset at `url`.
pub(super) fn is_asset_description(url: &Url, head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    let id = url.path().rsplit('/').next().unwrap_or_default();
    is_asset(url) && text.trim_start().starts_with('{') && text.contains(&format!("/releases/assets/{id}\""))
}

/// Returns advice for a 404 from a release's browser URL, which GitHub always gives for a private
/// repository.
pub(super) fn private_release_advice(url: &Url) -> Option<String> {
    let segments: Vec<&str> = url.path().split('/').collect();
    let ["", owner, repository, "releases", "download", _, _] = segments[..] else { return None };
    Some(format!(
        "GitHub serves a private repository's asset only through its API, at \
         `/repos/{owner}/{repository}/releases/assets/ID`"
    ))
}

fn is_asset(url: &Url) -> bool {
    let segments: Vec<&str> = url.path().split('/').collect();
    matches!(segments[..], [.., "repos", _, _, "releases", "assets", id] if id.parse::<u64>().is_ok())
}
