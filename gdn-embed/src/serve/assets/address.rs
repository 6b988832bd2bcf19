//! The addresses of assets: `PREFIX/NAME@FINGERPRINT/PATH`.

use std::format;
use std::string::String;

use crate::serve::percent;
use crate::{File, Package};

/// The import map's target for a module that a package's `browser` field replaces with `false`. It is served as a file,
/// because a strict Content-Security-Policy forbids a `data:` URL.
pub(super) mod empty_module {
    /// Its path after the prefix. It has no `@`, so it cannot collide with a package's file.
    pub(in super::super) const PATH: &str = "/empty.js";
    pub(in super::super) const CONTENT: &str = "export default {};\n";
    pub(in super::super) const INTEGRITY: &str =
        "sha384-5ANobkmoDY0zYrzZ2mU0zM+AdjN7wdT5PTcN/GZtMaSF29tgz8iwHr+Y0NGFvCYJ";
}

/// The punctuation that is not percent-encoded in a URL. Browsers do not encode it in a relative import either. If the
/// two URLs differed, the module would be loaded twice.
const KEPT: &str = "/-._~@!$()*+,;=:[]";

/// [`KEPT`] plus `&` and `'`. Browsers do not encode those two, but gdn does because they are special in HTML.
const KEPT_BY_BROWSERS: &str = "/-._~@!$()*+,;=:[]&'";

/// The service's URL or path, as the browser sees it. It is percent-encoded, and has no trailing slash.
#[derive(Clone)]
pub(super) struct Prefix {
    text: String,
    /// Where its path starts, after any scheme and host.
    path_at: usize,
}

impl Prefix {
    #[track_caller]
    pub(super) fn new(given: &str) -> Self {
        let scheme = ["https://", "http://", "//"].into_iter().find(|scheme| given.starts_with(scheme));
        assert!(
            scheme.is_some() || given.is_empty() || given.starts_with('/'),
            "PKG_CONFIG_INVALID: `{given}` cannot be the prefix of assets; start it with `/`, as in \"/assets\""
        );
        let text = percent::encode_except(given.trim_end_matches('/'), &[KEPT, "%"].concat());
        let after_host = |scheme: &str| Some(scheme.len() + text.get(scheme.len()..)?.find('/')?);
        let path_at = scheme.map_or(0, |scheme| after_host(scheme).unwrap_or(text.len()));
        Self { text, path_at }
    }

    pub(super) fn as_str(&self) -> &str {
        &self.text
    }

    /// Returns it without a scheme and a host.
    pub(super) fn path(&self) -> &str {
        &self.text[self.path_at..]
    }

    /// Returns whether it names a host, so that its origin may differ from the page's.
    pub(super) fn has_host(&self) -> bool {
        self.path_at > 0
    }

    /// Returns the address of the root of `package`, with a trailing slash.
    pub(super) fn root_of(&self, package: Package) -> String {
        format!("{}/{}@{}/", self.text, package.name(), fingerprint(package))
    }

    pub(super) fn url(&self, file: File) -> String {
        self.root_of(file.package()) + &percent::encode_except(file.path(), KEPT)
    }

    /// Returns the URL that a browser requests for a relative import of `path` in `package`.
    pub(super) fn imported_url(&self, package: Package, path: &str) -> String {
        self.root_of(package) + &percent::encode_except(path, KEPT_BY_BROWSERS)
    }
}

/// Returns the part of a URL after the `@`. A live package uses `live`, because the browser may have cached a release
/// build's URL as immutable.
pub(super) fn fingerprint(package: Package) -> &'static str {
    if package.is_live() { "live" } else { package.fingerprint().get(..16).unwrap_or_default() }
}

/// Splits a decoded `NAME@FINGERPRINT/PATH` into those three.
pub(super) fn split(address: &str) -> Option<(&str, &str, &str)> {
    let scope_len = usize::from(address.starts_with('@'));
    let (name, rest) = address.split_at(scope_len + address[scope_len..].find('@')?);
    let (fingerprint, path) = rest[1..].split_once('/')?;
    (!fingerprint.is_empty()).then_some((name, fingerprint, path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_is_encoded_and_knows_its_path() {
        for (given, text, path) in [
            ("", "", ""),
            ("/", "", ""),
            ("//", "", ""),
            ("/assets/", "/assets", "/assets"),
            ("/a%20b/\"<c d>'&?#", "/a%20b/%22%3Cc%20d%3E%27%26%3F%23", "/a%20b/%22%3Cc%20d%3E%27%26%3F%23"),
            ("https://cdn.example:8443/a/", "https://cdn.example:8443/a", "/a"),
            ("http://[::1]", "http://[::1]", ""),
        ] {
            let prefix = Prefix::new(given);
            assert_eq!((prefix.as_str(), prefix.path()), (text, path));
        }
    }

    #[test]
    fn an_address_splits_at_the_first_at_sign_after_the_scope() {
        assert_eq!(split("@a/b@12/c@2x/d.png"), Some(("@a/b", "12", "c@2x/d.png")));
        assert_eq!(split("a@live/"), Some(("a", "live", "")));
        for address in ["", "@", "a/b.js", "a@12", "a@/b.js", "@a/b/c.js", "é"] {
            assert_eq!(split(address), None, "{address}");
        }
    }
}
