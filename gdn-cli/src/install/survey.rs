//! Reads pinned packages for a command. A download may be gigabytes, so its files are extracted only when read.

use gdn_core::load::select::Selector;
use gdn_core::package::Package;
use gdn_core::project::lockfile::Locked;
use gdn_core::supply::Supply;
use gdn_core::supply::store::VerifiedArchive;
use gdn_core::support::limits::Limits;
use gdn_core::{Result, archive, load};

/// Reads the `archive` of `locked`.
pub(crate) fn package(mut archive: VerifiedArchive, locked: &Locked, limits: Limits) -> Result<Package> {
    let read = if locked.file().is_some() { archive::survey } else { archive::unpack };
    let mut unpacked = read(&mut archive, locked, &std::env::temp_dir(), limits)?;
    unpacked.tree.finish()?;
    Package::from_locked(unpacked, archive.digest(), locked, limits)
}

/// Fetches and reads each of `archives`, with its overlay.
pub(crate) fn packages(
    selector: &Selector<'_>,
    archives: &[&Locked],
    supply: &Supply<'_>,
    limits: Limits,
) -> Result<Vec<Package>> {
    load::read_each(selector, archives, supply, limits, &|archive, locked| package(archive, locked, limits))
}
