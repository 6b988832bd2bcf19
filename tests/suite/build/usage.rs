//! Packages for one target or feature, defaults for all, and files for the build script alone.

use std::fs;

use gdn_tests::{Host, Run, Sandbox, Server, files_in, lockfile, tgz};

use super::support::{Package, Setup, assert_faults, column};
use crate::programs::Programs;

const TOOLS: &str = "[features]\nhelp-pages = []\n[package.metadata.gdn.packages]\n\
                     tool-unix = { target = 'cfg(unix)', as = 'tool' }\n\
                     tool-win = { target = 'x86_64-pc-windows-gnu', as = 'tool' }\n\
                     help = { feature = 'help-pages' }\n\
                     protos = { embed = false }\n";

/// Serves and locks the packages of [`TOOLS`]. `help` alone requires `font`; it shares `base` with the project.
fn tools(sandbox: &Sandbox) -> Server {
    let help = r#"{"name": "help", "version": "1.0.0", "dependencies": {"base": "1", "font": "1"}}"#;
    let mut packages =
        ["tool-unix", "tool-win", "base", "font"].map(|it| Package::plain(&format!("{it}@1.0.0"))).to_vec();
    packages.push(
        Package::new("help@1.0.0", tgz(&[("package.json", help)])).needing(&["base@1.0.0", "font@1.0.0"]),
    );
    packages
        .push(Package::new("protos@1.0.0", tgz(&[("api/a.proto", "a"), ("gen.sh", "echo"), ("notes", "")])));
    let path = |package: &Package| format!("/{}", package.id.trim_end_matches("@1.0.0"));
    let paths: Vec<String> = packages.iter().map(path).collect();
    let server =
        Server::files(paths.iter().zip(&packages).map(|(path, it)| (path.as_str(), it.archive.clone())));
    let pins: Vec<_> = packages.iter().map(|package| package.pin(&server.url(&path(package)))).collect();
    sandbox.project(&["tool-unix", "tool-win", "help", "base", "protos"], "dependencyValues: {help: {a: 1}}");
    sandbox.write("packages.lock.yaml", lockfile(&pins));
    server
}

fn fetched(server: &Server) -> String {
    let mut paths: Vec<String> = server.take_requests().into_iter().map(|request| request.path).collect();
    paths.sort();
    paths.join(" ")
}

fn set(sandbox: &Sandbox, options: &str) {
    sandbox.write("Cargo.toml", format!("[package]\nname = 'host'\n{options}"));
}

#[test]
fn a_build_fetches_and_embeds_only_what_its_target_and_features_use() {
    let sandbox = Sandbox::new();
    let server = tools(&sandbox);
    set(&sandbox, TOOLS);
    sandbox.script_command().env("CARGO_CFG_UNIX", "").run().ok().lacks("warning");
    assert_eq!(fetched(&server), "/base /tool-unix");
    assert_eq!(column(&sandbox.generated()["packages"], "name"), "tool-unix base host");
    assert_eq!(column(&sandbox.generated()["packages"], "as"), "tool null null");
    assert_eq!(column(&sandbox.generated()["omitted"], "name"), "font help protos tool-win");

    let windows = [("TARGET", "x86_64-pc-windows-gnu"), ("CARGO_FEATURE_HELP_PAGES", "1")];
    sandbox.script_command().envs(windows).run().ok();
    assert_eq!(fetched(&server), "/font /help /tool-win");
    assert_eq!(column(&sandbox.generated()["packages"], "name"), "tool-win base font help host");

    let both = sandbox.script_command().envs(windows).env("CARGO_CFG_UNIX", "").run();
    assert_faults(&both, &[&["PKG_CONFIG_INVALID", "would both be embedded as `tool`", "Cargo.toml:7"]]);
}

#[test]
fn the_command_covers_every_target_and_feature() {
    let sandbox = Sandbox::new();
    let server = tools(&sandbox);
    set(&sandbox, TOOLS);
    let report = sandbox.gdn("validate --json").ok().json();
    assert_eq!(fetched(&server), "/base /font /help /protos /tool-unix /tool-win");
    assert_eq!(report["files"], 6, "the three of `protos` are never embedded");
}

