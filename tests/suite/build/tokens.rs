//! Where tokens go and do not go, and mirrors.

use gdn_tests::{Host, Response, Run, Sandbox, Server, files_in};

use super::sender::{Sender, on_each_transport};
use super::support::{Package, Setup, assert_faults};

fn package() -> Package {
    Package::plain("@s/a@1.0.0")
}

/// Serves the package at every path, but redirects `…?to=URL`.
fn server() -> Server {
    Server::new(|request| match request.path.split_once("?to=") {
        Some((_, url)) => Response::new(302, "").header("location", url),
        None => Response::new(200, package().archive),
    })
}

fn tokens(server: &Server) -> String {
    let token = |request: gdn_tests::Request| {
        request
            .headers
            .get("authorization")
            .map_or("-", |value| value.strip_prefix("Bearer ").unwrap())
            .to_owned()
    };
    server.take_requests().into_iter().map(token).collect::<Vec<_>>().join(" ")
}

fn a_token_is_chosen_by_the_longest_prefix_then_by_the_packages_registry(by: Sender) {
    let (here, there) = (server(), server());
    let cases = [
        ("registry: HERE\ntoken: bare", "", "bare"),
        ("registry: HERE\ntoken: bare", "env", "env"),
        ("registry: HERE\nregistries: {'HERE/': {token: '${OWN}'}}", "", "own"),
        ("registries: {'HERE': {token: short}, 'HERE/api/': {token: long}}", "", "long"),
        ("registries: {'HERE/ap': {token: partial}}", "", "-"),
        ("registries: {'HERE/api/index.json': {token: index}}", "", "index"),
        (
            "scopedRegistries: {'@s': 'HERE/group/npm'}\nregistries: {'HERE/group/npm': {token: gitlab}}",
            "",
            "gitlab",
        ),
        (
            "scopedRegistries: {'@t': 'HERE/group/npm'}\nregistries: {'HERE/group/npm': {token: other}}",
            "",
            "-",
        ),
        ("registry: THERE\ntoken: bare\nscopedRegistries: {'@s': 'HERE'}", "env", "-"),
        ("registry: HERE\ntoken: bare\nscopedRegistries: [{url: 'HERE/api', scopes: ['@s']}]", "env", "-"),
        ("registries: {'THERE': {token: '${UNSET}'}}", "env", "-"),
        ("scopedRegistries: {'@s': 'HERE/api'}\nregistries: {'HERE': {token: above}}", "", "above"),
        ("registry: HERE/v4/npm\nregistries: {'HERE/v4': {token: above}}", "", "above"),
    ];
    for (config, from_env, expected) in cases {
        let sandbox = Sandbox::new();
        sandbox.write(".goondanrc", config.replace("THERE", &there.url("")).replace("HERE", &here.url("")));
        sandbox.depend_on(&[package().pin(&here.url("/api/a.tgz"))]);
        by.command(&sandbox).envs([("GDN_REGISTRY_TOKEN", from_env), ("OWN", "own")]).run().ok();
        assert_eq!(tokens(&here), expected, "{config}");
    }
    assert!(there.take_requests().is_empty());
}

fn a_token_is_chosen_again_at_every_redirect(by: Sender) {
    let (own, stranger, known, sandbox) = (server(), server(), server(), Sandbox::new());
    let route = [&own, &stranger, &known, &own].map(|server| server.url("/a.tgz")).join("?to=");
    let config = format!(
        "registry: {}\ntoken: own\nregistries: {{'{}': {{token: known}}}}",
        own.url(""),
        known.url("")
    );
    by.run(sandbox.depend_on(&[package().pin(&route)]).write(".goondanrc", config)).ok();
    assert_eq!([&own, &stranger, &known].map(tokens), ["own own", "-", "known"]);
}

fn the_named_file_beats_the_nearest_which_beats_the_users(by: Sender) {
    let server = server();
    let files = [
        ("../home/.goondanrc", "user"),
        ("../.goondanrc", "above"),
        (".goondanrc", "project"),
        ("../named", "named"),
    ];
    for count in 1..=files.len() {
        let sandbox = Sandbox::new();
        sandbox.depend_on(&[package().pin(&server.url("/a.tgz"))]).write("../named", "");
        files[..count].iter().for_each(|(path, token)| _ = sandbox.write(path, format!("token: {token}")));
        by.command(&sandbox)
            .env("GDN_CONFIG", sandbox.path("../named"))
            .env("GDN_REGISTRY", server.url(""))
            .run()
            .ok();
        assert_eq!(tokens(&server), files[count - 1].1);
    }
}

fn a_credential_whose_variable_is_unset_is_named_only_when_a_server_wants_it(by: Sender) {
    let (open, closed) = (server(), Server::new(|_| Response::new(401, "")));
    let project = |server: &Server, config: &str| {
        let sandbox = Sandbox::new();
        let config = format!("registry: HERE\n{config}").replace("HERE", &server.url(""));
        sandbox.depend_on(&[package().pin(&server.url("/a.tgz"))]).write(".goondanrc", config);
        sandbox
    };
    for config in [
        "token: ${MINE}",
        "registries: {'HERE': {token: '${MINE}'}}",
        "registries: {'HERE': {username: me, password: '${MINE}'}}",
    ] {
        by.run(&project(&open, config)).ok().lacks("MINE");
        assert_eq!(tokens(&open), "-");
        assert_faults(
            &by.run(&project(&closed, config)),
            &[&["PKG_AUTH_REQUIRED", "`MINE`", ".goondanrc:2"]],
        );
    }
    by.command(&project(&open, "token: ${MINE}")).env("MINE", "set").run().ok();
    let users = format!("registry: {}\ntoken: users", open.url(""));
    by.run(project(&open, "token: ${MINE}").write("../home/.goondanrc", users)).ok();
    assert_eq!(tokens(&open), "set users");
    by.run(&project(&open, "token: ${MINE")).fails("never closed");
}

