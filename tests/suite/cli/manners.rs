//! What the command prints, and where.

use gdn_tests::{Outcome, Run, Sandbox, manifest, repository, tools};
use serde_json::{Value, json};

use super::{diamond, project};
use crate::programs::{GDN, Programs};

#[test]
fn reports_go_to_standard_output_and_quiet_silences_the_rest() {
    let registry = diamond();
    let sandbox = project(&registry, &["left"]);
    let plain = sandbox.gdn("package install").ok();
    assert_eq!(
        (plain.stdout.as_str(), plain.stderr.as_str()),
        ("", "       Added base@1.1.0\n       Added left@1.0.0\n   Installed 2 packages\n")
    );
    assert_eq!(sandbox.gdn("package add @acme/right --quiet").ok().text(), "");
    assert_eq!(sandbox.gdn("package install --json").ok().json()["packages"][1]["name"], "base");
    sandbox.gdn("-q package add absent").fails("PKG_NOT_FOUND").has("ends in `/index.json`");
}

#[test]
fn a_wrong_call_exits_with_2() {
    let sandbox = Sandbox::new();
    sandbox.gdn("").exits(2).has("Usage");
    sandbox.gdn("package instal").exits(2).has("install");
    sandbox.gdn("package list --all --depth 1").exits(2);
    sandbox.gdn("--version").ok().has(env!("CARGO_PKG_VERSION"));
    sandbox.gdn("package install").fails("gdn init").exits(3);
}

#[test]
fn control_characters_from_a_registry_never_reach_the_terminal() {
    let nasty = "a\x1b[2J\u{9b}31m\r\x07\u{202e}\nwarning: forged";
    let registry = diamond();
    registry.archive("base@1.0.0", &[], gdn_tests::tgz(&[("index.js", "")])).edit("base", |document| {
        document["dist-tags"]["latest"] = json!("2.0.0");
        (document["description"], document["dist-tags"][nasty]) = (json!(nasty), json!("1.0.0"));
        document["versions"]["2.0.0"]["deprecated"] = json!(nasty);
        document["versions"]["1.0.0"]["dependencies"] = json!({ "x": nasty });
    });
    let sandbox = project(&registry, &[]);
    for command in
        ["info base", "info base --json", "add base@1.0.0", "add base@1.0.0 --json", "add base@none"]
    {
        let text = sandbox.gdn(&format!("package {command}")).has("forged").lacks("\nwarning: forged").text();
        assert!(
            !text.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'),
            "{command}: {text:?}"
        );
    }
    assert_eq!(sandbox.gdn("package info base --json").json()["description"], nasty);
}

#[test]
fn completion_scripts_know_the_commands() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        sandbox.gdn(&format!("completion {shell}")).ok().has("frozen-lockfile");
    }
    sandbox.command("bash").arg("-n").run_with(&sandbox.gdn("completion bash").stdout).ok();
}

#[test]
fn the_schemas_have_exactly_the_fields_that_are_read() {
    let keys = |schema: &Value| schema["properties"].as_object().unwrap().keys().cloned().collect::<Vec<_>>();
    let [package, config] =
        ["package", "goondanrc"].map(|file| Sandbox::new().gdn(&format!("schema {file}")).ok().json());
    assert_eq!(keys(&package["properties"]["spec"]), gdn_core::project::manifest::SPEC_FIELDS);
    assert_eq!(keys(&package["definitions"]["download"]), gdn_core::project::download::DOWNLOAD_FIELDS);
    assert_eq!(keys(&config), gdn_core::project::config::FIELDS);
    assert_eq!(
        keys(&config["properties"]["limits"]),
        gdn_core::support::limits::Limit::ALL.map(|limit| limit.key())
    );
}

