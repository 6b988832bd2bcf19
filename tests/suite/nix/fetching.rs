//! `fetchBundles` against loopback servers and local files.

use std::collections::BTreeSet;

use gdn_tests::{Pin, Response, Run, Server, manifest, scoda, sri};

use super::support::{FETCH, Nix, bundle, derivation, requested, serve};
use crate::programs::Programs;

const TOKEN: &str = "s3cr3t-t0ken";

fn fetch_with(arguments: &str) -> String {
    format!("gdn.fetchBundles {{ lockFile = ./packages.lock.yaml; {arguments} }}")
}

/// Serves the bundle `a@1.0.0` to requests with this `authorization`.
fn private_registry(nix: &Nix, authorization: String) -> Server {
    let server = Server::new(move |request| {
        if request.headers.get("authorization") == Some(&authorization) {
            Response::new(200, bundle("a@1.0.0"))
        } else {
            Response::new(401, "")
        }
    });
    nix.lock(&[Pin::new("a@1.0.0", &server.url("/a.tgz"), &bundle("a@1.0.0"))]);
    server
}

#[test]
#[ignore = "needs Nix"]
fn a_wrong_hash_fails() {
    let (nix, (_server, mut pins)) = (Nix::new(), serve(&["a@1.0.0", "b@1.0.0"]));
    pins[1].integrity = sri(b"something else");
    let outcome = nix.lock(&pins).vendor_command(FETCH).run();
    outcome.fails("hash mismatch").has("b-1.0.0.tgz").has(&sri(&bundle("b@1.0.0")));
}

#[test]
#[ignore = "needs Nix"]
fn changing_one_package_refetches_that_package_alone() {
    let (nix, (server, pins)) = (Nix::new(), serve(&["@scope/a@1.0.0", "b@1.0.0", "c@1.0.0", "c@1.1.0"]));
    let before = nix.lock(&pins[..3]).archives(FETCH);
    assert_eq!(before, ["@scope/a@1.0.0", "b@1.0.0", "c@1.0.0"].map(bundle));
    assert_eq!(requested(&server), ["/@scope/a@1.0.0.tgz", "/b@1.0.0.tgz", "/c@1.0.0.tgz"]);

    let after = nix.lock(&[&pins[..2], &pins[3..]].concat()).archives(FETCH);
    assert_eq!(after, ["@scope/a@1.0.0", "b@1.0.0", "c@1.1.0"].map(bundle));
    assert_eq!(requested(&server), ["/c@1.1.0.tgz"]);
}

#[test]
#[ignore = "needs Nix"]
fn names_that_the_store_forbids_are_fetched_too() {
    let long = format!("{}@1.0.0-rc.1+b", "n".repeat(214));
    let (nix, (_server, mut pins)) = (Nix::new(), serve(&["a~b@1.0.0", &long]));
    pins[0].integrity = format!("sha1-2jmj7l5rSw0yVb/vlWAYkK/YBwk= {}", pins[0].integrity.replace('=', ""));
    assert_eq!(nix.lock(&pins).archives(FETCH), [bundle("a~b@1.0.0"), bundle(&long)]);
}

#[test]
#[ignore = "needs Nix"]
fn file_archives_are_copied_and_checked() {
    let nix = Nix::new();
    let (a, b) = (bundle("a@1.0.0"), scoda("b@1.0.0", &[], b"data"));
    nix.write("../registry/a 100%41.tgz", &a).write("../é 한😀%/b.scoda", &b);
    let absolute = format!("file://{}/%C3%a9%20%ED%95%9C%F0%9F%98%80%/b.scoda", nix.root().display());
    let mut pins =
        [Pin::new("a@1.0.0", "file:../registry/a 100%41.tgz", &a), Pin::new("b@1.0.0", &absolute, &b)];
    pins[0].integrity = format!("{} {}", sri(b"another digest that may match"), sri(&a));
    assert_eq!(nix.lock(&pins).archives(FETCH), [a, b]);

    nix.write("../registry/a 100%41.tgz", "changed");
    nix.vendor_command(FETCH).run().fails("hash mismatch in the archive of `a@1.0.0`");
    std::fs::remove_file(nix.path("../registry/a 100%41.tgz")).unwrap();
    nix.vendor_command(FETCH).run().fails("a 100%41.tgz, does not exist");
}

#[test]
#[ignore = "needs Nix"]
fn the_longest_mirror_of_whole_segments_is_used_and_changes_no_store_path() {
    let (nix, (server, pins)) = (Nix::new(), serve(&["a@1.0.0", "b@1.0.0", "team2/c@1.0.0"]));
    let real = |path: &str| format!("http://127.0.0.1:1{path}");
    let mut pins = pins;
    pins[0].resolved = real("/a@1.0.0.tgz#fragment");
    pins[1].resolved = real("/team/b@1.0.0.tgz");
    (pins[2].id, pins[2].resolved) = ("c@1.0.0".into(), real("/team2/c@1.0.0.tgz"));
    let (root, team) = (real("/"), real("/team"));
    let mirrors =
        format!("mirrors = {{ {root:?} = {:?}; {team:?} = {:?}; }};", server.url(""), server.url("/"));
    let value = nix.lock(&pins).vendor(&fetch_with(&mirrors));
    assert_eq!(requested(&server), ["/a@1.0.0.tgz", "/b@1.0.0.tgz", "/team2/c@1.0.0.tgz"]);
    assert_eq!(nix.eval(FETCH).ok().json(), value);
    nix.eval(&fetch_with(&format!("mirrors.{root:?} = \"/srv\";"))).fails("is not a URL");
}

