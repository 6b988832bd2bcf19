//! Whether the pins of a download are what the manifest asks for. Builds and `gdn install` both decide by this.

use crate::model::unpack::Unpack;
use crate::project::lockfile::{Locked, Variants};
use crate::project::manifest::{Download, Variant};

impl Download {
    /// Says how `pins` differ from this download, if they do.
    pub fn difference(&self, pins: Option<&Variants>) -> Option<String> {
        let name = &self.id.name;
        let Some(pins) = pins else { return Some(format!("the download `{name}` is not in the lockfile")) };
        let of_variant = |variant: &Variant| match pins.get(&variant.name) {
            Some(locked) => self.variant_difference(variant, locked),
            None => Some(format!("the variant `{}` of `{name}` is not in the lockfile", variant.name)),
        };
        let surplus = || format!("the lockfile has variants of `{name}` that the manifest does not list");
        self.variants.iter().find_map(of_variant).or_else(|| (pins.len() > self.variants.len()).then(surplus))
    }

    /// Returns whether `locked` pins the address of `variant`, for this version.
    pub fn has_address_of(&self, variant: &Variant, locked: &Locked) -> bool {
        locked.id.label == self.id.label && locked.resolved == variant.source
    }

    /// Says how `locked` differs from `variant`, if it does.
    pub fn variant_difference(&self, variant: &Variant, locked: &Locked) -> Option<String> {
        let (name, source, file) = (&self.id.name, &variant.source, locked.file()?);
        if locked.id.label != self.id.label {
            return Some(format!("the manifest has {}, but the lockfile has {}", self.id, locked.id));
        }
        if !self.has_address_of(variant, locked) {
            return Some(format!(
                "the manifest takes `{name}` from `{source}`, but the lockfile from `{}`",
                locked.resolved
            ));
        }
        // A single file also satisfies the default, so that it keeps its meaning when gdn learns its format.
        if self.unpack.map_or(file.unpack == Unpack::Compressed, |wanted| wanted != file.unpack) {
            let wanted = self.unpack.unwrap_or(Unpack::Archive).treatment();
            return Some(format!(
                "the manifest has `{name}` {wanted}, but the lockfile has it {}",
                file.unpack.treatment()
            ));
        }
        let checksums =
            variant.checksums.as_ref().filter(|address| Some(address.written()) != file.checksums)?;
        Some(format!("`{source}` has not been checked against `{checksums}`"))
    }
}
