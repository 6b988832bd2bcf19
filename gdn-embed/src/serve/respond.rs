//! The answer for one file: which encoding, whether it has changed, and which part.

use core::cmp::Reverse;
use core::fmt::Write;
use core::ops::Range;
use std::format;
use std::string::String;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, header};

use super::content::Content;
use super::headers::{self, Accepted, Coding, Part};
use super::route::Asked;
use crate::File;
use crate::format::PackageRow;

/// A file, with all that its answer depends on but the request.
pub(super) struct Reply {
    pub(super) content: Content,
    pub(super) brotli_twin: Option<File>,
    pub(super) gzip_twin: Option<File>,
    pub(super) cache_control: HeaderValue,
}

/// A compressed form of a file.
#[derive(Clone, Copy)]
struct Encoded {
    coding: Coding,
    bytes: &'static [u8],
    /// The embedded file that the bytes are from: the file itself, or its twin.
    source: File,
}

impl Reply {
    /// The answer to a `GET` or a `HEAD`.
    pub(super) fn to(self, asked: &Asked<'_>) -> Response<Bytes> {
        let request = asked.headers;
        let range = request.get(header::RANGE).filter(|_| asked.method == Method::GET);
        // A range is of the content, since a piece of a compressed file is of no use by itself.
        let encoded = if range.is_none() { self.choose(request) } else { None };
        let (etag, len) = (self.etag(encoded), self.len(encoded));
        let range = range.filter(|_| request.get(header::IF_RANGE).is_none_or(|known| *known == etag));
        let part =
            range.and_then(|range| range.to_str().ok()).map_or(Part::Whole, |it| headers::part(it, len));

        let mut response = self.start();
        let status = if headers::fails_if_match(request, &etag) {
            StatusCode::PRECONDITION_FAILED
        } else if headers::is_unchanged(request, &etag) {
            response.headers_mut().insert(header::CACHE_CONTROL, self.cache_control);
            StatusCode::NOT_MODIFIED
        } else {
            let (status, position, span) = match part {
                Part::Whole => (StatusCode::OK, None, Some(0..len)),
                Part::Span(span) => {
                    let position = format!("bytes {}-{}/{len}", span.start, span.end - 1);
                    (StatusCode::PARTIAL_CONTENT, Some(position), Some(span))
                }
                Part::Outside => (StatusCode::RANGE_NOT_SATISFIABLE, Some(format!("bytes */{len}")), None),
            };
            if let Some(position) = position {
                response.headers_mut().insert(header::CONTENT_RANGE, value(position));
            }
            if let Some(span) = span {
                response
                    .headers_mut()
                    .insert(header::ACCEPT_RANGES, const { HeaderValue::from_static("bytes") });
                self.fill(&mut response, asked, encoded, span);
            }
            status
        };
        *response.status_mut() = status;
        response.headers_mut().insert(header::ETAG, value(etag));
        response
    }

    /// The whole file as the body of a 404, to which no range and no precondition applies.
    pub(super) fn as_not_found(&self, asked: &Asked<'_>) -> Response<Bytes> {
        let (encoded, mut response) = (self.choose(asked.headers), self.start());
        *response.status_mut() = StatusCode::NOT_FOUND;
        self.fill(&mut response, asked, encoded, 0..self.len(encoded));
        response
    }

    fn start(&self) -> Response<Bytes> {
        let mut response = Response::new(Bytes::new());
        response.headers_mut().reserve(10);
        if self.encodings().next().is_some() {
            response
                .headers_mut()
                .insert(header::VARY, const { HeaderValue::from_static("accept-encoding") });
        }
        response
    }

    fn fill(
        &self,
        response: &mut Response<Bytes>,
        asked: &Asked<'_>,
        encoded: Option<Encoded>,
        span: Range<usize>,
    ) {
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(self.content.content_type()));
        headers.insert(header::CONTENT_LENGTH, span.len().into());
        headers.insert(header::CACHE_CONTROL, self.cache_control.clone());
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") });
        if let Some(encoded) = encoded {
            headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static(encoded.coding.name()));
        }
        if asked.method != Method::HEAD {
            *response.body_mut() = match encoded {
                Some(encoded) => Bytes::from_static(encoded.bytes),
                None => self.content.bytes().slice(span),
            };
        }
    }

    fn encodings(&self) -> impl Iterator<Item = Encoded> {
        let stored = match self.content {
            Content::Embedded(source) if source.is_compressed() => {
                let coding =
                    if source.package().has(PackageRow::BROTLI) { Coding::Brotli } else { Coding::Gzip };
                Some(Encoded { coding, bytes: source.stored_bytes(), source })
            }
            _ => None,
        };
        let twin =
            |twin: Option<File>, coding| twin.map(|source| Encoded { coding, bytes: source.bytes(), source });
        [stored, twin(self.brotli_twin, Coding::Brotli), twin(self.gzip_twin, Coding::Gzip)]
            .into_iter()
            .flatten()
    }

    /// The form that the client likes best, and the smallest of those; `None` for the content itself.
    fn choose(&self, request: &HeaderMap) -> Option<Encoded> {
        let mut encodings = self.encodings().peekable();
        encodings.peek()?;
        let accepted = Accepted::by(request);
        let weighed = encodings.filter_map(|encoded| Some((accepted.weight(encoded.coding)?, encoded)));
        weighed.max_by_key(|(weight, encoded)| (*weight, Reverse(encoded.bytes.len()))).map(|(_, it)| it)
    }

    fn len(&self, encoded: Option<Encoded>) -> usize {
        encoded.map_or(self.content.len(), |encoded| encoded.bytes.len())
    }

    fn etag(&self, encoded: Option<Encoded>) -> String {
        let mut etag = String::with_capacity(64);
        etag.push('"');
        match encoded {
            Some(Encoded { coding, bytes, source }) => {
                Content::Embedded(source).write_version(&mut etag);
                // Another version of the compressor may write other bytes.
                _ = write!(etag, "-{}{:x}", coding.name(), bytes.len());
            }
            None => self.content.write_version(&mut etag),
        }
        etag.push('"');
        etag
    }
}

/// An answer with no body.
pub(super) fn empty(status: StatusCode) -> Response<Bytes> {
    let mut response = Response::new(Bytes::new());
    *response.status_mut() = status;
    response
}

/// A header's value. The service makes its text from digits and from parts of a URL, so it is always valid.
pub(super) fn value(text: String) -> HeaderValue {
    HeaderValue::from_maybe_shared(Bytes::from(text)).unwrap_or(const { HeaderValue::from_static("") })
}
