//! The ways in which registries differ, and fail.

use base64::Engine;
use gdn_tests::{MockRegistry, Response, Run, Server, files_in, http, manifest, sri, tgz};
use serde_json::{Value, json};

use super::{LOCKFILE, asked, diamond, locked, project};
use crate::programs::Programs;

fn archive() -> Vec<u8> {
    tgz(&[("package.yaml", manifest("a@1.0.0", &[], ""))])
}

/// A registry whose one version has `dist` changed.
fn with_dist(change: impl FnOnce(&mut Value)) -> MockRegistry {
    let registry = MockRegistry::new();
    registry
        .archive("a@1.0.0", &[], archive())
        .edit("a", |document| change(&mut document["versions"]["1.0.0"]["dist"]));
    registry
}

#[test]
fn a_sha1_is_checked_and_a_sha512_pinned() {
    let sha1 = ring::digest::digest(&ring::digest::SHA1_FOR_LEGACY_USE_ONLY, &archive());
    let hex: String = sha1.as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
    let as_sri = format!("sha1-{}", base64::engine::general_purpose::STANDARD.encode(sha1));
    let several = format!("{} {}", sri(b"other"), sri(&archive()));
    for (integrity, shasum) in [(Value::Null, hex.as_str()), (json!(as_sri), ""), (json!(several), "")] {
        let registry = with_dist(|dist| (dist["integrity"], dist["shasum"]) = (integrity, json!(shasum)));
        let sandbox = project(&registry, &["a"]);
        sandbox.gdn("package install --lockfile-only").ok();
        assert!(sandbox.read(LOCKFILE).contains(&format!("integrity: \"{}\"", sri(&archive()))));
    }
    for (integrity, shasum) in
        [(Value::Null, "0".repeat(40)), (Value::Null, "short".to_owned()), (json!("sha512-short"), hex)]
    {
        let registry = with_dist(|dist| (dist["integrity"], dist["shasum"]) = (integrity, json!(shasum)));
        project(&registry, &["a"]).gdn("package install").fails("PKG_INTEGRITY_FAIL");
    }
}

#[test]
fn odd_fields_and_broken_other_versions_do_not_matter() {
    let registry = with_dist(|dist| dist["tarball"] = json!("a/-/a-1.0.0.tgz"));
    registry.edit("a", |document| {
        document["time"] = json!({ "1.0.0": null, "unpublished": {} });
        document["description"] = json!(["x"]);
        document["dist-tags"]["next"] = json!(7);
        document["versions"]["1.0.0"]["deprecated"] = json!(false);
        document["versions"]["1.0.0"]["dependencies"] = json!([]);
        document["versions"]["0.1.0"] = json!({ "dependencies": { "../x": 1 }, "deprecated": "" });
        document["versions"]["../../9.0.0"] = json!(null);
    });
    let sandbox = project(&registry, &["a"]);
    sandbox.gdn("package install").ok().lacks("warning");
    assert!(sandbox.read(LOCKFILE).contains(&registry.url("/a/-/a-1.0.0.tgz")));
    sandbox.gdn("package info a").ok();
    sandbox.gdn("package add a@0.1.0").fails("PKG_SCHEMA_INVALID").has("a@0.1.0");
}

#[test]
fn a_registry_cannot_name_a_local_file_or_put_credentials_in_the_lockfile() {
    project(&with_dist(|dist| dist["tarball"] = json!("file:///etc/hostname")), &["a"])
        .gdn("package install")
        .fails("PKG_SCHEMA_INVALID");
    let registry = with_dist(|dist| {
        dist["tarball"] = json!(dist["tarball"].as_str().unwrap().replace("://", "://me:hunter2@"))
    });
    let sandbox = project(&registry, &["a"]);
    sandbox.gdn("package install").ok();
    assert!(!sandbox.read(LOCKFILE).contains("hunter2"));
}

