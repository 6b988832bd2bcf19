//! Errors: a code, a place, what happened and what to do next.

use std::fmt;
use std::path::Path;

use crate::support::printable::{printable, shortened};

/// The result of anything in gdn that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

macro_rules! codes {
    ($($(#[$doc:meta])* $variant:ident = $name:literal, $exit:literal;)*) => {
        /// The stable name of a kind of failure.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code { $($(#[$doc])* $variant,)* }

        impl Code {
            /// Every code.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Returns the name that users see, such as `PKG_NOT_FOUND`.
            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// Returns the exit status of the `gdn` command.
            pub fn exit_status(self) -> u8 {
                match self { $(Self::$variant => $exit,)* }
            }
        }
    };
}

codes! {
    /// A command was called wrongly.
    Usage = "PKG_USAGE", 2;
    /// A setting is wrong, or there is no manifest.
    ConfigInvalid = "PKG_CONFIG_INVALID", 3;
    /// There are dependencies but no lockfile.
    LockMissing = "PKG_LOCK_MISSING", 3;
    /// The lockfile does not fit the manifest.
    LockOutdated = "PKG_LOCK_OUTDATED", 3;
    /// A file or an archive does not have the expected form.
    SchemaInvalid = "PKG_SCHEMA_INVALID", 4;
    /// A path or link leaves its package.
    PathTraversal = "PKG_PATH_TRAVERSAL", 4;
    /// Bytes differ from their hash or signature.
    IntegrityFail = "PKG_INTEGRITY_FAIL", 4;
    /// No single version meets every requirement.
    VersionConflict = "PKG_VERSION_CONFLICT", 4;
    /// Packages depend on each other.
    CircularDep = "PKG_CIRCULAR_DEP", 4;
    /// A reference matches no resource.
    RefNotFound = "PKG_REF_NOT_FOUND", 4;
    /// A reference or a name matches several resources.
    RefAmbiguous = "PKG_REF_AMBIGUOUS", 4;
    /// Input is larger than a limit allows.
    LimitExceeded = "PKG_LIMIT_EXCEEDED", 4;
    /// There are warnings, and `--deny-warnings` is given.
    WarningsDenied = "PKG_WARNINGS_DENIED", 4;
    /// A package, version or archive does not exist.
    NotFound = "PKG_NOT_FOUND", 5;
    /// A download has no variant for the target and the features of a build.
    NoVariant = "PKG_NO_VARIANT", 5;
    /// A server could not be reached or did not answer properly.
    Network = "PKG_NETWORK", 5;
    /// Something must be downloaded and the network is forbidden.
    Offline = "PKG_OFFLINE", 5;
    /// A server requires a token, or has rejected the one that was sent.
    AuthRequired = "PKG_AUTH_REQUIRED", 6;
    /// A package has a security advisory.
    Vulnerable = "PKG_VULNERABLE", 7;
    /// A registry refused a change.
    Rejected = "PKG_REJECTED", 1;
    /// A local file could not be read or written.
    Io = "PKG_IO", 1;
}

/// Where a fault is, as far as that is known.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// The package, as `name@version`.
    pub package: Option<String>,
    /// A path on disk, a path inside the package, or a URL.
    pub file: Option<String>,
    /// The line in that file, from 1.
    pub line: Option<usize>,
}

impl Place {
    /// Returns the place of a whole file.
    pub fn file(file: impl fmt::Display) -> Self {
        Self { file: Some(file.to_string()), ..Self::default() }
    }

    /// Returns the place of one line in the same file.
    pub fn line(&self, line: usize) -> Self {
        Self { line: Some(line), ..self.clone() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file.as_ref().map(|file| match self.line {
            Some(line) => format!("{file}:{line}"),
            None => file.clone(),
        });
        let text = match (file, &self.package) {
            (Some(file), Some(package)) => format!("{file} in {package}"),
            (Some(file), None) => file,
            (None, package) => package.clone().unwrap_or_default(),
        };
        f.write_str(&printable(&text))
    }
}

/// One thing that is wrong. Its text may hold anything that a registry sent; `Display` makes it printable.
#[derive(Clone, Debug)]
pub struct Fault {
    /// Its kind.
    pub code: Code,
    /// What happened.
    pub message: String,
    /// A list that belongs to the message. Each item is printed on its own line.
    pub details: Vec<String>,
    /// Where it happened.
    pub place: Place,
    /// What to do next.
    pub hint: String,
    /// The name of the package that it is about, where a caller must know that to choose a hint.
    pub subject: Option<String>,
    /// The status that a server answered with, if that is the fault.
    pub http_status: Option<u16>,
}

impl Fault {
    /// Formats it on one line, as a Cargo directive requires.
    pub fn one_line(&self) -> String {
        let details =
            if self.details.is_empty() { String::new() } else { format!(": {}", self.details.join("; ")) };
        let place = Some(self.place.to_string())
            .filter(|place| !place.is_empty())
            .map(|place| format!(" (at {place})"));
        format!(
            "{}: {}{details}{}. hint: {}",
            self.code.as_str(),
            self.message,
            place.unwrap_or_default(),
            self.hint
        )
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code.as_str(), printable(&self.message))?;
        for detail in &self.details {
            write!(f, "\n  - {}", printable(detail))?;
        }
        if self.place != Place::default() {
            write!(f, "\n  at {}", self.place)?;
        }
        write!(f, "\n  hint: {}", printable(&self.hint))
    }
}

/// One or more faults.
#[derive(Clone, Debug)]
pub struct Error(Vec<Fault>);

impl Error {
    /// Creates an error with one fault. `hint` says how to fix it.
    pub fn new(code: Code, message: impl Into<String>, hint: impl Into<String>) -> Self {
        let (message, hint) = (shortened(message.into()), shortened(hint.into()));
        Self(vec![Fault {
            code,
            message,
            details: Vec::new(),
            place: Place::default(),
            hint,
            subject: None,
            http_status: None,
        }])
    }

    /// Creates the error for a failure to `action` (a verb) the local `path`.
    pub fn io(action: &str, path: &Path, cause: &std::io::Error) -> Self {
        use std::io::ErrorKind::{FileTooLarge, NotFound, QuotaExceeded, StorageFull};
        let hint = match cause.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => "free some disk space and try again",
            NotFound => "check that the path exists",
            _ => "check the path and its permissions, then try again",
        };
        Self::new(Code::Io, format!("cannot {action} `{}`: {cause}", path.display()), hint)
    }

    /// Sets the file, line and package of each fault that does not have them yet.
    pub fn at(mut self, place: &Place) -> Self {
        for Fault { place: fault_place, .. } in &mut self.0 {
            if fault_place.file.is_none() {
                fault_place.file.clone_from(&place.file);
                fault_place.line = place.line;
            }
            fault_place.package = fault_place.package.take().or_else(|| place.package.clone());
        }
        self
    }

    /// Sets the package of each fault that has none yet.
    pub fn in_package(self, package: impl fmt::Display) -> Self {
        self.at(&Place { package: Some(package.to_string()), ..Place::default() })
    }

    /// Records which package the first fault is about.
    pub fn about(mut self, package: impl fmt::Display) -> Self {
        self.0[0].subject = Some(package.to_string());
        self
    }

    /// Records the status that a server answered with.
    pub fn with_http_status(mut self, status: u16) -> Self {
        self.0[0].http_status = Some(status);
        self
    }

    /// Adds a list to the first fault.
    pub fn with_details(mut self, details: impl IntoIterator<Item = String>) -> Self {
        self.0[0].details.extend(details.into_iter().map(shortened));
        self
    }

    /// Combines the errors of two attempts at the same thing. An integrity failure is the more serious, so it comes
    /// first.
    pub fn or_else_tried(self, other: Self) -> Self {
        let is_more_serious = other.code() == Code::IntegrityFail && self.code() != Code::IntegrityFail;
        let (first, second) = if is_more_serious { (other, self) } else { (self, other) };
        let Fault { message, details, .. } = &second.0[0];
        first.with_details([format!("also, {message}")].into_iter().chain(details.clone()))
    }

    /// Replaces the first fault's hint, where the caller knows a better one.
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0[0].hint = hint.into();
        self
    }

    /// Passes every message and detail through `change`.
    pub fn map_text(mut self, change: impl Fn(&str) -> String) -> Self {
        for Fault { message, details, .. } in &mut self.0 {
            details.iter_mut().chain([message]).for_each(|text| *text = change(text));
        }
        self
    }

    /// Returns the code of the first fault.
    pub fn code(&self) -> Code {
        self.0[0].code
    }

    /// Returns every fault; never empty.
    pub fn faults(&self) -> &[Fault] {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let faults: Vec<String> = self.0.iter().map(Fault::to_string).collect();
        f.write_str(&faults.join("\n"))
    }
}

