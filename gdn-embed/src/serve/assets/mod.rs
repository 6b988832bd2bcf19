//! Serves the files that a web page's entries reach under one prefix, and writes the page's import map.

mod address;
mod escape;
mod mount;
mod page;

use core::fmt;
use std::string::String;
use std::sync::Arc;

use bytes::Bytes;
use http::Response;

use super::request::RequestParts;
use crate::{Bundles, File};
use mount::Mounts;
use page::Entries;

/// Serves the files that the entries of `spec.entries` reach, and writes the elements that load them. Create it with
/// [`Bundles::assets`].
///
/// ```
/// use axum::{Router, response::Html, routing::get};
///
/// fn app(bundles: gdn_embed::Bundles) -> Router {
///     let assets = bundles.assets("/assets").package("static");
///     let head = assets.head(&["lit", "katex/dist/katex.min.css"], None);
///     let script = assets.url(bundles.package("static").unwrap().file("app.js").unwrap());
///     let page = format!(r#"<!doctype html>{head}<script type="module" src="{script}"></script>"#);
///     Router::new().route("/", get(Html(page))).nest_service("/assets", assets)
/// }
/// ```
///
/// # Addresses
///
/// A file is at `PREFIX/NAME@FINGERPRINT/PATH`. The fingerprint changes whenever an embedded file of the package does,
/// so the response is `immutable`. The fingerprint is part of the path, so relative imports and a stylesheet's `url()`
/// keep it. Each module therefore has one address, and runs once.
///
/// | Request | Response |
/// |---|---|
/// | The present fingerprint | Cached for a year; `private` if the request has `Authorization` or `Cookie` |
/// | Another fingerprint, as while a release rolls out | The present file, with `no-cache` |
/// | A `live` folder in a debug build, whose fingerprint is `live` | The file on disk, with `no-cache` |
/// | A file that is not served | 404 |
///
/// It serves the files that entries reach, what `include` adds to a pinned package that they reach, and the packages
/// that are given to [`Assets::package`]. Content types, compression, ETags and ranges are those of
/// [`Serve`](crate::Serve). Nothing is bundled or rewritten.
///
/// # Mounting
///
/// | Framework | Mounted by |
/// |---|---|
/// | axum 0.8 | `Router::nest_service("/assets", assets)` |
/// | actix-web 4 | `App::service(web::scope("/assets").service(assets))` |
/// | hyper and others | Its `tower_service::Service` or [`Assets::respond`], which take the path with its prefix |
///
/// Create it once, since that reads the table of entries. Clones are cheap, and share their data.
#[derive(Clone)]
#[must_use = "nothing is served until this is given to a router"]
pub struct Assets(Arc<Shared>);

#[derive(Clone)]
struct Shared {
    bundles: Bundles,
    mounts: Mounts,
    entries: Entries,
}

impl Bundles {
    /// Creates the service for a web page's assets. `prefix` is where the browser finds it: a path such as `/assets`,
    /// or the URL of a CDN that passes requests on to it.
    ///
    /// This needs one of the features `axum`, `actix-web` and `tower`.
    ///
    /// ```
    /// fn app(bundles: gdn_embed::Bundles) -> axum::Router {
    ///     axum::Router::new().nest_service("/assets", bundles.assets("/assets"))
    /// }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics unless `prefix` is empty or starts with `/`, `http://` or `https://`, since an import map needs such
    /// addresses.
    #[track_caller]
    pub fn assets(&self, prefix: &str) -> Assets {
        let mounts = Mounts::new(*self, address::Prefix::new(prefix));
        Assets(Arc::new(Shared { bundles: *self, entries: Entries::new(*self, &mounts), mounts }))
    }
}

impl Assets {
    /// Also serves every file of the package `name`, such as the crate's own folder of pictures and modules.
    ///
    /// ```
    /// # fn example(bundles: gdn_embed::Bundles) {
    /// let assets = bundles.assets("/assets").package("static").package("icons");
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if no package of that name is embedded.
    #[track_caller]
    pub fn package(mut self, name: &str) -> Self {
        let Some(package) = self.0.bundles.package(name) else {
            panic!("PKG_NOT_FOUND: no package `{name}` is embedded; check the name, and its embed options");
        };
        Arc::make_mut(&mut self.0).mounts.serve_whole(package);
        self
    }

    /// Returns the address of `file`, with the prefix. It is percent-encoded, and safe in a quoted attribute.
    ///
    /// ```
    /// fn logo(assets: &gdn_embed::Assets, file: gdn_embed::File) -> String {
    ///     format!(r#"<img src="{}" alt="">"#, assets.url(file))
    /// }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if this service does not serve `file`.
    #[track_caller]
    pub fn url(&self, file: File) -> String {
        assert!(
            self.0.mounts.serves(file),
            "PKG_NOT_FOUND: `{}` of `{name}` is not among the assets; list it in `spec.entries`, or call `.package({name:?})`",
            file.path(),
            name = file.package().name(),
        );
        self.0.mounts.prefix.url(file)
    }

    /// Returns the import map for `entries`, as JSON that is safe inside a `script` element.
    ///
    /// It has the bare specifiers that those entries use, and the integrity of each module that they reach. The modules
    /// of a `live` folder get no integrity, so that they can be edited. A stylesheet adds nothing.
    ///
    /// [`Assets::head`] writes exactly this text, so a Content-Security-Policy may allow it by its hash.
    ///
    /// ```
    /// fn element(assets: &gdn_embed::Assets) -> String {
    ///     format!(r#"<script type="importmap">{}</script>"#, assets.import_map(&["lit", "lit/decorators.js"]))
    /// }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if a name is not an entry of this build.
    #[track_caller]
    pub fn import_map(&self, entries: &[&str]) -> String {
        self.0.entries.choose(entries).import_map()
    }

    /// Returns the elements for the head of a page that uses `entries`. Put them before any module script.
    ///
    /// | Entry | Elements |
    /// |---|---|
    /// | A module | The [import map](Assets::import_map), and a `modulepreload` for each module that it imports statically |
    /// | A stylesheet | Its `link`, in the order of `entries` |
    /// | A classic script, a font or a picture | A `preload` |
    ///
    /// These elements run no script: the page itself imports the modules, and loads a classic script from
    /// [`Assets::url`]. A `nonce` is added to each element, for a strict Content-Security-Policy. [`Bundles::assets`]
    /// prepares the parts of the text, so this is cheap enough to call for every request.
    ///
    /// ```
    /// /// The response needs `Content-Security-Policy: default-src 'self'; script-src 'nonce-…'`.
    /// fn page(assets: &gdn_embed::Assets, nonce: &str) -> String {
    ///     let head = assets.head(&["static/app.js", "@fontsource/inter"], Some(nonce));
    ///     format!(r#"<!doctype html>{head}<script type="module" nonce="{nonce}">import "static/app.js"</script>"#)
    /// }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if a name is not an entry of this build.
    #[track_caller]
    pub fn head<'a>(&self, entries: &[&str], nonce: impl Into<Option<&'a str>>) -> String {
        self.0.entries.choose(entries).head(nonce.into())
    }

    pub(super) fn handle(&self, request: &RequestParts<'_>) -> Response<Bytes> {
        self.0.mounts.handle(request)
    }
}

impl fmt::Debug for Assets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Assets({:?})", self.0.mounts.prefix.as_str())
    }
}
