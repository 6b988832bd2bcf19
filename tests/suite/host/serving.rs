//! The `axum` feature, in a real server.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use gdn_tests::tools::Daemon;
use gdn_tests::{Host, Response, Run, free_port, http};

use super::{compress, depend_on, gunzip, plain, prose};

const GZIP: (&str, &str) = ("accept-encoding", "gzip, br");

/// Built once for all these tests.
static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let script = prose(500);
    let files: [(&str, &[u8]); 10] = [
        ("www/index.html", b"home"),
        ("www/guide/index.html", b"guide"),
        ("www/app.js", &script),
        ("www/digits.txt", b"0123456789"),
        ("www/empty.css", b""),
        ("www/img/LOGO.PNG", b"png"),
        ("www/né 100%+.wasm", b"odd"),
        ("www/LICENSE", b"free"),
        ("www-private/key.txt", b"private"),
        ("outside.txt", b"outside"),
    ];
    let next =
        files.map(|(path, bytes)| (path, if path == "www/digits.txt" { b"9876543210" } else { bytes }));
    let host = Host::new("server");
    depend_on(&host, &[plain("site@1.0.0", &files), plain("next@1.0.0", &next)]);
    let dependencies = "axum = { version = \"0.8\", default-features = false, features = [\"http1\", \"tokio\"] }\n\
                        tokio = { version = \"1\", features = [\"macros\", \"net\", \"rt\"] }\n";
    host.cargo_toml("axum compress", &format!("{dependencies}{}", compress("site")));
    host.write("src/main.rs", include_str!("programs/server.rs.txt"));
    host.build().ok();
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join("server");
    fs::rename(host.binary("debug"), &program).unwrap();
    program
});

struct Site {
    port: u16,
    _daemon: Daemon,
}

impl Site {
    fn start() -> Self {
        let mut command = Command::new(&*PROGRAM);
        let port = free_port();
        Self { port, _daemon: Daemon::start(command.args([&format!("127.0.0.1:{port}"), "www"]), port) }
    }

    fn ask(&self, method: &str, path: &str, headers: &[(&str, &str)]) -> Response {
        http(method, &format!("http://127.0.0.1:{}{path}", self.port), headers, b"").unwrap()
    }

    fn get(&self, path: &str, headers: &[(&str, &str)]) -> Response {
        self.ask("GET", path, headers)
    }

    /// The status and the body.
    fn says(&self, path: &str, headers: &[(&str, &str)]) -> String {
        let response = self.get(path, headers);
        format!("{} {}", response.status, String::from_utf8(response.body).unwrap())
    }

    fn header(&self, path: &str, headers: &[(&str, &str)], name: &str) -> String {
        self.get(path, headers).headers.remove(name).unwrap_or_default()
    }
}

#[test]
fn files_have_their_content_type() {
    let site = Site::start();
    for (path, expected) in [
        ("/", "text/html; charset=utf-8"),
        ("/app.js?v=2", "text/javascript; charset=utf-8"),
        ("/v1/docs/empty.css", "text/css; charset=utf-8"),
        ("/img/LOGO.PNG", "image/png"),
        ("/LICENSE", "application/octet-stream"),
    ] {
        assert_eq!(site.header(path, &[], "content-type"), expected, "{path}");
    }
    assert_eq!(site.header("/LICENSE", &[], "x-content-type-options"), "nosniff");
}

#[test]
fn paths_are_decoded_once_and_stay_in_the_folder() {
    let site = Site::start();
    for path in ["/n%C3%a9%20100%25+.wasm", "/v1/docs/n%C3%A9%20100%+.wasm"] {
        assert_eq!(site.says(path, &[]), "200 odd", "{path}");
    }
    let outside =
        ["/outside.txt", "/../outside.txt", "/%2e%2e/outside.txt", "/v1/docs/../www-private/key.txt"];
    let malformed =
        ["/img%2FLOGO.PNG", "/%2561pp.js", "/%FF", "/%", "/app.js%00", "/app.js/", "//app.js", "/img/"];
    for path in outside.into_iter().chain(malformed) {
        assert_eq!(site.says(path, &[]), "404 ", "{path}");
    }
    assert_eq!(site.says("/next/outside.txt", &[]), "200 outside");
}

#[test]
fn a_folder_gets_its_slash_and_then_its_index_under_any_prefix() {
    let site = Site::start();
    for (path, location) in
        [("/v1/docs", "./docs/"), ("/v1/docs/guide?a=b", "./guide/?a=b"), ("/guide", "./guide/")]
    {
        let response = site.get(path, &[]);
        assert_eq!((response.status, response.headers["location"].as_str()), (307, location));
    }
    let pages =
        ["/", "/v1/docs/", "/v1/docs/guide/?a=b", "/guide/index.html"].map(|path| site.says(path, &[]));
    assert_eq!(pages, ["200 home", "200 home", "200 guide", "200 guide"]);
}

