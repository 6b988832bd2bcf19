//! Notes what a script's calls get that its project does not tell, so that gdn-build can record it in the binary.
//!
//! A script may unpack before it embeds or after, so the record is kept up to date until the script ends.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use gdn_base::Result;
use gdn_base::model::integrity::Digest;
use gdn_base::model::name::PackageName;
use gdn_base::project::lockfile::Locked;
use gdn_base::support::fs;

use crate::session::Session;

/// What one call got of one package.
pub struct Entry {
    /// The absolute path of the project's manifest.
    pub manifest: PathBuf,
    pub package: PackageName,
    pub event: Event,
}

pub enum Event {
    /// The files of an own folder, which have this fingerprint.
    Files(Digest),
    /// The variant that the script has named.
    Variant(String, Box<Locked>),
    /// What the variable or the method of this name has put in the package's place.
    Override(String),
    /// An empty folder, since the build is for docs.rs.
    Placeholder,
    /// Files that depend on these options, which the script has set for the call.
    Options(Vec<&'static str>),
}

/// Is given all entries so far.
pub type Listener = Box<dyn FnMut(&[Entry]) -> Result<()> + Send>;

pub struct Journal {
    pub entries: Vec<Entry>,
    /// It is called after each further entry.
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
