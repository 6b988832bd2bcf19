//! Warns of pins whose bytes a plain fetcher, such as Nix's or a packager's, may not get.

use gdn_core::model::url::Url;
use gdn_core::project::lockfile::{ContentEncoding, Locked};
use gdn_core::supply::http;
use gdn_core::support::warning::{Warning, Warnings};

/// Warns if fetching the pinned bytes requires a request header, or depends on whether `Content-Encoding` is decoded.
pub(crate) fn warn_if_hard_to_fetch(locked: &Locked, warnings: &Warnings) {
    let header = Url::parse(&locked.resolved.written()).and_then(|url| http::accept_header(&url));
    let need = match (header, locked.file().and_then(|file| file.content_encoding)) {
        (Some((name, value)), _) => format!("sends the header `{name}: {value}`"),
        (None, Some(ContentEncoding::Decoded)) => {
            "decodes its `Content-Encoding`, as curl does only with `--compressed`".to_owned()
        }
        (None, Some(ContentEncoding::Ignored)) => {
            "ignores its `Content-Encoding`, as Nix's built-in one does not".to_owned()
        }
        (None, None) => return,
    };
    warnings.push_about(Warning::HardToFetch, &locked.id.name, format!(
        "another fetcher gets the pinned bytes from `{}` only if it {need}; for Nix and packagers, use another address \
         or `gdn vendor`",
        locked.resolved
    ));
}
