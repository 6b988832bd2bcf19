//! The errors that all readers of archives share.

use std::fmt::Display;
use std::io::{self, ErrorKind};

use crate::model::path::SafePath;
use crate::support::error::{Code, Error, Result};

pub(super) const REPACK_HINT: &str = "use another version of the package, or ask its author to pack it again";

/// Returns the name of an entry as text, or an error if it is not UTF-8.
pub(super) fn utf8_name(name: &[u8]) -> Result<String> {
    String::from_utf8(name.to_vec())
        .map_err(|_| damaged(format!("the name `{}` is not UTF-8", String::from_utf8_lossy(name))))
}

pub(super) fn read_error(error: io::Error) -> Error {
    if error.kind() == ErrorKind::UnexpectedEof { damaged("it is cut off") } else { damaged(error) }
}

pub(super) fn damaged(why: impl Display) -> Error {
    Error::new(Code::SchemaInvalid, format!("the archive cannot be unpacked: {why}"), REPACK_HINT)
}

pub(super) fn unsafe_entry(path: impl Display, why: &str) -> Error {
    Error::new(Code::PathTraversal, format!("`{path}` {why}"), REPACK_HINT)
}

pub(super) fn path_conflict(path: &SafePath, why: &str) -> Error {
    Error::new(Code::SchemaInvalid, format!("`{path}` {why}"), REPACK_HINT)
}
