//! Pins by address, remote stores and marked secrets, under Nix.

use gdn_tests::{Pin, Response, Server, files_in, manifest};

use super::support::{FETCH, Nix, requested};
use crate::programs::Programs;

/// A project with a URL, a local file and a local folder.
fn setup() -> (Nix, Server) {
    let (nix, server) = (Nix::new(), Server::files([("/a.txt", b"remote".to_vec())]));
    nix.write("package.yaml", manifest("app@1.0.0", &[], ""))
        .write("data/b.db", "local")
        .write("web/c.js", "")
        .write("other", "");
    nix.gdn(&format!("add a@{} b@file:data/b.db c@file:web", server.url("/a.txt"))).ok();
    (nix, server)
}

#[test]
#[ignore = "needs Nix"]
fn addresses_are_fetched_or_taken_from_the_vendor_folder_or_a_remote_store() {
    let (nix, _) = setup();
    let store = files_in(&nix.home().join(".goondan/store"));
    let remote = Server::files(store.into_iter().map(|(path, bytes)| (format!("/store/{path}"), bytes)));
    let from_remote = FETCH.replace("; }", &format!("; remoteStore = {:?}; }}", remote.url("/store")));
    assert_eq!(nix.archives(&from_remote), [&b"remote"[..], b"local"]);
    assert_eq!(requested(&remote).len(), 1);

    let (nix, _) = setup();
    nix.gdn("package vendor").ok();
    std::fs::remove_dir_all(nix.path("data")).unwrap();
    assert_eq!(nix.archives(FETCH), [&b"remote"[..], b"local"]);
}

#[test]
#[ignore = "needs Nix"]
fn the_source_filter_keeps_named_files_and_folders() {
    let (nix, _server) = setup();
    let source = nix.eval("\"${builtins.path { path = ./.; filter = gdn.sourceFilter ./.; }}\"").ok().json();
    let kept: Vec<String> = files_in(source.as_str().unwrap().as_ref()).into_keys().collect();
    assert_eq!(kept, ["data/b.db", "other", "package.yaml", "packages.lock.yaml", "web/c.js"]);
}

#[test]
#[ignore = "needs Nix"]
fn characters_that_a_url_may_not_have_are_escaped() {
    let (nix, server) = (Nix::new(), Server::new(|_| Response::new(200, "a")));
    nix.lock(&[Pin::new("a@1.0.0", &server.url("/my files/5% é[1]%41.tgz?a=b|c"), b"a")]);
    let escaped = server.url("/my%20files/5%25%20%C3%A9%5B1%5D%41.tgz?a=b%7Cc");
    assert_eq!(nix.eval(&FETCH.replace("; }", "; fetcher = a: a.url; }")).ok().json(), escaped);
    assert_eq!(nix.gdn("package sources").ok().json()[0]["url"], escaped);
    assert_eq!(nix.archives(FETCH), [b"a"]);
}

#[test]
#[ignore = "needs Nix"]
fn the_mark_of_a_secret_is_left_out_of_the_link() {
    let (nix, server) = (Nix::new(), Server::new(|_| Response::new(200, "a")));
    let link = server.url("/a.tgz?token=GDN_SECRET&keyword=1&author=me");
    nix.lock(&[Pin::new("a@1.0.0", &link, b"a")]).archives(FETCH);
    assert_eq!(requested(&server), ["/a.tgz?keyword=1&author=me"]);
}