#[test]
#[ignore = "needs npm, for a JSON Schema validator"]
fn the_schemas_accept_good_files_and_refuse_bad_ones() {
    let (sandbox, ajv) = (Sandbox::new(), tools::npm_install("ajv-cli@5.0.0").join(".bin/ajv"));
    let check = |schema: &str, text: &str| {
        let schema = repository().join(format!("gdn-cli/schemas/{schema}.schema.json"));
        sandbox
            .write("data.yaml", text)
            .command(&ajv)
            .args(["validate", "--strict=false", "-d", "data.yaml", "-s"])
            .arg(schema)
            .run()
    };
    check(
        "package",
        &manifest("@a/b@1.0.0-rc.1", &["c@^1"], "resources: [a.yaml]\noverrides: { \"x*\": \"-\" }"),
    )
    .ok();
    check("package", &manifest("a@1.0", &[], "")).fails("/metadata/version");
    check("package", &manifest("a@1.0.0", &[], "dist: [../up]")).fails("/spec/dist/0");
    let downloads =
        std::fs::read_to_string(repository().join("fixtures/stored/v3-downloads/package.yaml")).unwrap();
    check("package", &downloads.replace("strip: 2", "for: host")).ok();
    for (wrong, field) in [("strip: -1", "/sdk/strip"), ("for: build", "/sdk/for")] {
        check("package", &downloads.replace("strip: 2", wrong)).fails(field);
    }
    check("package", &downloads.replace("cuda: manual", "cuda: []")).fails("/variants/cuda");
    check("package", &(downloads + "        cuda: abc\n")).fails("/sdk/sha256");
    check("goondanrc", "scopedRegistries: [{ url: u, scopes: [com.a] }]\nlimits: { packedSize: 2 GiB }").ok();
    check("goondanrc", "registries: { u: { protocol: ftp } }").fails("protocol");
    check("goondanrc", "minimumReleaseAge: 3d\naudit: { ignore: { GHSA-1: unused } }").ok();
    check("goondanrc", "minimumReleaseAge: 3").fails("/minimumReleaseAge");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs util-linux's `script`, for a terminal"]
fn a_terminal_gets_a_progress_bar_and_colour_unless_no_color_is_set() {
    let registry = diamond();
    let on_terminal = |no_color: &str| -> Outcome {
        let sandbox = project(&registry, &["left"]);
        let command = format!("stty cols 100 rows 30; {GDN} package install");
        sandbox
            .command("script")
            .args(["-qec", &command, "/dev/null"])
            .env("TERM", "xterm")
            .env("NO_COLOR", no_color)
            .run()
            .ok()
    };
    on_terminal("").has("Downloading [").has("\x1b[1;32m");
    on_terminal("1").has("Downloading [").lacks("\x1b[1;");
}

#[test]
fn the_short_help_lists_the_everyday_commands_and_the_long_one_all() {
    let listed = |arguments| -> Vec<String> {
        let help = Sandbox::new().gdn(arguments).ok().stdout;
        let lines = help.lines().take_while(|line| *line != "Options:");
        lines
            .filter_map(|line| line.strip_prefix("  ")?.split_whitespace().next().map(str::to_owned))
            .collect()
    };
    let (short, long) = (listed("-h"), listed("--help"));
    assert_eq!(
        short.join(" "),
        "init add remove update install outdated list files why validate inspect audit licenses sbom fetch vendor sources"
    );
    assert!(long.starts_with(&short) && listed("help") == long);
    assert_eq!(listed("package -h").iter().find(|name| *name != "help" && !long.contains(name)), None);
    Sandbox::new().gdn("-h").ok().has("`gdn --help` also lists");
    Sandbox::new().gdn("publsh").exits(2).has("'publish'");
    Sandbox::new().gdn("help publish").ok().has("Usage: gdn publish");
    Sandbox::new().gdn("completion fish").ok().has("unpublish");
}

#[test]
fn the_forms_of_other_tools_are_answered_with_one_that_works() {
    let sandbox = project(&diamond(), &[]);
    for (arguments, working) in [
        ("install htmx.org", "`gdn add htmx.org`"),
        ("add npm:vue@3", "`gdn add vue@3`"),
        ("add jsr:@std/path", "`gdn add @jsr/std__path`"),
        ("add github:u/r#v1", "`gdn add r@https://github.com/u/r/archive/v1.tar.gz`"),
        ("add x@github:u/r", "`gdn add x@https://github.com/u/r/archive/COMMIT.tar.gz`"),
        ("add x@./static", "`gdn add x@file:./static`"),
    ] {
        sandbox.gdn(arguments).fails("PKG_USAGE").has(working);
    }
    let server = tools::GdnServer::start(GDN, &sandbox, "");
    for (method, path) in [("POST", "/-/v1/login"), ("PUT", "/-/user/org.couchdb.user:me")] {
        assert!(server.ask(method, path, "", b"{}").json().to_string().contains("_authToken"));
    }
}
