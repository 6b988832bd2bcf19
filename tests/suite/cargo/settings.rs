//! A build and the command find the same settings, and a build reads those for the network only to download.

use std::fs;

use gdn_tests::{Host, MockRegistry, Response, Run, Sandbox, Server};
use serde_json::json;

use crate::build::support::{Package, Setup};
use crate::programs::Programs;

/// Makes the project depend on one package, and returns the server that has it.
fn serve_dependency(sandbox: &Sandbox) -> Server {
    let package = Package::plain("a@1.0.0");
    let server = Server::files([("/a.tgz", package.archive.clone())]);
    sandbox.depend_on(&[package.pin(&server.url("/a.tgz"))]);
    server
}

#[test]
fn net_offline_in_cargos_configuration_stops_a_build_and_the_command() {
    let host = Host::new("net-offline");
    let server = serve_dependency(&host);
    host.write("../.cargo/config.toml", "[net]\noffline = true");
    host.build().fails("PKG_OFFLINE").has("`net.offline` is set in");
    host.gdn("fetch").fails("PKG_OFFLINE").has("`net.offline` is set in");
    host.gdn(&format!("add b --registry {}", server.url(""))).fails("`net.offline` is set in");
    assert!(server.take_requests().is_empty());
    host.gdn_command("fetch").env("CARGO_NET_OFFLINE", "true").run().fails("`CARGO_NET_OFFLINE` is set");
    host.gdn_command("fetch").env("GDN_OFFLINE", "0").run().ok();
    host.build().ok();
}

#[test]
fn the_command_has_the_variables_that_cargo_gives_a_build() {
    let host = Host::new("env-table");
    let server = serve_dependency(&host);
    host.gdn("vendor ../third-party").ok();
    drop(server);
    fs::remove_dir_all(host.home().join(".goondan")).unwrap();
    let table = "[env]\nGOONDAN_VENDOR = { value = 'third-party', relative = true }\nGOONDAN_OFFLINE = '1'\n";
    host.write("../.cargo/config.toml", table);
    host.build().ok();
    for command in ["validate", "licenses", "files a"] {
        host.gdn(command).ok();
    }
    // A variable that is set already stays, unless the table forces its own value.
    let elsewhere = || host.gdn_command("validate").env("GOONDAN_VENDOR", host.home()).run();
    elsewhere().fails("PKG_OFFLINE");
    host.write("../.cargo/config.toml", table.replace("relative", "force = true, relative"));
    elsewhere().ok();
}

#[test]
fn cargos_retries_are_the_default() {
    let (sandbox, server) =
        (Sandbox::new(), Server::new(|_| Response::new(503, "").header("retry-after", "0")));
    sandbox.depend_on(&[Package::plain("a@1.0.0").pin(&server.url("/a.tgz"))]);
    sandbox.write(".cargo/config.toml", "net.retry = 1").script().fails("tried 2 times");
    sandbox.gdn_command("fetch").env("CARGO_NET_RETRY", "4").run().fails("tried 5 times");
    sandbox.write(".goondanrc", "network: { retries: 2 }").gdn("fetch").fails("tried 3 times");
}

#[test]
fn the_build_of_a_dependency_follows_the_application_before_its_own_file() {
    let (host, library) = (Host::new("with-dependency"), Host::new("downloading-dependency"));
    let package = Package::plain("a@1.0.0");
    let mirror = Server::files([("/a.tgz", package.archive.clone())]);
    let mirrors = |to: &str| format!("mirrors: {{ 'http://127.0.0.1:1/': '{to}' }}\n");
    library.depend_on(&[package.pin("http://127.0.0.1:1/a.tgz")]).write("src/lib.rs", "");
    library.write(".goondanrc", mirrors("http://127.0.0.1:2/") + "limits: { files: 100 }");
    host.cargo_toml("", &format!("downloading-dependency = {{ path = '{}' }}", library.path("").display()));
    host.write(".npmrc", format!("{}/:_authToken=of-the-application", mirror.url("").replace("http:", "")));
    let build = || host.cargo("build").env("PWD", host.path("")).run();

    host.write(".goondanrc", mirrors(&mirror.url("/")) + "limits: { packedSize: 10 }");
    build().fails("`limits.packedSize` is 10");
    host.write(".goondanrc", mirrors(&mirror.url("/")));
    build().ok();
    assert_eq!(mirror.take_requests().pop().unwrap().headers["authorization"], "Bearer of-the-application");
}

