//! The settings for the minimum release age and for `gdn audit`. A build has no use for them, so they are kept as they
//! were written, and the command checks them.

use super::Setting;
use crate::support::error::Place;
use crate::syntax::node::Node;

/// The fields of `.goondanrc` that are kept.
pub(super) const FIELDS: [&str; 3] = ["minimumReleaseAge", "minimumReleaseAgeExclude", "audit"];

/// What each file says, from the lowest precedence to the highest.
#[derive(Clone, Default)]
pub struct PolicySettings {
    /// The keys and values of each `.npmrc`, in the order written.
    pub npmrc: Vec<Vec<(String, Setting)>>,
    /// The key, the value and the file of each field of a `.goondanrc`.
    pub goondanrc: Vec<(&'static str, Node, Place)>,
}

/// Returns whether `key` of an `.npmrc` is one that is kept. Other spellings are too, so that the command can warn.
pub(super) fn is_npmrc_key(key: &str) -> bool {
    let letters = key.to_ascii_lowercase().replace(['-', '_'], "");
    letters == "before" || letters.starts_with("min") && letters.contains("releaseage")
}
