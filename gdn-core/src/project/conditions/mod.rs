//! Warnings for the conditions, in options and in variants, that no build can meet.

mod shadowing;
mod spelling;

use crate::project::manifest::Manifest;
use crate::project::options::{EmbedOptions, PackageOptions};
use crate::project::platform::Targets;
use crate::support::suggest;
use crate::support::warning::{Warning, Warnings};

/// Warns of each `feature` and `target` that no build can meet, since its package would never be used.
pub fn warn_about_unmet_conditions(options: &EmbedOptions, warnings: &Warnings) {
    for (name, PackageOptions { feature, target, place, .. }) in &options.packages {
        let features = feature.as_deref().into_iter().chain(target.iter().flat_map(Targets::features));
        for feature in features.filter(|feature| !options.has_feature(feature)) {
            let hint =
                suggest::hint(feature, options.features.iter().map(String::as_str), "add it to `[features]`");
            warnings.push_about(
                Warning::UnmetCondition,
                name,
                format!("{place}: this crate has no feature `{feature}`; {hint}"),
            );
        }
        for mistake in target.iter().flat_map(|it| spelling::mistakes(it.predicate())) {
            warnings.push_about(
                Warning::UnmetCondition,
                name,
                format!("{place}: in the `target` of `{name}`, {mistake}"),
            );
        }
    }
}

/// Warns of each variant of the downloads in `manifest` that no build can choose.
pub fn warn_about_variants(options: &EmbedOptions, manifest: &Manifest, warnings: &Warnings) {
    for (name, download) in &manifest.downloads {
        let mut earlier = Vec::new();
        for variant in &download.variants {
            let Some(targets) = variant.targets() else { continue };
            let mut reasons = spelling::mistakes(targets.predicate());
            let is_unknown = |feature: &&str| options.is_crate && !options.has_feature(feature);
            reasons.extend(
                targets
                    .features()
                    .into_iter()
                    .filter(is_unknown)
                    .map(|it| format!("this crate has no feature `{it}`")),
            );
            if shadowing::is_shadowed(targets.predicate(), &earlier) {
                reasons.push("no build fits it without fitting an earlier one, so it is never chosen; move it up, or remove it".to_owned());
            }
            for reason in reasons {
                let place = manifest.place.line(variant.line);
                warnings.push_about(
                    Warning::UnmetCondition,
                    name,
                    format!("{place}: in the variant `{}` of `{name}`, {reason}", variant.name),
                );
            }
            earlier.push(targets.predicate());
        }
    }
}
