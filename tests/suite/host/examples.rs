//! The programs in `examples/`, run as their pages say.

use std::fs;
use std::process::Command;

use gdn_tests::cross::Packed;
use gdn_tests::tools::{Daemon, cached, npm_install};
use gdn_tests::{Host, MockRegistry, Run, files_in, free_port, http, repository, target_dir};

use crate::programs::Programs;

/// A copy of an example, which shares its dependencies with the other hosts.
pub(crate) fn example(name: &str) -> Host {
    example_as(name, name)
}

/// Like [`example`], with `crate_name` as the name of its crate.
pub(super) fn example_as(name: &str, crate_name: &str) -> Host {
    let (host, root) = (Host::new(crate_name), repository().display().to_string().replace('\\', "/"));
    for entry in fs::read_dir(repository().join("examples").join(name)).unwrap().map(Result::unwrap) {
        if !["target", "Cargo.lock", "archives"].iter().any(|output| entry.file_name() == *output) {
            Command::new("cp").arg("-R").arg(entry.path()).arg(host.path("")).run().ok();
        }
    }
    let mut toml = host.read("Cargo.toml").replace("\"../..", &format!("\"{root}"));
    if crate_name != name {
        toml = toml.replacen(name, crate_name, 1);
        if host.path("src/lib.rs").exists() {
            toml += &format!("\n[lib]\nname = \"{}\"\n", name.replace('-', "_"));
        }
    }
    host.write("Cargo.toml", toml);
    host
}

#[test]
#[ignore = "needs node and python3"]
fn the_agent_host_runs_both_tools_and_prints_what_its_page_shows() {
    let host = example("agent-host");
    let page = host.read("README.md");
    let shown = page.split_once("\"wide world\"\n").and_then(|(_, rest)| rest.split_once("```")).unwrap().0;
    assert_eq!(host.build_and_run().stdout, shown);
    host.build().ok().lacks("Compiling");
    host.gdn("validate --deny-warnings").ok();
}

#[test]
#[ignore = "needs npm and Chromium"]
fn chromium_shows_an_operation_in_the_swagger_example() {
    let host = example("swagger-ui");
    let archives = cached("swagger-ui", |folder| {
        Command::new("npm").args(["pack", "swagger-ui-dist@5.17.14"]).current_dir(folder).run().ok();
    });
    files_in(&archives).iter().for_each(|(name, bytes)| _ = host.write(&format!("archives/{name}"), bytes));
    host.build().ok();
    host.build().ok().lacks("Compiling");
    host.gdn("validate --deny-warnings").ok();
    let port = free_port();
    let _server = Daemon::start(host.command(host.binary("debug")).arg(format!("127.0.0.1:{port}")), port);
    let url = format!("http://127.0.0.1:{port}/");

    let screenshot = target_dir().join("interop").join("swagger-ui.png");
    _ = fs::remove_file(&screenshot);
    let is_root = host.command("id").arg("-u").run().ok().stdout.trim() == "0";
    let page = host
        .command("chromium")
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update"])
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", host.path("../profile").display()))
        .arg(format!("--screenshot={}", screenshot.display()))
        .args(["--window-size=1100,900", "--virtual-time-budget=20000", "--dump-dom", &url])
        .run()
        .ok();
    // Neither is in the page's source: the script has run, and has fetched the document.
    page.has("data-path=\"/greetings/{name}\"").has("Greet someone by name");
    assert!(fs::read(screenshot).unwrap().starts_with(b"\x89PNG"));
    assert_eq!(http("GET", &format!("{url}greetings/you"), &[], b"").unwrap().body, b"Hello, you!");
}

#[cfg(unix)]
#[test]
#[ignore = "needs npm and Chromium"]
fn chromium_checks_digests_reloads_a_deep_link_and_shows_an_edit_in_the_vite_example() {
    let (host, registry) = (example("vite-htmx"), MockRegistry::new());
    // What a run of the example by hand leaves.
    host.command("rm").args(["-rf", "frontend/node_modules", "packages.lock.yaml"]).run().ok();
    let own: serde_json::Value = serde_json::from_str(&host.read("frontend/package.json")).unwrap();
    let modules = npm_install(&format!("vite@{}", own["devDependencies"]["vite"].as_str().unwrap()));
    std::os::unix::fs::symlink(modules, host.path("frontend/node_modules")).unwrap();
    host.command("npm").args(["run", "--offline", "build"]).current_dir(host.path("frontend")).run().ok();
    registry.archive("htmx.org@2.0.11", &[], Packed::fetch("htmx.org@2.0.11").archive);
    host.gdn(&format!("install --lockfile-only --registry {}", registry.url(""))).ok();
    host.build().ok().lacks("warning");
    host.build().ok().lacks("Compiling");
    host.gdn("validate --deny-warnings").ok();

    let port = free_port();
    let _server = Daemon::start(host.command(host.binary("debug")).arg(format!("127.0.0.1:{port}")), port);
    let chromium = host.command("which").arg("chromium").run().ok().stdout;
    host.write("../browse.cjs", include_str!("programs/browse.cjs"))
        .command("node")
        .arg("../browse.cjs")
        .arg(npm_install("puppeteer-core@23.9.0").join("puppeteer-core"))
        .args([chromium.trim(), &format!("http://127.0.0.1:{port}/")])
        .arg(target_dir().join("interop"))
        .run()
        .ok()
        .has("walked");
}
