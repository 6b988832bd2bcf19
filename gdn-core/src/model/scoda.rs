//! Versions as SCODA writes them.

use crate::model::name::parse_version;
use crate::{Result, Version};

/// Reads a version as SCODA writes it, where `1.2` means `1.2.0`.
pub fn parse_scoda_version(text: &str) -> Result<Version> {
    let (numbers, suffix) = text.split_at(text.find(['-', '+']).unwrap_or(text.len()));
    let zeros = ".0".repeat(2_usize.saturating_sub(numbers.matches('.').count()));
    // An error quotes the version as it was written.
    parse_version(&format!("{}{zeros}{suffix}", numbers.trim_end())).or_else(|_| parse_version(text))
}
