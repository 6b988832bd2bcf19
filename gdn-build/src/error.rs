//! The public error.

use std::fmt;

/// Reports why packages could not be embedded or unpacked.
///
/// Its message lists every fault, each with its code, its place and what to do.
///
/// ```no_run
/// match gdn_build::try_unpack("sensor-sdk") {
///     Ok(sdk) => println!("cargo::rustc-link-search={}", sdk.display()),
///     Err(error) if error.code() == "PKG_NO_VARIANT" => println!("cargo::warning=using the system's SDK"),
///     Err(error) => panic!("{error}"),
/// }
/// ```
pub struct Error(pub(crate) gdn_core::Error);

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