#[test]
fn a_member_keeps_its_own_file_when_the_workspace_above_it_is_built() {
    let sandbox = Sandbox::new();
    let _server = serve_dependency(&sandbox);
    sandbox.write("../.goondanrc", "limits: { packedSize: 10 }").write(".goondanrc", "");
    sandbox.script_command().env("PWD", sandbox.root()).run().ok();
    // A crate that `cargo vendor` has put there is a dependency.
    sandbox.write(".cargo-checksum.json", "{}");
    sandbox.script_command().env("PWD", sandbox.root()).run().fails("`limits.packedSize` is 10");
}

#[cfg(unix)]
#[test]
fn a_build_that_downloads_nothing_opens_no_credential_and_watches_no_file_of_the_user() {
    let sandbox = Sandbox::new();
    let _server = serve_dependency(&sandbox);
    sandbox.write("../home/.goondanrc", "registries: [broken").script().fails("PKG_CONFIG_INVALID");
    sandbox.write("../home/.goondanrc", "").gdn("fetch").ok();

    // Opening a pipe blocks, and reading a folder fails.
    sandbox.command("mkfifo").args(["../home/.gitconfig", "../netrc"]).run().ok();
    sandbox.write("../home/.npmrc", "").write("../home/.goondanrc", "registries: [broken");
    let mut script =
        crate::build::support::after("", "(sleep 20; kill $$) >/dev/null 2>&1 &", &sandbox.script_command());
    script.env("NETRC", sandbox.path("../netrc")).run().ok().lacks("/home/").lacks("warning");
}

#[test]
fn the_release_age_in_a_global_file_of_npm_or_pnpm_is_followed() {
    let (sandbox, registry) = (Sandbox::new(), MockRegistry::new());
    registry.bundle("a@1.0.0", &[]).bundle("a@1.1.0", &[]);
    registry.edit("a", |it| {
        it["time"] = json!({ "1.0.0": "2020-01-01T00:00:00Z", "1.1.0": "2999-01-01T00:00:00Z" })
    });
    let prefix = sandbox.path("../prefix");
    let add = |variable: Option<(&str, std::path::PathBuf)>| {
        _ = fs::remove_file(sandbox.project(&[], "").path("packages.lock.yaml"));
        sandbox.gdn_command(&format!("add a --registry {}", registry.url(""))).envs(variable).run().ok()
    };
    sandbox.write("../prefix/etc/npmrc", "min-release-age=7");
    sandbox.write("../xdg/pnpm/rc", "minimum-release-age=1440");
    add(None).has("Added a@1.1.0");
    add(Some(("NPM_CONFIG_GLOBALCONFIG", prefix.join("etc/npmrc")))).has("Added a@1.0.0");
    add(Some(("XDG_CONFIG_HOME", sandbox.path("../xdg")))).has("Added a@1.0.0");
    sandbox.write("../home/.npmrc", format!("prefix={}", prefix.display()));
    add(None).has("Added a@1.0.0");
}

#[cfg(unix)]
#[test]
#[ignore = "needs npm"]
fn the_global_file_is_the_one_that_real_npm_writes() {
    // A Node of the sandbox's own, so that its prefix is there too.
    let sandbox = Sandbox::new();
    let install = "mkdir -p ../node/bin && cp \"$(node -p process.execPath)\" ../node/bin/";
    sandbox.command("sh").args(["-ec", install]).run().ok();
    let npm = gdn_tests::tools::npm_install("npm@11.10.0").join(".bin");
    let path = format!("{}:{}:/usr/bin:/bin", sandbox.path("../node/bin").display(), npm.display());
    let set = "config set min-release-age 7 --location=global --no-update-notifier";
    sandbox.command("npm").env("PATH", &path).args(set.split(' ')).run().ok();
    assert!(sandbox.read("../node/etc/npmrc").contains("min-release-age"));

    let registry = MockRegistry::new();
    registry.bundle("a@1.0.0", &[]).edit("a", |it| it["time"] = json!({ "1.0.0": "2999-01-01T00:00:00Z" }));
    let mut add = sandbox.project(&[], "").gdn_command(&format!("add a --registry {}", registry.url("")));
    add.env("PATH", &path).run().fails("minimum release age");
}
