//! The public error.

use std::fmt;

/// Why packages could not be embedded. It shows every fault, each with its code, its place and what to do.
///
/// ```no_run
/// match gdn_build::try_unpack("sensor-sdk") {
///     Ok(sdk) => println!("cargo::rustc-link-search={}", sdk.display()),
///     Err(error) if error.code() == "PKG_OFFLINE" => println!("cargo::warning=using the system's SDK"),
///     Err(error) => panic!("{error}"),
/// }
/// ```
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
