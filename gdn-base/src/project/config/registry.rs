//! A registry's address and options.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::model::url::file_path;
use crate::model::url::{is_http, redacted_url};
use crate::support::error::{Code, Error, Result};

/// A registry, as the configuration describes it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Registry {
    /// Where it is.
    pub location: Location,
    /// Its protocol, if that is configured.
    pub protocol: Option<Protocol>,
    /// The minisign key that its index must be signed with.
    pub public_key: Option<String>,
}

impl Registry {
    /// Returns whether it is an index (a static `index.json`) and not a server.
    pub fn is_static(&self) -> bool {
        match &self.location {
            Location::Url(url) => url.ends_with(".json"),
            Location::Path(_) => true,
        }
    }
}

impl fmt::Display for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.location.fmt(f)
    }
}

/// The two protocols of registry servers. They differ only in how packages are changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Protocol {
    /// Goondan's.
    Goondan,
    /// npm's, which Unity's registries speak too.
    Npm,
}

/// An address without credentials.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location {
    /// An `http:` or `https:` URL with no final slash.
    Url(String),
    /// The absolute path of an index file.
    Path(PathBuf),
}

impl Location {
    /// Reads a URL, or a path relative to `folder`. A path to a folder means the `index.json` in
    /// it.
    pub fn parse(text: &str, folder: &Path) -> Result<Self> {
        let refuse = |why: &str, hint: &str| {
            Err(Error::new(Code::ConfigInvalid, format!("the address `{}` {why}", redacted_url(text)), hint))
        };
        if is_http(text) {
            if redacted_url(text) != text {
                return refuse("has credentials or a query", "remove them; a token goes under `registries`");
            }
            let url = text.trim_end_matches('/');
            return if is_http(url) {
                Ok(Self::Url(url.to_owned()))
            } else {
                refuse("has no host", "add it")
            };
        }
        let path = text.strip_prefix("file:").map_or_else(|| text.to_owned(), file_path);
        let full = crate::support::fs::absolute(&folder.join(&path));
        match (path.contains("://") || path.is_empty(), path.ends_with(".json")) {
            (false, true) => Ok(Self::Path(full)),
            (false, false) if full.is_dir() => Ok(Self::Path(full.join("index.json"))),
            _ => refuse("is neither a URL nor an index", "write `https://…`, or a path that ends in `.json`"),
        }
    }

    /// Returns whether both name the same registry, however they are spelt. A difference in
    /// spelling must not make gdn miss the registry's `publicKey`.
    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Url(own), Self::Url(other)) => normalised(own) == normalised(other),
            (Self::Path(own), Self::Path(other)) => {
                own == other
                    || own
                        .canonicalize()
                        .is_ok_and(|own| other.canonicalize().is_ok_and(|other| own == other))
            }
            _ => false,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(url) => f.write_str(url),
            Self::Path(path) => path.display().fmt(f),
        }
    }
}

/// Returns the origin of `url` in its normal form, and the rest as it is written.
pub(super) fn split_origin(url: &str) -> (String, &str) {
    let path_start = url.match_indices('/').nth(2).map_or(url.len(), |(at, _)| at);
    let origin = url[..path_start].to_ascii_lowercase();
    let default_port = if origin.starts_with("https") { ":443" } else { ":80" };
    (origin.trim_end_matches(default_port).to_owned(), &url[path_start..])
}

fn normalised(url: &str) -> (String, Vec<&str>) {
    let (origin, path) = split_origin(url);
    (origin, path.split('/').filter(|part| !matches!(*part, "" | ".")).collect())
}
