//! The services for actix-web 4, whose types are those of an older `http` crate.

use core::convert::Infallible;
use core::future::{Ready, ready};
use core::pin::Pin;
use core::task::{Context, Poll};

use actix_web::body::{BodySize, MessageBody};
use actix_web::dev::{
    AppService, HttpServiceFactory, ResourceDef, Service, ServiceFactory, ServiceRequest, ServiceResponse,
};
use actix_web::http::StatusCode;
use actix_web::{Error, HttpResponse};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method, header};

use super::headers::SEC_FETCH_MODE;
use super::request::RequestParts;
use super::{Assets, Serve};

macro_rules! impl_service {
    ($service:ty) => {
        /// The service matches every path of its `App` or `Scope`, so register it after their other services.
        impl HttpServiceFactory for $service {
            fn register(self, config: &mut AppService) {
                config.register_service(ResourceDef::prefix(""), None, self, None);
            }
        }

        /// This lets the service be passed to `default_service`.
        impl ServiceFactory<ServiceRequest> for $service {
            type Response = ServiceResponse;
            type Error = Error;
            type Config = ();
            type Service = Self;
            type InitError = ();
            type Future = Ready<Result<Self, ()>>;

            fn new_service(&self, (): ()) -> Self::Future {
                ready(Ok(self.clone()))
            }
        }

        impl Service<ServiceRequest> for $service {
            type Response = ServiceResponse;
            type Error = Error;
            type Future = Ready<Result<ServiceResponse, Error>>;

            fn poll_ready(&self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
                Poll::Ready(Ok(()))
            }

            fn call(&self, request: ServiceRequest) -> Self::Future {
                ready(Ok(respond(request, &|parts| self.handle(parts))))
            }
        }
    };
}

impl_service!(Serve);
impl_service!(Assets);

/// Converts `request` for `handle`, and its response back.
fn respond(
    request: ServiceRequest,
    handle: &dyn Fn(&RequestParts<'_>) -> http::Response<Bytes>,
) -> ServiceResponse {
    let convert = |name: &str, value: &[u8]| {
        HeaderName::from_bytes(name.as_bytes()).ok().zip(HeaderValue::from_bytes(value).ok())
    };
    let is_used = |name: &str| {
        matches!(name, "range" | "authorization" | "cookie" | SEC_FETCH_MODE)
            || name.starts_with("accept")
            || name.starts_with("if-")
    };
    let headers = request.headers().iter().filter(|(name, _)| is_used(name.as_str()));
    let headers: HeaderMap =
        headers.filter_map(|(name, value)| convert(name.as_str(), value.as_bytes())).collect();
    let method = Method::from_bytes(request.method().as_str().as_bytes()).unwrap_or(Method::POST);
    let (parts, body) = handle(&RequestParts {
        method: &method,
        headers: &headers,
        path: path_below_scope(&request),
        original_path: request.uri().path(),
        query: request.uri().query(),
    })
    .into_parts();

    let mut response = HttpResponse::build(StatusCode::from_u16(parts.status.as_u16()).unwrap_or_default());
    for (name, value) in &parts.headers {
        response.append_header((name.as_str(), value.as_bytes()));
    }
    let len = parts.headers.get(header::CONTENT_LENGTH).and_then(|len| len.to_str().ok()?.parse().ok());
    let response = match len {
        _ if parts.status == http::StatusCode::NOT_MODIFIED => response.body(OmittedBody(BodySize::None)),
        Some(len) if method == Method::HEAD => response.body(OmittedBody(BodySize::Sized(len))),
        _ => response.body(body),
    };
    request.into_response(response)
}

/// Returns the part of the path that no scope has matched. The router's copy is partly decoded, and nothing may be
/// decoded twice, so the same number of segments is taken from the end of the original path.
fn path_below_scope(request: &ServiceRequest) -> &str {
    let (path, unmatched) = (request.uri().path(), request.match_info().unprocessed());
    let segments =
        unmatched.matches('/').count() + usize::from(!unmatched.is_empty() && !unmatched.starts_with('/'));
    let start = path.rmatch_indices('/').take(segments).last().map_or(path.len(), |(at, _)| at);
    &path[start..]
}

/// A body with a size and no bytes. actix-web takes `Content-Length` from the body's size, not from the header.
struct OmittedBody(BodySize);

impl MessageBody for OmittedBody {
    type Error = Infallible;

    fn size(&self) -> BodySize {
        self.0
    }

    fn poll_next(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Result<Bytes, Infallible>>> {
        Poll::Ready(None)
    }
}
