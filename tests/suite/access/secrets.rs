//! A server that repeats every credential wherever it can.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};

use gdn_tests::{Host, Request, Response, Run, Server, manifest, sri, tgz};
use serde_json::json;

use super::base64;
use crate::programs::Programs;

const MARK: &str = "M4rked+s3cret/7f";
/// What every spelling of the mark holds, but those in base64.
const CORE: &str = "s3cret";

fn archive() -> Vec<u8> {
    tgz(&[("a.txt", "a")])
}

/// Fails with `status` unless that is 200. Its archive needs the secret in its query.
fn echo(request: &Request, status: u16) -> Response {
    let header = request.headers.get("authorization").cloned().unwrap_or_default();
    let in_query = MARK.replace('+', "%2B").replace('/', "%2F");
    let said = format!("you sent {header}, that is {MARK} or {in_query} or {}", base64(MARK));
    let response = match (status, &*request.path) {
        _ if header.is_empty() => Response::new(401, ""),
        (302, _) => Response::new(302, "")
            .header("location", &format!("http://127.0.0.1:1/{in_query}/x?t={in_query}")),
        (200, path) if path.starts_with("/a.tgz") && path.ends_with(&in_query) => {
            Response::new(200, archive())
        }
        (200, _) => {
            let tarball = format!("http://{}/a.tgz?token={in_query}", request.headers["host"]);
            let version =
                json!({ "deprecated": said, "dist": { "tarball": tarball, "integrity": sri(&archive()) } });
            let document = json!({ "description": said, "dist-tags": { "latest": "1.0.0" }, "versions": { "1.0.0": version } });
            Response::new(200, document.to_string())
        }
        _ => Response::new(status, json!({ "error": said }).to_string()),
    };
    response.header("etag", &format!("\"{in_query}\"")).header("www-authenticate", &said)
}

#[test]
#[ignore = "builds a host for each form of credential"]
fn an_echoed_secret_is_in_no_lockfile_output_cache_target_folder_or_binary() {
    let status = Arc::new(AtomicU16::new(200));
    let current = status.clone();
    let (host, server) =
        (Host::new("echoed"), Server::new(move |request| echo(request, current.load(Ordering::SeqCst))));
    let (url, pair) = (server.url(""), base64(&format!("me:{MARK}")));
    let (key, hidden) =
        (url.replace("http:", ""), [CORE, &base64(MARK)[..20], &pair[..20]].map(str::to_owned));
    let forms = [
        ("token: '${SECRET}'".to_owned(), String::new()),
        (format!("registries: {{'{url}': {{username: me, password: '${{SECRET}}'}}}}"), String::new()),
        (String::new(), format!("{key}/:_authToken=${{SECRET}}")),
        (String::new(), format!("{key}/:_auth=${{PAIR}}")),
        (String::new(), format!("{key}/:username=me\n{key}/:_password=${{ENCODED}}")),
        ("# GDN_REGISTRY_TOKEN".to_owned(), String::new()),
    ];
    for (goondanrc, npmrc) in forms {
        let variable = if goondanrc.starts_with('#') { "GDN_REGISTRY_TOKEN" } else { "SECRET" };
        let run = |mut command: std::process::Command| {
            let outcome = command.envs([(variable, MARK), ("PAIR", &pair), ("ENCODED", &base64(MARK))]).run();
            hidden.iter().fold(outcome, |outcome, text| outcome.lacks(text))
        };
        let empty_store = || _ = std::fs::remove_dir_all(host.home().join(".goondan/store"));
        _ = std::fs::remove_file(host.path("packages.lock.yaml"));
        host.write(".goondanrc", format!("registry: {url}\nnetwork: {{retries: 0}}\n{goondanrc}"))
            .write(".npmrc", npmrc);
        host.write("package.yaml", manifest("host@1.0.0", &[], "resources: []"));

        status.store(200, Ordering::SeqCst);
        empty_store();
        run(host.gdn_command("add a")).ok().has("you sent");
        for command in ["package info a", "package info a --json", "list --json", "package sbom"] {
            run(host.gdn_command(command)).ok();
        }
        empty_store();
        run(host.cargo("build")).ok();
        for failing in [302, 400, 401, 403, 409, 500] {
            status.store(failing, Ordering::SeqCst);
            empty_store();
            for command in
                ["install", "package info a", "package publish", "package tag a", "package search a"]
            {
                let outcome = run(host.gdn_command(command));
                assert!(!outcome.is_ok(), "{command} {failing}");
            }
            run(host.script_command()).fails(if failing == 302 { "cannot reach" } else { "you sent" });
        }
        let places: Vec<_> =
            host.build_dirs().into_iter().chain([host.binary("debug"), host.root().into()]).collect();
        let search = |text: &str| host.command("grep").args(["-rlF", text]).args(&places).run();
        search("token=GDN_SECRET").ok();
        hidden.iter().for_each(|text| _ = search(text).exits(1));
    }
}
