//! What gdn takes from `.npmrc` and `.goondanrc`, and to whom it sends it.

use gdn_tests::{MockRegistry, Pin, Response, Run, Sandbox, Server, manifest, tgz};

use super::base64;
use crate::build::sender::{Sender, on_each_transport};
use crate::build::support::Setup;
use crate::cli::{LOCKFILE, project};
use crate::programs::Programs;

/// The `Authorization` header of a download, with `files` written. `HOST` in them stands for the server.
fn sent(by: Sender, files: &[(&str, &str)]) -> String {
    let archive = tgz(&[("a.txt", "a")]);
    let (server, sandbox) = (Server::files([("/npm/a.tgz", archive.clone())]), Sandbox::new());
    sandbox.depend_on(&[Pin::new("@s/a@1.0.0", &server.url("/npm/a.tgz"), &archive)]);
    let host = server.url("").replace("http://", "");
    files.iter().for_each(|(path, text)| _ = sandbox.write(path, text.replace("HOST", &host)));
    by.command(&sandbox).envs([("SET", "from-env"), ("SERVER", &host)]).run().ok();
    server.take_requests()[0].headers.get("authorization").cloned().unwrap_or_default()
}

fn an_npmrc_is_read_as_people_write_it(by: Sender) {
    let (basic, password) = (format!("Basic {}", base64("me:p:w")), base64("p:w"));
    for (npmrc, expected) in [
        ("//HOST/:_authToken=plain", "Bearer plain"),
        ("\u{feff}; note\r\n# note\r\n  //HOST/npm/:_authToken = \"a b\" \r\n", "Bearer a b"),
        ("//HOST/npm:_authToken='x#y'", "Bearer x#y"),
        ("//HOST/:_authToken=a\\;b ; note", "Bearer a;b"),
        ("//HOST/:_authToken=pad==", "Bearer pad=="),
        ("//${SERVER}/:_authToken=${SET}${UNSET?}", "Bearer from-env"),
        ("//HOST/:_authToken=\\${SET}", "Bearer ${SET}"),
        ("//HOST/:_authToken=old\n//HOST/:_authToken=new", "Bearer new"),
        ("//HOST/:_authToken=short\n//HOST/npm/:_authToken=long", "Bearer long"),
        (&format!("//HOST/:_auth={}", base64("me:p:w")), &basic),
        (&format!("//HOST/:username=me\n//HOST/:_password=\"{password}\"\n//HOST/:email=x"), &basic),
        (&format!("//HOST/:_auth={}\n//HOST/:_authToken=first", base64("me:p:w")), "Bearer first"),
        (&format!("_auth={}\nalways-auth=true\nregistry=http://HOST/npm/", base64("me:p:w")), &basic),
        ("@s:registry=http://HOST/group/\n//HOST/group/:_authToken=same-origin", "Bearer same-origin"),
        ("_authToken=for-nobody", ""),
        ("//HOST/np/:_authToken=partial\n//127.0.0.1/:_authToken=other-port", ""),
        ("//HOST/:_authToken=${UNSET}\ncafile=absent.pem\nstrict-ssl\n=", ""),
        ("[section]\n//HOST/:_authToken=below", ""),
        ("@s:registry=https://HOST/\n//HOST/:_authToken=not-in-clear", ""),
    ] {
        assert_eq!(sent(by, &[(".npmrc", npmrc)]), expected, "{npmrc}");
    }
}

fn the_files_have_their_ranks(by: Sender) {
    let (user, own) = (("../home/.npmrc", "//HOST/:_authToken=user"), (".npmrc", "//HOST/:_authToken=own"));
    assert_eq!(sent(by, &[user]), "Bearer user");
    assert_eq!(sent(by, &[user, own]), "Bearer own");
    assert_eq!(
        sent(by, &[own, ("../home/.goondanrc", "registries: {'http://HOST': {token: gdn}}")]),
        "Bearer gdn"
    );
    let basic = (".goondanrc", "registries: {'http://HOST/': {username: me, password: '${SET}'}}");
    assert_eq!(sent(by, &[own, basic]), format!("Basic {}", base64("me:from-env")));
}

