//! What only the `curl` feature must see to: the program, its own settings, and what other processes can see.

use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use gdn_tests::{Response, Run, Sandbox, Server};

use super::certificates::{P256, TlsSite, new_key, openssl};
use super::{empty_store, project};
use crate::build::proxies::{build, package};
use crate::build::sender::Sender;
use crate::build::support::{Setup, assert_faults};

/// Makes a shell `script` the first `curl` on the `PATH` of `command`. The rest of that path stays behind it.
fn with_curl<'a>(command: &'a mut Command, sandbox: &Sandbox, script: &str) -> &'a mut Command {
    let path = std::env::var("PATH").unwrap();
    let file =
        sandbox.write("../bin/curl", format!("#!/bin/sh\nPATH='{path}'\n{script}\n")).path("../bin/curl");
    std::fs::set_permissions(file, PermissionsExt::from_mode(0o755)).unwrap();
    command.env("PATH", format!("{}:{path}", sandbox.path("../bin").display()))
}

#[test]
#[ignore = "compiles gdn-build a second time"]
fn a_missing_or_old_curl_is_named_with_the_ways_round_it() {
    let (sandbox, server) = (project(""), Server::files([("/a.tgz", package().archive)]));
    let command = || build(Sender::Curl, &sandbox, &server.url("/a.tgz"));
    let ways = [
        "PKG_NETWORK",
        "install curl 7.60",
        "`tls` feature",
        "`fetch` feature",
        "`gdn fetch`",
        "vendor folder",
    ];
    let assert_says =
        |command: &mut Command, why| assert_faults(&command.run(), &[&[&ways[..], &[why]].concat()]);
    assert_says(command().env("PATH", sandbox.path("")), "not installed");
    assert_says(with_curl(&mut command(), &sandbox, "echo 'curl 7.9.8 (x86_64)'"), "7.9 is too old");
    assert_says(with_curl(&mut command(), &sandbox, "exit 1"), "does not give its version");
    assert!(server.take_requests().is_empty());

    let mut without_curl = command();
    Sender::Gdn.run(&sandbox).ok();
    without_curl.env("PATH", sandbox.path("")).run().ok();
}

#[test]
#[ignore = "needs curl, and compiles gdn-build a second time"]
fn curl_follows_none_of_its_own_settings() {
    let (sandbox, server) = (project(""), Server::files([("/a.tgz", package().archive)]));
    sandbox.write("../home/.curlrc", "header = \"x-from: curlrc\"\n");
    sandbox.command("curl").arg(server.url("/other")).run().ok();
    assert_eq!(server.take_requests()[0].headers["x-from"], "curlrc");

    // curl would not take this exception, which has a port, and would use the proxy.
    let mut command = build(Sender::Curl, &sandbox, &server.url("/a.tgz"));
    command.env("http_proxy", "http://127.0.0.1:1").env("no_proxy", server.url("").replace("http://", ""));
    command.env("CURL_HOME", sandbox.home()).run().ok();
    assert_eq!(server.take_requests()[0].headers.get("x-from"), None);
}

#[test]
#[ignore = "needs curl, and compiles gdn-build a second time"]
fn no_secret_is_in_the_arguments_or_the_environment_of_curl() {
    let (sandbox, proxy) = (project(""), Server::new(|_| Response::new(200, package().archive)));
    let mut command = build(Sender::Curl, &sandbox, "http://127.0.0.1:1/a.tgz?signature=s3cret-query");
    sandbox.write(".goondanrc", "registries: {'http://127.0.0.1:1/': {token: '${TOKEN}'}}");
    command.env("TOKEN", "s3cret-token").env("http_proxy", proxy.url("").replace("://", "://me:s3cret@"));
    with_curl(&mut command, &sandbox, "{ echo \"arguments: $*\"; env; } >>../seen\nexec curl \"$@\"")
        .run()
        .ok();

    let request = &proxy.take_requests()[0];
    assert!(request.path.ends_with("s3cret-query") && request.headers.contains_key("proxy-authorization"));
    assert_eq!(request.headers["authorization"], "Bearer s3cret-token");
    let seen = sandbox.read("../seen");
    let calls: Vec<_> = seen.lines().filter_map(|line| line.strip_prefix("arguments: ")).collect();
    assert_eq!(calls, ["-q --version", "-q --silent --show-error --config -"]);
    assert!(!seen.contains("s3cret"), "{seen}");
}

#[test]
#[ignore = "needs curl, and compiles gdn-build a second time"]
fn a_curl_whose_answer_is_not_read_is_gone_before_the_next_request() {
    let sandbox = project("");
    let pids = sandbox.path("../pids");
    let server = Server::raw(move |request, stream| {
        if request.path == "/old.tgz" {
            stream.write_all(b"HTTP/1.1 302 Found\r\nlocation: /a.tgz\r\ncontent-length: 9\r\n\r\n")?;
            return stream.read(&mut [0]).map(drop);
        }
        // The first run asked for the version. The signal 0 only tests for a process, and finds one that is not reaped.
        let pids = std::fs::read_to_string(&pids)?;
        let exists = |pid: &str| Command::new("sh").args(["-c", "kill -0 $0", pid]).run().is_ok();
        let is_alone = pids.lines().map(exists).eq([false, false, true]);
        stream.write_all(&Response::new(if is_alone { 200 } else { 409 }, package().archive).to_bytes())
    });
    let mut command = build(Sender::Curl, &sandbox, &server.url("/old.tgz"));
    with_curl(&mut command, &sandbox, "echo $$ >>../pids\nexec curl \"$@\"").run().ok();
}

#[test]
#[ignore = "needs curl and openssl, and compiles gdn-build a second time"]
fn the_authorities_of_curl_count_beside_a_configured_one_until_a_variable_replaces_them() {
    let sandbox = project("");
    let site = TlsSite::start(&sandbox, P256, "sha256", P256, "");
    openssl(&sandbox, &format!("{} -x509 -out other.pem", new_key("other", P256)));
    openssl(sandbox.write("hashed/ca.pem", sandbox.read("ca.pem")), "rehash hashed");
    // A later option replaces these, as it does the file and the folder that curl has built in.
    for built_in in ["--cacert ca.pem", "--capath hashed"] {
        let with = |variable| {
            let mut command = Sender::Curl.command(empty_store(sandbox.depend_on(&[site.pin()])));
            let script = format!("shift\nexec curl -q {built_in} \"$@\"");
            with_curl(&mut command, &sandbox, &script).env(variable, "other.pem").run()
        };
        with("CARGO_HTTP_CAINFO").ok();
        with("SSL_CERT_FILE").fails("`http.cainfo`");
    }
}
