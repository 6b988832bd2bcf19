//! Reads the request headers that choose an answer. One that cannot be read counts as absent.

use core::ops::Range;

use http::{HeaderMap, HeaderName, header};

/// What a `Range` header asks of a file.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Part {
    Whole,
    /// At least one byte.
    Span(Range<usize>),
    Outside,
}

/// The part of `len` bytes that `range` names. Several ranges get the whole file, which HTTP allows.
pub(super) fn part(range: &str, len: usize) -> Part {
    let read = || {
        let (_, span) = range.split_once('=').filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes"))?;
        match span.trim().split_once('-')? {
            // No `Content-Range` can describe the end of an empty file.
            ("", _) if len == 0 => None,
            ("", count) => Some(len.saturating_sub(number(count)?)..len),
            (first, "") => Some(number(first)?..len),
            (first, last) => {
                let (first, last) = (number(first)?, number(last)?);
                (first <= last).then(|| first..len.min(last.saturating_add(1)))
            }
        }
    };
    read().map_or(Part::Whole, |span| if span.is_empty() { Part::Outside } else { Part::Span(span) })
}

/// A `Content-Encoding`.
#[derive(Clone, Copy)]
pub(super) enum Coding {
    Gzip,
    Brotli,
}

impl Coding {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Brotli => "br",
        }
    }
}

/// The weights in `Accept-Encoding`, in thousandths.
#[derive(Default)]
pub(super) struct Accepted {
    gzip: Option<u16>,
    brotli: Option<u16>,
    identity: Option<u16>,
    others: Option<u16>,
}

impl Accepted {
    pub(super) fn by(request: &HeaderMap) -> Self {
        let mut accepted = Self::default();
        for (name, weight) in items(request, header::ACCEPT_ENCODING).map(weighed) {
            let is = |known: &str| name.eq_ignore_ascii_case(known);
            let slot = match name {
                "*" => &mut accepted.others,
                _ if is("gzip") || is("x-gzip") => &mut accepted.gzip,
                _ if is("br") => &mut accepted.brotli,
                _ if is("identity") => &mut accepted.identity,
                _ => continue,
            };
            slot.get_or_insert(weight);
        }
        accepted
    }

    /// The weight of `coding`, if the client takes it and likes it at least as much as no encoding.
    pub(super) fn weight(&self, coding: Coding) -> Option<u16> {
        let own = match coding {
            Coding::Gzip => self.gzip,
            Coding::Brotli => self.brotli,
        };
        own.or(self.others).filter(|&weight| weight > 0 && Some(weight) >= self.identity)
    }
}

/// Whether `Accept` names HTML. Browsers do so for a page, and send only `*/*` for a script.
pub(super) fn wants_html(request: &HeaderMap) -> bool {
    let mut kinds = items(request, header::ACCEPT).map(weighed);
    kinds.any(|(kind, weight)| kind.eq_ignore_ascii_case("text/html") && weight > 0)
}

/// An item without its parameters, and its `q` in thousandths. A `q` that cannot be read is 0.
fn weighed(item: &str) -> (&str, u16) {
    let Some((name, parameters)) = item.split_once(';') else { return (item, 1000) };
    let weight = parameters.split(';').find_map(|it| it.trim().strip_prefix(['q', 'Q'])?.strip_prefix('='));
    let weight = weight.map_or(1.0, |weight| weight.parse::<f32>().unwrap_or(0.0));
    (name.trim(), (weight.clamp(0.0, 1.0) * 1000.0).round() as u16)
}

/// Whether `If-None-Match` names `etag`. A proxy may have weakened it.
pub(super) fn is_unchanged(request: &HeaderMap, etag: &str) -> bool {
    items(request, header::IF_NONE_MATCH)
        .any(|tag| tag == "*" || tag.strip_prefix("W/").unwrap_or(tag) == etag)
}

/// Whether there is an `If-Match` that lacks `etag`.
pub(super) fn fails_if_match(request: &HeaderMap, etag: &str) -> bool {
    request.contains_key(header::IF_MATCH)
        && !items(request, header::IF_MATCH).any(|tag| tag == "*" || tag == etag)
}

/// The items of a list, which may take several lines.
fn items(request: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    request
        .get_all(name)
        .into_iter()
        .flat_map(|line| line.to_str().unwrap_or_default().split(','))
        .map(str::trim)
}

/// Digits only. A number too large to hold lies past the end of any file.
fn number(text: &str) -> Option<usize> {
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
            assert_eq!(part(&std::format!("bytes={range}"), 10), Part::Span(span), "{range}");
        }
        for range in ["bytes=10-", "bytes=10-12", "BYTES=-0", "bytes=99999999999999999999999-"] {
            assert_eq!(part(range, 10), Part::Outside, "{range}");
        }
        assert_eq!((part("bytes=0-", 0), part("bytes=-1", 0)), (Part::Outside, Part::Whole));
    }

    #[test]
    fn a_range_that_cannot_be_read_is_ignored() {
        for range in
            ["", "bytes=", "bytes=-", "bytes=5-2", "bytes=+1-2", "bytes=a-", "bytes=0-1,4-5", "items=0-1"]
        {
            assert_eq!(part(range, 10), Part::Whole, "{range}");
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
            if let Part::Span(span) = part(&std::format!("bytes={text}"), len) {
                assert!(span.start < span.end && span.end <= len, "{text} of {len}");
            }
            assert!(weighed(&std::format!("br;{text}")).1 <= 1000, "{text}");
        }
    }

    #[test]
    fn gzip_is_chosen_by_its_weight() {
        let prefers = |value: &str| {
            let request = HeaderMap::from_iter([(header::ACCEPT_ENCODING, value.parse().unwrap())]);
            Accepted::by(&request).weight(Coding::Gzip).is_some()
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
