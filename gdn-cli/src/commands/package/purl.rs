//! Builds and parses package URLs (purls), which vulnerability scanners use to identify packages.

use gdn_core::model::name::{PackageId, PackageName, parse_version};
use gdn_core::syntax::escape::{percent_decoded, percent_encoded};

/// Returns the part of a package URL that has the name and the version.
pub(super) fn name_and_version(id: &PackageId) -> String {
    format!("{}@{}", id.name.as_str().replace('@', "%40"), encoded(&id.version_text()))
}

/// Returns a download's `purl`, which is `written` in the manifest, with the `pinned` version filled in.
///
/// A missing version is added, `{version}` is replaced, and a literal version goes through [`updated_version`].
pub(super) fn of_download(written: &str, pinned: &str) -> String {
    let (path, qualifiers) = written.split_at(written.find(['?', '#']).unwrap_or(written.len()));
    let (name, version) = split_version(path);
    let version = match version {
        Some(template) if template.contains("{version}") => template.to_owned(),
        Some(literal) => encoded(&updated_version(&percent_decoded(literal), pinned)),
        None => "{version}".to_owned(),
    };
    format!("{name}@{version}{qualifiers}").replace("{version}", &encoded(pinned))
}

/// Returns the package that a `pkg:npm` URL names.
pub(super) fn npm_id(purl: &str) -> Option<PackageId> {
    let (name, version) = split_version(purl.strip_prefix("pkg:npm/")?.split(['?', '#']).next()?);
    let (name, version) = (PackageName::parse(&percent_decoded(name)).ok()?, percent_decoded(version?));
    match parse_version(&version) {
        Ok(version) => Some(PackageId::new(name, version)),
        Err(_) => PackageId::of_download(name, &version).ok(),
    }
}

/// Splits at the `@` before the version. One that follows a slash begins an npm scope.
fn split_version(path: &str) -> (&str, Option<&str>) {
    match path.rsplit_once('@') {
        Some((name, version)) if !name.is_empty() && !name.ends_with('/') => (name, Some(version)),
        _ => (path, None),
    }
}

/// Returns `literal` with its number replaced by that of `pinned`, if both use the same numbering scheme. A version of
/// another kind, such as a commit hash, is kept. So is a distribution's revision of `pinned`, such as `5.4.1-1`.
fn updated_version(literal: &str, pinned: &str) -> String {
    let (Some((prefix, old)), Some((pinned_prefix, new))) = (split_number(literal), split_number(pinned))
    else {
        return literal.to_owned();
    };
    let is_revision = |rest: &str| {
        rest.starts_with('+') || rest.strip_prefix('-').is_some_and(|it| it.starts_with(char::is_numeric))
    };
    let is_same_numbering =
        ["", "v", prefix].contains(&pinned_prefix) && old.contains('.') == new.contains('.');
    if is_same_numbering && !old.strip_prefix(new).is_some_and(is_revision) {
        format!("{prefix}{new}")
    } else {
        literal.to_owned()
    }
}

/// Splits a version such as `v1.2.0-rc1` before its first digit. Returns `None` for a commit hash.
fn split_number(version: &str) -> Option<(&str, &str)> {
    let is_hash = version.len() >= 7
        && version.bytes().all(|byte| byte.is_ascii_hexdigit())
        && version.contains(char::is_alphabetic);
    if is_hash { None } else { Some(version.split_at(version.find(|c: char| c.is_ascii_digit())?)) }
}

fn encoded(version: &str) -> String {
    percent_encoded(version, "!\"#$%&'()*+,/;<=>?@[\\]^`{|}")
}

#[cfg(test)]
mod tests {
    use super::of_download;

    #[test]
    fn a_purl_has_the_pinned_version() {
        for (written, pinned, expected) in [
            ("pkg:generic/a@{version}", "1 beta+2@x", "pkg:generic/a@1%20beta%2B2%40x"),
            ("pkg:generic/a@{version}.0?tag=v{version}", "1 2", "pkg:generic/a@1%202.0?tag=v1%202"),
            ("pkg:npm/@scope/a", "2.0.0", "pkg:npm/@scope/a@2.0.0"),
            ("pkg:npm/%40scope/a@1.0.0?x=a@1#b", "2.0.0", "pkg:npm/%40scope/a@2.0.0?x=a@1#b"),
            ("pkg:npm/a@2.0.0-rc1", "v2.0.0", "pkg:npm/a@2.0.0"),
            ("pkg:github/o/a@v1.9", "1.9.1", "pkg:github/o/a@v1.9.1"),
            ("pkg:github/o/a@chromium%2F7500", "7600", "pkg:github/o/a@chromium%2F7600"),
            ("pkg:generic/a@r7", "r8", "pkg:generic/a@r8"),
        ] {
            assert_eq!(of_download(written, pinned), expected);
        }
    }

    #[test]
    fn a_version_of_another_kind_stays() {
        for (written, pinned) in [
            ("pkg:npm/a@1.0.0", "r7"),
            ("pkg:npm/a@1.0.0", "7600"),
            ("pkg:github/o/a@244fd47e07d1", "7600"),
            ("pkg:deb/debian/xz@5.4.1-1", "5.4.1"),
        ] {
            assert_eq!(of_download(written, pinned), written);
        }
    }
}