#[test]
fn defaults_apply_where_a_package_has_no_option_of_its_own() {
    let sandbox = Sandbox::new();
    let _server = tools(&sandbox);
    let defaults = "[package.metadata.gdn.packages]\n'*' = { compress = true, exclude = ['*.txt'] }\n";
    set(&sandbox, &format!("{defaults}base = {{ compress = false }}\nfont = {{ exclude = [] }}"));
    sandbox.script().ok().snapshot("empty-package");
    assert_eq!(
        column(&sandbox.generated()["packages"], "name"),
        "tool-unix tool-win base font help protos host"
    );
    assert_eq!(column(&sandbox.generated()["packages"], "files"), "0 0 0 1 1 3 1");
    assert_eq!(column(&sandbox.generated()["packages"], "compressed"), "true true false true true true true");

    set(&sandbox, "[package.metadata.gdn.packages]\n'*'.embed = false\nfont.embed = true");
    sandbox.script().ok();
    assert_eq!(column(&sandbox.generated()["packages"], "name"), "font host");
    assert_eq!(column(&sandbox.generated()["packages"], "files"), "1 0");
}

#[test]
fn a_wrong_condition_or_name_is_explained() {
    let sandbox = Sandbox::new();
    let _server = tools(&sandbox);
    for (option, says) in [
        ("base.target = 'windows'", "`cfg(windows)`"),
        ("base.feature = ['a', 'b']", "one feature"),
        ("base.as = '../x'", "is not a package name"),
        ("base.as = 'font'", "both be embedded as `font`"),
        ("'*'.as = 'x'", "cannot be a default"),
    ] {
        set(&sandbox, &format!("[package.metadata.gdn.packages]\n{option}"));
        for outcome in [sandbox.script(), sandbox.gdn("validate")] {
            assert_faults(&outcome, &[&["PKG_CONFIG_INVALID", says, "Cargo.toml:4"]]);
        }
    }
    set(&sandbox, &TOOLS.replace("feature = 'help-pages'", "feature = 'help-page'"));
    sandbox
        .script()
        .ok()
        .snapshot("unmet-condition")
        .has("no feature `help-page`; did you mean `help-pages`?");
}

#[test]
fn a_real_build_unpacks_for_its_script_and_embeds_under_the_shared_name() {
    let host = Host::new("one-target");
    let server = tools(&host);
    let script = r#"fn main() {
        let builder = gdn_build::Builder::new()
            .target("tool-unix", "cfg(unix)").rename("tool-unix", "tool")
            .target("tool-win", "cfg(windows)").rename("tool-win", "tool")
            .feature("help", "help-pages").embedded("protos", false).exclude("protos", ["notes"]);
        let protos = builder.unpack("protos");
        println!("cargo::rerun-if-changed={}", protos.display());
        println!("cargo::rustc-env=PROTOS={}", protos.display());
        assert_eq!(std::fs::read(builder.unpack("tool").join("id.txt")).unwrap(), b"tool-unix@1.0.0");
        assert!(builder.try_unpack("help").unwrap_err().to_string().contains("is not used for"));
        assert!(gdn_build::try_unpack("proto").unwrap_err().to_string().contains("did you mean `protos`?"));
        assert_eq!(builder.clone().target("base", "?").try_embed().unwrap_err().code(), "PKG_CONFIG_INVALID");
        builder.embed();
    }"#;
    let main = r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
        fn main() {
            assert_eq!(gdn_embed::file!(BUNDLES, "tool", "id.txt").bytes(), b"tool-unix@1.0.0");
            assert!(BUNDLES.packages().map(|package| package.name()).eq(["tool", "base", "host"]));
            print!(env!("PROTOS"));
        }"#;
    host.write("build.rs", script).write("src/main.rs", main);
    let protos = std::path::PathBuf::from(host.build_and_run().stdout);
    assert_eq!(fetched(&server), "/base /protos /tool-unix");
    host.cargo("build -v").run().ok().has("Fresh one-target");
    let unpacked = files_in(&protos);
    assert_eq!(Vec::from_iter(unpacked.keys()), ["api/a.proto", "gen.sh"]);
    host.command("test").arg("-x").arg(protos.join("gen.sh")).run().ok();

    fs::write(protos.join("api/a.proto"), "b").unwrap();
    host.build().ok();
    assert_eq!(files_in(&protos), unpacked);

    let inspect = format!("inspect {} --check packages.lock.yaml", host.binary("debug").display());
    host.gdn(&inspect).ok().snapshot("incomplete").has("tool-unix@1.0.0 as tool").lacks("tool-win@");
    host.write("packages.lock.yaml", host.read("packages.lock.yaml").replace("tool-win", "tool-dos"));
    host.gdn(&inspect).fails("PKG_INTEGRITY_FAIL").has("tool-dos@1.0.0 is locked, but not in the binary");
}
