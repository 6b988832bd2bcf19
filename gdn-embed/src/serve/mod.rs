//! Serves a package, or one of its folders, over HTTP. The logic uses the types of the `http` crate, and
//! `tower.rs` and `actix.rs` adapt it to the frameworks.

#[cfg(feature = "actix-web")]
mod actix;
mod assets;
mod caching;
mod content;
mod headers;
mod percent;
mod request;
mod respond;
mod route;
mod tower;

use std::borrow::Cow;
use std::format;
use std::string::String;
use std::sync::Arc;
use std::vec::Vec;

use http::HeaderValue;

use crate::format::PackageRow;
use crate::{File, Package};
pub use assets::Assets;
use caching::Caching;
use content::Content;
pub use tower::Body;

/// Serves a package's files over HTTP. Create it with [`Package::serve`].
///
/// It handles `GET` and `HEAD`, with content types, strong ETags, ranges and `index.html`. A compressed file is
/// sent as it is stored if the client accepts that encoding. No embedded body is copied.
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
///
/// Under actix-web it takes every path of its `App` or `Scope`, so register it last. It also fits `default_service`.
///
/// # Responses
///
/// | Request | Response |
/// |---|---|
/// | `GET` of a file | 200, with `Content-Type`, `ETag` and `Cache-Control`. The body is not copied. |
/// | `HEAD` | The same headers, and no body. |
/// | Another method | 405 with `Allow`, if the path exists. |
/// | A folder that has an `index.html` | That page. Without a `/` at the end, first a 307 that adds it and keeps the query. It is relative, so it works under any prefix, also one that a proxy strips. |
/// | `If-None-Match` with the ETag | 304. |
/// | `If-Match` without the ETag | 412. |
/// | `Range` with one range | 206, or 416 if it starts past the end. |
/// | Several ranges, a malformed one, or an `If-Range` that is not the ETag | 200 with the whole file. |
/// | Anything else | 404, or the fallback. Folders are never listed. |
///
/// A path is percent-decoded once, and looked up among the package's files, so `..` and `%2F` match nothing. A name in
/// decomposed Unicode (NFD), as macOS writes `é` and Hangul, is also found by its composed form (NFC).
/// [`Package::file`] compares bytes only.
///
/// The content type comes from a table of web extensions, in any letter case, and `apple-app-site-association` is JSON.
/// Any other file is `application/octet-stream`, unless [`Serve::content_type`] names it.
/// `X-Content-Type-Options: nosniff` keeps browsers from guessing.
///
/// # Caching
///
/// | Response | `Cache-Control` |
/// |---|---|
/// | A file | The value of [`Serve::cache_control`], by default `no-cache` |
/// | A file with the current `?v=` of [`Serve::url`] | `public, max-age=31536000, immutable` |
/// | The same, to a request with `Authorization` or `Cookie` | `private` in place of `public`, unless `cache_control` says `public` |
/// | A file with another `?v=`, a `live` file, the fallback, a redirect or a refusal | `no-cache` |
///
/// No response allows what `cache_control` forbids: its `no-store`, `no-cache`, `private` and `no-transform` hold in every
/// row, and its `s-maxage` also for a versioned URL. The service cannot see access control that goes by anything else, such
/// as the client's address or a header of your own. Behind such a check, set `private`.
///
/// # ETags
///
/// ETags are strong, need no hashing at run time, and are the same in every build of the same package. They come from a
/// hash of the whole package, including an overlay or an override, so all change when any of its files does. With
/// `hash = true`, each comes from its own file's digest. The ETag of a `live` file follows its content. There is no
/// `Last-Modified`, since no times are embedded.
///
/// # Compression
///
/// A compressed file is sent as it is stored, with `Content-Encoding: gzip` or `br` and an ETag of its own, when
/// `Accept-Encoding` allows that. Other clients, and all range requests, get the content. The first such request inflates
/// the file on the thread that handles it, and later ones reuse the result. Both forms carry `Vary: accept-encoding`.
///
/// Nothing is compressed at run time. So a client that accepts only gzip gets a Brotli package uncompressed, and a `live`
/// folder is sent as it is on disk.
#[derive(Clone, Debug)]
#[must_use = "nothing is served until this is given to a router"]
pub struct Serve {
    package: Package,
    /// The served folder with a trailing `/`, or an empty string. It usually borrows an embedded path, so
    /// cloning does not allocate.
    prefix: Cow<'static, str>,
    fallback: Option<File>,
    not_found: Option<File>,
    clean_urls: bool,
    precompressed: bool,
    redirects_folders: bool,
    /// The suffixes and values that were given to [`Serve::content_type`]. Clones share the list.
    content_types: Arc<Vec<(&'static str, HeaderValue)>>,
    content_encoding: bool,
    caching: Caching,
}

impl Package {
    /// Creates an HTTP service for this package's files.
    ///
    /// This needs one of the features `axum`, `actix-web` and `tower`.
    ///
    /// ```
    /// fn app(ui: gdn_embed::Package) -> axum::Router {
    ///     axum::Router::new().nest_service("/assets", ui.serve())
    /// }
    /// ```
    pub fn serve(&self) -> Serve {
        Serve {
            package: *self,
            prefix: Cow::Borrowed(""),
            fallback: None,
            not_found: None,
            clean_urls: false,
            precompressed: false,
            redirects_folders: true,
            content_types: Arc::default(),
            content_encoding: false,
            caching: Caching::by_default(),
        }
    }
}

impl Serve {
    /// Serves only what is in `folder`, a path from the package's root.
    ///
    /// ```
    /// # fn example(htmx: gdn_embed::Package) {
    /// // This answers `/htmx.min.js` with `dist/htmx.min.js`.
    /// let service = htmx.serve().folder("dist");
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if the folder has no embedded file, so that a wrong path is noticed at start-up. An `optional`
    /// package that is empty accepts any folder.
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

