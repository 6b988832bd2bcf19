//! Authorities and client certificates as companies make them.

use std::io::Write;

use gdn_tests::tools::Daemon;
use gdn_tests::{Pin, Response, Run, Sandbox, Server, free_port};

use super::{empty_store, project};
use crate::build::proxies::{build, package, relay};
use crate::build::sender::{Sender, on_each_transport};
use crate::build::support::{Package, Setup};
use crate::programs::Programs;

pub(super) const P256: &str = "P-256";

pub(super) fn openssl(sandbox: &Sandbox, arguments: &str) {
    sandbox.command("openssl").args(arguments.split_whitespace()).run().ok();
}

pub(super) fn new_key(name: &str, curve: &str) -> String {
    format!("req -newkey ec -pkeyopt ec_paramgen_curve:{curve} -nodes -subj /CN={name} -keyout {name}.key")
}

/// An HTTPS server with one package, under the authority in the project's `ca.pem`.
pub(super) struct TlsSite {
    port: u16,
    _server: Daemon,
}

impl TlsSite {
    /// The authority has a key on `ca_curve` and signs over `hash`. `flags` are for `openssl s_server`.
    pub(super) fn start(sandbox: &Sandbox, ca_curve: &str, hash: &str, own_curve: &str, flags: &str) -> Self {
        let leaf =
            "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
        openssl(sandbox, &format!("{} -x509 -out ca.pem", new_key("ca", ca_curve)));
        openssl(sandbox, &format!("{} -x509 -out server.pem -{hash} {leaf}", new_key("server", own_curve)));
        Self::serve(sandbox, flags)
    }

    /// Serves with `server.pem` and `server.key`.
    fn serve(sandbox: &Sandbox, flags: &str) -> Self {
        sandbox.write("a.tgz", Response::new(200, Package::plain("a@1.0.0").archive).to_bytes());
        let port = free_port();
        let serve = format!(
            "s_server -quiet -HTTP -accept 127.0.0.1:{port} -cert server.pem -key server.key {flags}"
        );
        Self { port, _server: Daemon::start(sandbox.command("openssl").args(serve.split_whitespace()), port) }
    }

    pub(super) fn pin(&self) -> Pin {
        Package::plain("a@1.0.0").pin(&format!("https://127.0.0.1:{}/a.tgz", self.port))
    }
}

#[test]
#[ignore = "needs openssl"]
fn the_command_checks_p521_and_sha512_and_a_build_names_them() {
    for (ca_curve, hash, own_curve, says) in [
        ("P-521", "sha512", P256, "SHA-512"),
        ("P-521", "sha384", P256, "P-521"),
        ("P-521", "sha256", P256, "P-521"),
        ("P-384", "sha512", P256, "SHA-512"),
        (P256, "sha512", P256, "SHA-512"),
        ("P-521", "sha512", "P-521", "P-521"),
    ] {
        let sandbox = project("");
        let site = TlsSite::start(&sandbox, ca_curve, hash, own_curve, "");
        sandbox.depend_on(&[site.pin()]);
        let build = || sandbox.script_command().env("SSL_CERT_FILE", "ca.pem").run();
        let fetch = |trusted| sandbox.gdn_command("package fetch").env("SSL_CERT_FILE", trusted).run();

        build().fails("PKG_NETWORK").has(says).has("gdn fetch").lacks("SSL_CERT_FILE");
        // This authority has the name of the real one, and another key.
        openssl(&sandbox, &format!("{} -x509 -out twin.pem", new_key("ca", ca_curve)));
        fetch("twin.pem").fails("BadSignature");
        fetch("ca.pem").ok();
        build().ok();
    }
}

fn the_authority_of_cargo_is_trusted(by: Sender) {
    let sandbox = project("");
    let site = TlsSite::start(&sandbox, P256, "sha256", P256, "");
    by.run(sandbox.depend_on(&[site.pin()])).fails("`http.cainfo`");
    by.command(&sandbox).env("CARGO_HTTP_CAINFO", "ca.pem").run().ok();
    by.run(empty_store(&sandbox).write("../.cargo/config.toml", "http.cainfo = 'project/ca.pem'")).ok();
}

fn a_client_certificate_of_version_1_is_shown(by: Sender) {
    let sandbox = Sandbox::new();
    let site =
        TlsSite::start(&sandbox, P256, "sha256", P256, "-Verify 1 -verify_return_error -CAfile ca.pem");
    openssl(&sandbox, &format!("{} -out me.csr", new_key("me", P256)));
    openssl(&sandbox, "x509 -req -in me.csr -CA ca.pem -CAkey ca.key -out me.pem");
    let with_key = |key: &str| {
        let files = format!("{{certFile: me.pem, keyFile: {key}, caFile: ca.pem}}");
        sandbox.write(".goondanrc", format!("registries: {{'https://127.0.0.1:{}/': {files}}}", site.port))
    };
    sandbox.depend_on(&[site.pin()]);
    by.run(with_key("server.key")).fails("does not go with");
    by.run(with_key("me.key")).ok();
}

