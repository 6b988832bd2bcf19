//! The warning for a program that would get both providers of rustls.

use gdn_tests::Sandbox;

use crate::programs::Programs;

pub(super) const WARNING: &str = "`ClientConfig::builder()` then panics";

const ON_AWS_LC: &str = "[dependencies]\nrustls = '0.23'\n";

/// Asserts whether `init` and `validate` warn in a crate whose Cargo.toml goes on with `rest`.
#[track_caller]
fn assert_warns(expected: bool, rest: &str, files: &[(&str, &str)]) {
    let sandbox = Sandbox::new();
    sandbox
        .write("Cargo.toml", format!("[package]\nname = 'app'\nversion = '1.0.0'\n{rest}"))
        .write("src/lib.rs", "");
    files.iter().for_each(|(path, text)| _ = sandbox.write(path, text));
    for command in ["init --git file:///srv/gdn", "validate"] {
        let outcome = sandbox.gdn(command).ok();
        _ = if expected { outcome.snapshot("rustls-clash") } else { outcome.lacks(WARNING) };
    }
}

#[test]
fn init_and_validate_warn_only_under_the_first_resolver() {
    assert_warns(true, &format!("edition = '2018'\n{ON_AWS_LC}"), &[]);
    assert_warns(true, &format!("edition = '2021'\nresolver = '1'\n{ON_AWS_LC}"), &[]);
    assert_warns(false, &format!("edition = '2018'\nresolver = '2'\n{ON_AWS_LC}"), &[]);
    assert_warns(false, &format!("edition = '2021'\n{ON_AWS_LC}"), &[]);
    let (member, workspace) =
        (format!("edition = '2024'\n{ON_AWS_LC}"), "[workspace]\nmembers = ['project']\n");
    assert_warns(true, &member, &[("../Cargo.toml", workspace)]);
    assert_warns(false, &member, &[("../Cargo.toml", &format!("{workspace}resolver = '3'"))]);
}

#[test]
fn init_and_validate_warn_only_where_ring_would_meet_aws_lc() {
    let lock =
        "version = 4\n[[package]]\nname = 'rustls'\nversion = '0.23.0'\ndependencies = ['aws-lc-rs']\n";
    assert_warns(true, "", &[("Cargo.lock", lock)]);
    assert_warns(false, "", &[]);
    assert_warns(
        false,
        "[dependencies]\nrustls = { version = '0.23', default-features = false, features = ['ring'] }",
        &[],
    );
    let with_curl = "gdn-build = { version = '0.1', default-features = false, features = ['curl'] }";
    assert_warns(false, &format!("{ON_AWS_LC}[build-dependencies]\n{with_curl}"), &[]);
}
