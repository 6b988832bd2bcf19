//! `Assets`. `programs/services.rs.txt` mounts it, and prints what it writes for a page.

use std::fs;
use std::process::Command;

use gdn_tests::{Outcome, Run};
use serde_json::json;

use super::site::{AXUM, Program, Site};
use crate::host::templates::sri;
use crate::host::{gunzip, plain, prose};

const IMMUTABLE: &str = "public, max-age=31536000, immutable";

/// A file whose name needs every kind of escape.
const ODD: &str = "a+b \"<'&%.js";

/// The package that most entries reach. The host embeds it as `@ui/parts`, and includes its `icons`.
pub(super) fn kit() -> (&'static str, Vec<u8>) {
    let (script, paths) = (prose(500), ["dom.js", "later.js", ODD, "a.css", "z.css", "f.woff2", "umd.js"]);
    let mut files: Vec<_> = paths.iter().map(|path| (*path, path.as_bytes())).collect();
    files.extend([("index.js", &script[..]), ("icons/x.svg", b"x"), ("cli.js", b"")]);
    plain("@ui/kit@1.0.0", &files)
}

pub(super) const ENTRIES: &str = r##"
  "@ui/kit":
    kind: module
    file: "@ui/kit/index.js"
    imports: { "@ui/kit": "@ui/kit/index.js", "</script>": "@ui/kit/a+b \"<'&%.js" }
    packages:
      "@ui/kit":
        files: [index.js, dom.js]
        lazyFiles: [later.js, "a+b \"<'&%.js", f.woff2]
        imports: { "#dom": "@ui/kit/dom.js", fs: "" }
        redirects: { dom: "@ui/kit/dom.js" }
  "@ui/kit/dom.js":
    kind: module
    file: "@ui/kit/dom.js"
    imports: { "@ui/kit/dom.js": "@ui/kit/dom.js" }
    packages: { "@ui/kit": { files: [dom.js] } }
  "@ui/kit/a.css":
    { kind: stylesheet, file: "@ui/kit/a.css", packages: { "@ui/kit": { files: [a.css], lazyFiles: [f.woff2] } } }
  "@ui/kit/z.css": { kind: stylesheet, file: "@ui/kit/z.css", packages: { "@ui/kit": { files: [z.css] } } }
  "@ui/kit/umd.js": { kind: script, file: "@ui/kit/umd.js", packages: { "@ui/kit": { files: [umd.js] } } }
  "@ui/kit/f.woff2": { kind: file, file: "@ui/kit/f.woff2", packages: { "@ui/kit": { files: [f.woff2] } } }
  own/main.js:
    kind: module
    file: own/main.js
    imports: { own/main.js: own/main.js }
    packages: { own: { files: [main.js, removed.js], lazyFiles: [edited.js], imports: { "#a": own/main.js } } }
  pages/plain.js: { kind: module, file: pages/plain.js, packages: { pages: { files: [plain.js] } } }
  pages/admin.js:
    { kind: module, file: pages/admin.js, packages: { pages: { files: [admin.js] }, off: { files: [index.js] } } }
"##;

fn run(program: &Program, arguments: &[&str]) -> Outcome {
    Command::new(&program.path).args(arguments).run()
}

fn url(program: &Program, package: &str, path: &str) -> String {
    run(program, &["url", package, path]).ok().stdout
}

/// The address of the root of [`kit`].
fn root(program: &Program) -> String {
    url(program, "@ui/parts", "dom.js").strip_suffix("dom.js").unwrap().to_owned()
}

