//! A real Verdaccio behind a real nginx, which wants a password or a client certificate.

use gdn_tests::tools::{Daemon, Verdaccio, nginx};
use gdn_tests::{Run, Sandbox, free_port, manifest, tgz};
use serde_json::json;

use super::base64;
use crate::cli::LOCKFILE;
use crate::programs::Programs;

const NEW_KEY: &str = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";

fn openssl(sandbox: &Sandbox, arguments: &str) {
    sandbox.command("openssl").args(arguments.split_whitespace()).run().ok();
}

/// Verdaccio with `@corp/ui`, behind nginx on the port that it gives. `settings` go into the `server` block.
fn guarded(sandbox: &Sandbox, listen: &str, settings: &str) -> (u16, Daemon, Verdaccio) {
    let (verdaccio, port) = (Verdaccio::start("10mb"), free_port());
    let own = json!({ "name": "@corp/ui", "version": "1.0.0" });
    verdaccio.publish(own.clone(), &tgz(&[("package.json", own.to_string())]));
    let site = format!(
        "server {{ listen 127.0.0.1:{port} {listen}; {settings} access_log {} combined;
         location / {{ proxy_pass {}; proxy_set_header Host $http_host; proxy_set_header Authorization '';
         proxy_set_header X-Forwarded-Proto $scheme; }} }}",
        sandbox.path("../access.log").display(),
        verdaccio.url
    );
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], ""));
    (port, nginx(sandbox, &site, port), verdaccio)
}

/// Adds the package, then builds with an empty store.
#[track_caller]
fn add_and_build(sandbox: &Sandbox, port: u16) {
    sandbox.gdn("add @corp/ui").ok();
    assert!(sandbox.read(LOCKFILE).contains(&format!(":{port}/@corp/ui")));
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    _ = std::fs::remove_dir_all(sandbox.path("../out"));
    sandbox.script().ok();
    assert_eq!(sandbox.generated()["packages"][0]["name"], "@corp/ui");
}

#[test]
#[ignore = "needs nginx and Verdaccio"]
fn basic_authentication_works_from_an_npmrc_alone() {
    let sandbox = Sandbox::new();
    let users = sandbox.write("../users", "me:{PLAIN}a password\n").path("../users");
    let (port, _nginx, _verdaccio) =
        guarded(&sandbox, "", &format!("auth_basic x; auth_basic_user_file {};", users.display()));
    let (key, scope) = (format!("//127.0.0.1:{port}/"), format!("@corp:registry=http://127.0.0.1:{port}/"));
    sandbox.write(".npmrc", &scope).gdn("add @corp/ui").fails("PKG_AUTH_REQUIRED");
    sandbox.write(
        ".npmrc",
        format!("{scope}\r\n{key}:username=me\r\n{key}:_password={}\r\n", base64("a password")),
    );
    add_and_build(&sandbox, port);
}

#[test]
#[ignore = "needs nginx, openssl and Verdaccio"]
fn a_client_certificate_works_from_an_npmrc_alone_and_the_command_speaks_http2() {
    let sandbox = Sandbox::new();
    let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE";
    openssl(&sandbox, &format!("{NEW_KEY} -subj /CN=authority -keyout ca.key -out ca.pem"));
    openssl(&sandbox, &format!("{NEW_KEY} -subj /CN=me -keyout me.key -out me.pem {signed}"));
    let name = "-addext subjectAltName=IP:127.0.0.1";
    openssl(
        &sandbox,
        &format!("{NEW_KEY} -subj /CN=server -keyout server.key -out server.pem {signed} {name}"),
    );
    let settings = format!(
        "ssl_certificate {0}/server.pem; ssl_certificate_key {0}/server.key; ssl_client_certificate {0}/ca.pem; \
         ssl_verify_client on;",
        sandbox.path("").display()
    );
    let (port, _nginx, _verdaccio) = guarded(&sandbox, "ssl http2", &settings);
    let (key, scope) = (format!("//127.0.0.1:{port}/"), format!("@corp:registry=https://127.0.0.1:{port}/"));
    sandbox.write(".npmrc", &scope).gdn("add @corp/ui").fails("`caFile`");
    sandbox.write(".npmrc", format!("{scope}\ncafile=ca.pem")).gdn("add @corp/ui").fails("`certFile`");
    let with_key =
        |file: &str| format!("{scope}\ncafile=ca.pem\n{key}:certfile=me.pem\n{key}:keyfile={file}");
    sandbox.write(".npmrc", with_key("server.key")).gdn("add @corp/ui").fails("does not go with");
    add_and_build(sandbox.write(".npmrc", with_key("me.key")), port);
    assert!(sandbox.read("../access.log").contains("HTTP/2.0\" 200"));

    let files = "{certFile: me.pem, keyFile: me.key, caFile: ca.pem}";
    sandbox.write(".npmrc", &scope).write(".goondanrc", format!("registries: {{'https:{key}': {files}}}"));
    add_and_build(&sandbox, port);
}

#[test]
#[ignore = "needs nginx, openssl and Verdaccio"]
fn a_default_openssl_certificate_is_trusted_only_where_it_is_exactly_the_one_given() {
    let sandbox = Sandbox::new();
    for name in ["server", "twin"] {
        openssl(&sandbox, &format!("{NEW_KEY} -subj /CN=localhost -keyout {name}.key -out {name}.pem"));
    }
    let settings = format!(
        "ssl_certificate {0}/server.pem; ssl_certificate_key {0}/server.key;",
        sandbox.path("").display()
    );
    let (port, _nginx, _verdaccio) = guarded(&sandbox, "ssl", &settings);
    let add = |host: &str, trusted: &str| {
        let arguments = format!("add @corp/ui --registry https://{host}:{port}");
        sandbox.gdn_command(&arguments).env("SSL_CERT_FILE", trusted).run()
    };
    add("localhost", "twin.pem").fails("certificate");
    add("127.0.0.1", "server.pem").fails("has no subject alternative name");
    add("localhost", "server.pem").ok();
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    sandbox.script_command().env("SSL_CERT_FILE", "server.pem").run().ok();
}
