//! Malformed and oversized input is refused quickly, in little memory, and leaves nothing behind.

use gdn_tests::bad::{Bad, bad_yaml, malformed_archives, oversized_archives};
use gdn_tests::{Outcome, Run, Sandbox, files_in, noise, tgz};

use super::support::{Package, Setup, after, assert_faults, faults, project_with, resource};
use crate::programs::Programs;

/// The build script, stopped by the system past 512 MB or 20 seconds of processor time.
fn capped(sandbox: &Sandbox) -> Outcome {
    after("", "ulimit -v 500000; ulimit -t 20", &sandbox.script_command()).run()
}

fn assert_refused(sandbox: &Sandbox, bad: &Bad) {
    println!("{}", bad.name);
    let outcome = capped(sandbox);
    assert!(outcome.stdout.len() < 20_000, "the message is huge");
    outcome.fails(bad.code).has(bad.says).has("hint: ");
    assert!(files_in(&sandbox.path("../out")).is_empty());
    assert!(!files_in(sandbox.root()).keys().any(|path| path.contains("escaped")));
}

#[test]
fn malformed_archives_are_refused() {
    for bad in malformed_archives() {
        assert_refused(&project_with(Package::new("bad@1.0.0", bad.bytes.clone())), &bad);
    }
}

#[test]
#[ignore = "takes half a minute"]
fn oversized_archives_are_refused() {
    for bad in oversized_archives() {
        assert_refused(&project_with(Package::new("bad@1.0.0", bad.bytes.clone())), &bad);
    }
}

#[test]
#[ignore = "takes half a minute"]
fn oversized_yaml_is_refused_in_every_kind_of_file() {
    for bad in bad_yaml() {
        for file in ["package.yaml", "goondan.yaml", "packages.lock.yaml", ".goondanrc"] {
            assert_refused(Sandbox::new().project(&[], "").write(file, &bad.bytes), &bad);
        }
        assert_refused(&project_with(Package::new("bad@1.0.0", tgz(&[("package.yaml", &bad.bytes)]))), &bad);
    }
}

#[test]
fn wide_resources_take_no_quadratic_time() {
    let list = |item: fn(usize) -> String| (0..20_000).map(item).collect::<Vec<_>>().join(", ");
    let agents: String = (0..1000).map(|n| resource(&format!("Agent/agent-number-{n}"), "")).collect();
    let wide = resource("Agent/wide", &list(|n| format!("k{n}: 0")));
    let apps = resource("Agent/apps", &format!("appRef: [{}]", list(|n| format!("OAuthApp/app-number-{n}"))));
    capped(&project_with(Package::bundle("a@1.0.0", &[], "", &[&*agents, &wide, &apps].concat()))).ok();
    let lost = resource("Agent/lost", &format!("agents: [{}]", list(|n| format!("Agent/agent-numbre-{n}"))));
    let outcome = capped(&project_with(Package::bundle("a@1.0.0", &[], "", &(agents + &lost))));
    assert_eq!(faults(&outcome.fails("PKG_REF_NOT_FOUND")).len(), 500);
}

#[test]
fn each_limit_is_a_setting() {
    let files = [("a", noise(3000)), ("b", Vec::new()), ("c", Vec::new())];
    for (limit, low, high) in [
        ("packedSize", "2KiB", "4KiB"),
        ("unpackedSize", "2999", "3000"),
        ("files", "2", "3"),
        ("yamlSize", "50", "1 MiB"),
        ("yamlDepth", "2", "3"),
    ] {
        let sandbox = project_with(Package::new("a@1.0.0", tgz(&files)));
        sandbox.write(".goondanrc", format!("limits: {{{limit}: {low}}}"));
        assert_faults(&sandbox.script(), &[&["PKG_LIMIT_EXCEEDED", &format!("raise `limits.{limit}`")]]);
        // A weaker file's limit must not cut a stronger file short.
        sandbox.write("../home/.goondanrc", sandbox.read(".goondanrc"));
        sandbox
            .write(".goondanrc", format!("#{}\nlimits: {{{limit}: {high}}}", "-".repeat(60)))
            .script()
            .ok();
    }
}

#[test]
fn a_locked_name_or_version_cannot_leave_the_store() {
    for id in [
        "../escaped@1.0.0",
        "@a/../../escaped@1.0.0",
        "a@1.0.0/../../escaped",
        "a\\\\..\\\\escaped@1.0.0",
        "a\\ncargo::warning=x@1.0.0",
    ] {
        let outcome = Sandbox::new().project(&["a"], "").lock(&[Package::plain(id)]).script();
        assert_faults(&outcome.lacks("\ncargo::warning"), &[&["PKG_SCHEMA_INVALID", "packages.lock.yaml:3"]]);
    }
}
