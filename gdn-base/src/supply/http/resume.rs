//! Keeps the bytes of a download that was cut off, and asks for the rest with `Range`.
//!
//! If the file's hash is known, it verifies the joined bytes, so any server may send the rest.
//! Otherwise `If-Range` must show that the file has not changed.

use std::time::SystemTime;

use super::Response;
use super::encoding::Encodings;
use crate::supply::store::PendingEntry;
use crate::supply::transport::Headers;
use crate::support::error::{Code, Error};
use crate::support::time::Timestamp;

/// The bytes of a file received so far, and what the server said of the whole file.
pub(super) struct Partial {
    pub(super) pending: PendingEntry,
    /// The length of the whole file, once it is known.
    pub(super) total: Option<u64>,
    /// The headers of the first response for this file in this run.
    pub(super) headers: Headers,
    /// Whether its bytes come from more than one answer.
    pub(super) is_joined: bool,
    has_checksum: bool,
    /// How many of its bytes come from an earlier run.
    inherited: u64,
}

impl Partial {
    /// Starts with the head of a 200 answer.
    pub(super) fn new(pending: PendingEntry, response: &Response, has_checksum: bool) -> Self {
        let headers = response.raw.headers.clone();
        // A 200 answer should have no `Content-Range`. If it has, its body may be only a part.
        let stated = headers.get("content-range").and_then(|range| range.rsplit_once('/')?.1.parse().ok());
        let total = response.content_length().max(stated);
        Self { pending, total, headers, is_joined: false, has_checksum, inherited: 0 }
    }

    /// Starts with the partial file of an earlier run, whose response headers are unknown.
    pub(super) fn inherit(pending: PendingEntry) -> Self {
        let inherited = pending.size();
        Self {
            pending,
            total: None,
            headers: Headers::default(),
            is_joined: false,
            has_checksum: true,
            inherited,
        }
    }

    /// Returns the headers that request the rest, or `None` if there are no bytes yet or a change
    /// to the file could not be detected.
    pub(super) fn range_headers(&self) -> Option<Vec<(&'static str, String)>> {
        let mut headers = vec![("range", format!("bytes={}-", self.pending.size()))];
        if !self.relies_on_checksum() {
            headers.push(("if-range", strong_validator(&self.headers)?.to_owned()));
        }
        (self.pending.size() > 0).then_some(headers)
    }

    /// Returns whether a 206 answer with these `headers` continues the file, and if so prepares for its body.
    pub(super) fn join(&mut self, headers: &Headers) -> bool {
        let Some(total) = self.total_if_continued_by(headers) else { return false };
        if self.lacks_headers() {
            self.headers = headers.clone();
        }
        (self.total, self.is_joined) = (Some(total), true);
        true
    }

    /// Leaves the bytes for a later run, after the download has ended in `error`.
    pub(super) fn keep_after(self, error: &Error) {
        match error.code() {
            // Discard this run's bytes: they filled the disk, exceeded a limit or failed the hash.
            Code::Io | Code::LimitExceeded | Code::IntegrityFail => self.pending.keep(self.inherited),
            _ => self.keep(),
        }
    }

    /// Leaves the bytes for a later run, if they can be continued.
    pub(super) fn keep(self) {
        let len = if self.range_headers().is_some() { self.pending.size() } else { 0 };
        self.pending.keep(len);
    }

    /// A checksum detects any change, but a server that compresses on the fly may produce different
    /// bytes each time.
    fn relies_on_checksum(&self) -> bool {
        self.has_checksum && Encodings::of(&self.headers).is_empty()
    }

    fn lacks_headers(&self) -> bool {
        self.inherited > 0 && !self.is_joined
    }

    /// Returns the length of the whole file, if a 206 answer with these `headers` continues it. Some servers honour
    /// `Range` and ignore `If-Range`, so the validators are compared here too.
    fn total_if_continued_by(&self, headers: &Headers) -> Option<u64> {
        let (unit, range) = headers.get("content-range")?.split_once(' ')?;
        let (span, total) = range.trim().split_once('/')?;
        let start: u64 = span.split_once('-')?.0.parse().ok()?;
        let total = if total == "*" { self.total? } else { total.parse().ok()? };
        let is_unchanged =
            |name| self.headers.get(name).zip(headers.get(name)).is_none_or(|(old, new)| old == new);
        // A 206 answer need not repeat the encoding.
        let encodings = Encodings::of(headers);
        let continues = unit.eq_ignore_ascii_case("bytes")
            && start == self.pending.size()
            && self.total.is_none_or(|known| known == total)
            && (self.relies_on_checksum() || ["etag", "last-modified"].into_iter().all(is_unchanged))
            && (encodings.is_empty() || self.lacks_headers() || encodings == Encodings::of(&self.headers));
        continues.then_some(total)
    }
}

/// Returns a value for `If-Range`: a strong `ETag` or, if there is no `ETag`, a `Last-Modified`
/// that is older than the response.
fn strong_validator(headers: &Headers) -> Option<&str> {
    if let Some(tag) = headers.get("etag") {
        return Some(tag).filter(|tag| !tag.starts_with("W/") && !tag.is_empty());
    }
    let modified = headers.get("last-modified")?;
    let answered = headers.get("date").and_then(Timestamp::from_http_date);
    let answered = answered.unwrap_or_else(|| Timestamp::from(SystemTime::now()));
    (Timestamp::from_http_date(modified)?.seconds() < answered.seconds()).then_some(modified)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_strong_validator_is_sent() {
        let (early, late) = ("Sun, 06 Nov 1994 08:49:37 GMT", "Sun, 06 Nov 1994 08:49:38 GMT");
        for (headers, expected) in [
            (&[("etag", "\"a\""), ("last-modified", early)][..], Some("\"a\"")),
            (&[("etag", "W/\"a\""), ("last-modified", early)], None),
            (&[("last-modified", early), ("date", late)], Some(early)),
            (&[("last-modified", late), ("date", late)], None),
            (&[], None),
        ] {
            let headers: Headers = headers.iter().map(|(name, value)| (*name, value.as_bytes())).collect();
            assert_eq!(strong_validator(&headers), expected);
        }
    }
}
