//! The public error.

use std::fmt;

/// Reports why a package could not be fetched, unpacked or embedded.
///
/// Its message lists every fault, each with its code, its place and what to do.
pub struct Error(pub(crate) gdn_base::Error);

impl Error {
    /// Returns the code of the first fault, such as `PKG_LOCK_MISSING`.
    pub fn code(&self) -> &'static str {
        self.0.code().as_str()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Formats like `Display`, since a `main` that returns this error prints it with `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
