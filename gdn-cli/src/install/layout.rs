//! Warns when the default `strip` gives the variants or the versions of one download different layouts.

use std::collections::BTreeSet;

use gdn_core::archive::Unpacked;
use gdn_core::model::name::PackageName;
use gdn_core::model::path::SafePath;
use gdn_core::model::source::Source;
use gdn_core::support::warning::{Warning, Warnings};

/// The top level of one unpacked archive.
pub(super) struct Layout {
    source: Source,
    /// The folder that was stripped because it was the only top-level entry, or the empty path if none was.
    stripped: SafePath,
    /// The top-level names after stripping.
    names: BTreeSet<SafePath>,
}

impl Layout {
    pub(super) fn of(source: &Source, unpacked: &Unpacked) -> Self {
        let names = unpacked.tree.files().map(|(path, _)| path.top()).collect();
        Self { source: source.clone(), stripped: unpacked.stripped.clone(), names }
    }
}

/// Warns if a folder was stripped from one of `layouts`, but is kept in another.
pub(super) fn warn_if_different(name: &PackageName, layouts: &[Layout], warnings: &Warnings) {
    for lost in layouts.iter().filter(|layout| !layout.names.contains(&layout.stripped)) {
        if let Some(kept) = layouts.iter().find(|other| other.names.contains(&lost.stripped)) {
            return warnings.push_about(Warning::VariantLayout, name, format!(
                "`{name}` has a folder `{}` from `{}`, but not from `{}`, where it is alone and so is removed; to keep it, \
                 give the download `strip: 0` under `spec.downloads`",
                lost.stripped, kept.source, lost.source
            ));
        }
    }
}
