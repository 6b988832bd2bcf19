//! The packages that need not wait for the minimum release age.

use gdn_core::model::glob::Glob;
use gdn_core::model::name::{PackageName, parse_version, split_name};
use gdn_core::{Code, Error, Result, Version};

/// Brace expansion is exponential, so the number of brace pairs is limited.
const MAX_BRACES: usize = 3;

/// A name or a pattern such as `@myorg/*`, or a name with versions, as in `vue@3.5.1 || 3.5.2`.
#[derive(Clone, Debug)]
pub(super) struct Exemption {
    patterns: Vec<String>,
    /// Empty for all versions.
    versions: Vec<Version>,
}

impl Exemption {
    /// Parses a comma-separated list of exemptions, as npm allows.
    pub(super) fn parse_list(text: &str) -> Result<Vec<Self>> {
        let mut depth = 0_usize;
        let is_separator = |c: char| {
            depth = (depth + usize::from(c == '{')).saturating_sub(usize::from(c == '}'));
            c == ',' && depth == 0
        };
        text.split(is_separator).map(str::trim).filter(|item| !item.is_empty()).map(Self::parse).collect()
    }

    fn parse(text: &str) -> Result<Self> {
        let invalid = || {
            let hint = "write a name, a pattern such as `@myorg/*`, or a name with an exact version";
            Error::new(Code::ConfigInvalid, format!("`{text}` cannot be exempt from the release age"), hint)
        };
        let (pattern, versions) = split_name(text);
        if pattern.contains(char::is_whitespace) || pattern.matches('{').count() > MAX_BRACES {
            return Err(invalid());
        }
        let versions = versions.into_iter().flat_map(|versions| versions.split("||")).map(parse_version);
        let versions = versions.collect::<Result<_>>().map_err(|_| invalid())?;
        let patterns = Glob::new(pattern).into_choices();
        let has_empty_part =
            patterns.iter().flat_map(|it| it.split('/')).any(|part| matches!(part, "" | "."));
        if has_empty_part { Err(invalid()) } else { Ok(Self { patterns, versions }) }
    }

    /// Returns whether it covers `version` of the package that its registry calls `name`.
    pub(super) fn covers(&self, name: &PackageName, version: &Version) -> bool {
        // As in npm, `*` stops at the slash of a scope.
        let matches = |pattern: &String| {
            (pattern.matches('/').count() == usize::from(name.scope().is_some()) || pattern == "**")
                && gdn_embed::rules::matches(pattern, name.as_str())
        };
        (self.versions.is_empty() || self.versions.contains(version)) && self.patterns.iter().any(matches)
    }
}
