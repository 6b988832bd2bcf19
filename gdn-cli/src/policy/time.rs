//! Reads lengths of time and points in time.

use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

/// Reads a whole number with a unit, such as `30d`.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let units = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400), ('w', 604_800)];
    let seconds = |(unit, length): (char, u64)| {
        text.strip_suffix(unit)?.trim_end().parse::<u64>().ok()?.checked_mul(length)
    };
    units
        .into_iter()
        .find_map(seconds)
        .map(Duration::from_secs)
        .ok_or("write a whole number and s, m, h, d or w, as in 30d")
}

/// Reads a date, with or without a time, in the form of ISO 8601 or of HTTP. Without a zone it is in UTC.
pub(super) fn parse_time(text: &str) -> Option<Timestamp> {
    let text = text.trim();
    let in_utc = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let of_http = || jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok();
    text.parse().ok().or_else(in_utc).or_else(of_http)
}
