//! Parses the request headers that affect the response. A malformed header is ignored.

use core::ops::Range;

use http::{HeaderMap, HeaderName, header};

/// The `http` crate has no constant for this header.
pub(super) const SEC_FETCH_MODE: &str = "sec-fetch-mode";

/// What a `Range` header asks of a file.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum ByteRange {
    Full,
    /// A range of at least one byte.
    Partial(Range<usize>),
    Unsatisfiable,
}

/// Parses a `Range` header for a file of `len` bytes. Several ranges get the whole file, which HTTP allows.
pub(super) fn parse_range(range: &str, len: usize) -> ByteRange {
    let read = || {
        let (_, span) = range.split_once('=').filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes"))?;
        match span.trim().split_once('-')? {
            // No `Content-Range` can describe the end of an empty file.
            ("", _) if len == 0 => None,
            ("", count) => Some(len.saturating_sub(parse_position(count)?)..len),
            (first, "") => Some(parse_position(first)?..len),
            (first, last) => {
                let (first, last) = (parse_position(first)?, parse_position(last)?);
                (first <= last).then(|| first..len.min(last.saturating_add(1)))
            }
        }
    };
    read().map_or(ByteRange::Full, |span| {
        if span.is_empty() { ByteRange::Unsatisfiable } else { ByteRange::Partial(span) }
    })
}

/// A `Content-Encoding`.
#[derive(Clone, Copy)]
pub(super) enum Coding {
    Gzip,
    Brotli,
}

impl Coding {
    /// Splits `app.js.gz` into `app.js` and gzip. A tarball is not split, since it must be saved as it is.
    pub(super) fn split_extension(path: &str) -> Option<(&str, Self)> {
        let (inner, coding) = match path.rsplit_once('.')? {
            (inner, "gz") => (inner, Self::Gzip),
            (inner, "br") => (inner, Self::Brotli),
            _ => return None,
        };
        (!inner.ends_with(".tar")).then_some((inner, coding))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Brotli => "br",
        }
    }
}

/// The weights in `Accept-Encoding`, in thousandths.
#[derive(Default)]
pub(super) struct AcceptEncoding {
    gzip: Option<u16>,
    brotli: Option<u16>,
    identity: Option<u16>,
    wildcard: Option<u16>,
}

impl AcceptEncoding {
    pub(super) fn parse(request: &HeaderMap) -> Self {
        let mut accepted = Self::default();
        for (name, weight) in list_items(request, header::ACCEPT_ENCODING).map(split_weight) {
            let is = |known: &str| name.eq_ignore_ascii_case(known);
            let slot = match name {
                "*" => &mut accepted.wildcard,
                _ if is("gzip") || is("x-gzip") => &mut accepted.gzip,
                _ if is("br") => &mut accepted.brotli,
                _ if is("identity") => &mut accepted.identity,
                _ => continue,
            };
            slot.get_or_insert(weight);
        }
        accepted
    }

    /// Returns the weight of `coding`, if the client accepts it and does not prefer `identity`.
    pub(super) fn weight(&self, coding: Coding) -> Option<u16> {
        let named = match coding {
            Coding::Gzip => self.gzip,
            Coding::Brotli => self.brotli,
        };
        named.or(self.wildcard).filter(|&weight| weight > 0 && Some(weight) >= self.identity)
    }
}

/// Returns whether `Accept` names HTML. Browsers do so for a page, and send only `*/*` for a script.
pub(super) fn accepts_html(request: &HeaderMap) -> bool {
    let mut kinds = list_items(request, header::ACCEPT).map(split_weight);
    kinds.any(|(kind, weight)| kind.eq_ignore_ascii_case("text/html") && weight > 0)
}

/// Returns whether `Sec-Fetch-Mode` says that the request is not a navigation. Only browsers send that header.
pub(super) fn is_subresource(request: &HeaderMap) -> bool {
    request.get(SEC_FETCH_MODE).is_some_and(|mode| mode != "navigate")
}

