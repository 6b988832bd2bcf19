//! The address of an archive or a single file.

use std::path::{Path, PathBuf};

use crate::model::name::{PackageName, split_name};
use crate::model::path::SafePath;
use crate::model::url::{Url, file_path, is_http, redacted_url};
use crate::support::error::{Code, Error, Result};
use crate::syntax::escape::percent_decoded;

/// What a URL may hold in place of a configured credential.
pub const PLACEHOLDERS: [&str; 2] = ["GDN_SECRET", "GDN_BASIC"];

/// Query parameters that select a file or a format, and so are not secrets.
const PLAIN_PARAMETERS: [&str; 15] = [
    "branch", "download", "file", "filename", "format", "gdn-file", "ref", "ref_type", "rev", "revision",
    "sha256", "sha512", "tag", "v", "version",
];

/// The extensions of archives.
const ARCHIVE_ENDINGS: [&str; 16] = [
    ".zip",
    ".whl",
    ".jar",
    ".tgz",
    ".tar",
    ".tar.gz",
    ".tar.xz",
    ".txz",
    ".tar.zst",
    ".tzst",
    ".tar.bz2",
    ".tbz2",
    ".tbz",
    ".tar.lzma",
    ".tlz",
    ".tar.lzma2",
];

/// Where an archive comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// An `http:` or `https:` URL.
    Url(String),
    /// What follows `file:`: a path relative to the lockfile, or `//` and an absolute path.
    File(String),
}

impl Source {
    /// Reads `NAME@URL` or `NAME@file:PATH`. Returns `None` for a text that has no address.
    pub fn named(text: &str) -> Result<Option<(PackageName, Self)>> {
        let refuse = |message: String, hint: &str| Err(Error::new(Code::SchemaInvalid, message, hint));
        if is_http(text) {
            return refuse(
                format!("`{}` has no name", redacted_url(text)),
                "write `NAME@` before the address",
            );
        }
        let (name, address) = split_name(text);
        let address = address.unwrap_or_default().trim();
        let source = match address.strip_prefix("file:") {
            Some("") => return refuse("`file:` names no path".into(), "write `NAME@file:../folder`"),
            Some(path) => Self::File(path.replace('\\', "/")),
            None if is_http(address) => Self::Url(address.to_owned()),
            None => return Ok(None),
        };
        source.check_for_manifest()?;
        Ok(Some((PackageName::parse(name)?, source)))
    }

    /// Reads the value of `resolved`.
    pub fn parse(text: &str) -> Result<Self> {
        if let Some(path) = text.strip_prefix("file:") {
            return Ok(Self::File(path.to_owned()));
        }
        if is_http(text) {
            return Ok(Self::Url(text.to_owned()));
        }
        let message = format!("`{}` is not an `https:`, `http:` or `file:` address", redacted_url(text));
        Err(Error::new(Code::SchemaInvalid, message, "remove the entry and run `gdn install`"))
    }

    /// Returns the file that a `file:` source names, for a lockfile in `folder`.
    pub fn path(&self, folder: &Path) -> Option<PathBuf> {
        let Self::File(path) = self else { return None };
        Some(folder.join(file_path(path)))
    }

    /// Returns the file name for a single-file download: the last part of the address, decoded and
    /// without its query. `#gdn-file=NAME` at the end of a URL overrides it. Returns `None` if the
    /// name is empty or is not a single path component.
    pub fn file_name(&self) -> Option<SafePath> {
        let name = match self {
            Self::Url(url) => match url.split_once("#gdn-file=") {
                Some((_, name)) => percent_decoded(name),
                None => percent_decoded(Url::parse(url)?.path().rsplit('/').next()?),
            },
            Self::File(path) => file_path(path).rsplit('/').next()?.to_owned(),
        };
        SafePath::parse(&name).ok().filter(|path| !path.is_root() && path.file_name() == name)
    }

    /// Returns whether its file has the ending of an archive.
    pub fn is_named_as_archive(&self) -> bool {
        let file_name = self.file_name().unwrap_or_default().as_str().to_lowercase();
        ARCHIVE_ENDINGS.iter().any(|end| file_name.ends_with(end))
    }

    /// Fails for a URL that is not valid, or whose user and password would be committed with a manifest.
    pub fn check_for_manifest(&self) -> Result<()> {
        let Self::Url(text) = self else { return Ok(()) };
        let (message, hint) = match Url::parse(text) {
            None => (format!("`{self}` is not a valid URL"), "correct the address"),
            Some(url) if url.user_info().is_some() => (
                format!("the address `{self}` has a user or a password, which would be committed with it"),
                "remove them, and set `username` and `password` for it under `registries` in `.goondanrc`",
            ),
            Some(_) => return Ok(()),
        };
        Err(Error::new(Code::SchemaInvalid, message, hint))
    }

