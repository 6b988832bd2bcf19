//! Sizes and lengths of time as people write them: `1.5 GiB`, `60s`, `3 days`.

use std::time::Duration;

const SIZE_UNITS: [(&str, u64); 9] = [
    ("B", 1),
    ("KiB", 1 << 10),
    ("MiB", 1 << 20),
    ("GiB", 1 << 30),
    ("TiB", 1 << 40),
    ("KB", 1_000),
    ("MB", 1_000_000),
    ("GB", 1_000_000_000),
    ("TB", 1_000_000_000_000),
];

/// The spellings of each unit, and its seconds.
const TIME_UNITS: [(&str, u64); 5] = [
    ("s sec secs second seconds", 1),
    ("m min mins minute minutes", 60),
    ("h hr hrs hour hours", 3600),
    ("d day days", 86_400),
    ("w week weeks", 604_800),
];

/// Reads a whole number, or any number with a unit of bytes.
pub fn size(text: &str) -> Option<u64> {
    match split_unit(text) {
        (number, "") => number.parse().ok(),
        (number, unit) => {
            scaled(number, SIZE_UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit))?.1)
        }
    }
}

/// Reads a number with a unit of time. `M` is refused, since it may mean months.
pub fn duration(text: &str) -> Option<Duration> {
    let (number, unit) = split_unit(text);
    let is_unit = |names: &str| unit != "M" && names.split(' ').any(|name| name.eq_ignore_ascii_case(unit));
    scaled(number, TIME_UNITS.iter().find(|(names, _)| is_unit(names))?.1).map(Duration::from_secs)
}

fn split_unit(text: &str) -> (&str, &str) {
    let text = text.trim();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    (number, unit.trim_start())
}

/// Multiplies a decimal `number` by `scale`, and rounds down. It uses no floats, which cannot hold every size.
fn scaled(number: &str, scale: u64) -> Option<u64> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
    let divisor = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
    (digits.checked_mul(scale.into())? / divisor).try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fraction_needs_a_unit() {
        assert_eq!(["1.5 GiB", "0.5kb", "12", ".25 MiB"].map(size), [3 << 29, 500, 12, 1 << 18].map(Some));
        assert_eq!(
            ["1.5", "1,5 GiB", "1.2.3 MB", "GiB", "-1", "1e3", "99999999 TiB", ""].map(size),
            [None; 8]
        );
    }

    #[test]
    fn a_duration_needs_a_unit() {
        let seconds = |text| duration(text).map(|it| it.as_secs());
        assert_eq!(["60s", "3 days", "1.5h", "1 Week"].map(seconds), [60, 259_200, 5400, 604_800].map(Some));
        assert_eq!(["60", "1M", "1 month", "500ms", "1d 2h", "d"].map(seconds), [None; 6]);
    }
}