fn a_bare_token_stays_with_its_own_files_registry(by: Sender) {
    let own = (".goondanrc", "registry: http://HOST/npm");
    assert_eq!(sent(by, &[("../home/.goondanrc", "registry: http://127.0.0.1:1\ntoken: home"), own]), "");
    assert_eq!(sent(by, &[("../home/.goondanrc", "token: home"), own]), "Bearer home");
    let elsewhere = (".goondanrc", "registry: http://127.0.0.1:1");
    assert_eq!(
        sent(by, &[("../home/.goondanrc", "registry: http://HOST\ntoken: home"), elsewhere]),
        "Bearer home"
    );
}

on_each_transport! {
    an_npmrc_is_read_as_people_write_it,
    the_files_have_their_ranks,
    a_bare_token_stays_with_its_own_files_registry,
}

#[test]
fn a_scope_in_an_npmrc_beats_a_public_namesake_and_its_registry_is_not_followed() {
    let (public, private) = (MockRegistry::new(), MockRegistry::new());
    public.bundle("@corp/ui@9.0.0", &[]).bundle("open@1.0.0", &[]);
    private.bundle("@corp/ui@1.0.0", &[]);
    let sandbox = project(&public, &["@corp/ui", "open"]);
    sandbox
        .write(".npmrc", "@corp:registry=${UNSET}")
        .gdn("install")
        .fails("`UNSET`")
        .snapshot("PKG_CONFIG_INVALID")
        .has(".npmrc:1");
    sandbox.write(".npmrc", format!("registry=http://127.0.0.1:1\n@corp:registry={}/", private.url("")));
    sandbox.gdn("install").ok().has("@corp/ui@1.0.0").has("open@1.0.0");
    assert!(sandbox.read(LOCKFILE).contains(&private.url("/@corp/ui")));
    assert!(public.take_requests().iter().all(|request| !request.path.contains("corp")));
}

#[test]
fn a_refusal_says_which_credential_was_sent_or_why_none_was() {
    let registry = MockRegistry::new();
    registry.intercept(|_| Some(Response::new(403, r#"{"error": "blocked by policy"}"#)));
    let (sandbox, key) = (project(&registry, &["a"]), registry.url("/:_authToken").replace("http:", ""));
    sandbox
        .write(".npmrc", format!("{key}=${{NPM_TOKEN}}"))
        .gdn("install")
        .fails("PKG_AUTH_REQUIRED")
        .snapshot("PKG_AUTH_REQUIRED")
        .has("`NPM_TOKEN`");
    sandbox
        .write(".npmrc", format!("\n{key}=given"))
        .gdn("install")
        .fails("blocked by policy")
        .has(".npmrc:2");
}

#[test]
fn half_of_a_credential_is_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], ""));
    for (fields, says) in [
        ("username: me", "`password` is missing"),
        ("keyFile: k.pem", "`certFile` is missing"),
        ("token: t, username: me, password: p", "both"),
    ] {
        sandbox.write(".goondanrc", format!("registries: {{'http://127.0.0.1:1': {{{fields}}}}}"));
        sandbox.gdn("install").fails("PKG_CONFIG_INVALID").has(says);
    }
}

#[test]
fn init_copies_the_registry_from_the_flag_or_the_npmrc_and_keeps_one_that_is_there() {
    let written = |sandbox: &Sandbox| sandbox.read(".goondanrc").replace('"', "");
    let sandbox = Sandbox::new();
    sandbox.write("../home/.npmrc", "registry=http://127.0.0.1:1/npm/").gdn("init").ok().has("from .npmrc");
    sandbox.gdn("init --registry http://127.0.0.1:2").ok().snapshot("ignored-flag").has("keeps it");
    assert_eq!(written(&sandbox), "registry: http://127.0.0.1:1/npm\n");

    let sandbox = Sandbox::new();
    sandbox
        .write(".npmrc", "registry=http://127.0.0.1:1")
        .write("../home/.goondanrc", "token: for-the-default");
    sandbox.gdn("init").ok().snapshot("no-registry").has("would get the token");
    sandbox.gdn("init --registry http://127.0.0.1:2").ok().has("from --registry");
    assert_eq!(written(&sandbox), "registry: http://127.0.0.1:2\n");
}

#[test]
#[ignore = "needs npm"]
fn init_asks_npm_where_no_file_names_a_registry() {
    let sandbox = Sandbox::new();
    sandbox.gdn_command("init").env("npm_config_registry", "http://127.0.0.1:3/").run().ok().has("from npm");
    assert!(sandbox.read(".goondanrc").contains("http://127.0.0.1:3"));
}
