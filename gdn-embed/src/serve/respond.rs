//! Builds the response for one file: content negotiation, conditional requests and ranges.

use core::cmp::Reverse;
use core::fmt::Write;
use core::ops::Range;
use std::format;
use std::string::String;

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, header};

use super::content::Content;
use super::headers::{self, AcceptEncoding, ByteRange, Coding};
use super::request::RequestParts;
use crate::File;
use crate::format::PackageRow;

/// A file, and everything but the request that its response depends on.
pub(super) struct FileResponse {
    pub(super) content: Content,
    pub(super) content_type: HeaderValue,
    /// The coding that the content itself is in, under [`super::Serve::content_encoding`].
    pub(super) fixed_coding: Option<Coding>,
    pub(super) brotli_sidecar: Option<File>,
    pub(super) gzip_sidecar: Option<File>,
    pub(super) cache_control: HeaderValue,
}

/// A compressed form of a file.
#[derive(Clone, Copy)]
struct Encoded {
    coding: Coding,
    bytes: &'static [u8],
    /// The embedded file that holds these bytes: the requested file itself, or its precompressed sidecar.
    source: File,
}

impl FileResponse {
    /// Builds the response to a `GET` or a `HEAD`.
    pub(super) fn respond_to(self, request: &RequestParts<'_>) -> Response<Bytes> {
        let request_headers = request.headers;
        let range = if request.method == Method::GET { request_headers.get(header::RANGE) } else { None };
        // A range request gets the decompressed content, since part of a compressed stream is useless by itself.
        let encoded = if range.is_none() { self.negotiate_encoding(request_headers) } else { None };
        let (etag, len) = (self.etag(encoded), self.len(encoded));
        let passes_if_range =
            || request_headers.get(header::IF_RANGE).is_none_or(|validator| *validator == etag);
        let range = if range.is_some() && passes_if_range() { range } else { None };
        let part = range
            .and_then(|range| range.to_str().ok())
            .map_or(ByteRange::Full, |it| headers::parse_range(it, len));

        let mut response = self.base_response();
        let status = if headers::fails_if_match(request_headers, &etag) {
            StatusCode::PRECONDITION_FAILED
        } else if headers::matches_if_none_match(request_headers, &etag) {
            response.headers_mut().insert(header::CACHE_CONTROL, self.cache_control);
            StatusCode::NOT_MODIFIED
        } else {
            let (status, content_range, span) = match part {
                ByteRange::Full => (StatusCode::OK, None, Some(0..len)),
                ByteRange::Partial(span) => {
                    let content_range = format!("bytes {}-{}/{len}", span.start, span.end - 1);
                    (StatusCode::PARTIAL_CONTENT, Some(content_range), Some(span))
                }
                ByteRange::Unsatisfiable => {
                    (StatusCode::RANGE_NOT_SATISFIABLE, Some(format!("bytes */{len}")), None)
                }
            };
            if let Some(content_range) = content_range {
                response.headers_mut().insert(header::CONTENT_RANGE, header_value(content_range));
            }
            if let Some(span) = span {
                response
                    .headers_mut()
                    .insert(header::ACCEPT_RANGES, const { HeaderValue::from_static("bytes") });
                self.write_content(&mut response, request, encoded, span);
            }
            status
        };
        *response.status_mut() = status;
        response.headers_mut().insert(header::ETAG, header_value(etag));
        response
    }

    /// Builds a 404 with the whole file as its body. Ranges and preconditions do not apply.
    pub(super) fn as_not_found(&self, request: &RequestParts<'_>) -> Response<Bytes> {
        let (encoded, mut response) = (self.negotiate_encoding(request.headers), self.base_response());
        *response.status_mut() = StatusCode::NOT_FOUND;
        self.write_content(&mut response, request, encoded, 0..self.len(encoded));
        response
    }

    fn base_response(&self) -> Response<Bytes> {
        let mut response = Response::new(Bytes::new());
        response.headers_mut().reserve(10);
        if self.encodings().next().is_some() {
            response
                .headers_mut()
                .insert(header::VARY, const { HeaderValue::from_static("accept-encoding") });
        }
        response
    }

    fn write_content(
        &self,
        response: &mut Response<Bytes>,
        request: &RequestParts<'_>,
        encoded: Option<Encoded>,
        span: Range<usize>,
    ) {
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, self.content_type.clone());
        headers.insert(header::CONTENT_LENGTH, span.len().into());
        headers.insert(header::CACHE_CONTROL, self.cache_control.clone());
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") });
        if let Some(coding) = encoded.map(|encoded| encoded.coding).or(self.fixed_coding) {
            headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static(coding.name()));
        }
        if request.method != Method::HEAD {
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
        let sidecar = |sidecar: Option<File>, coding| {
            sidecar.map(|source| Encoded { coding, bytes: source.bytes(), source })
        };
        let encodings =
            [stored, sidecar(self.brotli_sidecar, Coding::Brotli), sidecar(self.gzip_sidecar, Coding::Gzip)];
        // Content that is encoded already is never encoded a second time.
        let encodings = if self.fixed_coding.is_none() { encodings } else { [None; 3] };
        encodings.into_iter().flatten()
    }

    /// Chooses the encoding with the highest weight, and the smallest among equals. `None` means no encoding.
    fn negotiate_encoding(&self, request_headers: &HeaderMap) -> Option<Encoded> {
        let mut encodings = self.encodings().peekable();
        encodings.peek()?;
        let accepted = AcceptEncoding::parse(request_headers);
        let weighted = encodings.filter_map(|encoded| Some((accepted.weight(encoded.coding)?, encoded)));
        weighted.max_by_key(|(weight, encoded)| (*weight, Reverse(encoded.bytes.len()))).map(|(_, it)| it)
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
                // The length is included because another version of the compressor may produce different bytes.
                _ = write!(etag, "-{}{:x}", coding.name(), bytes.len());
            }
            None => self.content.write_version(&mut etag),
        }
        // A client that has cached these bytes without `Content-Encoding` must fetch them again.
        if let Some(coding) = self.fixed_coding {
            _ = write!(etag, "-{}", coding.name());
        }
        etag.push('"');
        etag
    }
}

/// Builds a response with no body.
pub(super) fn empty(status: StatusCode) -> Response<Bytes> {
    let mut response = Response::new(Bytes::new());
    *response.status_mut() = status;
    response
}

/// Converts `text` to a header value. Callers pass only digits and parts of a URL or a header, which are valid.
pub(super) fn header_value(text: String) -> HeaderValue {
    HeaderValue::from_maybe_shared(Bytes::from(text)).unwrap_or(const { HeaderValue::from_static("") })
}
