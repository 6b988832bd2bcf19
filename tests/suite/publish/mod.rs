//! Packing, publishing, and gdn's own registry server.

mod access;
mod connections;
mod durability;
mod foreign;
mod life;
mod login;
mod npm;
mod opening;
mod pack;
mod protocols;
mod routes;
mod uploads;
mod versions;

use std::ops::Deref;

use gdn_tests::tools::GdnServer;
use gdn_tests::{Response, Sandbox, manifest, publish_body, tgz, tool};
use serde_json::json;

use crate::programs::GDN;

const TOKEN: &str = GdnServer::TOKEN;

/// A server, and the sandbox whose `../registry` it serves and whose project is set up for it.
struct Team {
    server: GdnServer,
    sandbox: Sandbox,
}

impl Team {
    fn new(arguments: &str) -> Self {
        let sandbox = Sandbox::new();
        let server = GdnServer::start(GDN, &sandbox, arguments);
        sandbox.write(".goondanrc", settings(&server.url, TOKEN));
        Self { server, sandbox }
    }

    /// Publishes a small bundle over HTTP.
    fn put(&self, id: &str, access: &str) -> Response {
        let mut body = body(id, &bundle(id, &[]));
        body["access"] = json!(access);
        self.server.ask("PUT", &format!("/{}", name_of(id)), TOKEN, body.to_string().as_bytes())
    }

    fn get(&self, path: &str) -> Response {
        self.server.ask("GET", path, "", b"")
    }
}

impl Deref for Team {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

fn settings(url: &str, token: &str) -> String {
    format!("registry: \"{url}\"\ntoken: \"{token}\"\nnetwork: {{ retries: 0 }}\n")
}

/// Writes the sources of the bundle `id`, with one Tool, into `folder`.
fn author(sandbox: &Sandbox, folder: &str, id: &str, dependencies: &[&str]) {
    let name = name_of(id).rsplit('/').next().unwrap();
    sandbox.write(&format!("{folder}/package.yaml"), manifest(id, dependencies, "resources: [tool.yaml]"));
    sandbox.write(&format!("{folder}/dist/tool.yaml"), tool(name, "run.js"));
    sandbox.write(&format!("{folder}/dist/run.js"), format!("// {id}"));
}

fn bundle(id: &str, dependencies: &[&str]) -> Vec<u8> {
    tgz(&[("package.yaml", manifest(id, dependencies, "resources: []")), ("dist/id.txt", id.to_owned())])
}

/// npm's request to publish `archive` as `id`.
fn body(id: &str, archive: &[u8]) -> serde_json::Value {
    let (name, version) = id.rsplit_once('@').unwrap();
    publish_body(json!({ "name": name, "version": version }), archive)
}

fn name_of(id: &str) -> &str {
    id.rsplit_once('@').unwrap().0
}
