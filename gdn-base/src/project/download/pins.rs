//! Compares the pins of a download with the manifest. Builds and `gdn install` share this check.

use super::{Download, Variant};
use crate::model::unpack::Unpack;
use crate::project::lockfile::{Locked, Variants, outdated};
use crate::support::error::Result;

impl Download {
    /// Fails unless `pins` are what this download asks for.
    pub fn check(&self, pins: Option<&Variants>) -> Result<()> {
        self.difference(pins).map_or(Ok(()), |difference| Err(outdated(difference).at(&self.place)))
    }

    /// Says how `pins` differ from this download, if they do.
    pub fn difference(&self, pins: Option<&Variants>) -> Option<String> {
        let name = &self.id.name;
        let Some(pins) = pins else { return Some(format!("the download `{name}` is not in the lockfile")) };
        let of_variant = |variant: &Variant| match pins.get(&variant.name) {
            Some(locked) => self.variant_difference(variant, locked, pins),
            None => Some(format!("the variant `{}` of `{name}` is not in the lockfile", variant.name)),
        };
        let surplus = || format!("the lockfile has variants of `{name}` that the manifest does not list");
        self.variants.iter().find_map(of_variant).or_else(|| (pins.len() > self.variants.len()).then(surplus))
    }

    /// Returns whether `locked` pins one of the addresses of `variant`, for this version.
    pub fn has_address_of(&self, variant: &Variant, locked: &Locked) -> bool {
        locked.id.label == self.id.label
            && variant.addresses().iter().any(|address| locked.addresses().contains(address))
    }

    /// Says how `locked`, which is one of `pins`, differs from `variant`, if it does.
    pub fn variant_difference(&self, variant: &Variant, locked: &Locked, pins: &Variants) -> Option<String> {
        let (name, source, file) = (&self.id.name, &variant.source, locked.file()?);
        if locked.id.label != self.id.label {
            return Some(format!("the manifest has {}, but the lockfile has {}", self.id, locked.id));
        }
        if *source != locked.resolved {
            return Some(format!(
                "the manifest takes `{name}` from `{source}`, but the lockfile from `{}`",
                locked.resolved
            ));
        }
        if variant.fallbacks != file.fallbacks {
            return Some(format!("the lockfile has another list of addresses for `{source}`"));
        }
        let is_unpacked_as_asked = match self.unpack {
            // A single-file pin satisfies the default, so that it stays valid when a later gdn can
            // unpack its format.
            None => file.unpack != Unpack::Compressed,
            // In releases that recorded no size, `unpack: true` meant the default.
            Some(Unpack::Archive) if file.size.is_none() && !source.is_named_as_archive() => {
                file.unpack != Unpack::Compressed
            }
            // `decompress` applies only to the variants that are single compressed files, so one
            // such pin is enough.
            Some(Unpack::Compressed) => pins.values().any(|pin| pin.unpack() == Some(Unpack::Compressed)),
            Some(wanted) => file.unpack == wanted,
        };
        if !is_unpacked_as_asked {
            let wanted = self.unpack.unwrap_or(Unpack::Archive).treatment();
            return Some(format!(
                "the manifest has `{name}` {wanted}, but the lockfile has it {}",
                file.unpack.treatment()
            ));
        }
        // Among several variants, `strip` applies only to the archives.
        let has_archive = || pins.values().any(|pin| pin.unpack() == Some(Unpack::Archive));
        if file.strip != self.strip && (file.unpack == Unpack::Archive || !has_archive()) {
            return Some(format!("`{name}` was pinned with another `strip`"));
        }
        if variant.sha256.is_some() && variant.sha256 != locked.sha256 {
            return Some(format!("`{source}` was not pinned with the `sha256` that the manifest gives it"));
        }
        let checksums =
            variant.checksums.as_ref().filter(|address| Some(address.written()) != file.checksums)?;
        Some(format!("`{source}` has not been checked against `{checksums}`"))
    }
}
