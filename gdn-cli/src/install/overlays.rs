//! Warns when a new pin changes a file that an overlay replaces, since the overlay hides that change.

use gdn_core::Result;
use gdn_core::load::select::read_overlay;
use gdn_core::model::integrity::{Algorithm, Digest, Hasher};
use gdn_core::model::path::SafePath;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::support::warning::{Warning, Warnings};

use super::{OpenProject, Sources, survey};

/// Warns of each overlay that replaces a file which differs between the pins `before` and `after`.
pub(super) fn warn_about_hidden_changes(open: &OpenProject<'_>, before: &Lockfile, after: &Lockfile) {
    let sources = &open.sources;
    let Ok(options) = open.target.options(&Warnings::default()) else { return };
    for (old, new) in changed_pins(before, after) {
        let name = &new.id.name;
        let Ok(Some(overlay)) = read_overlay(&options, &open.target.manifest, name, sources.config.limits)
        else {
            continue;
        };
        let paths: Vec<&SafePath> = overlay.tree.files().map(|(path, _)| path).collect();
        let text = match (digests(sources, old, &paths), digests(sources, new, &paths)) {
            (Ok(old_digests), Ok(new_digests)) => {
                let changed = paths
                    .iter()
                    .zip(old_digests.iter().zip(&new_digests))
                    .filter(|(_, (old, new))| old != new);
                let changed: Vec<String> = changed.map(|(path, _)| format!("`{path}`")).collect();
                if changed.is_empty() {
                    continue;
                }
                format!(
                    "{} has changed {}, which the overlay of `{name}` replaces; carry those changes over, or remove \
                     the files from the overlay",
                    new.id,
                    changed.join(", ")
                )
            }
            (Err(error), _) | (_, Err(error)) => format!(
                "the overlay of `{name}` may hide changes in {}, and could not be compared: {}",
                new.id,
                error.faults()[0].message
            ),
        };
        sources.context.warnings.push_about(Warning::StaleOverlay, name, text);
    }
}

/// Returns the old and the new pin wherever the hash has changed. Variants are paired by name.
fn changed_pins<'a>(before: &'a Lockfile, after: &'a Lockfile) -> Vec<(&'a Locked, &'a Locked)> {
    let packages = after.packages.iter().filter_map(|(name, new)| Some((before.get(name)?, new)));
    let variants = after.downloads.iter().flat_map(|(name, variants)| {
        variants.iter().filter_map(move |(variant, new)| {
            let same_variant = before.downloads.get(name).and_then(|old| old.get(variant));
            Some((same_variant.or(before.packages.get(name))?, new))
        })
    });
    packages.chain(variants).filter(|(old, new)| old.integrity != new.integrity).collect()
}

/// Returns the hash of the file at each of `paths` in the archive of `locked`, or `None` where it has no file.
fn digests(sources: &Sources<'_>, locked: &Locked, paths: &[&SafePath]) -> Result<Vec<Option<Digest>>> {
    let package = survey::package(sources.supply.require(locked)?, locked, sources.config.limits)?;
    let digest = |item| {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        package.tree.hash(item, &mut hasher).map(|()| hasher.finish())
    };
    paths.iter().map(|path| package.tree.get(path.as_str()).map(digest).transpose()).collect()
}
