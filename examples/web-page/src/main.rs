//! A page with lit, the Inter font and a module of its own, in one binary that was built with no Node.

use axum::Router;
use axum::response::Html;
use axum::routing::get;
use gdn_embed::{Assets, Bundles, file};

static BUNDLES: Bundles = gdn_embed::include_bundles!();

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    let assets = BUNDLES.assets("/assets").package("static");
    let app = Router::new().route("/", get(Html(page(&assets)))).nest_service("/assets", assets);

    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("Listening at http://{}/", listener.local_addr()?);
    axum::serve(listener, app).await
}

fn page(assets: &Assets) -> String {
    let head = assets.head(&["static/app.js", "@fontsource/inter", "static/site.css"], None);
    let script = assets.url(file!(BUNDLES, "static", "app.js"));
    let icon = assets.url(file!(BUNDLES, "static", "icon.svg"));
    format!(
        r#"<!doctype html>
<title>No Node</title>
<link rel="icon" href="{icon}">
{head}<script type="module" src="{script}"></script>
<h1>No Node</h1>
<click-counter></click-counter>"#
    )
}
