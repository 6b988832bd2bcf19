//! Package names and versions.

use std::fmt;

use semver::Version;

use crate::support::error::{Code, Error, Result};

/// `name` or `@scope/name`. It is safe as a relative path and in a URL's path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PackageName(String);

impl PackageName {
    /// Checks a name.
    pub fn parse(text: &str) -> Result<Self> {
        let is_part = |part: &str| {
            !part.is_empty()
                && !part.starts_with(['.', '-'])
                && part.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
        };
        let valid = match text.strip_prefix('@') {
            Some(scoped) => {
                scoped.split_once('/').is_some_and(|(scope, base)| is_part(scope) && is_part(base))
            }
            None => is_part(text),
        };
        if valid && text.len() <= 214 {
            return Ok(Self(text.to_owned()));
        }
        Err(Error::new(
            Code::SchemaInvalid,
            format!("`{text}` is not a package name"),
            "write `name` or `@scope/name` with ASCII letters, digits, `-`, `.` and `_`",
        ))
    }

    /// The whole name.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// `@scope`, if there is one.
    pub fn scope(&self) -> Option<&str> {
        self.0.split_once('/').map(|(scope, _)| scope)
    }

    /// The name without its scope.
    pub fn base(&self) -> &str {
        self.0.split_once('/').map_or(&self.0, |(_, base)| base)
    }

    /// Whether a package that calls itself `own` may be published under this name: `base` as `@scope/base`.
    /// npm once let the two differ in case.
    pub fn accepts(&self, own: &Self) -> bool {
        [self.as_str(), self.base()].iter().any(|name| name.eq_ignore_ascii_case(own.as_str()))
    }
}

impl fmt::Display for PackageName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// One version of one package, shown as `name@version`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PackageId {
    /// Its name.
    pub name: PackageName,
    /// Its version.
    pub version: Version,
}

impl PackageId {
    /// Reads `name@version`.
    pub fn parse(text: &str) -> Result<Self> {
        let (name, version) = split_name(text);
        Ok(Self { name: PackageName::parse(name)?, version: parse_version(version.unwrap_or_default())? })
    }

    /// `scope-name-version`, for file names.
    pub fn file_stem(&self) -> String {
        format!("{}-{}", self.name.as_str().trim_start_matches('@').replace('/', "-"), self.version)
    }
}

impl fmt::Display for PackageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.name, self.version)
    }
}

/// Reads a version. A leading `v` or `=`, which npm tolerates, is dropped.
pub fn parse_version(text: &str) -> Result<Version> {
    Version::parse(text.trim().trim_start_matches(['=', 'v'])).ok().filter(|_| text.len() <= 128).ok_or_else(
        || {
            let message = format!("`{text}` is not a semantic version");
            Error::new(Code::SchemaInvalid, message, "write three numbers, such as \"1.0.0\"")
        },
    )
}

/// Splits `name@rest` at the `@` that does not begin a scope.
pub fn split_name(text: &str) -> (&str, Option<&str>) {
    match text.char_indices().skip(1).find(|&(_, c)| c == '@') {
        Some((at, _)) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}

/// Where `latest` goes when it was on the `removed` version: to the highest stable one below, if there is one.
/// A higher version was kept off the tag on purpose.
pub fn latest_after<'a>(removed: &str, versions: impl IntoIterator<Item = &'a String>) -> Option<&'a String> {
    let before = parse_version(removed).ok();
    let rank = |text: &&String| {
        parse_version(text).ok().map(|it| (it.pre.is_empty(), Some(&it) < before.as_ref(), it))
    };
    versions.into_iter().filter(|other| *other != removed).max_by_key(rank)
}
