//! A small API, with Swagger UI inside the binary.

use axum::Router;
use axum::extract::Path;
use axum::routing::get;

static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::io::Result<()> {
    // If an upgrade moves the script that the page loads, this stops compiling.
    let swagger = gdn_embed::file!(BUNDLES, "swagger-ui-dist", "swagger-ui-bundle.js").package();
    let own = gdn_embed::file!(BUNDLES, "greeter", "dist/index.html").package();
    let app = Router::new()
        .route("/greetings/{name}", get(async |Path(name): Path<String>| format!("Hello, {name}!")))
        .nest_service("/swagger", swagger.serve())
        .fallback_service(own.serve().folder("dist"));

    let address = std::env::args().nth(1).unwrap_or("127.0.0.1:3000".into());
    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("Swagger UI {} is at http://{}/", swagger.version(), listener.local_addr()?);
    axum::serve(listener, app).await
}
