//! Builds responses, including those for errors.

use axum::body::Body;
use axum::http::header::{self, HeaderValue};
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use gdn_core::{Code, Error};
use serde_json::{Value, json};

pub(super) type HandlerResult<T = Response> = Result<T, ApiError>;

pub(super) const JSON: &str = "application/json";

pub(super) enum ApiError {
    /// An error in the client's request.
    Request(StatusCode, Code, String),
    /// The route takes only these methods.
    WrongMethod(&'static str),
    /// An internal error. It may name local paths, so it is only logged.
    Internal(Error),
}

impl ApiError {
    pub(super) fn no_route() -> Self {
        Self::not_found("there is no such route")
    }

    pub(super) fn not_found(message: impl Into<String>) -> Self {
        Self::Request(StatusCode::NOT_FOUND, Code::NotFound, message.into())
    }

    pub(super) fn invalid(message: impl Into<String>) -> Self {
        Self::Request(StatusCode::BAD_REQUEST, Code::SchemaInvalid, message.into())
    }

    pub(super) fn conflict(message: impl Into<String>) -> Self {
        Self::Request(StatusCode::CONFLICT, Code::Rejected, message.into())
    }

    pub(super) fn too_large(max_size: u64) -> Self {
        let message =
            format!("the request is too large; the most that is taken here is {}", crate::ui::size(max_size));
        Self::Request(StatusCode::PAYLOAD_TOO_LARGE, Code::LimitExceeded, message)
    }

    pub(super) fn too_slow() -> Self {
        Self::Request(StatusCode::REQUEST_TIMEOUT, Code::Network, "the request's body came too slowly".into())
    }

    pub(super) fn unauthorised() -> Self {
        Self::Request(StatusCode::UNAUTHORIZED, Code::AuthRequired, "a valid token is needed".into())
    }

    pub(super) fn forbidden(message: &str) -> Self {
        Self::Request(StatusCode::FORBIDDEN, Code::AuthRequired, message.into())
    }

    /// Converts an error in the data that the client sent.
    pub(super) fn bad_input(error: Error) -> Self {
        match error.code() {
            Code::Io => Self::Internal(error),
            code => Self::Request(StatusCode::BAD_REQUEST, code, error.to_string()),
        }
    }

    pub(super) fn into_response(self, log: impl FnOnce(Error)) -> Response {
        let allowed = if let Self::WrongMethod(methods) = self { Some(methods) } else { None };
        let (status, code, message) = match self {
            Self::WrongMethod(methods) => {
                (StatusCode::METHOD_NOT_ALLOWED, Code::Usage, format!("the route takes only {methods}"))
            }
            Self::Request(status, code, message) => (status, code, message),
            Self::Internal(error) => {
                log(error);
                (StatusCode::INTERNAL_SERVER_ERROR, Code::Io, "the server failed; its log says why".into())
            }
        };
        let mut response = json_with(status, &json!({ "error": message, "code": code.as_str() }));
        response
            .headers_mut()
            .extend(allowed.map(|methods| (header::ALLOW, HeaderValue::from_static(methods))));
        if status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        Self::Internal(error)
    }
}

/// Returns a JSON response that must not be cached.
pub(super) fn json_with(status: StatusCode, value: &Value) -> Response {
    let mut response = Response::new(Body::from(value.to_string()));
    *response.status_mut() = status;
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(JSON));
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

/// Returns whether the request's `If-None-Match` matches `etag`. Weak tags match too, since a compressing proxy
/// weakens them.
pub(super) fn matches_if_none_match(request: &HeaderMap, etag: &str) -> bool {
    let lists = request.get_all(header::IF_NONE_MATCH).into_iter().filter_map(|value| value.to_str().ok());
    lists
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .any(|tag| tag == "*" || tag.trim_start_matches("W/") == etag)
}

/// Returns `body` with its ETag, or a 304 for `None`. Caches must revalidate each time, since access can be
/// withdrawn.
pub(super) fn etag_response(
    body: Option<Body>,
    content_type: &'static str,
    etag: &str,
    is_private: bool,
) -> Response {
    let status = if body.is_some() { StatusCode::OK } else { StatusCode::NOT_MODIFIED };
    let mut response = Response::new(body.unwrap_or_default());
    *response.status_mut() = status;
    let caching = if is_private { "private, no-cache" } else { "no-cache" };
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static(caching));
    headers.insert(header::VARY, HeaderValue::from_static(super::address::VARIES_BY));
    headers.extend(HeaderValue::from_str(etag).ok().map(|etag| (header::ETAG, etag)));
    response
}
