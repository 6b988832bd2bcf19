//! The address of an archive or a single file.

use std::path::{Path, PathBuf};

use crate::model::path::SafePath;
use crate::model::url::{Url, file_path, is_http, redacted_url};
use crate::support::error::{Code, Error, Result};
use crate::syntax::escape::percent_decoded;

/// Where an archive comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    /// An `http:` or `https:` URL.
    Url(String),
    /// What follows `file:`: a path relative to the lockfile, or `//` and an absolute path.
    File(String),
}

impl Source {
    /// Reads the value of `resolved`.
    pub fn parse(text: &str) -> Result<Self> {
        if let Some(path) = text.strip_prefix("file:") {
            return Ok(Self::File(path.to_owned()));
        }
        if is_http(text) {
            return Ok(Self::Url(text.to_owned()));
        }
        let message = format!("`{}` is not an `https:`, `http:` or `file:` address", redacted_url(text));
        Err(Error::new(Code::SchemaInvalid, message, "remove the entry and run `gdn package install`"))
    }

    /// The file that a `file:` source names, for a lockfile in `folder`.
    pub fn path(&self, folder: &Path) -> Option<PathBuf> {
        let Self::File(path) = self else { return None };
        Some(folder.join(file_path(path)))
    }

    /// What a single file from here is called: the last part of the address, decoded and without its query.
    /// `None` when that is empty, or is no plain name.
    pub fn file_name(&self) -> Option<SafePath> {
        let name = match self {
            Self::Url(url) => percent_decoded(Url::parse(url)?.path().rsplit('/').next()?),
            Self::File(path) => file_path(path).rsplit('/').next()?.to_owned(),
        };
        SafePath::parse(&name).ok().filter(|path| !path.is_root() && path.file_name() == name)
    }

    /// The value of `resolved`.
    pub fn written(&self) -> String {
        match self {
            Self::Url(url) => url.clone(),
            Self::File(path) => format!("file:{path}"),
        }
    }
}

impl std::fmt::Display for Source {
    /// The address without anything that may be a credential.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&redacted_url(&self.written()))
    }
}