#[test]
fn a_path_prefix_is_kept_and_either_spelling_of_a_scope_is_found() {
    let registry = diamond();
    let inner = registry.url("");
    let front = Server::new(move |request| {
        match request.path.strip_prefix("/api/npm").filter(|path| !path.starts_with("/@acme/")) {
            Some(path) => Response::new(
                200,
                http("GET", &format!("{inner}{}", path.replace("%2f", "/")), &[], b"").unwrap().body,
            ),
            None => Response::new(404, ""),
        }
    });
    for slash in ["", "/"] {
        project(&registry, &["@acme/right"])
            .gdn(&format!("package install --registry {}{slash}", front.url("/api/npm")))
            .ok();
        assert_eq!(asked(&front), ["/api/npm/@acme%2fright", "/api/npm/@acme/right", "/api/npm/base"]);
    }
}

#[test]
fn a_mirror_is_asked_but_never_locked() {
    let (real, mirror) = (MockRegistry::new(), diamond());
    let sandbox = project(&real, &["left"]);
    sandbox.write(
        ".goondanrc",
        format!("registry: {0}\nmirrors: {{ \"{0}/\": \"{1}/\" }}", real.url(""), mirror.url("")),
    );
    sandbox.gdn("package install").ok();
    let lockfile = sandbox.read(LOCKFILE);
    assert!(
        lockfile.contains(&real.url("/left/-/left-1.0.0.tgz")) && !lockfile.contains(&mirror.url("/")),
        "{lockfile}"
    );
    assert!(asked(&real).is_empty());
}

#[test]
fn a_restricted_package_needs_its_token_which_is_stored_nowhere() {
    let registry = diamond();
    registry.intercept(|request| {
        (request.headers.get("authorization").map(String::as_str) != Some("Bearer s3cr3t"))
            .then(|| Response::new(401, ""))
    });
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("package install").fails("PKG_AUTH_REQUIRED").exits(6).has("gdn login");
    sandbox
        .gdn_command("package install")
        .env("GDN_REGISTRY_TOKEN", "wr0ng")
        .run()
        .fails("PKG_AUTH_REQUIRED")
        .lacks("wr0ng");
    sandbox
        .gdn_command("package install --json")
        .env("GDN_REGISTRY_TOKEN", "s3cr3t")
        .run()
        .ok()
        .lacks("s3cr3t");
    assert_eq!(locked(&sandbox), "base@1.1.0 left@1.0.0");
    assert!(
        files_in(sandbox.root()).values().all(|bytes| !String::from_utf8_lossy(bytes).contains("s3cr3t"))
    );
}

#[test]
fn bad_answers_end_in_a_clear_error() {
    let deep = format!("{{\"versions\": {{\"1.0.0\": {}}}}}", "[".repeat(100_000));
    let answers = [
        (Response::new(200, "<!doctype html><title>Sign in</title>"), "login page"),
        (Response::new(200, "{\"versions\": {\"1.0"), "did not answer with a package document"),
        (Response::new(200, "[]"), "did not answer with a package document"),
        (Response::new(200, deep), "did not answer with a package document"),
        (Response::new(200, "{}"), "PKG_NOT_FOUND"),
        (Response::new(304, ""), "PKG_NETWORK"),
        (Response::new(503, ""), "503"),
        (Response::new(429, "").header("retry-after", "900"), "900 seconds"),
        (Response::new(302, "").header("location", "/a"), "loop"),
        (Response::new(200, " ".repeat(300_000)), "PKG_LIMIT_EXCEEDED"),
    ];
    for (answer, expected) in answers {
        let registry = MockRegistry::new();
        registry.intercept(move |_| Some(answer.clone()));
        let sandbox = project(&registry, &[]);
        sandbox.write("../home/.goondanrc", "limits: { metadataSize: 200KB }");
        sandbox.gdn("package add a").fails(expected).has("hint: ");
        assert!(!sandbox.path(LOCKFILE).exists());
    }
}

#[test]
fn a_damaged_metadata_cache_is_fetched_again() {
    let registry = diamond();
    let sandbox = project(&registry, &["base"]);
    sandbox.gdn("package install").ok();
    let cache = files_in(&sandbox.home().join(".goondan/cache"));
    assert!(!cache.is_empty());
    for (path, bytes) in cache {
        sandbox.write(&format!("../home/.goondan/cache/{path}"), &bytes[..bytes.len() - 9]);
    }
    registry.take_requests();
    sandbox.gdn("package update").ok();
    assert!(!registry.take_requests()[0].headers.contains_key("if-none-match"));
}