#[test]
#[ignore = "needs Nix"]
fn a_url_with_a_credential_is_refused_and_not_repeated() {
    let nix = Nix::new();
    let lock = |url: &str| nix.lock(&[Pin::new("a@1.0.0", url, b"a")]);
    lock("http://127.0.0.1:1/@scope/keys.tgz?raw=true").eval(FETCH).ok();
    assert!(nix.store_holds("keys.tgz?raw=true"));

    let mirror = format!("mirrors.\"http://127.0.0.1:1\" = \"http://me:{TOKEN}@127.0.0.1:2\";");
    nix.eval(&fetch_with(&mirror)).fails("holds a credential").lacks(TOKEN);
    for url in ["me:TOKEN@127.0.0.1:1/a", "TOKEN@127.0.0.1:1", "127.0.0.1:1/a?x=1&Private_Token=TOKEN"] {
        lock(&format!("http://{}", url.replace("TOKEN", TOKEN)));
        for call in [FETCH, &fetch_with("fetcher = a: builtins.toFile \"url\" a.url;")] {
            nix.eval(call).fails("the URL of `a@1.0.0` holds a credential").has("netrc-file").lacks(TOKEN);
        }
    }
    assert!(!nix.store_holds(TOKEN));
}

#[test]
#[ignore = "needs Nix"]
fn netrc_opens_a_private_registry_and_stays_out_of_the_store() {
    use base64::Engine;

    let nix = Nix::new();
    let basic = base64::engine::general_purpose::STANDARD.encode(format!("me:{TOKEN}"));
    let _server = private_registry(&nix, format!("Basic {basic}"));
    nix.vendor_command(FETCH).run().fails("401");
    nix.write("../netrc", format!("machine 127.0.0.1 login me password {TOKEN}\n"));
    nix.vendor_command(FETCH).args(["--option", "netrc-file"]).arg(nix.path("../netrc")).run().ok();
    assert!(!nix.store_holds(TOKEN) && !nix.store_holds(&basic));
}

#[test]
#[ignore = "needs Nix"]
fn a_replaced_fetcher_sends_a_token_that_stays_out_of_the_store() {
    let nix = Nix::new();
    let _server = private_registry(&nix, format!("Bearer {TOKEN}"));
    let get = r#"IFS=/: read -r _ _ _ host port path <<< "$url"
        exec 3<> /dev/tcp/$host/$port
        printf 'GET /%s HTTP/1.0\r\nauthorization: Bearer %s\r\n\r\n' "$path" "$REGISTRY_TOKEN" >&3
        sed '1,/^\r$/d' <&3 > $out"#;
    let attributes = "inherit url; outputHash = hash; impureEnvVars = [ \"REGISTRY_TOKEN\" ];";
    let call =
        fetch_with(&format!("fetcher = {{ name, url, hash }}: {};", derivation("${name}", attributes, get)));
    nix.vendor_command(&call).run().fails("hash mismatch");
    nix.vendor_command(&call).env("REGISTRY_TOKEN", TOKEN).run().ok();
    assert_eq!(nix.archives(FETCH), [bundle("a@1.0.0")]);
    assert!(!nix.store_holds(TOKEN));
}

#[test]
#[ignore = "needs Nix"]
fn a_folder_of_links_to_the_archives_serves_as_well() {
    let (nix, (server, pins)) = (Nix::new(), serve(&["@scope/a@1.0.0", "b@1.0.0"]));
    nix.lock(&pins).write("package.yaml", manifest("host@1.0.0", &["@scope/a@1.0.0", "b@1.0.0"], ""));
    let links =
        "links = map (a: [ a.path a.name ]) (gdn.fetchArchives { lockFile = ./packages.lock.yaml; });";
    let farm = nix.vendor(&derivation("farm", links, "mkdir $out; cd $out; echo $links | xargs -n 2 ln -s"));
    drop(server);
    nix.script_command().env("GDN_OFFLINE", "1").run().fails("PKG_OFFLINE");
    nix.script_command().env("GDN_OFFLINE", "1").env("GDN_VENDOR", farm).run().ok();
}

#[test]
#[ignore = "needs Nix"]
fn every_variant_of_a_download_is_fetched_or_found_in_the_vendor_folder() {
    let (nix, server) = (Nix::new(), Server::files([("/unix", b"u".to_vec()), ("/windows", b"w".to_vec())]));
    let download = format!(
        "downloads:\n  tool:\n    version: r/1 é\n    url: {}/{{variant}}\n    variants: {{unix: cfg(unix), windows: cfg(windows)}}",
        server.url("")
    );
    nix.write("package.yaml", manifest("host@1.0.0", &[], &download)).gdn("install").ok();
    assert_eq!(
        nix.archives(FETCH).into_iter().collect::<BTreeSet<_>>(),
        [b"u".to_vec(), b"w".to_vec()].into()
    );
    nix.gdn("package vendor").ok();
    assert_eq!(nix.archives(&fetch_with("fetcher = _: throw \"fetched\";")).len(), 2);
}