fn no_message_shows_a_credential(by: Sender) {
    let server =
        Server::new(|request| Response::new(401, format!(r#"{{"error": "{:?}"}}"#, request.headers)));
    let (sandbox, url) = (Sandbox::new(), server.url(""));
    let with_password = url.replace("://", "://me:hunter2@");
    sandbox.depend_on(&[package().pin(&format!("{with_password}/a.tgz?key=hunter2"))]);
    by.command(&sandbox).env("GDN_OFFLINE", "1").run().fails("PKG_OFFLINE").lacks("hunter2");
    for config in [
        format!("registry: {url}\ntoken: hunter2"),
        format!("registry: {url}\ntoken: \"hunter2\\nx\""),
        format!("registries: {{'{url}': {{token:hunter2}}}}"),
        format!("mirrors: {{'{with_password}': '{with_password}'}}"),
        format!("mirrors: {{'{url}': 'http://me:a/hunter2@127.0.0.1:1'}}"),
        format!("mirrors: {{'{url}': 'http://me:hunter2#a@127.0.0.1:1'}}"),
        "token: \"hunter2".to_owned(),
        "token: [hunter2]".to_owned(),
        "token hunter2".to_owned(),
    ] {
        by.run(sandbox.write(".goondanrc", config)).fails("PKG_").lacks("hunter2");
    }
}

#[test]
fn no_token_reaches_the_target_folder_or_the_home() {
    let (host, server) = (Host::new("no-token"), server());
    host.depend_on(&[package().pin(&server.url("/a.tgz?to=/own/a.tgz"))]);
    host.write(
        ".goondanrc",
        format!("registry: {0}\nregistries: {{'{0}/own': {{token: '${{MINE}}'}}}}", server.url("")),
    );
    host.cargo("build")
        .envs([("GDN_REGISTRY_TOKEN", "hunter2-a"), ("MINE", "hunter2-b"), ("GDN_VENDOR", "watched-value")])
        .run()
        .ok();
    assert_eq!(tokens(&server), "hunter2-a hunter2-b");
    let fingerprints = host
        .build_dirs()
        .into_iter()
        .map(|folder| Host::target_dir().join("debug/.fingerprint").join(folder.file_name().unwrap()));
    let places: Vec<_> =
        fingerprints.chain(host.build_dirs()).chain([host.binary("debug"), host.root().into()]).collect();
    let search = |text: &str| host.command("grep").args(["-rlF", text]).args(&places).run();
    search("watched-value").ok();
    search("hunter2").exits(1);
}

fn a_mirror_is_asked_with_its_own_token_and_changes_nothing_embedded(by: Sender) {
    let (real, mirror, direct) = (server(), server(), Sandbox::new());
    let pins = [package().pin(&real.url("/npm/@s/a.tgz"))];
    by.run(direct.depend_on(&pins)).ok();
    real.take_requests();
    for (from, to, path) in [
        ("/npm", "/cache/", "/cache/@s/a.tgz"),
        ("/npm/", "/cache", "/cache/@s/a.tgz"),
        ("", "/x/y", "/x/y/npm/@s/a.tgz"),
    ] {
        let (sandbox, real_url, mirror_url) = (Sandbox::new(), real.url(""), mirror.url(""));
        let config = format!(
            "registry: {real_url}\ntoken: real\nregistries: {{'{mirror_url}': {{token: own}}}}\n\
             mirrors: {{'{real_url}{from}': '{mirror_url}{to}', '{real_url}/np': '{mirror_url}/wrong'}}"
        );
        by.run(sandbox.depend_on(&pins).write(".goondanrc", config)).ok();
        let requests = mirror.take_requests();
        assert_eq!((&*requests[0].path, &*requests[0].headers["authorization"]), (path, "Bearer own"));
        assert!(real.take_requests().is_empty());
        assert!(files_in(&sandbox.home()) == files_in(&direct.home()));
        // Only a build has an `OUT_DIR`.
        if direct.path("../out").exists() {
            assert!(files_in(&sandbox.path("../out")) == files_in(&direct.path("../out")));
        }
        assert_eq!(sandbox.read("packages.lock.yaml"), direct.read("packages.lock.yaml"));
    }
}

on_each_transport! {
    a_token_is_chosen_by_the_longest_prefix_then_by_the_packages_registry,
    a_token_is_chosen_again_at_every_redirect,
    the_named_file_beats_the_nearest_which_beats_the_users,
    a_credential_whose_variable_is_unset_is_named_only_when_a_server_wants_it,
    no_message_shows_a_credential,
    a_mirror_is_asked_with_its_own_token_and_changes_nothing_embedded,
}
