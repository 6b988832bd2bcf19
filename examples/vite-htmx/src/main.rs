//! A page made on the server with htmx, and a single-page application made by Vite, in one binary.

use std::sync::atomic::{AtomicU32, Ordering};

use axum::Router;
use axum::response::Html;
use axum::routing::{get, post};
use gdn_embed::{Bundles, File, file};

static BUNDLES: Bundles = gdn_embed::include_bundles!();
static HTMX: File = file!(BUNDLES, "htmx.org", "dist/htmx.min.js");
static STYLE: File = file!(BUNDLES, "static", "site.css");
static APP: File = file!(BUNDLES, "ui", "index.html");

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    let app = Router::new()
        .route("/", get(home))
        .route("/clicks", post(count))
        .nest_service("/htmx", HTMX.package().serve())
        .nest_service("/static", STYLE.package().serve())
        .nest_service("/app", APP.package().serve().fallback(APP));

    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("Listening at http://{}/", listener.local_addr()?);
    axum::serve(listener, app).await
}

/// The versioned address of a file whose package is served at `prefix`, and its digest.
fn asset(prefix: &str, file: File) -> (String, &'static str) {
    let service = file.package().serve();
    (format!("{prefix}{}", service.url(file)), service.integrity(file).unwrap_or_default())
}

async fn home() -> Html<String> {
    let ((htmx, htmx_digest), (style, style_digest)) = (asset("/htmx", HTMX), asset("/static", STYLE));
    let version = HTMX.package().version();
    Html(format!(
        r#"<!doctype html>
<title>One binary</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="{style}" integrity="{style_digest}">
<script src="{htmx}" integrity="{htmx_digest}"></script>
<h1>One binary</h1>
<p>This page comes from a template, and loads htmx {version}.</p>
<p><button hx-post="/clicks">Click me</button></p>
<p><a href="/app/">Open the Vite application</a></p>"#
    ))
}

async fn count() -> String {
    static CLICKS: AtomicU32 = AtomicU32::new(0);
    format!("Clicks: {}", CLICKS.fetch_add(1, Ordering::Relaxed) + 1)
}
