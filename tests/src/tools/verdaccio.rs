//! A real Verdaccio on loopback, with no uplinks.

use serde_json::json;

use super::{Daemon, NpmPackage, npm_install};
use crate::{Sandbox, free_port, http, publish_body};

const CONFIG: &str = "storage: ./storage
max_body_size: SIZE
auth: { htpasswd: { file: ./htpasswd } }
uplinks: {}
packages:
  '@private/*': { access: $authenticated, publish: $authenticated, unpublish: $authenticated }
  '**': { access: $all, publish: $authenticated, unpublish: $authenticated }
web: { enable: false }
log: { type: stdout, level: fatal }
";

/// A running Verdaccio. Reading `@private/*`, and all writing, need its token.
pub struct Verdaccio {
    /// Its address, with no final slash.
    pub url: String,
    /// The token of its one user.
    pub token: String,
    /// Its process.
    pub daemon: Daemon,
    _folder: Sandbox,
}

impl Verdaccio {
    /// Starts an empty one that takes bodies up to `max_body_size`, such as `100mb`.
    pub fn start(max_body_size: &str) -> Self {
        let (folder, port) = (Sandbox::new(), free_port());
        folder.write("config.yaml", CONFIG.replace("SIZE", max_body_size));
        let mut command = folder.command("node");
        command.arg(npm_install("verdaccio@6.8.0").join("verdaccio/bin/verdaccio"));
        let daemon = Daemon::start(
            command.args(["--config", "config.yaml", "--listen", &format!("127.0.0.1:{port}")]),
            port,
        );
        let url = format!("http://127.0.0.1:{port}");
        let user = json!({ "name": "tester", "password": "a-test-password" }).to_string();
        let answer = http(
            "PUT",
            &format!("{url}/-/user/org.couchdb.user:tester"),
            &[("content-type", "application/json")],
            user.as_bytes(),
        );
        Self {
            token: answer.unwrap().json()["token"].as_str().unwrap().to_owned(),
            url,
            daemon,
            _folder: folder,
        }
    }

    /// Publishes a real package as it is.
    pub fn add(&self, package: &NpmPackage) {
        self.publish(package.package_json(), &package.read());
    }

    /// Publishes `archive` with npm's request; `manifest` is its `package.json`.
    pub fn publish(&self, manifest: serde_json::Value, archive: &[u8]) {
        let name = manifest["name"].as_str().unwrap().to_owned();
        let body = publish_body(manifest, archive);
        let headers =
            [("content-type", "application/json"), ("authorization", &format!("Bearer {}", self.token))];
        let answer =
            http("PUT", &format!("{}/{name}", self.url), &headers, body.to_string().as_bytes()).unwrap();
        assert_eq!(answer.status, 201, "{}", String::from_utf8_lossy(&answer.body));
    }
}