/// Splits a list item into its name and its `q` in thousandths. A malformed `q` counts as 0.
fn split_weight(item: &str) -> (&str, u16) {
    let Some((name, parameters)) = item.split_once(';') else { return (item, 1000) };
    let weight = parameters.split(';').find_map(|it| it.trim().strip_prefix(['q', 'Q'])?.strip_prefix('='));
    let weight = weight.map_or(1.0, |weight| weight.parse::<f32>().unwrap_or(0.0));
    (name.trim(), (weight.clamp(0.0, 1.0) * 1000.0).round() as u16)
}

/// Returns whether `If-None-Match` lists `etag`. The comparison is weak, since a proxy may have added `W/`.
pub(super) fn matches_if_none_match(request: &HeaderMap, etag: &str) -> bool {
    list_items(request, header::IF_NONE_MATCH)
        .any(|tag| tag == "*" || tag.strip_prefix("W/").unwrap_or(tag) == etag)
}

/// Returns whether there is an `If-Match` that does not list `etag`.
pub(super) fn fails_if_match(request: &HeaderMap, etag: &str) -> bool {
    request.contains_key(header::IF_MATCH)
        && !list_items(request, header::IF_MATCH).any(|tag| tag == "*" || tag == etag)
}

/// Iterates over the items of a comma-separated header, which may be repeated.
fn list_items(request: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    request
        .get_all(name)
        .into_iter()
        .flat_map(|line| line.to_str().unwrap_or_default().split(','))
        .map(str::trim)
}

/// Parses a byte position. One that overflows is treated as past the end of any file.
fn parse_position(text: &str) -> Option<usize> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(usize::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_is_cut_to_the_file() {
        let spans =
            [("0-0", 0..1), ("2-5", 2..6), ("7-", 7..10), ("-3", 7..10), ("-30", 0..10), ("9-99", 9..10)];
        for (range, span) in spans.into_iter().chain([("1-99999999999999999999999", 1..10)]) {
            assert_eq!(parse_range(&std::format!("bytes={range}"), 10), ByteRange::Partial(span), "{range}");
        }
        for range in ["bytes=10-", "bytes=10-12", "BYTES=-0", "bytes=99999999999999999999999-"] {
            assert_eq!(parse_range(range, 10), ByteRange::Unsatisfiable, "{range}");
        }
        assert_eq!(
            (parse_range("bytes=0-", 0), parse_range("bytes=-1", 0)),
            (ByteRange::Unsatisfiable, ByteRange::Full)
        );
    }

    #[test]
    fn a_range_that_cannot_be_read_is_ignored() {
        for range in
            ["", "bytes=", "bytes=-", "bytes=5-2", "bytes=+1-2", "bytes=a-", "bytes=0-1,4-5", "items=0-1"]
        {
            assert_eq!(parse_range(range, 10), ByteRange::Full, "{range}");
        }
    }

    #[test]
    fn any_header_gives_a_span_inside_the_file_and_a_weight_in_bounds() {
        let mut random = fastrand::Rng::with_seed(5);
        let pieces =
            ["-", "0", "7", "12", "99999999999999999999", ",", ";", "q=", ".", " ", "br", "NaN", "e9"];
        for _ in 0..5000 {
            let text: std::string::String =
                (0..random.usize(..6)).map(|_| random.choice(pieces).unwrap()).collect();
            let len = random.usize(..15);
            if let ByteRange::Partial(span) = parse_range(&std::format!("bytes={text}"), len) {
                assert!(span.start < span.end && span.end <= len, "{text} of {len}");
            }
            assert!(split_weight(&std::format!("br;{text}")).1 <= 1000, "{text}");
        }
    }

    #[test]
    fn gzip_is_chosen_by_its_weight() {
        let prefers = |value: &str| {
            let request = HeaderMap::from_iter([(header::ACCEPT_ENCODING, value.parse().unwrap())]);
            AcceptEncoding::parse(&request).weight(Coding::Gzip).is_some()
        };
        for value in
            ["gzip", "br, GZip", "x-gzip", "*", "gzip ; Q=0.001", "*;q=0, gzip", "identity;q=0, gzip;q=0.1"]
        {
            assert!(prefers(value), "{value}");
        }
        for value in
            ["", "br", "gzip;q=0", "gzip; q=0.000, *", "*;q=0", "gzip;q=0.5, identity", "gzip;q=x", "gzipped"]
        {
            assert!(!prefers(value), "{value}");
        }
    }
}