    /// Serves `page` when no file matches, as a single-page application needs.
    ///
    /// A request whose `Accept` names HTML always gets the page. Any other gets a 404 if its path has a known
    /// extension, such as `/old.js`, or if its `Sec-Fetch-Mode` is not `navigate`, as for a script's `fetch`.
    /// Clients revalidate this page, whatever [`Serve::cache_control`] says.
    ///
    /// ```
    /// # fn example(ui: gdn_embed::Package) {
    /// let service = ui.serve().fallback(ui.file("index.html").unwrap());
    /// # }
    /// ```
    pub fn fallback(self, page: File) -> Self {
        Self { fallback: Some(page), ..self }
    }

    /// Sends `page` as the body of every 404.
    ///
    /// ```
    /// # fn example(site: gdn_embed::Package) {
    /// let service = site.serve().not_found(site.file("404.html").unwrap());
    /// # }
    /// ```
    pub fn not_found(self, page: File) -> Self {
        Self { not_found: Some(page), ..self }
    }

    /// Serves `about.html` for `/about`, unless a file is called `about`.
    pub fn clean_urls(self) -> Self {
        Self { clean_urls: true, ..self }
    }

    /// Serves the package's own `app.js.br` or `app.js.gz` for `app.js`, if the client accepts that encoding.
    pub fn precompressed(self) -> Self {
        Self { precompressed: true, ..self }
    }

    /// Answers `/docs` with `docs/index.html` at once, instead of redirecting to `/docs/`.
    ///
    /// Use it behind middleware or a proxy that trims trailing slashes, such as tower-http's `trim_trailing_slash`.
    /// Relative links in a page that is opened as `/docs` resolve against `/`, not `/docs/`.
    pub fn no_redirect(self) -> Self {
        Self { redirects_folders: false, ..self }
    }

    /// Sends `value` as the `Content-Type` of every file whose path ends with `suffix`.
    ///
    /// The comparison is case-sensitive. If several suffixes match, the one that was given last is used.
    ///
    /// ```
    /// fn videos(media: gdn_embed::Package) -> gdn_embed::Serve {
    ///     media.serve().content_type(".ts", "video/mp2t").content_type("LICENSE", "text/plain")
    /// }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if `value` is not a valid header value.
    pub fn content_type(mut self, suffix: &'static str, value: &'static str) -> Self {
        Arc::make_mut(&mut self.content_types).push((suffix, HeaderValue::from_static(value)));
        self
    }

    /// Answers a request for `app.wasm.br` or `app.js.gz` with a `Content-Encoding` and the type of the inner file.
    ///
    /// The browser then decompresses the file, as Unity's web builds expect. Such a file has only this one form, so
    /// it is sent whatever `Accept-Encoding` says. A `.tar.gz` stays an ordinary download.
    pub fn content_encoding(self) -> Self {
        Self { content_encoding: true, ..self }
    }

    /// Sets `Cache-Control`. The default is `no-cache`: a client caches a file, and revalidates it by its ETag.
    ///
    /// A `no-store`, `no-cache` or `private` that is set here also applies to the URLs from [`Serve::url`].
    ///
    /// ```
    /// # fn example(ui: gdn_embed::Package) {
    /// let service = ui.serve().cache_control("public, max-age=3600");
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if `value` is not a valid header value.
    pub fn cache_control(self, value: &'static str) -> Self {
        Self { caching: Caching::new(value), ..self }
    }

    /// Returns the versioned URL of `file`, such as `/app.css?v=…`. Prepend the prefix at which the service is mounted.
    ///
    /// The version changes whenever the content does, so the response is marked `immutable`. The response
    /// is `private` if the request has `Authorization` or `Cookie`, unless [`Serve::cache_control`] says `public`.
    /// For a `live` package the version follows the file on disk, so call this each time that a page is rendered.
    ///
    /// <div class="warning">
    ///
    /// Do not use this for a module that another one imports by a relative path, as the chunks of lit or of a Vite
    /// build do. To a browser `app.js?v=…` and `app.js` are two modules, so it runs twice. Nor does a stylesheet pass
    /// the version on to its fonts, which are then revalidated at each visit. [`Assets::url`] has neither fault, since
    /// its version is in the path.
    ///
    /// </div>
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
    /// Panics if `file` is in another package, or outside [`Serve::folder`].
    #[track_caller]
    pub fn url(&self, file: File) -> String {
        let (file_package, served_package) = (file.package(), self.package);
        let path =
            if file_package == served_package { file.path().strip_prefix(&*self.prefix) } else { None };
        let Some(path) = path else {
            panic!(
                "PKG_NOT_FOUND: `{}` of `{}` is not served by the service for `{}/{}`; call `url` on the service that serves it",
                file.path(),
                file_package.name(),
                served_package.name(),
                self.prefix
            );
        };
        format!("/{}?v={}", percent::encode(path), Content::of(file).version())
    }

    /// Returns [`File::integrity`] if this service still sends the embedded bytes.
    ///
    /// It returns `None` for a `live` file that was edited after the build, since a browser would reject the old digest.
    pub fn integrity(&self, file: File) -> Option<&'static str> {
        let integrity = file.integrity()?;
        match Content::of(file) {
            Content::Live { bytes, .. } if bytes != file.bytes() => None,
            _ => Some(integrity),
        }
    }
}
