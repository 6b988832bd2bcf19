//! `pack` and a build warn of the same files as secrets.

use gdn_tests::{Sandbox, manifest};

use super::{is_generated, set_options, warnings};
use crate::programs::Programs;

const KEY: &str = "-----BEGIN OPENSSH PRIVATE KEY-----\nb3BlbnNzaA\n-----END OPENSSH PRIVATE KEY-----\n";

/// What each line of `text` says a file looks like, with that file's name.
fn findings(text: &str) -> Vec<(&str, &str)> {
    let lines = text.lines().filter_map(|line| line.split_once("looks like "));
    lines
        .map(|(file, what)| (file.split('`').nth(1).unwrap(), what.split([';', '[']).next().unwrap().trim()))
        .collect()
}

#[test]
fn a_build_embeds_a_suspect_with_the_warning_of_pack() {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], "dist: [static]\nresources: []"));
    let token = format!("ghp_{}", "a1".repeat(18));
    let suspects = [
        (".ssh/config", "Host a"),
        (".yarnrc.yml", "npmAuthToken: x"),
        ("config.js", &format!("const token = '{token}'")),
        ("deploy", KEY),
        ("last.txt", "AKIAIOSFODNN7EXAMPLE"),
        ("server.key", "the server's key"),
    ];
    let harmless = [
        ("ca.pem", "-----BEGIN CERTIFICATE-----\n"),
        ("public.pem", "-----BEGIN PUBLIC KEY-----\n"),
        ("parser.js", "text.startsWith('-----BEGIN PRIVATE KEY-----')"),
        ("long.js", &format!("x{token} {token}0 /{token}")),
        ("empty", ""),
    ];
    for (path, content) in suspects.iter().chain(&harmless) {
        sandbox.write(&format!("static/{path}"), content);
    }
    let packed = sandbox.gdn("package pack").ok().snapshot("suspected-secret").text();
    let built = sandbox.script().ok().lacks(&token);
    assert_eq!(findings(&built.stdout), findings(&packed));
    let named: Vec<_> = findings(&packed).into_iter().map(|(path, _)| path).collect();
    assert_eq!(named, suspects.map(|(path, _)| format!("static/{path}")));
    assert!(is_generated(&sandbox, "the server's key"));
}

#[test]
fn only_a_pattern_that_names_the_file_or_leaves_it_out_ends_the_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", &["ui@file:ui"], "dist: []"));
    sandbox.write("ui/tls/server.key", KEY).write("ui/index.html", "");
    for (options, count) in [
        ("", 1),
        ("include = ['tls', '**/*.key']", 1),
        ("include = ['**', 'tls/server.key']", 0),
        ("include = ['{index.html,**/server.key}']", 0),
        ("exclude = ['tls']", 0),
    ] {
        set_options(&sandbox, &format!("ui = {{ {options} }}"));
        assert_eq!(warnings(&sandbox.script().ok()).len(), count, "{options}");
    }
}

#[test]
fn a_suspect_in_an_overlay_is_named_and_one_in_its_archive_is_not() {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", &["sdk@file:sdk.tgz"], "dist: []"));
    sandbox
        .write("sdk.tgz", gdn_tests::tgz(&[("test.key", KEY), ("lib", "")]))
        .write("patch/server.key", KEY);
    set_options(&sandbox, "sdk.overlay = 'patch'");
    sandbox.gdn("install").ok();
    let said = "`server.key` is embedded in `sdk`";
    sandbox.gdn("validate --deny-warnings").fails(said).lacks("test.key");
    for _ in 0..2 {
        sandbox.script().ok().has(said).lacks("test.key");
    }
}