    /// Returns whether it has a password, or a [parameter that may be a secret](Self::secret_parameter).
    pub fn may_hold_secret(&self) -> bool {
        self.check_for_manifest().is_err() || self.secret_parameter().is_some()
    }

    /// Returns the name of a parameter that may be a secret. No list of names is complete, so any
    /// value of more than five bytes also counts, unless its name is known to be harmless, such as
    /// `version`.
    pub fn secret_parameter(&self) -> Option<&str> {
        let Self::Url(url) = self else { return None };
        let is_secret = |&(name, value): &(&str, &str)| {
            let is_long = value.len() > 5 && !PLAIN_PARAMETERS.contains(&name);
            !PLACEHOLDERS.contains(&value) && (is_long || !value.is_empty() && names_a_secret(name))
        };
        parameters(url).find(is_secret).map(|(name, _)| name)
    }

    /// Returns the value of `resolved`.
    pub fn written(&self) -> String {
        match self {
            Self::Url(url) => url.clone(),
            Self::File(path) => format!("file:{path}"),
        }
    }
}

impl std::fmt::Display for Source {
    /// Returns the address without anything that may be a credential.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&redacted_url(&self.written()))
    }
}

/// Returns whether the last part of an address has an extension that identifies a file type. A
/// version number or a server script such as `.php` does not count.
pub fn has_file_extension(name: &str) -> bool {
    const SCRIPTS: [&str; 6] = ["ashx", "asp", "aspx", "cgi", "jsp", "php"];
    name.rsplit_once('.').is_some_and(|(_, extension)| {
        extension.contains(char::is_alphabetic) && !extension.contains('-') && !SCRIPTS.contains(&extension)
    })
}

/// Returns the name and the value of each parameter in the query and the fragment of `url`. An item
/// without `=` has an empty name in the query, and is skipped as an anchor in the fragment.
pub fn parameters(url: &str) -> impl Iterator<Item = (&str, &str)> + Clone {
    let (address, fragment) = url.split_once('#').unwrap_or((url, ""));
    let query = address.split_once('?').map_or("", |(_, query)| query);
    let in_query = query.split('&').map(|pair| pair.split_once('=').unwrap_or(("", pair)));
    in_query.chain(fragment.split(['&', '#']).filter_map(|pair| pair.split_once('=')))
}

/// Returns whether a query parameter of this name usually holds a secret.
fn names_a_secret(parameter: &str) -> bool {
    let name = percent_decoded(parameter).to_lowercase();
    let last_word = name.rsplit(['-', '_', '.']).next().unwrap_or_default();
    let parts = [
        "token",
        "secret",
        "password",
        "passwd",
        "signature",
        "credential",
        "apikey",
        "accesskey",
        "authkey",
    ];
    parts.iter().any(|part| name.contains(part))
        || ["key", "sig", "auth", "authorization", "pass", "pwd", "jwt"].contains(&last_word)
}

/// The extensions of compressed files, each with its replacement after decompression.
const EXTENSIONS: [(&str, &str); 15] = [
    ("gz", ""),
    ("gzip", ""),
    ("xz", ""),
    ("zst", ""),
    ("zstd", ""),
    ("bz2", ""),
    ("svgz", ".svg"),
    ("tgz", ".tar"),
    ("txz", ".tar"),
    ("tzst", ".tar"),
    ("tbz", ".tar"),
    ("tbz2", ".tar"),
    ("lzma", ""),
    ("lzma2", ""),
    ("tlz", ".tar"),
];

/// Returns the name for the content of the compressed file `name`. The name inside a gzip header is never used.
pub fn decompressed_name(name: SafePath) -> SafePath {
    let shorter = name.as_str().rsplit_once('.').and_then(|(stem, extension)| {
        let (_, replacement) = EXTENSIONS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known))?;
        SafePath::parse(&format!("{stem}{replacement}")).ok().filter(|path| !path.is_root())
    });
    shorter.unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_extension_of_a_compression_is_removed() {
        for (name, expected) in [
            ("a.csv.GZ", "a.csv"),
            ("a.tgz", "a.tar"),
            ("a.bin", "a.bin"),
            (".gz", ".gz"),
            ("...xz", "...xz"),
        ] {
            assert_eq!(decompressed_name(SafePath::parse(name).unwrap()).as_str(), expected);
        }
    }
}
