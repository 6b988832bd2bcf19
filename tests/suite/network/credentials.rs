//! `.netrc`, and the `headers` of `.goondanrc`.

use base64::Engine;
use gdn_tests::{Response, Run, Server, files_in};

use super::{add, assert_pins, empty_store, project};
use crate::programs::Programs;

const SECRET: &str = "s3cret-value-77";

fn basic(pair: &str) -> String {
    format!("Basic {}", base64::engine::general_purpose::STANDARD.encode(pair))
}

/// A server that redirects to `location` if `header` is `expected`, and else repeats what it was sent.
fn guard(header: &'static str, expected: String, location: String) -> Server {
    Server::new(move |request| match request.headers.get(header) {
        Some(value) if *value == expected => Response::new(302, "").header("location", &location),
        other => Response::new(401, format!("refused {other:?}")),
    })
}

#[test]
fn a_netrc_password_goes_only_to_its_machine_and_into_no_file_or_message() {
    let storage = Server::new(|_| Response::new(200, "file"));
    let elsewhere = storage.url("/m.onnx").replace("127.0.0.1", "localhost");
    let (sandbox, server) = (project(""), guard("authorization", basic(&format!("me:{SECRET}")), elsewhere));
    let netrc = |password: &str| {
        sandbox.write(
            "../home/.netrc",
            format!("machine 127.0.0.1 login me password {password}\ndefault login any"),
        )
    };

    let wrong = basic("me:wrong-password");
    add(netrc("wrong-password"), &server.url("/m.onnx"))
        .fails("PKG_AUTH_REQUIRED")
        .has(".netrc:1")
        .lacks(&wrong[6..]);
    assert_pins(netrc(SECRET), &server.url("/m.onnx"), b"file");
    assert!(storage.take_requests().iter().all(|request| !request.headers.contains_key("authorization")));
    empty_store(&sandbox).script().ok().lacks(SECRET).lacks("NETRC");
    let holds_secret = |(_, bytes): &(String, Vec<u8>)| String::from_utf8_lossy(bytes).contains(SECRET);
    let holders: Vec<_> =
        files_in(sandbox.root()).into_iter().filter(holds_secret).map(|(path, _)| path).collect();
    assert_eq!(holders, ["home/.netrc"]);
}

#[test]
fn a_netrc_yields_to_a_token_and_never_keeps_a_public_file_away() {
    let server = Server::new(|request| match request.headers.get("authorization").map(String::as_str) {
        None | Some("Bearer own-token") => Response::new(200, "file"),
        _ => Response::new(404, ""),
    });
    let sent = |settings: &str| {
        let sandbox = project(settings);
        let netrc = sandbox.write("../named", "machine 127.0.0.1 login me password stale").path("../named");
        sandbox.gdn_command(&format!("add it@{}", server.url("/m.onnx"))).env("NETRC", netrc).run().ok();
        server
            .take_requests()
            .into_iter()
            .map(|mut it| it.headers.remove("authorization"))
            .collect::<Vec<_>>()
    };
    assert_eq!(sent(""), [Some(basic("me:stale")), None]);
    assert_eq!(
        sent(&format!("registries: {{'{}': {{token: own-token}}}}", server.url("/"))),
        [Some("Bearer own-token".into())]
    );
}

#[test]
fn a_configured_header_is_sent_and_hidden_as_a_credential_is() {
    let storage = Server::new(|_| Response::new(200, "file"));
    let server = guard("private-token", format!("key {SECRET}"), storage.url("/m.onnx"));
    let sandbox = project(&format!(
        "registries: {{'{}': {{headers: {{Private-Token: 'key ${{KEY}}'}}}}}}",
        server.url("/own/")
    ));
    let add = |path: &str, key: &str| {
        sandbox.gdn_command(&format!("add it@{}", server.url(path))).env("KEY", key).run()
    };

    add("/own/m.onnx", "").fails("PKG_AUTH_REQUIRED").has("`KEY`");
    add("/own/m.onnx", "wrong-value").fails("PKG_AUTH_REQUIRED").has("key ***").lacks("wrong-value");
    add("/own/m.onnx", "two\nlines").fails("PKG_CONFIG_INVALID").lacks("lines");
    add("/other/m.onnx", SECRET).fails("refused None");
    add("/own/m.onnx", SECRET).ok().lacks("warning");
    empty_store(&sandbox).script_command().env("KEY", SECRET).run().ok().lacks("=KEY").lacks(SECRET);
    assert!(storage.take_requests().iter().all(|request| !request.headers.contains_key("private-token")));
    assert!(files_in(sandbox.root()).values().all(|bytes| !String::from_utf8_lossy(bytes).contains(SECRET)));
}

#[test]
fn between_a_token_and_an_authorization_header_the_longer_prefix_wins() {
    let server = Server::new(|_| Response::new(200, "file"));
    let [all, a, b] = ["/", "/a/", "/a/b/"].map(|path| server.url(path));
    let settings = format!(
        "registries: {{'{all}': {{token: outer}}, '{a}': {{headers: {{Authorization: Key middle}}}}, '{b}': {{token: inner}}}}"
    );
    for (folder, expected) in [(all, "Bearer outer"), (a, "Key middle"), (b, "Bearer inner")] {
        add(&project(&settings), &format!("{folder}m.onnx")).ok();
        assert_eq!(server.take_requests()[0].headers["authorization"], expected);
    }
}

#[test]
fn a_header_that_cannot_be_sent_is_refused() {
    for (options, says) in [
        ("headers: {Range: bytes=1-}", "`range`"),
        ("headers: {'Key: hunter2': x}", "not a header's name"),
        ("token: a, headers: {authorization: b}", "both"),
    ] {
        let sandbox = project(&format!("registries: {{'http://127.0.0.1:1/': {{{options}}}}}"));
        sandbox.script().fails("PKG_CONFIG_INVALID").has(says).lacks("hunter2");
    }
}

#[test]
fn a_netrc_is_read_in_utf16_and_only_the_password_of_the_host_is_kept_out_of_an_address() {
    let server = Server::new(|request| match request.headers.get("authorization") {
        Some(_) => Response::new(200, "file"),
        None => Response::new(401, ""),
    });
    let sandbox = project("");
    let netrc = "\u{feff}machine ftp.example.com login me password anonymous\r\nmachine 127.0.0.1 login me password own-secret";
    sandbox.write("../home/.netrc", netrc.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_pins(&sandbox, &server.url("/anonymous/m.onnx"), b"file");
    sandbox.gdn(&format!("add other@{}", server.url("/own-secret/m.onnx"))).fails("a configured credential");
}
