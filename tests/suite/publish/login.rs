//! `gdn login` and `logout`.

use std::io::{Read, Write};
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use gdn_tests::{Run, Sandbox};

use crate::programs::{GDN, Programs};

const FILE: &str = "../home/.goondanrc";
const URL: &str = "http://127.0.0.1:1/team";

fn settings(sandbox: &Sandbox) -> serde_yaml::Value {
    serde_yaml::from_str(&sandbox.read(FILE)).unwrap()
}

#[test]
fn a_token_is_stored_privately_and_the_rest_of_the_file_is_kept() {
    let (sandbox, before) = (Sandbox::new(), "# mine\r\nlimits: { files: 9 } # few\r\n");
    sandbox.write(FILE, before);
    let login =
        |token: &str| sandbox.gdn_command(&format!("package login --registry {URL}/")).run_with(token);
    login("first\n").ok().lacks("first");
    login("se\"c#ond\r\n").ok();
    assert_eq!(settings(&sandbox)["registries"][URL]["token"], "se\"c#ond");
    assert!(sandbox.read(FILE).starts_with(before) && !sandbox.read(FILE).contains("first"));
    #[cfg(unix)]
    assert_eq!(sandbox.path(FILE).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    sandbox.gdn(&format!("package logout --registry {URL}")).ok().has("Removed");
    assert_eq!(sandbox.read(FILE), before);
    sandbox.gdn(&format!("package logout --registry {URL}")).ok().has("has no token");
}

#[test]
fn a_scope_is_routed_in_the_form_that_the_file_has() {
    let sandbox = Sandbox::new();
    let login =
        || sandbox.gdn_command(&format!("package login --registry {URL} --scope @acme")).run_with("t");
    login().ok();
    assert_eq!(settings(&sandbox)["scopedRegistries"]["@acme"], URL);
    sandbox.gdn("package logout --scope @acme").ok().has(URL);
    assert!(settings(&sandbox)["registries"].is_null());
    sandbox.write(FILE, "scopedRegistries:\n  - { name: U, url: \"http://127.0.0.1:2\", scopes: [com.u] }\n");
    login().ok();
    assert_eq!(settings(&sandbox)["scopedRegistries"][1]["url"], URL);
    sandbox.write(".goondanrc", "scopedRegistries: { \"@acme\": \"http://127.0.0.1:3\" }");
    login().ok().snapshot("shadowed-login").has("routes `@acme` to http://127.0.0.1:3");
}

#[test]
fn bad_input_leaves_the_file_alone() {
    let sandbox = Sandbox::new();
    let login = |token: &str| sandbox.gdn_command(&format!("package login --registry {URL}")).run_with(token);
    for token in ["", "two secrets", "one\nsecret"] {
        login(token).fails("PKG_USAGE").lacks("secret");
    }
    assert!(!sandbox.path(FILE).exists());
    sandbox.write(FILE, "registries: [");
    login("t").fails("PKG_CONFIG_INVALID");
    assert_eq!(sandbox.read(FILE), "registries: [");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs script, from util-linux"]
fn at_a_terminal_the_token_is_not_echoed() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("script");
    command.args(["-qec", &format!("{GDN} package login --registry {URL}"), "/dev/null"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut output, mut shown) = (child.stdout.take().unwrap(), vec![0; "Token for".len()]);
    output.read_exact(&mut shown).unwrap();
    // The echo goes off just after the prompt.
    std::thread::sleep(std::time::Duration::from_secs(1));
    child.stdin.as_mut().unwrap().write_all(b"typed-secret\n").unwrap();
    output.read_to_end(&mut shown).unwrap();
    assert!(child.wait().unwrap().success());
    assert!(!String::from_utf8_lossy(&shown).contains("typed-secret"));
    assert_eq!(settings(&sandbox)["registries"][URL]["token"], "typed-secret");
}

#[test]
fn a_scope_with_no_registry_does_not_replace_the_usual_token() {
    let sandbox = Sandbox::new();
    sandbox.write(FILE, format!("registry: {URL}\n"));
    sandbox.gdn_command("package login --scope @acme").run_with("first").ok();
    sandbox.gdn_command("package login --scope @other").run_with("second").fails("--registry URL");
    assert_eq!(settings(&sandbox)["registries"][URL]["token"], "first");
}
