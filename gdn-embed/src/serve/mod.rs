//! A package, or a folder of it, as an HTTP service. It is written once, on the types of the `http` crate.

#[cfg(feature = "actix-web")]
mod actix;
mod address;
mod content;
mod headers;
mod respond;
mod route;
mod tower;

use std::borrow::Cow;
use std::format;
use std::string::String;

use http::HeaderValue;

use crate::format::PackageRow;
use crate::{File, Package};
use content::Content;
pub use tower::Body;

/// Serves embedded files over HTTP. [`Package::serve`] makes it.
///
/// It answers `GET` and `HEAD`, with content types, strong ETags, ranges and `index.html`. A compressed file goes
/// out as it is stored to a client that accepts that. No embedded body is copied.
///
/// | Framework | Feature | Mounted by |
/// |---|---|---|
/// | axum 0.8 | `axum` | `Router::nest_service` or `Router::fallback_service` |
/// | actix-web 4 | `actix-web` | `App::service` or `Scope::service` |
/// | hyper and others | `tower` | Its `tower_service::Service`, or [`Serve::respond_at`] |
///
/// ```
/// fn app(ui: gdn_embed::Package) -> axum::Router {
///     let page = ui.file("index.html").unwrap();
///     axum::Router::new().fallback_service(ui.serve().fallback(page))
/// }
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is served until this is given to a router"]
pub struct Serve {
    package: Package,
    /// Empty, or a folder with `/` at its end. It is mostly the start of an embedded path, so clones are free.
    prefix: Cow<'static, str>,
    fallback: Option<File>,
    not_found: Option<File>,
    clean_urls: bool,
    precompressed: bool,
    cache_control: HeaderValue,
}

impl Package {
    /// An HTTP service for its files.
    pub fn serve(&self) -> Serve {
        Serve {
            package: *self,
            prefix: Cow::Borrowed(""),
            fallback: None,
            not_found: None,
            clean_urls: false,
            precompressed: false,
            cache_control: HeaderValue::from_static("no-cache"),
        }
    }
}

impl Serve {
    /// Serves only what is in `folder`, a path from the package's root.
    ///
    /// # Panics
    ///
    /// When no embedded file is in that folder. Like a wrong route, this shows at start-up. An `optional`
    /// package that is empty has every folder.
    #[track_caller]
    pub fn folder(self, folder: &str) -> Self {
        let parts = folder.split('/').filter(|part| !matches!(*part, "" | "."));
        let wanted: String = parts.flat_map(|part| [part, "/"]).collect();
        let may_be_absent = self.package.has(PackageRow::OPTIONAL) && self.package.files().len() == 0;
        let prefix = match self.package.files_in(&wanted).next() {
            Some(file) => Cow::Borrowed(&file.path()[..wanted.len()]),
            None if wanted.is_empty() || may_be_absent => Cow::Owned(wanted),
            None => panic!(
                "PKG_NOT_FOUND: the package `{}` has no embedded folder `{folder}`; check the path, and the \
                 package's `include` and `exclude` options",
                self.package.name()
            ),
        };
        Self { prefix, ..self }
    }

    /// Answers with `page` where no file matches, as a single-page application needs.
    ///
    /// A path that ends in a known extension, such as `/old.js`, gets it only if `Accept` asks for HTML, as a
    /// browser does when it opens a page. Whatever [`Serve::cache_control`] says, clients revalidate this page.
    pub fn fallback(self, page: File) -> Self {
        Self { fallback: Some(page), ..self }
    }

    /// Sends `page` as the body of every 404.
    pub fn not_found(self, page: File) -> Self {
        Self { not_found: Some(page), ..self }
    }

    /// Answers `/about` with `about.html`, where there is no file called `about`.
    pub fn clean_urls(self) -> Self {
        Self { clean_urls: true, ..self }
    }

    /// Answers for `app.js` with the package's own `app.js.br` or `app.js.gz`, to a client that accepts it.
    pub fn precompressed(self) -> Self {
        Self { precompressed: true, ..self }
    }

    /// Sets `Cache-Control`. The default is `no-cache`: a client keeps a file, and asks whether its ETag still holds.
    ///
    /// # Panics
    ///
    /// When `value` cannot be in a header.
    pub fn cache_control(self, value: &'static str) -> Self {
        Self { cache_control: HeaderValue::from_static(value), ..self }
    }

    /// The address of `file` below this service, such as `/app.css?v=…`. Put the service's own prefix before it.
    ///
    /// The version changes whenever the content does, so the address is answered as `immutable`. For a `live`
    /// package it follows the disk: ask for it each time that a page is made.
    ///
    /// ```
    /// fn link(assets: &gdn_embed::Serve, style: gdn_embed::File) -> String {
    ///     let (url, integrity) = (assets.url(style), assets.integrity(style).unwrap_or_default());
    ///     format!(r#"<link rel="stylesheet" href="/assets{url}" integrity="{integrity}">"#)
    /// }
    /// ```
    ///
    /// # Panics
    ///
    /// When this service does not serve `file`: it is in another package, or outside [`Serve::folder`].
    #[track_caller]
    pub fn url(&self, file: File) -> String {
        let (owner, own) = (file.package(), self.package);
        let is_own = owner.name() == own.name() && owner.fingerprint() == own.fingerprint();
        let Some(path) = file.path().strip_prefix(&*self.prefix).filter(|_| is_own) else {
            panic!(
                "PKG_NOT_FOUND: `{}` of `{}` is not served by the service for `{}/{}`; ask the one that serves it",
                file.path(),
                owner.name(),
                own.name(),
                self.prefix
            );
        };
        format!("/{}?v={}", address::encode(path), Content::of(file).version())
    }

    /// [`File::integrity`], as long as this service sends those bytes.
    ///
    /// It is `None` for a `live` file that was edited after the build, which a browser would else refuse.
    pub fn integrity(&self, file: File) -> Option<&'static str> {
        file.integrity().filter(|_| match Content::of(file) {
            Content::Embedded(_) => true,
            Content::Live { bytes, .. } => bytes == file.bytes(),
        })
    }
}
