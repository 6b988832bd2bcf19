//! The manual: its commands are run as they are written, with loopback addresses in place of the examples'.

pub(crate) mod guide;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use gdn_core::Code;
use gdn_tests::tools::{Daemon, GdnServer};
use gdn_tests::{Host, Outcome, Run, Sandbox, Server};
use gdn_tests::{files_in, free_port, manifest, repository, scoda};
use serde_json::json;

use crate::programs::{GDN, Programs};

fn page(path: &str) -> String {
    fs::read_to_string(repository().join(path)).unwrap()
}

/// Every page, by its path, including those in `docs/contributing/`.
fn pages() -> Vec<(String, String)> {
    let paths = files_in(&repository().join("docs")).into_keys().map(|name| format!("docs/{name}"));
    paths
        .chain(["README.md", "CONTRIBUTING.md", "SECURITY.md"].map(str::to_owned))
        .map(|path| (path.clone(), page(&path)))
        .collect()
}

fn blocks(page: &str, language: &str) -> Vec<String> {
    let fence = format!("```{language}\n");
    page.split(&fence).skip(1).map(|rest| rest.split("```").next().unwrap().to_owned()).collect()
}

fn commands(path: &str) -> String {
    blocks(&page(path), "sh").concat()
}

/// bash, with `gdn` on its path, and a Cargo that needs no network.
fn shell(sandbox: &Sandbox, script: &str) -> Command {
    sandbox.write("../.cargo/config.toml", "net.offline = true");
    _ = symlink(GDN, sandbox.path("../.cargo/gdn"));
    let path = format!("{}:{}", sandbox.path("../.cargo").display(), std::env::var("PATH").unwrap());
    let mut command = sandbox.command("bash");
    command
        .args(["-exc", script])
        .env("PATH", path)
        .env("GDN_OFFLINE", "0")
        .env("CARGO_TARGET_DIR", Host::target_dir());
    command
}

#[track_caller]
fn run(sandbox: &Sandbox, script: &str) -> Outcome {
    shell(sandbox, script).run().ok()
}

/// A project on the fixtures' registry.
fn demo(sandbox: &Sandbox, dependencies: &[&str]) {
    sandbox.write(".goondanrc", format!("registry: {:?}", repository().join("fixtures/registry/index.json")));
    sandbox.write("package.yaml", manifest("app@1.0.0", dependencies, ""));
}

#[test]
fn dependencies() {
    let sandbox = Sandbox::new();
    demo(&sandbox, &[]);
    sandbox.write(
        "Packages/manifest.json",
        json!({ "dependencies": { "com.unity.modules.ui": "1.0.0" } }).to_string(),
    );
    run(&sandbox, &commands("docs/dependencies.md")).has("@demo/common@1.2.0 (deduped)");
}

#[test]
fn offline_builds_the_lockfile_for_nix_and_checking_a_binary() {
    let host = Host::new("hermetic-page");
    demo(&host, &["@demo/greet"]);
    let script = commands("docs/nix.md") + &commands("docs/offline.md") + &commands("docs/packagers.md");
    let script = script + &commands("docs/embedding.md");
    run(&host, &script.replace("target/debug/app", host.binary("debug").to_str().unwrap()))
        .has("@demo/greet@1.0.0");
    assert!(host.path("gdn-vendor").is_dir());
}

#[test]
fn the_fields_of_a_download() {
    let block =
        blocks(&page("docs/downloads.md"), "yaml").into_iter().find(|it| it.contains("for: host")).unwrap();
    let (sandbox, archive) = (Sandbox::new(), gdn_tests::tgz(&[("bin/protoc", "")]));
    let hash = gdn_tests::sha256_hex(&archive);
    let server = Server::new(move |_| gdn_tests::Response::new(200, archive.clone()));
    let spec = block.replace("https://", &server.url("/")).replace('…', &hash);
    sandbox.write("package.yaml", format!("kind: Package\nmetadata: {{name: app, version: 1.0.0}}\n{spec}"));
    sandbox.gdn("install").ok().has("protoc@29.3, 3 variants").lacks("warning");
}

