//! The cases. `programs/services.rs.txt` says what is mounted where.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use gdn_tests::Run;

use super::site::{Program, Site};
use crate::host::{gunzip, prose};

const GZIP: (&str, &str) = ("accept-encoding", "gzip, br");
const HTML: (&str, &str) = ("accept", "text/html,application/xhtml+xml,*/*;q=0.8");

pub(super) fn files_have_their_content_type(program: &Program) {
    let site = Site::start(program);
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

pub(super) fn paths_are_decoded_once_and_stay_in_the_folder(program: &Program) {
    let site = Site::start(program);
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

pub(super) fn a_folder_gets_its_slash_and_then_its_index_under_any_prefix(program: &Program) {
    let site = Site::start(program);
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

pub(super) fn the_fallback_answers_for_pages_but_not_for_missing_files(program: &Program) {
    let site = Site::start(program);
    let paths = ["/app/users/7", "/app/users/a.b/", "/app/v1.2", "/app/guide/", "/app/old.js", "/users/7"];
    assert_eq!(
        paths.map(|path| site.says(path, &[])),
        ["200 home", "200 home", "200 home", "200 guide", "404 ", "404 "]
    );
    assert_eq!(
        ["/app/app.js", "/app/users/7", "/app/", "/app/index.html", "/"].map(|path| site.header(
            path,
            &[],
            "cache-control"
        )),
        ["max-age=60, immutable", "no-cache", "no-cache", "no-cache", "no-cache"]
    );
}

pub(super) fn an_etag_is_strong_and_stands_for_one_content_in_one_encoding(program: &Program) {
    let site = Site::start(program);
    let etag = |path, headers| site.header(path, headers, "etag");
    let mut etags = vec![
        etag("/app.js", &[]),
        etag("/app.js", &[GZIP]),
        etag("/digits.txt", &[]),
        etag("/next/www/digits.txt", &[]),
    ];
    assert_eq!(etags[0], Site::start(program).header("/v1/docs/app.js", &[], "etag"));
    assert!(etags.iter().all(|etag| etag.starts_with('"') && etag.ends_with('"')));
    etags.sort();
    etags.dedup();
    assert_eq!(etags.len(), 4);
}

pub(super) fn preconditions_compare_the_etag(program: &Program) {
    let site = Site::start(program);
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

pub(super) fn stored_gzip_goes_only_to_clients_that_accept_it(program: &Program) {
    let site = Site::start(program);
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

pub(super) fn head_has_the_headers_of_get_and_other_methods_are_refused(program: &Program) {
    let site = Site::start(program);
    for headers in [&[][..], &[GZIP]] {
        let [mut head, mut get] = ["HEAD", "GET"].map(|method| site.ask(method, "/app.js", headers));
        _ = (head.headers.remove("date"), get.headers.remove("date"));
        assert_eq!((head.status, head.headers, head.body.len()), (200, get.headers, 0));
    }
    let refused = site.ask("POST", "/app.js", &[]);
    assert_eq!((refused.status, refused.headers["allow"].as_str()), (405, "GET, HEAD"));
    assert_eq!(site.ask("POST", "/absent", &[]).status, 404);
}

pub(super) fn a_range_gives_its_part_unless_the_file_has_changed(program: &Program) {
    let site = Site::start(program);
    for (range, answer, position) in [
        ("bytes=2-4", "206 234", "bytes 2-4/10"),
        ("bytes=-2", "206 89", "bytes 8-9/10"),
        ("bytes=10-", "416 ", "bytes */10"),
        ("bytes=0-1,3-4", "200 0123456789", ""),
    ] {
        assert_eq!(site.says("/digits.txt", &[("range", range)]), answer);
        assert_eq!(site.header("/digits.txt", &[("range", range)], "content-range"), position);
    }
    let etag = site.get("/digits.txt", &[]).headers["etag"].clone();
    let resumed = [&etag, &format!("W/{etag}"), "\"old\"", "Sat, 01 Jan 2000 00:00:00 GMT"]
        .map(|known| site.get("/digits.txt", &[("range", "bytes=8-"), ("if-range", known)]).status);
    assert_eq!(resumed, [206, 200, 200, 200]);
    assert_eq!(site.says("/app.js", &[GZIP, ("range", "bytes=0-6")]), "206 this is");
}

pub(super) fn a_folder_that_is_not_embedded_stops_the_server_at_start_up(program: &Program) {
    let outcome = Command::new(&program.path).args(["127.0.0.1:0", "ww"]).run();
    outcome.exits(101).has("the package `site` has no embedded folder `ww`").has("src/main.rs");
}

pub(super) fn a_browser_that_opens_any_path_gets_the_fallback(program: &Program) {
    let site = Site::start(program);
    for path in ["/app/repo/vue.js", "/app/files/a%2Fb", "/app/%FF"] {
        assert_eq!([site.says(path, &[HTML]), site.says(path, &[("accept", "*/*")])], ["200 home", "404 "]);
        assert_eq!([site.header(path, &[HTML], "vary"), site.header(path, &[], "vary")], ["accept"; 2]);
    }
    assert_eq!(site.says("/app/digits.txt", &[HTML]), "200 0123456789");
    assert_eq!(site.says("/repo/vue.js", &[HTML]), "404 ");
}

pub(super) fn clean_urls_and_the_page_for_404_are_there_when_asked_for(program: &Program) {
    let site = Site::start(program);
    let paths =
        ["/pages/about", "/pages/about.html", "/pages/about/", "/pages/guide", "/pages/a.js", "/about"];
    assert_eq!(
        paths.map(|path| site.says(path, &[])),
        ["200 about", "200 about", "404 lost", "307 ", "404 lost", "404 "]
    );
    for path in ["/pages/about", "/pages/absent.js"] {
        assert_eq!(site.header(path, &[], "content-type"), "text/html; charset=utf-8");
    }
    assert_eq!(site.says("/pages/absent", &[("range", "bytes=0-1"), ("if-none-match", "*")]), "404 lost");
    let head = site.ask("HEAD", "/pages/absent", &[]);
    assert_eq!((head.status, &*head.headers["content-length"], head.body.len()), (404, "4", 0));
}

pub(super) fn a_shipped_twin_goes_to_the_client_that_prefers_it(program: &Program) {
    let site = Site::start(program);
    let mut etags = BTreeSet::new();
    for (accepted, coding) in [("gzip, br", "br"), ("gzip", "gzip"), ("br;q=0.5, gzip", "gzip"), ("zstd", "")]
    {
        let mut response = site.get("/pages/twin.css", &[("accept-encoding", accepted)]);
        assert_eq!(response.body, if coding.is_empty() { "plain twin" } else { coding }.as_bytes());
        assert_eq!(response.headers.remove("content-encoding").unwrap_or_default(), coding);
        assert_eq!(response.headers["content-type"], "text/css; charset=utf-8");
        assert_eq!(response.headers["vary"], "accept-encoding");
        etags.insert(response.headers["etag"].clone());
    }
    assert_eq!(etags.len(), 3);
    assert_eq!(site.says("/twin.css", &[GZIP]), "200 plain twin");
    assert_eq!(site.header("/pages/twin.css.gz", &[GZIP], "content-encoding"), "");
}

pub(super) fn only_an_address_with_the_right_version_is_immutable(program: &Program) {
    let (site, urls) = (Site::start(program), Command::new(&program.path).args(["urls", "www"]).run().ok());
    let answers: Vec<String> = urls.stdout.lines().map(|url| site.says(url, &[])).collect();
    assert_eq!(answers, ["200 odd", "200 9876543210"]);
    for url in urls.stdout.lines() {
        assert_eq!(site.header(url, &[], "cache-control"), "public, max-age=31536000, immutable");
        assert_eq!(site.header(&format!("{url}0"), &[], "cache-control"), "no-cache");
    }
}

pub(super) fn no_answer_is_kept_more_widely_than_the_host_allows(program: &Program) {
    let (site, urls) = (Site::start(program), Command::new(&program.path).args(["urls", "www"]).run().ok());
    let url = urls.stdout.lines().next().unwrap();
    let (public, private) = ("public, max-age=31536000, immutable", "private, max-age=31536000, immutable");
    let shared = &*format!("{public}, s-maxage=5, no-transform");
    for (prefix, for_anyone, for_a_user) in [
        ("", public, private),
        ("/app", public, private),
        ("/unkept", "no-store", "no-store"),
        ("/checked", "private, no-cache", "private, no-cache"),
        ("/shared", shared, shared),
    ] {
        let caching =
            |headers: &[(&str, &str)]| site.header(&format!("{prefix}{url}"), headers, "cache-control");
        assert_eq!(caching(&[]), for_anyone, "{prefix}");
        for name in ["authorization", "cookie"] {
            let unchanged = [(name, "a=b"), ("if-none-match", "*")];
            assert_eq!([caching(&[(name, "a=b")]), caching(&unchanged)], [for_a_user; 2], "{prefix} {name}");
        }
    }
    for path in ["/unkept/absent", "/unkept/guide", "/unkept/app.js?v=old"] {
        assert_eq!(site.header(path, &[], "cache-control"), "no-store", "{path}");
    }
}

pub(super) fn an_answer_that_a_release_may_change_is_revalidated(program: &Program) {
    let site = Site::start(program);
    for (path, status) in [("/app/app.js?v=next", 200), ("/app/next.js", 404), ("/app/guide", 307)] {
        let response = site.get(path, &[]);
        assert_eq!((response.status, &*response.headers["cache-control"]), (status, "no-cache"), "{path}");
    }
    assert_eq!(site.header("/app/app.js?page=2", &[], "cache-control"), "max-age=60, immutable");
}

pub(super) fn a_live_file_and_its_etag_follow_the_disk(program: &Program) {
    let site = Site::start(program);
    assert_eq!(site.says("/live/new.css", &[]), "404 ");
    let [first, second, third] = ["one", "two", "one"].map(|content| {
        fs::write(program.live.join("new.css"), content).unwrap();
        assert_eq!(site.says("/live/new.css", &[]), format!("200 {content}"));
        site.header("/live/new.css", &[], "etag")
    });
    assert_eq!(first, third);
    assert_eq!(
        [first, second].map(|etag| site.get("/live/new.css", &[("if-none-match", &etag)]).status),
        [304, 200]
    );
    assert_eq!(site.header("/live/new.css", &[], "content-type"), "text/css; charset=utf-8");
    for path in ["/live/../server", "/live/%2e%2e/server", "/live/..%2Fserver"] {
        assert_eq!(site.get(path, &[]).status, 404, "{path}");
    }
}

pub(super) fn a_folder_can_be_served_without_the_redirect(program: &Program) {
    let site = Site::start(program);
    let paths = ["/trimmed", "/trimmed/guide", "/trimmed/guide/", "/trimmed/img"];
    assert_eq!(paths.map(|path| site.says(path, &[])), ["200 home", "200 guide", "200 guide", "404 "]);
}

pub(super) fn a_fetch_by_a_script_gets_the_fallback_only_if_it_asks_for_html(program: &Program) {
    let site = Site::start(program);
    let path = "/app/font.ttf.meta";
    for (mode, answer) in
        [("cors", "404 "), ("no-cors", "404 "), ("same-origin", "404 "), ("navigate", "200 home")]
    {
        let headers = [("accept", "*/*"), ("sec-fetch-mode", mode)];
        assert_eq!(site.says(path, &headers), answer, "{mode}");
        assert_eq!(site.header(path, &headers, "vary"), "accept, sec-fetch-mode", "{mode}");
    }
    assert_eq!(site.says(path, &[HTML, ("sec-fetch-mode", "cors")]), "200 home");
    assert_eq!(site.says(path, &[("accept", "*/*")]), "200 home");
}

pub(super) fn the_host_can_set_content_types(program: &Program) {
    let site = Site::start(program);
    let types = ["/typed/LICENSE", "/typed/digits.txt", "/typed/img/LOGO.PNG"]
        .map(|path| site.header(path, &[], "content-type"));
    assert_eq!(types, ["text/plain", "c/d", "image/png"]);
}

pub(super) fn a_compressed_file_can_be_sent_with_its_encoding_and_inner_type(program: &Program) {
    let site = Site::start(program);
    let described = |path| ["content-encoding", "content-type"].map(|name| site.header(path, &[], name));
    assert_eq!(described("/unity/game.wasm.br"), ["br", "application/wasm"]);
    assert_eq!(described("/unity/twin.css.gz"), ["gzip", "text/css; charset=utf-8"]);
    assert_eq!(described("/unity/source.tar.gz"), ["", "application/gzip"]);
    assert_eq!(described("/game.wasm.br"), ["", "application/octet-stream"]);
    // The package stores this file with gzip, which must not be sent on top of its own encoding.
    let response = site.get("/unity/game.wasm.br", &[GZIP]);
    assert_eq!((&*response.headers["content-encoding"], &response.body), ("br", &prose(500)));
    assert_ne!(response.headers["etag"], site.get("/game.wasm.br", &[]).headers["etag"]);
}

pub(super) fn a_decomposed_name_is_found_by_its_composed_form(program: &Program) {
    let site = Site::start(program);
    assert_eq!(site.says("/%C3%A9/%ED%95%9C.txt", &[]), "200 decomposed");
    assert_eq!(site.says("/e%CC%81/%E1%84%92%E1%85%A1%E1%86%AB.txt", &[]), "200 decomposed");
    assert_eq!(site.says("/%C3%BC/%C3%A9.txt", &[]), "200 mixed");
    assert_eq!([site.says("/K.txt", &[]), site.says("/%E2%84%AA.txt", &[])], ["200 kelvin", "404 "]);
}