pub(super) fn an_asset_is_cached_for_good_only_at_its_own_fingerprint(program: &Program) {
    let (site, root) = (Site::start(program), root(program));
    assert_eq!(root.strip_prefix("/assets/@ui/parts@").unwrap().len(), 17);
    let caching = |path: &str, headers| site.header(path, headers, "cache-control");
    assert_eq!(caching(&format!("{root}f.woff2?v=1"), &[]), IMMUTABLE);
    assert_eq!(
        caching(&format!("{root}f.woff2"), &[("cookie", "a=b")]),
        IMMUTABLE.replace("public", "private")
    );
    for stale in ["0123456789abcdef", "live", &root[18..22]] {
        let path = format!("/assets/@ui/parts@{stale}/dom.js");
        assert_eq!([site.says(&path, &[]), caching(&path, &[])], ["200 dom.js", "no-cache"]);
    }
    assert_eq!(caching(&format!("{root}new.js"), &[]), "no-cache");
}

pub(super) fn only_what_is_reached_included_or_named_is_an_asset(program: &Program) {
    let (site, root) = (Site::start(program), root(program));
    let page = url(program, "pages", "plain.js");
    assert_eq!(
        [site.says(&format!("{root}icons/x.svg"), &[]), site.says(&page, &[])],
        ["200 x", "200 plain"]
    );
    assert_eq!(site.says(&url(program, "next", "www/né 100%+.wasm"), &[]), "200 odd");
    let in_kit = ["cli.js", "package.json", "", "icons", "icons%2Fx.svg", "icons/../dom.js", "dom.js/"];
    let in_pages = ["template.html", "admin.js"].map(|name| page.replace("plain.js", name));
    let others =
        ["site@1/outside.txt", "host@1/package.yaml", "own@live/template.html", "@ui/parts/dom.js", "@"];
    let others = others.map(|path| format!("/assets/{path}"));
    let twice = format!("/assets{root}dom.js");
    for path in
        in_kit.map(|path| format!("{root}{path}")).iter().chain(&in_pages).chain(&others).chain([&twice])
    {
        assert_eq!(site.says(path, &[]), "404 ", "{path}");
    }
}

pub(super) fn an_asset_has_compression_ranges_and_preconditions(program: &Program) {
    let (site, path) = (Site::start(program), url(program, "@ui/parts", "index.js"));
    assert_eq!(gunzip(&site.get(&path, &[("accept-encoding", "gzip")]).body), prose(500));
    assert_eq!(site.says(&path, &[("range", "bytes=5-6")]), "206 is");
    assert_eq!(site.says(&path, &[("if-none-match", &site.header(&path, &[], "etag"))]), "304 ");
    assert_eq!(site.ask("HEAD", &path, &[]).headers["content-length"], prose(500).len().to_string());
    assert_eq!(site.ask("POST", &path, &[]).status, 405);
}

pub(super) fn every_address_of_an_import_map_has_the_bytes_of_its_integrity(program: &Program) {
    let (site, map) =
        (Site::start(program), run(program, &["import-map", "@ui/kit", "pages/plain.js"]).ok().json());
    let digests = map["integrity"].as_object().unwrap();
    assert_eq!(digests.len(), 6, "{map}");
    for (url, digest) in digests {
        let response = site.get(url, &[]);
        assert_eq!(sri(&response.body), *digest, "{url}");
        assert_eq!(response.headers["content-type"], "text/javascript; charset=utf-8");
        assert_eq!(response.headers["cache-control"], IMMUTABLE);
    }
}

pub(super) fn a_live_asset_follows_the_disk_at_one_address(program: &Program) {
    let (site, path) = (Site::start(program), url(program, "own", "edited.js"));
    assert_eq!(path, "/assets/own@live/edited.js");
    for text in ["one", "two"] {
        fs::write(program.live.join("edited.js"), text).unwrap();
        assert_eq!(site.says(&path, &[]), format!("200 {text}"));
        assert_eq!(site.header(&path, &[], "cache-control"), "no-cache");
    }
    run(program, &["head", "", "own/main.js"]).ok().has("main.js").lacks("integrity").lacks("removed.js");
}

