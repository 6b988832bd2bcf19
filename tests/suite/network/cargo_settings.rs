//! The proxy that only Cargo's configuration names.

use std::process::Command;

use gdn_tests::tools::Daemon;
use gdn_tests::{Host, Response, Run, Sandbox, Server, free_port};

use super::certificates::{P256, TlsSite};
use super::{empty_store, project};
use crate::build::sender::{Sender, on_each_transport};
use crate::build::support::{Package, Setup};
use crate::programs::Programs;

/// Takes the proxy variables away, and the configuration of whoever runs the tests with them.
fn isolated(mut command: Command, sandbox: &Sandbox) -> Command {
    command.env_remove("no_proxy").env_remove("http_proxy").env_remove("https_proxy");
    command.env("CARGO_HOME", sandbox.path("../cargo-home"));
    command
}

/// A project whose one package is at a closed port, and a proxy that serves it.
fn behind_a_proxy() -> (Sandbox, Server) {
    let (sandbox, package) = (project(""), Package::plain("a@1.0.0"));
    sandbox.depend_on(&[package.pin("http://127.0.0.1:1/a.tgz")]);
    (sandbox, Server::new(move |_| Response::new(200, package.archive.clone())))
}

fn each_source_of_cargo_outranks_the_one_before(by: Sender) {
    let (sandbox, proxy) = behind_a_proxy();
    let command = || isolated(by.command(empty_store(&sandbox)), &sandbox);
    let as_user = |user: &str| proxy.url("").replace("://", &format!("://{user}:pw@"));
    let assert_user = |command: &mut Command, user: &str| {
        command.run().ok().lacks("CARGO_HTTP");
        let expected = gdn_core::project::config::ResolvedCredential::basic(user, "pw").header();
        assert_eq!(proxy.take_requests()[0].headers["proxy-authorization"], expected.expose(), "{user}");
    };

    for (user, file) in [
        ("git", "../home/.gitconfig"),
        ("home", "../cargo-home/config.toml"),
        ("above", "../.cargo/config.toml"),
        ("included", ".cargo/more.toml"),
        ("own", ".cargo/config.toml"),
        (r"DOM\me", ".cargo/config"),
    ] {
        let value = as_user(user).replace('\\', r"\\");
        sandbox.write(".cargo/config.toml", "include = ['absent.toml', { path = 'more.toml' }]");
        sandbox.write(file, format!("[http]\nproxy = \"{value}\"\n"));
        assert_user(&mut command(), user);
    }
    assert_user(command().env("CARGO_HTTP_PROXY", as_user("variable")), "variable");
    assert_user(
        command().env("CARGO_HTTP_PROXY", as_user("variable")).env("http_proxy", as_user("gdn")),
        "gdn",
    );

    for (name, value) in [("CARGO_HTTP_PROXY", ""), ("no_proxy", "127.0.0.1")] {
        command().env(name, value).run().fails("PKG_NETWORK");
    }
    sandbox.write(".cargo/config", "http.proxy = 'me:hunter2@127.0.0.1:1'");
    command().run().fails("the proxy is `127.0.0.1:1`, from `http.proxy` in").lacks("hunter2");
    sandbox.write(".cargo/config", "http.proxy = 'ftp://me:hunter2@127.0.0.1:1'");
    command().run().fails("PKG_CONFIG_INVALID").has("`http.proxy` in").lacks("hunter2");
    assert!(proxy.take_requests().is_empty());
}

on_each_transport! {
    each_source_of_cargo_outranks_the_one_before,
}

#[test]
fn the_build_of_a_dependency_follows_the_workspace_that_builds_it() {
    let (sandbox, proxy) = behind_a_proxy();
    sandbox.write("../.cargo/config.toml", "http.proxy = '127.0.0.1:1'");
    sandbox.write("../workspace/.cargo/config.toml", format!("http.proxy = '{}'", proxy.url("")));
    sandbox.write("../workspace/target/out/.keep", "");
    for (name, folder) in [("OUT_DIR", "../workspace/target/out"), ("PWD", "../workspace")] {
        isolated(empty_store(&sandbox).script_command(), &sandbox).env(name, sandbox.path(folder)).run().ok();
        assert_eq!(proxy.take_requests().len(), 1);
    }
}

#[test]
#[ignore = "needs tinyproxy and openssl"]
fn a_host_builds_behind_a_real_proxy_and_a_private_authority_that_only_cargo_names() {
    let (host, port) = (Host::new("behind-proxy"), free_port());
    let (site, log) = (TlsSite::start(&host, P256, "sha256", P256, ""), host.path("../proxy.log"));
    let settings =
        format!("Port {port}\nListen 127.0.0.1\nBasicAuth me hunter2\nLogFile \"{}\"\n", log.display());
    let settings = host.write("../proxy.conf", settings).path("../proxy.conf");
    let _proxy = Daemon::start(host.command("tinyproxy").arg("-dc").arg(settings), port);
    host.depend_on(&[site.pin()]);
    host.write(
        ".cargo/config.toml",
        format!("[http]\nproxy = 'me:hunter2@127.0.0.1:{port}'\ncainfo = 'ca.pem'\n"),
    );

    // Cargo needs its home for the crates, and the project's file outranks any proxy that is named there.
    let mut build = host.cargo("build");
    build
        .env_remove("no_proxy")
        .env_remove("http_proxy")
        .env_remove("https_proxy")
        .run()
        .ok()
        .lacks("warning");
    host.command(host.binary("debug")).run().ok().has("id.txt");
    assert_eq!(host.read("../proxy.log").matches("CONNECT 127.0.0.1:").count(), 1);
    isolated(empty_store(&host).gdn_command("package fetch"), &host).run().ok();
    assert_eq!(host.read("../proxy.log").matches("CONNECT 127.0.0.1:").count(), 2);
}
