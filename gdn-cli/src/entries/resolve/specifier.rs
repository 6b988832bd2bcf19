//! Classifies specifiers, and resolves relative ones as a browser does.

use gdn_core::model::path::SafePath;
use gdn_core::syntax::escape::percent_decoded;

/// The modules of Node that can be imported without `node:`.
const BUILT_INS: &str = "assert async_hooks buffer child_process cluster console constants crypto dgram \
    diagnostics_channel dns domain events fs http http2 https inspector module net os path perf_hooks process \
    punycode querystring readline repl stream string_decoder sys timers tls trace_events tty url util v8 vm wasi \
    worker_threads zlib";

/// The kind of a specifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::entries) enum Kind {
    /// It starts with `./` or `../`.
    Relative,
    /// It starts with `#`.
    Private,
    /// It starts with `node:`.
    BuiltIn,
    /// It holds its own content, as `data:` does.
    Inline,
    /// Any other URL, or a path from the site's root.
    Elsewhere,
    Bare,
}

impl Kind {
    pub(in crate::entries) fn of(specifier: &str) -> Self {
        let is_scheme = |text: &&str| {
            text.starts_with(|c: char| c.is_ascii_alphabetic())
                && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
        };
        let scheme = specifier.split_once(':').map(|(scheme, _)| scheme).filter(is_scheme);
        match scheme.map(str::to_ascii_lowercase).as_deref() {
            Some("node") => Self::BuiltIn,
            Some("data" | "blob" | "about") => Self::Inline,
            Some(_) => Self::Elsewhere,
            None if specifier.starts_with('/') => Self::Elsewhere,
            None if specifier.starts_with('#') => Self::Private,
            None if matches!(specifier.split('/').next(), Some("." | "..")) => Self::Relative,
            None => Self::Bare,
        }
    }
}

/// Returns whether Node has a module of this name.
pub(super) fn is_built_in(name: &str) -> bool {
    BUILT_INS.split(' ').any(|known| known == name)
}

/// A relative URL, resolved within its package.
pub(super) struct Joined {
    pub(super) path: SafePath,
    /// Whether the URL ends in a slash, as it also does after a final `.` or `..`.
    pub(super) is_folder: bool,
    /// Whether it has a query or a fragment.
    pub(super) has_suffix: bool,
}

/// Resolves the relative `url` from `folder`. Returns `None` if a `..` leads out of the package at any point.
pub(super) fn join(folder: &SafePath, url: &str) -> Option<Joined> {
    let written = url.split(['?', '#']).next().unwrap_or_default();
    let mut parts: Vec<String> = folder.as_str().split_terminator('/').map(str::to_owned).collect();
    let mut is_folder = false;
    for segment in written.split(['/', '\\']).map(percent_decoded) {
        is_folder = matches!(segment.as_str(), "" | "." | "..");
        if segment == ".." {
            parts.pop()?;
        } else if !is_folder {
            parts.push(segment);
        }
    }
    Some(Joined { path: SafePath::parse(&parts.join("/")).ok()?, is_folder, has_suffix: written != url })
}
