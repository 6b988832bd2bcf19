//! The public error.

use std::fmt;

use gdn_base::support::printable::printable;

use gdn_base::support::error::Fault;

/// Reports why a package could not be fetched, unpacked or embedded.
///
/// Its message lists every fault, each with its code, its place and what to do. That takes several lines, and Cargo
/// shows only the first after `cargo:warning=` or `cargo::error=`. In those directives, format it with `{error:#}`,
/// which gives one line.
///
/// ```no_run
/// match gdn_fetch::Request::new("sensor-sdk").unpack() {
///     Ok(sdk) => println!("cargo:rustc-link-search={}", sdk.path().display()),
///     Err(error) if error.code() == "PKG_NO_VARIANT" => println!("cargo:warning=using the system's SDK"),
///     Err(error) => panic!("{error}"),
/// }
/// ```
pub struct Error(pub(crate) gdn_base::Error);

impl Error {
    /// Returns the code of the first fault, such as `PKG_LOCK_MISSING`.
    pub fn code(&self) -> &'static str {
        self.0.code().as_str()
    }

    /// Returns the status that a server answered with, such as 404, if that is the first fault.
    pub fn http_status(&self) -> Option<u16> {
        self.0.faults()[0].http_status
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !f.alternate() {
            return self.0.fmt(f);
        }
        let faults: Vec<String> = self.0.faults().iter().map(Fault::one_line).collect();
        write!(f, "{}", printable(&faults.join("; ")))
    }
}

/// Formats like `Display`, since a `main` that returns this error prints it with `Debug`.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl std::error::Error for Error {}
