//! Version ranges.

use fastrand::Rng;
use semver::{Version, VersionReq};

use super::names::partial;
use super::{for_seeds, pick, text};
use crate::model::range::Range;

fn version(rng: &mut Rng) -> Version {
    Version::new(rng.u64(..3), rng.u64(..3), rng.u64(..3))
}

fn contains(range: &str, version: &Version) -> bool {
    Range::parse(range).unwrap_or_else(|| panic!("`{range}` is a range")).contains(version)
}

#[test]
fn ranges_with_operators_agree_with_the_semver_crate_on_releases() {
    for_seeds(5000, |rng| {
        let operators = ["=", ">", ">=", "<", "<=", "~", "^"];
        let parts: Vec<_> =
            (0..rng.usize(1..=2)).map(|_| format!("{}{}", pick(rng, &operators), partial(rng))).collect();
        let version = version(rng);
        let expected = VersionReq::parse(&parts.join(",")).unwrap().matches(&version);
        for separator in [" ", ",", " , "] {
            assert_eq!(contains(&parts.join(separator), &version), expected, "{parts:?} {version}");
        }
    });
}

#[test]
fn the_other_spellings_of_a_range_mean_what_their_plain_forms_do() {
    for_seeds(3000, |rng| {
        let (a, b, version) = (partial(rng), partial(rng), version(rng));
        let has = |range: String| contains(&range, &version);
        assert_eq!(has(a.clone()), has(format!("={a}")));
        assert_eq!(has(format!("=={a}")), has(format!("={a}")));
        assert_eq!(has(format!("!={a}")), !has(format!("={a}")));
        assert_eq!(has(format!("{a} - {b}")), has(format!(">={a} <={b}")));
        assert_eq!(has(format!("^{a} || ~{b}")), has(format!("^{a}")) || has(format!("~{b}")));
    });
}

#[test]
fn a_range_spans_what_it_contains_and_the_pre_releases_between() {
    for_seeds(3000, |rng| {
        let written = format!("{}{}", pick(rng, &["", ">", ">=", "<", "<=", "~", "^"]), partial(rng));
        let (range, release) = (Range::parse(&written).unwrap(), version(rng));
        assert_eq!(range.spans(&release), range.contains(&release), "`{written}` and {release}");
        let next = Version::new(release.major, release.minor, release.patch + 1);
        let between = Version::parse(&format!("{next}-rc.1")).unwrap();
        if range.contains(&release) == range.contains(&next) {
            assert_eq!(range.spans(&between), range.contains(&next), "`{written}` and {between}");
        }
    });
}

/// Parses `range` with the semver crate, after converting it to Cargo's syntax: commas, and `=` before a bare version.
fn in_cargos_spelling(range: &str) -> Option<Vec<VersionReq>> {
    let comparator = |word: &str| {
        let is_bare = word.starts_with(|c: char| c.is_ascii_digit());
        format!("{}{word}", if is_bare { "=" } else { "" })
    };
    let alternative = |part: &str| {
        let comparators: Vec<String> =
            part.split([' ', ',']).filter(|it| !it.is_empty()).map(comparator).collect();
        VersionReq::parse(&comparators.join(",")).ok()
    };
    range.split("||").map(alternative).collect()
}

#[test]
fn any_text_that_the_semver_crate_reads_as_a_range_means_the_same_here() {
    let chunks = "1|0|2|1.|0.|.|.x|*|^|~|>|<|=|!| |-|,|+|v|é|18446744073709551615".split('|').chain(["||"]);
    let chunks: Vec<&str> = chunks.collect();
    let compared = std::cell::Cell::new(0);
    for_seeds(60_000, |rng| {
        let written = text(rng, &chunks, 7);
        let ours = Range::parse(&written);
        // Skip `u64::MAX`: gdn refuses a range whose upper bound would overflow.
        if written.contains("1844") {
            return;
        }
        let Some(theirs) = in_cargos_spelling(&written) else { return };
        let ours = ours.unwrap_or_else(|| panic!("`{written}` is a range"));
        for version in (0..8).map(|_| version(rng)) {
            let expected = theirs.iter().any(|alternative| alternative.matches(&version));
            assert_eq!(ours.contains(&version), expected, "`{written}` and {version}");
        }
        compared.set(compared.get() + 1);
    });
    assert!(compared.get() > 1000, "only {} ranges were compared", compared.get());
}
