//! The answer for one file: which encoding, whether it has changed, and which part.

use std::format;
use std::string::String;

use axum::body::Body;
use axum::http::response::Builder;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::content_type;
use super::headers::{self, Part};
use crate::File;

pub(super) fn with_file(
    file: File,
    method: &Method,
    request: &HeaderMap,
    cache_control: &HeaderValue,
) -> Response {
    let range = request.get(header::RANGE).filter(|_| method == Method::GET);
    // A range is of the content, since a piece of a gzip file is of no use by itself.
    let is_gzip = file.is_compressed() && range.is_none() && headers::prefers_gzip(request);
    let (etag, len) = (etag(file, is_gzip), if is_gzip { file.stored_bytes().len() } else { file.len() });

    let mut response = Response::builder().header(header::ETAG, &etag);
    if file.is_compressed() {
        response = response.header(header::VARY, "accept-encoding");
    }
    if headers::fails_if_match(request, &etag) {
        return finish(response.status(StatusCode::PRECONDITION_FAILED), &[]);
    }
    if headers::is_unchanged(request, &etag) {
        return finish(
            response.status(StatusCode::NOT_MODIFIED).header(header::CACHE_CONTROL, cache_control),
            &[],
        );
    }
    let range = range.filter(|_| request.get(header::IF_RANGE).is_none_or(|known| *known == etag));
    let span = match range
        .and_then(|range| range.to_str().ok())
        .map_or(Part::Whole, |range| headers::part(range, len))
    {
        Part::Whole => 0..len,
        Part::Span(span) => {
            let position = format!("bytes {}-{}/{len}", span.start, span.end - 1);
            response = response.status(StatusCode::PARTIAL_CONTENT).header(header::CONTENT_RANGE, position);
            span
        }
        Part::Outside => {
            let response = response.header(header::CONTENT_RANGE, format!("bytes */{len}"));
            return finish(response.status(StatusCode::RANGE_NOT_SATISFIABLE), &[]);
        }
    };
    let content_type = content_type::of(file.path()).unwrap_or("application/octet-stream");
    response = response
        .header(header::CONTENT_TYPE, HeaderValue::from_static(content_type))
        .header(header::CONTENT_LENGTH, span.len())
        .header(header::CACHE_CONTROL, cache_control)
        .header(header::ACCEPT_RANGES, HeaderValue::from_static("bytes"))
        .header(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    if is_gzip {
        response = response.header(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    }
    let body = match *method {
        Method::HEAD => &[],
        _ if is_gzip => file.stored_bytes(),
        _ => &file.bytes()[span],
    };
    finish(response, body)
}

/// The package's fingerprint and the file's place in it fix the content, so nothing is hashed at run time.
fn etag(file: File, is_gzip: bool) -> String {
    let package = file.package().fields();
    let fingerprint = file.tables.text(package.fingerprint_at, package.fingerprint_len);
    let place = file.row - package.first_file;
    match is_gzip {
        // Another version of the compressor may write other bytes.
        true => format!("\"{fingerprint}-{place:x}-gzip{:x}\"", file.stored_bytes().len()),
        false => format!("\"{fingerprint}-{place:x}\""),
    }
}

fn finish(response: Builder, body: &'static [u8]) -> Response {
    response.body(Body::from(body)).unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}