impl std::error::Error for Error {}

/// Gathers faults, so that validation can report all of them at once.
#[derive(Debug, Default)]
pub struct Faults(Vec<Fault>);

impl Faults {
    /// The most faults that are kept. Without a limit, a hostile file could fill the memory.
    const MAX_LEN: usize = 500;

    /// Records an error.
    pub fn push(&mut self, error: Error) {
        let room = Self::MAX_LEN - self.0.len();
        self.0.extend(error.0.into_iter().take(room));
    }

    /// Returns the value of `result`, or records its error and returns `None`.
    pub fn record<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    /// Returns whether nothing was recorded.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns how many faults were recorded.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Returns whether the limit is reached. Further faults would be dropped, so the caller can stop looking for them.
    pub fn is_full(&self) -> bool {
        self.0.len() == Self::MAX_LEN
    }

    /// Fails with everything that was recorded, if anything was.
    pub fn finish(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(Error(self.0)) }
    }

    /// Returns every value of `results`, or every error.
    pub fn collect<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
        let mut faults = Self::default();
        let values = results.into_iter().filter_map(|result| faults.record(result)).collect();
        faults.finish().map(|()| values)
    }
}

/// Names the path in an I/O error.
pub trait IoContext<T> {
    /// Turns the error into "cannot `action` `path`: cause".
    fn io_context(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for std::io::Result<T> {
    fn io_context(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(action, path, &cause))
    }
}
