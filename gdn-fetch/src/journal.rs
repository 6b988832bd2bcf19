//! Records the results of a script's calls that cannot be derived from its manifest and lockfile, so that gdn-build can
//! describe them in the binary.
//!
//! A script may unpack before or after it embeds, so the record is kept up to date until the script ends.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use gdn_base::Result;
use gdn_base::model::integrity::Digest;
use gdn_base::model::name::PackageName;
use gdn_base::project::lockfile::Locked;
use gdn_base::support::fs;

use crate::session::Session;

/// One fact about a package that a call has used.
pub struct Entry {
    /// The absolute path of the project's manifest.
    pub manifest: PathBuf,
    pub package: PackageName,
    pub event: Event,
}

pub enum Event {
    /// A call has used the package.
    Used,
    /// The files of an own folder, which have this fingerprint.
    Files(Digest),
    /// The variant that the script has named.
    Variant(String, Box<Locked>),
    /// The package was overridden by the variable or the method of this name.
    Override(String),
    /// An empty folder, since the build is for docs.rs.
    Placeholder,
    /// The script has set these options for the call, and they affect the files.
    Options(Vec<&'static str>),
}

/// A callback that receives all entries so far.
pub type Listener = Box<dyn FnMut(&[Entry]) -> Result<()> + Send>;

pub struct Journal {
    pub entries: Vec<Entry>,
    /// Called after each new entry.
    pub listener: Option<Listener>,
}

/// Returns the journal of this script. No call can add to it until the guard is dropped.
pub fn lock() -> MutexGuard<'static, Journal> {
    static JOURNAL: Mutex<Journal> = Mutex::new(Journal { entries: Vec::new(), listener: None });
    JOURNAL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Adds an entry for a `package` of the project of `session`.
pub fn note(session: &Session<'_>, package: &PackageName, event: Event) -> Result<()> {
    let Journal { entries, listener } = &mut *lock();
    entries.push(Entry { manifest: fs::absolute(&session.manifest), package: package.clone(), event });
    listener.as_mut().map_or(Ok(()), |listener| listener(entries))
}
