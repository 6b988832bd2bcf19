//! Timestamps, for registries and HTTP. Embedded data never contains one.

use std::fmt;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::support::env::Env;
use crate::support::error::{Code, Error, Result};

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const DAY: u64 = 86_400;
const END_OF_9999: u64 = 253_402_300_799;

/// Whole seconds since 1970, shown in UTC as `2026-02-12T00:00:00Z`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(u64);

impl Timestamp {
    /// Returns the time to write into a generated file: `SOURCE_DATE_EPOCH`, else now.
    pub fn for_output(env: &Env) -> Result<Self> {
        let Some(text) = env.unwatched_text("SOURCE_DATE_EPOCH") else { return Ok(SystemTime::now().into()) };
        text.trim().parse().ok().filter(|&seconds| seconds <= END_OF_9999).map(Self).ok_or_else(|| {
            Error::new(
                Code::ConfigInvalid,
                format!("`SOURCE_DATE_EPOCH` is `{text}`"),
                "set it to seconds since 1970",
            )
        })
    }

    /// Reads `Sun, 06 Nov 1994 08:49:37 GMT`.
    pub fn from_http_date(text: &str) -> Option<Self> {
        let [_, day, month, year, hour, minute, second, "GMT"] =
            text.split([' ', ':']).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let number = |text: &str| text.parse::<u16>().ok().map(u64::from);
        let (year, month) = (number(year)?, MONTHS.iter().position(|&name| name == month)?);
        let days = (1970..year).flat_map(month_lengths).sum::<u64>()
            + month_lengths(year)[..month].iter().sum::<u64>();
        let clock = number(hour)? * 3600 + number(minute)? * 60 + number(second)?;
        Some(Self((days + number(day)?.checked_sub(1)?) * DAY + clock))
    }

    /// Returns the seconds since 1970.
    pub fn seconds(self) -> u64 {
        self.0
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        Self(time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs()))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut year, mut month, mut days) = (1970, 0, self.0 / DAY);
        while let Some(rest) = days.checked_sub(month_lengths(year)[month]) {
            (year, month, days) = (year + month as u64 / 11, (month + 1) % 12, rest);
        }
        let (hour, minute, second) = (self.0 % DAY / 3600, self.0 / 60 % 60, self.0 % 60);
        write!(f, "{year}-{:02}-{:02}T{hour:02}:{minute:02}:{second:02}Z", month + 1, days + 1)
    }
}

fn month_lengths(year: u64) -> [u64; 12] {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    [31, 28 + u64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}
