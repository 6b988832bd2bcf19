//! Parses durations and timestamps.

use std::time::Duration;

use gdn_core::syntax::quantity;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

/// Reads a number with a unit, such as `30d`.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    quantity::duration(text).ok_or("write a number and a unit from seconds to weeks, as in 30d or 3 days")
}

/// Reads a date, with or without a time, in the form of ISO 8601 or of HTTP. Without a zone it is in UTC.
pub(super) fn parse_time(text: &str) -> Option<Timestamp> {
    let text = text.trim();
    let in_utc = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    let of_http = || jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok();
    text.parse().ok().or_else(in_utc).or_else(of_http)
}
