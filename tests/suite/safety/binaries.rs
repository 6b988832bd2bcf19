//! `gdn audit BINARY`.

use gdn_core::model::stamp::Stamp;
use gdn_tests::{Host, MockRegistry, Response, Run, Sandbox, Server, manifest, repository, tgz};
use serde_json::json;

use super::{column, publish, serve};
use crate::cli::asked;
use crate::programs::Programs;

#[test]
fn binaries_of_both_released_formats_are_audited_with_no_project() {
    let (registry, stored) = (MockRegistry::new(), repository().join("fixtures/stored"));
    for (id, file) in [("@demo/common@1.2.0", "common-1.2.0"), ("@demo/greet@1.0.0", "greet-1.0.0")] {
        registry.archive(id, &[], std::fs::read(stored.join(format!("v1-index/demo-{file}.tgz"))).unwrap());
    }
    // This one is a namesake, with other bytes.
    registry.bundle("@demo/count@0.3.1", &[]).bundle("@demo/common@1.2.1", &[]);
    serve(&registry, &[("@demo/common", "<1.2.1", "high")]);
    for binary in ["format-1.a", "format-2.bin"] {
        let sandbox = Sandbox::new();
        sandbox.write("app", std::fs::read(stored.join("v1-binaries").join(binary)).unwrap());
        sandbox.gdn("audit app").ok().has("No package was checked").has("pass `--registry URL`");
        let audit =
            |flag: &str| sandbox.gdn(&format!("audit app --registry {} {flag}", registry.url(""))).exits(7);
        audit("")
            .has("path: hello@0.1.0 > @demo/greet@1.0.0 > @demo/common@1.2.0")
            .has("with @demo/common@1.2.1");
        let report = audit("--json").json();
        assert_eq!(report["checked"], json!(["@demo/common@1.2.0", "@demo/greet@1.0.0"]));
        assert_eq!(column(&report["notChecked"], "package"), ["@demo/count@0.3.1"]);
    }
    Sandbox::new().write("app", "text").gdn("audit app").fails("holds no gdn packages");
    Sandbox::new().gdn("audit absent").fails("PKG_IO");
}

#[test]
fn an_alias_is_audited_by_its_real_name_and_only_at_its_own_registry() {
    let (registry, host) = (MockRegistry::new(), Host::new("audited"));
    let files = Server::files([("/a.tgz", tgz(&[("a.txt", "a")]))]);
    ["jquery@1.12.4", "slim@2.0.0", "linked@3.0.0"].iter().for_each(|id| publish(&registry, id, &[]));
    let dependencies = [
        "jq@npm:jquery",
        "bare@npm:slim",
        "linked",
        &format!("data@{}", files.url("/a.tgz")),
        "own@file:static",
    ];
    host.write("package.yaml", manifest("host@1.0.0", &dependencies, "dist: []")).write("static/a.txt", "");
    host.cargo_toml(
        "",
        "[package.metadata.gdn.packages]\nbare.include = [\"index.js\"]\nlinked.embed = false\n",
    );
    host.write(".goondanrc", format!("registry: {}", registry.url(""))).gdn("install").ok();
    host.build().ok();
    serve(&registry, &[("jquery", "*", "high"), ("slim", "*", "high"), ("linked", "*", "high")]);
    let audit = |sandbox: &Sandbox, folder: &str| {
        let mut command = sandbox.gdn_command(&format!("audit --json --registry {}", registry.url("")));
        let report =
            command.arg(host.binary("debug")).current_dir(sandbox.path(folder)).run().exits(7).json();
        [column(&report["advisories"], "name"), column(&report["notChecked"], "package")].map(|mut names| {
            names.sort_unstable();
            names.join(" ")
        })
    };
    for folder in ["", "../home"] {
        assert_eq!(audit(&host, folder), ["jquery linked slim", "data@0.0.0 own@0.0.0"]);
    }
    assert_eq!(audit(&Sandbox::new(), ""), ["jquery linked slim", "data@0.0.0 own@0.0.0"]);
    let (public, binary) = (MockRegistry::new(), host.binary("debug"));
    let elsewhere = format!("audit {} --registry {}", binary.display(), public.url(""));
    Sandbox::new().gdn(&elsewhere).ok().has("from another registry");
    assert!(asked(&public).is_empty());
    let same_host = format!("audit {} --registry {}", binary.display(), registry.url("/other"));
    registry.intercept(|request| request.path.starts_with("/other/-/").then(|| Response::new(200, "{}")));
    Sandbox::new().gdn(&same_host).ok().has("has no such release").has("No package was checked");
    serve(&registry, &[("jquery", "*", "high"), ("slim", "*", "high"), ("linked", "*", "high")]);

    // The binaries of earlier releases lack two fields. The store or an embedded package.json then gives the name.
    let bytes = std::fs::read(&binary).unwrap();
    let stamp = Stamp::find_all(&bytes)[0];
    let manifest = stamp.manifest.replace("\"registry\"", "\"x\"").replace("\"aliasOf\"", "\"y\"");
    let package_json = br#"{"name": "jquery", "version": "1.12.4"}"#;
    let earlier = [&Stamp { manifest: &manifest, ..stamp }.to_bytes()[..], package_json].concat();
    std::fs::remove_file(&binary).and_then(|()| std::fs::write(&binary, earlier)).unwrap();
    assert_eq!(audit(&host, "../home"), ["jquery linked slim", "data@0.0.0 own@0.0.0"]);
    assert_eq!(audit(&Sandbox::new(), ""), ["jquery linked", "bare@2.0.0 data@0.0.0 own@0.0.0"]);
    assert!(!asked(&registry).contains(&"/data".to_owned()));
}
