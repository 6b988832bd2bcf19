//! Version ranges, as npm reads them, with SCODA's commas, `==` and `!=`.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use semver::{Prerelease, Version};

/// A set of versions. It is shown as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Range {
    written: String,
    /// A version must pass every bound of one alternative.
    alternatives: Arc<[Vec<Bound>]>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Bound {
    AtLeast(Version),
    /// The lower bound of a partial version, such as 1.0.0 for `1.x`. In [`Range::spans`] it also admits that version's
    /// pre-releases.
    From(Version),
    Above(Version),
    AtMost(Version),
    Below(Version),
    Not(Version),
    /// Below the first version, or at least the second, as for `!=1.2`.
    Outside(Version, Version),
}

impl Range {
    /// The longest range, in bytes. A range takes far more memory than its text.
    pub const MAX_LEN: usize = 512;

    /// Reads a range. Returns `None` when `text` is not one.
    pub fn parse(text: &str) -> Option<Self> {
        if text.len() > Self::MAX_LEN {
            return None;
        }
        let alternatives = text.split("||").map(alternative).collect::<Option<_>>()?;
        Some(Self { written: text.trim().to_owned(), alternatives })
    }

    /// Returns whether it is written as `*`, or is empty.
    pub fn is_star(&self) -> bool {
        matches!(&*self.written, "*" | "")
    }

    /// Returns whether `version` is in the range. A pre-release matches only if a bound names a pre-release of the same
    /// version.
    pub fn contains(&self, version: &Version) -> bool {
        self.alternatives.iter().any(|bounds| {
            bounds.iter().all(|bound| bound.passes(version))
                && (version.pre.is_empty() || bounds.iter().any(|bound| bound.allows_pre_release(version)))
        })
    }

    /// Returns whether `version` lies within the bounds, pre-release or not. That is how npm reads an advisory's range.
    pub fn spans(&self, version: &Version) -> bool {
        let passes = |bound: &Bound| match bound {
            Bound::From(release) => version.cmp_precedence(&first_pre_release(release.clone())).is_ge(),
            _ => bound.passes(version),
        };
        self.alternatives.iter().any(|bounds| bounds.iter().all(passes))
    }
}

/// Translates a SCODA range into npm's syntax. SCODA pads a short version with zeros, so its `0.2` is 0.2.0 where
/// npm's is any 0.2.x.
pub fn from_scoda(text: &str) -> String {
    let padded = |clause: &str| {
        let version = clause.trim_start_matches(['<', '>', '=', '!', ' ']).trim_end();
        let operator = clause[..clause.trim_end().len().saturating_sub(version.len())].trim();
        let numbers: Vec<&str> = version.split('.').collect();
        let is_short = numbers.len() < 3 && numbers.iter().all(|number| number.parse::<u64>().is_ok());
        // `>=` and `<` mean the same either way.
        match is_short && !matches!(operator, ">=" | "<") {
            true => format!("{}{}", clause.trim_end(), ".0".repeat(3 - numbers.len())),
            false => clause.to_owned(),
        }
    };
    text.split(',').map(padded).collect::<Vec<_>>().join(",")
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.written.is_empty() { "*" } else { &self.written })
    }
}

impl Bound {
    fn passes(&self, version: &Version) -> bool {
        let order = |limit| version.cmp_precedence(limit);
        match self {
            Self::AtLeast(limit) | Self::From(limit) => order(limit).is_ge(),
            Self::Above(limit) => order(limit).is_gt(),
            Self::AtMost(limit) => order(limit).is_le(),
            Self::Below(limit) => order(limit).is_lt(),
            Self::Not(limit) => order(limit) != Ordering::Equal,
            Self::Outside(from, to) => order(from).is_lt() || order(to).is_ge(),
        }
    }

    fn allows_pre_release(&self, version: &Version) -> bool {
        let (Self::AtLeast(limit) | Self::Above(limit) | Self::AtMost(limit) | Self::Below(limit)) = self
        else {
            return false;
        };
        !limit.pre.is_empty()
            && (limit.major, limit.minor, limit.patch) == (version.major, version.minor, version.patch)
    }
}