#[test]
fn the_fallback_answers_for_pages_but_not_for_missing_files() {
    let site = Site::start();
    let paths = ["/app/users/7", "/app/users/a.b/", "/app/v1.2", "/app/guide/", "/app/old.js", "/users/7"];
    assert_eq!(
        paths.map(|path| site.says(path, &[])),
        ["200 home", "200 home", "200 home", "200 guide", "404 ", "404 "]
    );
    assert_eq!(
        ["/app/users/7", "/"].map(|path| site.header(path, &[], "cache-control")),
        ["max-age=60", "no-cache"]
    );
}

#[test]
fn an_etag_is_strong_and_stands_for_one_content_in_one_encoding() {
    let site = Site::start();
    let etag = |path, headers| site.header(path, headers, "etag");
    let mut etags = vec![
        etag("/app.js", &[]),
        etag("/app.js", &[GZIP]),
        etag("/digits.txt", &[]),
        etag("/next/www/digits.txt", &[]),
    ];
    assert_eq!(etags[0], Site::start().header("/v1/docs/app.js", &[], "etag"));
    assert!(etags.iter().all(|etag| etag.starts_with('"') && etag.ends_with('"')));
    etags.sort();
    etags.dedup();
    assert_eq!(etags.len(), 4);
}

#[test]
fn preconditions_compare_the_etag() {
    let site = Site::start();
    let etag = site.header("/app.js", &[GZIP], "etag");
    for known in [&etag, &format!("\"other\", W/{etag}"), "*"] {
        let response = site.get("/app.js", &[GZIP, ("if-none-match", known)]);
        assert_eq!((response.status, response.body.len(), &response.headers["etag"]), (304, 0, &etag));
        assert_eq!(
            [&response.headers["vary"], &response.headers["cache-control"]],
            ["accept-encoding", "no-cache"]
        );
        assert_eq!(response.headers.get("content-length"), None);
    }
    assert_eq!(site.get("/app.js", &[("if-none-match", &etag)]).status, 200);
    let statuses =
        [&etag, &format!("W/{etag}")].map(|known| site.get("/app.js", &[GZIP, ("if-match", known)]).status);
    assert_eq!(statuses, [200, 412]);
}

#[test]
fn stored_gzip_goes_only_to_clients_that_accept_it() {
    let site = Site::start();
    let packed = site.get("/app.js", &[GZIP]);
    assert_eq!([&packed.headers["content-encoding"], &packed.headers["vary"]], ["gzip", "accept-encoding"]);
    assert_eq!(gunzip(&packed.body), prose(500));
    for headers in [&[][..], &[("accept-encoding", "gzip;q=0, *")]] {
        let response = site.get("/app.js", headers);
        assert_eq!((response.headers.get("content-encoding"), response.body), (None, prose(500)));
        assert_eq!(response.headers["vary"], "accept-encoding");
    }
    let loose = site.get("/next/www/app.js", &[GZIP]);
    assert_eq!((loose.headers.get("vary"), loose.body), (None, prose(500)));
}

#[test]
fn head_has_the_headers_of_get_and_other_methods_are_refused() {
    let site = Site::start();
    for headers in [&[][..], &[GZIP]] {
        let [mut head, mut get] = ["HEAD", "GET"].map(|method| site.ask(method, "/app.js", headers));
        _ = (head.headers.remove("date"), get.headers.remove("date"));
        assert_eq!((head.status, head.headers, head.body.len()), (200, get.headers, 0));
    }
    let refused = site.ask("POST", "/app.js", &[]);
    assert_eq!((refused.status, refused.headers["allow"].as_str()), (405, "GET, HEAD"));
    assert_eq!(site.ask("POST", "/absent", &[]).status, 404);
}

#[test]
fn a_range_gives_its_part_unless_the_file_has_changed() {
    let site = Site::start();
    for (range, answer, position) in [
        ("bytes=2-4", "206 234", "bytes 2-4/10"),
        ("bytes=-2", "206 89", "bytes 8-9/10"),
        ("bytes=10-", "416 ", "bytes */10"),
        ("bytes=0-1,3-4", "200 0123456789", ""),
    ] {
        assert_eq!(site.says("/digits.txt", &[("range", range)]), answer);
        assert_eq!(site.header("/digits.txt", &[("range", range)], "content-range"), position);
    }
    let etag = site.header("/digits.txt", &[], "etag");
    let resumed = [&etag, &format!("W/{etag}"), "\"old\"", "Sat, 01 Jan 2000 00:00:00 GMT"]
        .map(|known| site.get("/digits.txt", &[("range", "bytes=8-"), ("if-range", known)]).status);
    assert_eq!(resumed, [206, 200, 200, 200]);
    assert_eq!(site.says("/app.js", &[GZIP, ("range", "bytes=0-6")]), "206 this is");
}

#[test]
fn a_folder_that_is_not_embedded_stops_the_server_at_start_up() {
    let outcome = Command::new(&*PROGRAM).args(["127.0.0.1:0", "ww"]).run();
    outcome.exits(101).has("the package `site` has no embedded folder `ww`").has("src/main.rs");
}
