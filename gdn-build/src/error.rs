//! The public error.

use std::fmt;

/// Why bundles could not be embedded. It shows every fault, each with its code, its place and what to do.
pub struct Error(pub(crate) gdn_core::Error);

impl Error {
    /// The code of the first fault, such as `PKG_LOCK_MISSING`.
    pub fn code(&self) -> &'static str {
        self.0.code().as_str()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The same as `Display`, since that is what a `main` that returns this error prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