#[test]
fn an_import_map_has_the_lines_of_its_entries_and_no_markup() {
    let root = root(&AXUM);
    let at = |path: &str| format!("{root}{path}");
    let printed =
        run(&AXUM, &["import-map", "@ui/kit/dom.js", "own/main.js", "@ui/kit", "@ui/kit/a.css"]).ok();
    let (mut map, odd) = (printed.json(), at("a+b%20%22%3C%27%26%25.js"));
    assert_eq!(url(&AXUM, "@ui/parts", ODD), odd);
    assert_eq!(map["integrity"].take()[&odd], sri(ODD.as_bytes()));
    let imports = json!({
        "@ui/kit": at("index.js"), "@ui/kit/dom.js": at("dom.js"), "own/main.js": "/assets/own@live/main.js",
        "</script>": odd, at("dom"): at("dom.js"), at("a+b%20%22%3C'&%25.js"): odd,
    });
    let scopes = json!({
        &root: { "#dom": at("dom.js"), "fs": "/assets/empty.js" },
        "/assets/own@live/": { "#a": "/assets/own@live/main.js" },
    });
    assert_eq!(map, json!({ "imports": imports, "scopes": scopes, "integrity": null }));
    assert_eq!(printed.stdout.matches("dom.js\":\"sha384").count(), 1);
    printed.lacks("<").lacks("&");

    // Each section may be the last one.
    assert_eq!(run(&AXUM, &["import-map"]).ok().json(), json!({ "imports": {} }));
    assert_eq!(run(&AXUM, &["import-map", "own/main.js"]).ok().json().as_object().unwrap().len(), 2);
    assert_eq!(run(&AXUM, &["import-map", "pages/plain.js"]).ok().json()["imports"], json!({}));
}

#[test]
fn a_head_has_the_map_then_stylesheets_in_order_then_preloads() {
    let root = root(&AXUM);
    let entries =
        ["/z.css", "", "/a.css", "/z.css", "/dom.js", "/umd.js", "/f.woff2"].map(|it| format!("@ui/kit{it}"));
    let entries: Vec<&str> = entries.iter().map(String::as_str).collect();
    let map = run(&AXUM, &[&["import-map"], &entries[..]].concat()).ok().stdout;
    let nonce = r#"nonce="&quot;&gt;&lt;&#39;&amp;""#;
    let link = |relation: &str, path: &str, content: &[u8]| {
        format!("<link rel={relation} href=\"{root}{path}\" integrity=\"{}\" {nonce}>\n", sri(content))
    };
    let expected = [
        format!("<script type=\"importmap\" {nonce}>{map}</script>\n"),
        link("\"stylesheet\"", "z.css", b"z.css"),
        link("\"stylesheet\"", "a.css", b"a.css"),
        link("\"modulepreload\"", "dom.js", b"dom.js"),
        link("\"modulepreload\"", "index.js", &prose(500)),
        format!("<link rel=\"preload\" as=\"font\" href=\"{root}f.woff2\" crossorigin {nonce}>\n"),
        link("\"preload\" as=\"script\"", "umd.js", b"umd.js"),
    ];
    assert_eq!(run(&AXUM, &[&["head", "\"><'&"], &entries[..]].concat()).ok().stdout, expected.concat());
    run(&AXUM, &["head", "", "@ui/kit/a.css"]).ok().lacks("importmap").lacks("nonce");
    run(&AXUM, &["head-on-cdn", "@ui/kit/a.css"])
        .ok()
        .has("href=\"https://cdn.example/a%22b/@ui/parts@")
        .has(" crossorigin nonce=\"n\">");
}

#[test]
fn a_wrong_name_panics_with_the_way_out() {
    for (arguments, message) in [
        (&["head", "", "@ui/kot"][..], "`@ui/kot` is not an entry, and this build has [\"@ui/kit\", "),
        (&["import-map", "pages/admin.js"], "is not in this build, since `off` is not embedded"),
        (&["url", "pages", "template.html"], "call `.package(\"pages\")`"),
        (&["url", "site", "outside.txt"], "is not among the assets"),
        (&["prefix", "assets", "next"], "start it with `/`"),
        (&["prefix", "/assets", "nest"], "no package `nest` is embedded"),
    ] {
        run(&AXUM, arguments).exits(101).has(message).has("src/main.rs");
    }
}
