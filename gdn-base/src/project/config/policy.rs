//! The settings for the minimum release age and for `gdn audit`. A build has no use for them, so they are kept as they
//! were written, and the command checks them.

use super::Setting;
use crate::support::env::Env;
use crate::support::error::Place;
use crate::syntax::node::Node;

/// The fields of `.goondanrc` that are kept.
pub(super) const FIELDS: [&str; 3] = ["minimumReleaseAge", "minimumReleaseAgeExclude", "audit"];

/// The keys of an `.npmrc` that set the minimum release age.
pub const NPMRC_KEYS: [&str; 5] = [
    "before",
    "min-release-age",
    "min-release-age-exclude",
    "minimum-release-age",
    "minimum-release-age-exclude",
];

/// What each file says, from the lowest precedence to the highest.
#[derive(Clone, Default)]
pub struct PolicySettings {
    /// The keys and values of each `.npmrc` in the order written, and last those of npm's variables.
    pub npmrc: Vec<Vec<(String, Setting)>>,
    /// The key, the value and the file of each field of a `.goondanrc`.
    pub goondanrc: Vec<(&'static str, Node, Place)>,
}

/// Returns whether the command reads this `.npmrc` key. Misspellings count too, so that the command
/// can warn of them.
pub(super) fn is_npmrc_key(key: &str) -> bool {
    let letters = key.to_ascii_lowercase().replace(['-', '_'], "");
    letters == "before" || letters.starts_with("min") && letters.contains("releaseage")
}

/// Returns the keys that npm's variables set, such as `npm_config_min_release_age`.
pub(super) fn from_variables(env: &Env) -> Vec<(String, Setting)> {
    let read = |key: &str| {
        let lower = format!("npm_config_{}", key.replace('-', "_"));
        let (value, name) = [lower.to_uppercase(), lower]
            .into_iter()
            .find_map(|name| Some((env.unwatched_text(&name)?, name)))?;
        Some((key.to_owned(), Setting::literal(value, Place::file(name))))
    };
    NPMRC_KEYS.into_iter().filter_map(read).collect()
}
