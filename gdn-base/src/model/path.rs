//! Paths that cannot leave their package.

use std::borrow::Borrow;
use std::fmt;
use std::path::{Path, PathBuf};

use crate::support::error::{Code, Error, Result};

/// A relative path with `/` between its parts and no `.` or `..` among them. The empty path is the root.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SafePath(String);

impl SafePath {
    /// The longest path, in bytes, that every supported system can write.
    pub const MAX_LEN: usize = 1024;

    /// Checks and normalises a path. A backslash counts as a separator.
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |why: &str| {
            let hint = "use a relative path that stays inside the package, without `..`";
            Err(Error::new(Code::PathTraversal, format!("the path `{text}` {why}"), hint))
        };
        if text.len() > Self::MAX_LEN {
            let start: String = text.chars().take(60).collect();
            let message = format!("the path `{start}…` is longer than {} bytes", Self::MAX_LEN);
            return Err(Error::new(Code::LimitExceeded, message, "shorten the path"));
        }
        if text.starts_with(['/', '\\']) {
            return refuse("is absolute");
        }
        if text.contains('\0') {
            return refuse("holds a NUL character");
        }
        let mut path = String::with_capacity(text.len());
        for part in text.replace('\\', "/").split('/') {
            match part.as_bytes() {
                b"" | b"." => continue,
                b".." => return refuse("climbs out of its folder"),
                [letter, b':', rest @ ..]
                    if letter.is_ascii_alphabetic() && (rest.is_empty() || path.is_empty()) =>
                {
                    return refuse("has a drive letter");
                }
                _ if path.is_empty() => {}
                _ => path.push('/'),
            }
            path.push_str(part);
        }
        Ok(Self(path))
    }

    /// Returns the path as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns whether this is the package's root.
    pub fn is_root(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns `child`, inside this folder.
    pub fn join(&self, child: &Self) -> Self {
        let separator = if self.is_root() || child.is_root() { "" } else { "/" };
        Self([&self.0, separator, &child.0].concat())
    }

    /// Returns the folder that holds this path.
    pub fn parent(&self) -> Self {
        Self(self.0.rsplit_once('/').map_or("", |(parent, _)| parent).to_owned())
    }

    /// Returns each folder above this path from the top down, and then the path itself.
    pub fn prefixes(&self) -> impl Iterator<Item = &str> {
        self.0.match_indices('/').map(|(end, _)| &self.0[..end]).chain([self.as_str()])
    }

    /// Returns the first part.
    pub fn top(&self) -> Self {
        Self(self.0.split('/').next().unwrap_or_default().to_owned())
    }

    /// Returns the last part.
    pub fn file_name(&self) -> &str {
        self.0.rsplit('/').next().unwrap_or_default()
    }

    /// Returns this path relative to `folder`, if it is inside it.
    pub fn strip(&self, folder: &Self) -> Option<Self> {
        if folder.is_root() {
            return Some(self.clone());
        }
        Some(Self(self.0.strip_prefix(&folder.0)?.strip_prefix('/')?.to_owned()))
    }

    /// Returns this path under a folder on disk.
    pub fn under(&self, root: &Path) -> PathBuf {
        if self.is_root() {
            return root.to_owned();
        }
        // Appended as text: on Windows, joining a name such as `a:b` would replace the root.
        let mut path = root.join("").into_os_string();
        path.push(self.0.replace('/', std::path::MAIN_SEPARATOR_STR));
        path.into()
    }
}

impl Borrow<str> for SafePath {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for SafePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_root() { "." } else { &self.0 })
    }
}