fn alternative(text: &str) -> Option<Vec<Bound>> {
    let words: Vec<&str> =
        text.split(|c: char| c == ',' || c.is_whitespace()).filter(|w| !w.is_empty()).collect();
    if let [from, "-", to] = words[..] {
        let from = Partial::parse(from)?;
        let lower =
            if from.version.pre.is_empty() { vec![Bound::From(from.version)] } else { from.bounds(">=")? };
        return Some([lower, Partial::parse(to)?.bounds("<=")?].concat());
    }
    let mut bounds = Vec::new();
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        let version = word.trim_start_matches(['<', '>', '=', '!', '~', '^']);
        let operator = &word[..word.len() - version.len()];
        let version = if version.is_empty() { words.next()? } else { version };
        bounds.extend(Partial::parse(version)?.bounds(operator)?);
    }
    Some(bounds)
}

/// A version of which only the first `known` numbers are given; the others are zero.
struct Partial {
    version: Version,
    known: usize,
}

impl Partial {
    fn parse(text: &str) -> Option<Self> {
        let text = text.strip_prefix('v').unwrap_or(text);
        let (numbers, suffix) = text.split_at(text.find(['-', '+']).unwrap_or(text.len()));
        let parts: Vec<&str> = numbers.split('.').collect();
        if parts.len() > 3 || (parts.len() < 3 && suffix.starts_with('-')) {
            return None;
        }
        let mut values = [0; 3];
        let mut known = 0;
        for (index, part) in parts.into_iter().enumerate() {
            if !matches!(part, "x" | "X" | "*") {
                let value = part.parse::<u64>().ok().filter(|value| value.to_string() == part)?;
                if known == index {
                    values[index] = value;
                    known += 1;
                }
            }
        }
        let mut version =
            Version::parse(&format!("{}.{}.{}{suffix}", values[0], values[1], values[2])).ok()?;
        if known < 3 {
            version.pre = Prerelease::EMPTY;
        }
        Some(Self { version, known })
    }

    fn bounds(self, operator: &str) -> Option<Vec<Bound>> {
        let Self { version, known } = &self;
        let from = if *known == 3 { Bound::AtLeast(version.clone()) } else { Bound::From(version.clone()) };
        let up_to = |place| Some(Bound::Below(first_pre_release(self.next(place)?)));
        Some(match (operator, *known) {
            ("" | "=" | "==" | ">=" | "<=" | "~" | "~>" | "^", 0) => Vec::new(),
            (">" | "<" | "!=", 0) => vec![Bound::Below(first_pre_release(version.clone()))],
            ("" | "=" | "==", 3) => vec![from, Bound::AtMost(version.clone())],
            ("" | "=" | "==", _) => vec![from, up_to(known - 1)?],
            (">=", _) => vec![from],
            (">", 3) => vec![Bound::Above(version.clone())],
            (">", _) => vec![Bound::From(self.next(known - 1)?)],
            ("<=", 3) => vec![Bound::AtMost(version.clone())],
            ("<=", _) => vec![up_to(known - 1)?],
            ("<", 3) => vec![Bound::Below(version.clone())],
            ("<", _) => vec![Bound::Below(first_pre_release(version.clone()))],
            ("!=", 3) => vec![Bound::Not(version.clone())],
            ("!=", _) => {
                vec![Bound::Outside(
                    first_pre_release(version.clone()),
                    first_pre_release(self.next(known - 1)?),
                )]
            }
            ("~" | "~>", _) => vec![from, up_to((known - 1).min(1))?],
            ("^", _) => {
                let leading_zeros =
                    [version.major, version.minor].iter().take_while(|&&number| number == 0).count();
                vec![from, up_to(leading_zeros.min(known - 1))?]
            }
            _ => return None,
        })
    }

    /// Returns the first release with a higher major (0), minor (1) or patch (2) number.
    fn next(&self, place: usize) -> Option<Version> {
        let Version { major, minor, patch, .. } = self.version;
        Some(match place {
            0 => Version::new(major.checked_add(1)?, 0, 0),
            1 => Version::new(major, minor.checked_add(1)?, 0),
            _ => Version::new(major, minor, patch.checked_add(1)?),
        })
    }
}

/// Returns `version-0`, which comes before every other pre-release of `version`.
fn first_pre_release(version: Version) -> Version {
    Version { pre: Prerelease::new("0").unwrap_or_default(), ..version }
}