#[test]
fn security() {
    let (registry, page) = (gdn_tests::MockRegistry::new(), page("docs/security.md"));
    crate::safety::serve(registry.bundle("dom@1.0.0", &[]), &[]);
    let sandbox = crate::cli::project(&registry, &["dom"]);
    let [ignore, _workflow, age] = &blocks(&page, "yaml")[..] else { panic!("a block is not read") };
    sandbox.write(".goondanrc", sandbox.read(".goondanrc") + ignore + age).gdn("install").ok();
    run(&sandbox, &commands("docs/security.md")).has("Checked 1 package").lacks("unknown field");
    assert!(sandbox.read("bundles.cdx.json").contains("pkg:npm/dom@1.0.0"));
}

#[test]
fn publishing() {
    let sandbox = Sandbox::new();
    let server = GdnServer::start(GDN, &sandbox, "");
    sandbox
        .write("package.yaml", manifest("@myorg/tools@1.0.0", &[], "resources: []"))
        .write("token.txt", GdnServer::TOKEN);
    sandbox.write("dist/tool.js", "").write(".goondanrc", format!("registry: {}", server.url));
    let script = commands("docs/publishing.md").replace("https://registry.example.com", &server.url);
    run(&sandbox, &script).has("Published @myorg/tools@1.0.0").has("Unpublished @myorg/tools");
}

#[test]
fn registries() {
    let (sandbox, port) = (Sandbox::new(), free_port());
    let [start, rest] = &blocks(&page("docs/registries.md"), "sh")[..] else { panic!("a block is not run") };
    let start =
        start.replace("4873", &port.to_string()).replace("gdn registry serve", "exec gdn registry serve");
    let _server = Daemon::start(shell(&sandbox, &start).stderr(std::process::Stdio::null()), port);
    run(&sandbox, rest).has("Revoked the token `ci`");
    sandbox.write("package.yaml", manifest("@myorg/tools@1.0.0", &[], "resources: []"));
    let mut publish = sandbox.gdn_command(&format!("package publish --registry http://127.0.0.1:{port}"));
    publish.env("GDN_REGISTRY_TOKEN", sandbox.read("token.txt").trim());
    publish.env("GDN_OFFLINE", "0").run().ok();
}

#[test]
fn static_indexes() {
    let (sandbox, atlas) = (Sandbox::new(), scoda("atlas@1.0.0", &["core@>=0.3.0"], b""));
    sandbox.write("core-0.3.2.scoda", scoda("core@0.3.2", &[], b"")).write("atlas-1.0.0.scoda", &atlas);
    sandbox.write("tools/package.yaml", manifest("tools@1.0.0", &[], "resources: []"));
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], ""));
    let releases = Server::files([("/releases/atlas-1.0.0.scoda", atlas)]);
    let script = commands("docs/static-index.md").replace("https://example.org", &releases.url(""));
    run(&sandbox, &script).has("3 versions and the signature").has("gdn-index.yml");
    assert!(sandbox.read("app-1.0.0.lock.json").contains("core-0.3.2.scoda"));
}

#[test]
fn no_other_page_has_a_command_for_gdn() {
    let with_commands = pages().into_iter().filter(|(path, _)| commands(path).contains("gdn "));
    assert_eq!(
        with_commands.map(|(path, _)| path).collect::<Vec<_>>().join(" "),
        "docs/dependencies.md docs/downloads.md docs/embedding.md docs/guide.md docs/nix.md docs/offline.md \
         docs/packagers.md docs/publishing.md docs/registries.md docs/security.md docs/static-index.md \
         docs/web-page.md README.md"
    );
}

#[test]
fn every_error_code_is_listed_with_its_exit_status() {
    let page = page("docs/errors.md");
    let listed = page.lines().filter(|line| line.starts_with("| `PKG_"));
    let listed: Vec<_> = listed.map(|line| line.split(" | ").take(2).collect::<Vec<_>>().join(" ")).collect();
    let codes = Code::ALL.iter().map(|code| format!("| `{}` {}", code.as_str(), code.exit_status()));
    assert_eq!(listed, codes.collect::<Vec<_>>());
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |line: &str| {
        let title = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        Some(title.replace(|c: char| !c.is_alphanumeric() && c != '-', ""))
    };
    for (path, text) in pages() {
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let own = Path::new(&path);
            let target =
                repository().join(if file.is_empty() { own.to_owned() } else { own.with_file_name(file) });
            let has_heading =
                || fs::read_to_string(&target).unwrap().lines().filter_map(anchor).any(|it| it == heading);
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{path}: {link}");
        }
    }
}
