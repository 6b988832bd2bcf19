//! Pages of real libraries from entries, in a real browser.

use gdn_tests::tools::{Daemon, npm_install, registry_of, web_libraries};
use gdn_tests::{Host, MockRegistry, Outcome, Run, Sandbox, free_port, target_dir};

use super::examples::example;
use super::serving::site::{AXUM_CRATE, TOKIO};
use crate::build::support::Setup;
use crate::programs::Programs;

const FIVE: [&str; 5] = ["lit", "d3", "codemirror", "katex", "@fontsource/inter"];
const STYLES: &str = "katex/dist/katex.min.css, '@fontsource/inter'";

#[track_caller]
fn install(sandbox: &Sandbox, registry: &MockRegistry) {
    sandbox.write(".goondanrc", format!("registry: {}", registry.url("")));
    sandbox.gdn("install --lockfile-only").ok().lacks("warning");
}

/// Builds and starts `host`, and has Chromium check the page that `visit.cjs` knows as `which`.
#[track_caller]
fn visit(host: &Host, which: &str) -> Outcome {
    host.build().ok().lacks("warning");
    let port = free_port();
    let _server = Daemon::start(host.command(host.binary("debug")).arg(format!("127.0.0.1:{port}")), port);
    let chromium = host.command("which").arg("chromium").run().ok().stdout;
    host.write("../visit.cjs", include_str!("programs/visit.cjs"))
        .command("node")
        .arg("../visit.cjs")
        .arg(npm_install("puppeteer-core@23.9.0").join("puppeteer-core"))
        .args([chromium.trim(), &format!("http://127.0.0.1:{port}/"), which])
        .arg(target_dir().join("interop").join(format!("web-page-{which}.png")))
        .run()
        .ok()
        .has("visited")
}

#[test]
#[ignore = "needs npm and Chromium"]
fn nine_libraries_work_under_a_strict_policy_and_a_second_visit_asks_only_for_the_page() {
    let (host, registry) = (Host::new("nine-libraries"), registry_of(&web_libraries()));
    let others = ["preact", "@preact/signals", "alpinejs", "three", "chart.js", "static@file:static"];
    host.project(&[&FIVE[..], &others].concat(), &format!("entries: [static/app.js, {STYLES}]"))
        .write("static/app.js", include_str!("programs/libraries.js"))
        .write("src/main.rs", include_str!("programs/libraries.rs.txt"));
    install(host.cargo_toml("axum", &[AXUM_CRATE, TOKIO].concat()), &registry);
    print!("{}", visit(&host, "libraries").stdout);
}

#[test]
#[ignore = "needs npm"]
fn five_libraries_embed_under_four_megabytes() {
    let (sandbox, registry) = (Sandbox::new(), registry_of(&web_libraries()));
    install(sandbox.project(&FIVE, &format!("entries: [lit, d3, codemirror, katex, {STYLES}]")), &registry);
    sandbox.script().ok().lacks("warning");
    let packages = sandbox.generated()["packages"].take();
    let total =
        |key: &str| packages.as_array().unwrap().iter().map(|it| it[key].as_u64().unwrap()).sum::<u64>();
    println!("{} files, {} bytes", total("files"), total("bytes"));
    assert!((1_000_000..4_000_000).contains(&total("bytes")), "{packages}");
}

#[test]
#[ignore = "needs npm and Chromium"]
fn the_example_is_valid_and_counts_clicks_in_its_font() {
    let (host, registry) = (example("web-page"), registry_of(&web_libraries()));
    // What a run of the example by hand leaves.
    _ = std::fs::remove_file(host.path("packages.lock.yaml"));
    install(&host, &registry);
    host.gdn("validate --deny-warnings").ok().lacks("warning");
    visit(&host, "example");
}
