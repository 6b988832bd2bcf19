//! What the server answers.

use std::fs;

use gdn_tests::tools::{GdnServer, nginx};
use gdn_tests::{Run, Sandbox, free_port, http, sri};
use serde_json::json;

use super::{TOKEN, Team, author, bundle, settings};
use crate::programs::{GDN, Programs};

#[test]
fn every_route_of_the_specification_answers_in_each_spelling_of_a_name() {
    let team = Team::new("");
    assert!(team.server.url.starts_with("http://127.0.0.1:"));
    for name in ["@acme/a", "@acme%2fa", "@acme%2Fa", "%40acme/a"] {
        assert_eq!(
            [team.put("@acme/a@1.0.0", "public").status, team.put("@acme/a@1.1.0", "public").status],
            [201; 2]
        );
        let archive = bundle("@acme/a@1.0.0", &[]);
        let change = |method: &str, rest: &str, body: &str| {
            team.server.ask(method, &format!("/{name}{rest}"), TOKEN, body.as_bytes()).status
        };
        assert_eq!(change("PUT", "/1.0.0/deprecate", r#"{"message": "old"}"#), 200);
        let document = team.get(&format!("/{name}")).json();
        assert_eq!(
            (&document["access"], &document["dist-tags"]),
            (&json!("public"), &json!({ "latest": "1.1.0" }))
        );
        let version = team.get(&format!("/{name}/1.0.0")).json();
        assert_eq!(version, document["versions"]["1.0.0"]);
        assert_eq!(
            (&version["deprecated"], &version["dist"]["integrity"]),
            (&json!("old"), &json!(sri(&archive)))
        );
        assert_eq!(version["dist"]["tarball"], format!("{}/@acme/a/-/a-1.0.0.tgz", team.server.url));
        assert_eq!(team.get(&format!("/{name}/-/a-1.0.0.tgz")).body, archive);
        assert_eq!(
            [change("DELETE", "/1.0.0", ""), change("GET", "/1.0.0", ""), change("GET", "/1.1.0", "")],
            [200, 404, 200]
        );
        assert_eq!(
            [change("DELETE", "", ""), change("GET", "", ""), change("DELETE", "", "")],
            [200, 404, 404]
        );
    }
}

#[test]
fn an_etag_holds_until_the_package_changes() {
    let team = Team::new("");
    team.put("a@1.0.0", "public");
    let paths = ["/a", "/a/-/a-1.0.0.tgz"];
    let etags = paths.map(|path| team.get(path).headers["etag"].clone());
    let statuses = || {
        [0, 1].map(|at| {
            let url = format!("{}{}", team.server.url, paths[at]);
            http("GET", &url, &[("if-none-match", &etags[at])], b"").unwrap().status
        })
    };
    assert_eq!(statuses(), [304, 304]);
    team.put("a@1.1.0", "public");
    assert_eq!(statuses(), [200, 304]);
}

#[test]
fn search_finds_by_every_word_and_pages() {
    let team = Team::new("");
    for id in ["red-fox@1.0.0", "fox@1.0.0", "@red/hen@2.0.0"] {
        team.put(id, "public");
    }
    let found = |query: &str| {
        let page = team.get(&format!("/-/v1/search?{query}")).json();
        let names =
            page["objects"].as_array().unwrap().iter().map(|hit| hit["package"]["name"].as_str().unwrap());
        format!("{}: {}", page["total"], names.collect::<Vec<_>>().join(" "))
    };
    assert_eq!(
        ["text=FOX", "text=red+fox", "from=1&size=1"].map(found),
        ["2: fox red-fox", "1: red-fox", "3: fox"]
    );
    team.gdn("package search hen").ok().has("@red/hen").lacks("fox");
}

#[test]
fn odd_paths_reach_no_file() {
    let team = Team::new("");
    team.put("a@1.0.0", "public");
    team.gdn("registry token create ../registry").ok();
    for path in [
        "/../tokens.json",
        "/a/-/../../../tokens.json",
        "/a/-/a-..%2f..%2ftokens.tgz",
        "/a/record.json",
        "/@",
        "/%ff%00",
        "//a",
    ] {
        assert_eq!(team.get(path).status, 404, "{path}");
    }
}

#[test]
fn links_follow_the_proxys_headers_unless_the_address_is_given() {
    let headers =
        [("x-forwarded-proto", "https"), ("x-forwarded-host", "outer.test"), ("x-forwarded-prefix", "/p")];
    for (arguments, start) in
        [("", "https://outer.test/p"), ("--public-url https://own.test/q/", "https://own.test/q")]
    {
        let team = Team::new(arguments);
        team.put("a@1.0.0", "public");
        let version = http("GET", &format!("{}/a/1.0.0", team.server.url), &headers, b"").unwrap().json();
        assert_eq!(version["dist"]["tarball"], format!("{start}/a/-/a-1.0.0.tgz"));
    }
}

#[test]
#[ignore = "needs nginx"]
fn it_works_behind_nginx_with_a_path_prefix() {
    let (team, port) = (Team::new(""), free_port());
    let site = format!(
        "server {{ listen 127.0.0.1:{port}; location /packages/ {{ proxy_pass {}/; \
         proxy_set_header Host $http_host; proxy_set_header X-Forwarded-Prefix /packages; }} }}",
        team.server.url
    );
    let _proxy = nginx(&team, &site, port);
    let url = format!("http://127.0.0.1:{port}/packages");
    team.write(".goondanrc", settings(&url, TOKEN));
    author(&team, "base", "@acme/base@1.0.0", &[]);
    team.gdn("package publish --manifest-path base --access restricted").ok();
    author(&team, ".", "app@1.0.0", &["@acme/base"]);
    team.gdn("package install").ok();
    assert!(team.read("packages.lock.yaml").contains(&format!("{url}/@acme/base/-/base-1.0.0.tgz")));
}

#[test]
fn a_copy_of_the_folder_is_a_whole_registry() {
    let (team, other) = (Team::new(""), Sandbox::new());
    team.put("@acme/a@1.0.0", "restricted");
    let token = team.gdn("registry token create ../registry").ok().stdout;
    other.command("cp").arg("-R").arg(team.path("../registry")).arg("..").run().ok();
    let copy = GdnServer::start(GDN, &other, "");
    let link = copy.ask("GET", "/@acme/a/latest", token.trim(), b"").json()["dist"]["tarball"].clone();
    let path = link.as_str().unwrap().strip_prefix(&copy.url).unwrap();
    assert_eq!(copy.ask("GET", path, token.trim(), b"").body, bundle("@acme/a@1.0.0", &[]));

    drop(copy);
    fs::write(other.path("../registry/packages/@acme/a/record.json"), "{").unwrap();
    other.gdn("registry serve ../registry --listen 0").fails("the record of `@acme/a` is damaged");
}
