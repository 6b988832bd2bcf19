//! The services for tower, and so for hyper and axum.

use core::convert::Infallible;
use core::future::{Ready, ready};
use core::task::{Context, Poll};

use http::{Request, Response};

use super::request::RequestParts;
use super::{Assets, Serve};

/// Carries the content of a response, as an `http_body::Body` of `Bytes`.
///
/// With the `axum` feature it is axum's own, so that a response is an `axum::response::Response`. Code that is to
/// compile either way uses it through that trait.
#[cfg(feature = "axum")]
pub type Body = axum::body::Body;

/// Carries the content of a response, as an `http_body::Body` of `Bytes`.
///
/// With the `axum` feature it is axum's own. Code that is to compile either way uses it through that trait.
#[cfg(not(feature = "axum"))]
pub type Body = http_body_util::Full<bytes::Bytes>;

impl Serve {
    /// Responds to a request, for a service that is mounted at the root.
    ///
    /// ```
    /// fn status_of_home(site: &gdn_embed::Serve) -> http::StatusCode {
    ///     site.respond(&http::Request::get("/").body(()).unwrap()).status()
    /// }
    /// ```
    pub fn respond<B>(&self, request: &Request<B>) -> Response<Body> {
        self.respond_at(request.uri().path(), request)
    }

    /// Responds to a request, for a service that is mounted at a prefix. `path` is the rest of the request's
    /// path after that prefix, still percent-encoded.
    ///
    /// ```
    /// fn route(assets: &gdn_embed::Serve, request: &http::Request<()>) -> Option<http::Response<gdn_embed::Body>> {
    ///     let path = request.uri().path().strip_prefix("/assets")?;
    ///     Some(assets.respond_at(path, request))
    /// }
    /// ```
    pub fn respond_at<B>(&self, path: &str, request: &Request<B>) -> Response<Body> {
        self.handle(&parts(path, request)).map(Body::from)
    }
}

impl Assets {
    /// Responds to a request whose path has the prefix, or has had it taken off by a router.
    ///
    /// ```
    /// fn route(assets: &gdn_embed::Assets, request: &http::Request<()>) -> Option<http::Response<gdn_embed::Body>> {
    ///     request.uri().path().starts_with("/assets/").then(|| assets.respond(request))
    /// }
    /// ```
    pub fn respond<B>(&self, request: &Request<B>) -> Response<Body> {
        self.respond_at(request.uri().path(), request)
    }

    /// Responds to a request, where `path` is the rest of its path after the prefix, still percent-encoded.
    pub fn respond_at<B>(&self, path: &str, request: &Request<B>) -> Response<Body> {
        self.handle(&parts(path, request)).map(Body::from)
    }
}

fn parts<'a, B>(path: &'a str, request: &'a Request<B>) -> RequestParts<'a> {
    let uri = request.uri();
    #[cfg(feature = "axum")]
    let original_uri =
        request.extensions().get::<axum::extract::OriginalUri>().map_or(uri, |original_uri| &original_uri.0);
    #[cfg(not(feature = "axum"))]
    let original_uri = uri;
    RequestParts {
        method: request.method(),
        headers: request.headers(),
        path,
        original_path: original_uri.path(),
        query: original_uri.query(),
    }
}

macro_rules! impl_service {
    ($service:ty) => {
        impl<B> tower_service::Service<Request<B>> for $service {
            type Response = Response<Body>;
            type Error = Infallible;
            type Future = Ready<Result<Response<Body>, Infallible>>;

            fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
                Poll::Ready(Ok(()))
            }

            fn call(&mut self, request: Request<B>) -> Self::Future {
                ready(Ok(self.respond(&request)))
            }
        }
    };
}

impl_service!(Serve);
impl_service!(Assets);
