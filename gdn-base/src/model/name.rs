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

    /// Returns the whole name.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns `@scope`, if there is one.
    pub fn scope(&self) -> Option<&str> {
        self.0.split_once('/').map(|(scope, _)| scope)
    }

    /// Returns the name without its scope.
    pub fn base(&self) -> &str {
        self.0.split_once('/').map_or(&self.0, |(_, base)| base)
    }

    /// Returns whether a package whose manifest names it `own` may be published under this name.
    /// `base` may be published as `@scope/base`. Case is ignored, since npm once let the two differ
    /// in case.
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
    /// The `version` that the manifest gives a download, which may be any text. [`PackageId::version`] is then 0.0.0.
    pub label: Option<String>,
}

impl PackageId {
    /// Creates the id of a package with a semantic version.
    pub fn new(name: PackageName, version: Version) -> Self {
        Self { name, version, label: None }
    }

    /// Creates the id of a download.
    pub fn of_download(name: PackageName, version: &str) -> Result<Self> {
        if version.is_empty() || version.len() > 128 || version.contains(char::is_control) {
            let message = format!("`{version}` cannot be the version of a download");
            return Err(Error::new(Code::SchemaInvalid, message, "write one line of at most 128 bytes"));
        }
        Ok(Self { name, version: Version::new(0, 0, 0), label: Some(version.to_owned()) })
    }

    /// Returns whether its version is a semantic one, which a range can be compared with.
    pub fn has_semantic_version(&self) -> bool {
        self.label.is_none()
    }

    /// Returns the version as users see it.
    pub fn version_text(&self) -> String {
        self.label.clone().unwrap_or_else(|| self.version.to_string())
    }

    /// Reads `name@version`.
    pub fn parse(text: &str) -> Result<Self> {
        let (name, version) = split_name(text);
        Ok(Self::new(PackageName::parse(name)?, parse_version(version.unwrap_or_default())?))
    }

    /// Returns `scope-name-version`, for file names.
    pub fn file_stem(&self) -> String {
        let is_safe = |byte: u8| byte.is_ascii_alphanumeric() || b".+-".contains(&byte);
        let version: String =
            self.version_text().bytes().map(|byte| if is_safe(byte) { byte.into() } else { '_' }).collect();
        format!("{}-{version}", self.name.as_str().trim_start_matches('@').replace('/', "-"))
    }
}

impl fmt::Display for PackageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.name, self.version_text())
    }
}

/// Reads a version. A leading `v` or `=`, which npm tolerates, is dropped.
pub fn parse_version(text: &str) -> Result<Version> {
    match Version::parse(text.trim().trim_start_matches(['=', 'v'])) {
        Ok(version) if text.len() <= 128 => Ok(version),
        _ => {
            let message = format!("`{text}` is not a semantic version");
            Err(Error::new(Code::SchemaInvalid, message, "write three numbers, such as \"1.0.0\""))
        }
    }
}

/// Returns whether `name` is in `scope`, which is `@myorg` or the leading parts of a dotted name.
pub fn is_in_scope(name: &str, scope: &str) -> bool {
    let separator = if scope.starts_with('@') { '/' } else { '.' };
    name.strip_prefix(scope).is_some_and(|rest| rest.is_empty() || rest.starts_with(separator))
}

/// Splits `name@rest` at the `@` that does not begin a scope.
pub fn split_name(text: &str) -> (&str, Option<&str>) {
    match text.char_indices().skip(1).find(|&(_, c)| c == '@') {
        Some((at, _)) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}
