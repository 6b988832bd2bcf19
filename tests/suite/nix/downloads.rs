//! Downloads with several addresses, and the other keys that their pins have, under Nix.

use gdn_tests::{Run, sha256_hex};
use serde_json::json;

use super::support::{FETCH, Nix, requested};
use crate::cli::LOCKFILE;
use crate::programs::Programs;
use crate::sources::site::{Site, empty_home, tar};

fn pinned() -> (Nix, Site) {
    let (nix, site) = (Nix::new(), Site::new());
    for path in ["/a/any.tgz", "/b/any.tgz", "/a/cuda.tgz", "/b/cuda.tgz"] {
        site.serve(path, tar(&[("bin/tool", &path[3..])]));
    }
    let fields = format!(
        "version: 1\nurl: ['SITE/a/{{variant}}.tgz', 'SITE/b/{{variant}}.tgz']\nstrip: 0\n\
         variants: {{any: cfg(all()), cuda: manual}}\nsha256: {{any: {}}}",
        sha256_hex(&tar(&[("bin/tool", "any.tgz")]))
    );
    nix.write("package.yaml", site.manifest(&fields)).gdn("install").ok();
    empty_home(&nix);
    requested(&site);
    (nix, site)
}

#[test]
#[ignore = "needs Nix"]
fn the_default_fetcher_gets_every_variant_from_its_first_address() {
    let (nix, site) = pinned();
    let vendor = nix.vendor(FETCH);
    assert_eq!(requested(&site), ["/a/any.tgz", "/a/cuda.tgz"]);
    nix.script_command().env("GDN_VENDOR", vendor).env("GDN_OFFLINE", "1").run().ok();
}

#[test]
#[ignore = "needs Nix"]
fn a_fetcher_that_takes_urls_gets_them_all() {
    let (nix, site) = pinned();
    let given = |fetcher: &str, more: &str| {
        let call = format!("gdn.fetchArchives {{ lockFile = ./{LOCKFILE}; fetcher = {fetcher}; {more} }}");
        let paths = nix.eval(&format!("map (it: it.path) ({call})")).ok().json();
        paths.as_array().unwrap().iter().find(|it| it.to_string().contains("any.tgz")).unwrap().clone()
    };
    let [first, second] = ["/a/any.tgz", "/b/any.tgz"].map(|path| site.url(path));
    let plain = "{ name, hash, url ? null, urls ? [ url ] }: urls";
    // nixpkgs' fetchurl is a set of this shape.
    let callable = format!("{{ __functor = _: {plain}; __functionArgs = {{ url = true; urls = true; }}; }}");
    for fetcher in [plain, &callable] {
        assert_eq!(given(fetcher, ""), json!([first, second]));
    }
    assert_eq!(given("{ name, hash, url }: url", ""), json!(first));
    let mirrors = format!("mirrors = {{ {:?} = {:?}; }};", site.url("/b"), site.url("/c"));
    assert_eq!(given(plain, &mirrors), json!([first, site.url("/c/any.tgz")]));
}

#[test]
#[ignore = "needs Nix"]
fn a_further_address_that_is_no_url_is_refused_at_its_line() {
    let (nix, site) = pinned();
    let (lockfile, second) = (nix.read(LOCKFILE), site.url("/b/any.tgz"));
    let line = lockfile.lines().position(|line| line.contains(&second)).unwrap() + 1;
    nix.write(LOCKFILE, lockfile.replace(&second, "ftp://a"));
    nix.eval(&format!("gdn.readLockFile ./{LOCKFILE}"))
        .fails("`fallbacks`")
        .has(&format!("{LOCKFILE}:{line}:"));
}