fn an_outdated_certificate_is_refused_with_its_cause(by: Sender) {
    for (extensions, says) in [
        ("basicConstraints=CA:FALSE", "no subject alternative name"),
        ("basicConstraints=CA:TRUE -addext subjectAltName=IP:127.0.0.1", "marked as an authority"),
    ] {
        let sandbox = project("");
        openssl(&sandbox, &format!("{} -x509 -out ca.pem", new_key("ca", P256)));
        let signed = format!("-x509 -out server.pem -CA ca.pem -CAkey ca.key -addext {extensions}");
        openssl(&sandbox, &format!("{} {signed}", new_key("server", P256)));
        let site = TlsSite::serve(&sandbox, "");
        let outcome = by.command(sandbox.depend_on(&[site.pin()])).env("SSL_CERT_FILE", "ca.pem").run();
        match by {
            Sender::Curl if says.contains("alternative") => outcome.fails("subject name"),
            Sender::Curl => outcome.ok(),
            _ => outcome.fails(says),
        };
    }
}

fn a_refused_or_unusable_client_certificate_is_named(by: Sender) {
    let sandbox = project("");
    let site = TlsSite::start(
        &sandbox,
        P256,
        "sha256",
        P256,
        "-tls1_2 -Verify 1 -verify_return_error -CAfile ca.pem",
    );
    openssl(&sandbox, &format!("{} -x509 -out stranger:1.pem", new_key("stranger", P256)));
    openssl(&sandbox, "pkey -in stranger.key -aes128 -passout pass:word -out locked.key");
    sandbox.depend_on(&[site.pin()]);
    let with = |files: &str| {
        let entry = format!("'https://127.0.0.1:{}/': {{caFile: ca.pem, {files}}}", site.port);
        by.run(sandbox.write(".goondanrc", format!("registries: {{{entry}}}")))
    };
    with("certFile: 'stranger:1.pem', keyFile: stranger.key").fails("PKG_AUTH_REQUIRED").has("`certFile`");
    with("certFile: 'stranger:1.pem', keyFile: locked.key").fails("PKG_CONFIG_INVALID").has("encrypted");
    with("certFile: ca.key, keyFile: ca.key").fails("PKG_CONFIG_INVALID").has("holds no certificate");
}

fn the_variables_and_the_settings_add_up(by: Sender) {
    let sandbox = project("");
    let site = TlsSite::start(&sandbox, P256, "sha256", P256, "");
    openssl(&sandbox, &format!("{} -x509 -out other.pem", new_key("other", P256)));
    sandbox.depend_on(&[site.pin()]).write("folder/any-name", sandbox.read("ca.pem"));
    let with = |variables: &[(&str, &str)]| by.command(empty_store(&sandbox)).envs(variables.to_vec()).run();
    with(&[("SSL_CERT_DIR", "folder")]).ok();
    with(&[("SSL_CERT_FILE", "other.pem"), ("CARGO_HTTP_CAINFO", "ca.pem")]).ok();
    with(&[("SSL_CERT_FILE", "ca.pem"), ("CARGO_HTTP_CAINFO", "other.pem")]).ok();
    with(&[("SSL_CERT_FILE", "other.pem")]).fails("`http.cainfo`");
    with(&[("CARGO_HTTP_CAINFO", "other.pem"), ("CURL_CA_BUNDLE", "ca.pem")]).fails("`http.cainfo`");
    with(&[("CURL_CA_BUNDLE", "ca.pem")]).fails("`http.cainfo`");
}

fn a_proxy_may_speak_tls_itself(by: Sender) {
    let (sandbox, port) = (project(""), free_port());
    let site = TlsSite::start(&sandbox, P256, "sha256", P256, "");
    let target = site.port;
    let proxy = Server::raw(move |request, client| match &*request.method {
        "CONNECT" => client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").and_then(|()| relay(client, target)),
        _ => client.write_all(&Response::new(200, package().archive).to_bytes()),
    });
    let inner = proxy.url("").replace("http://127.0.0.1:", "");
    let mut front = sandbox.command("python3");
    let _front =
        Daemon::start(front.args(["-c", include_str!("tls_front.py"), &port.to_string(), &inner]), port);

    for (url, method) in [
        (format!("https://127.0.0.1:{target}/a.tgz"), "CONNECT"),
        ("http://127.0.0.1:1/a.tgz".to_owned(), "GET"),
    ] {
        let mut command = build(by, &sandbox, &url);
        command.env("ALL_PROXY", format!("https://me:pw@127.0.0.1:{port}")).run().fails("`http.cainfo`");
        command.env("CARGO_HTTP_CAINFO", "ca.pem").run().ok();
        let [request] = &proxy.take_requests()[..] else { panic!("the proxy should get one request") };
        assert_eq!((&*request.method, &*request.headers["proxy-authorization"]), (method, "Basic bWU6cHc="));
    }
}

on_each_transport! {
    #[ignore = "needs openssl"]
    an_outdated_certificate_is_refused_with_its_cause,
    #[ignore = "needs openssl"]
    the_authority_of_cargo_is_trusted,
    #[ignore = "needs openssl"]
    the_variables_and_the_settings_add_up,
    #[ignore = "needs openssl"]
    a_refused_or_unusable_client_certificate_is_named,
    #[ignore = "needs openssl and python3"]
    a_proxy_may_speak_tls_itself,
    #[ignore = "needs openssl"]
    a_client_certificate_of_version_1_is_shown,
}
