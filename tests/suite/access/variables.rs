//! Each `GDN_X` variable works in its first spelling too, `GOONDAN_X`, and wins over it.

use gdn_tests::{MockRegistry, Run, Sandbox, manifest};

use crate::programs::Programs;

#[test]
fn the_command_reads_both_spellings_and_the_new_one_wins() {
    let (registry, sandbox) = (MockRegistry::new(), Sandbox::new());
    registry.bundle("a@1.0.0", &[]);
    let (url, closed) = (registry.url(""), "http://127.0.0.1:1");
    let info = |variables: &[(&str, &str)]| {
        registry.take_requests();
        sandbox.gdn_command("info a").env("GOONDAN_REGISTRY", &url).envs(variables.iter().copied()).run()
    };
    info(&[]).ok();
    info(&[("GDN_REGISTRY", "")]).ok();
    info(&[("GDN_REGISTRY", closed)]).fails("PKG_NETWORK").snapshot("PKG_NETWORK");
    info(&[("GOONDAN_CONFIG", "/absent")]).fails("`GDN_CONFIG` names `/absent`");
    info(&[("GOONDAN_MAX_RETRY_WAIT_MS", "soon"), ("GDN_MAX_RETRY_WAIT_MS", "")]).fails("cannot be `soon`");
    for (new, sent) in [("", "Bearer older"), ("newer", "Bearer newer")] {
        info(&[("GOONDAN_REGISTRY_TOKEN", "older"), ("GDN_REGISTRY_TOKEN", new)]).ok();
        assert_eq!(registry.take_requests()[0].headers["authorization"], sent);
    }
    let fresh_home = ("GOONDAN_STATE_ROOT", &*sandbox.path("../fresh").display().to_string());
    info(&[fresh_home, ("GOONDAN_OFFLINE", "1")]).fails("PKG_OFFLINE").snapshot("PKG_OFFLINE");
    info(&[fresh_home, ("GOONDAN_OFFLINE", "1"), ("GDN_OFFLINE", "0")]).ok();
}

#[test]
fn a_build_reads_and_watches_both_spellings_but_no_token() {
    let (registry, sandbox) = (MockRegistry::new(), Sandbox::new());
    registry.bundle("a@1.0.0", &[]);
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], ""));
    sandbox.gdn(&format!("add a --registry {}", registry.url(""))).ok();
    sandbox.gdn("vendor ../archives").ok();
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    let build = |variables: &[(&str, &str)]| {
        sandbox.script_command().env("GOONDAN_OFFLINE", "1").envs(variables.iter().copied()).run()
    };
    build(&[]).fails("PKG_OFFLINE");
    build(&[("GOONDAN_VENDOR", "../archives"), ("GDN_VENDOR", "../absent")]).fails("PKG_OFFLINE");
    let mut built = build(&[("GOONDAN_VENDOR", "../archives")]).ok().lacks("TOKEN");
    for name in ["STATE_ROOT", "CONFIG", "VENDOR", "OFFLINE", "PORTABLE"] {
        built = built.has(&format!("changed=GDN_{name}\n")).has(&format!("changed=GOONDAN_{name}\n"));
    }
}
