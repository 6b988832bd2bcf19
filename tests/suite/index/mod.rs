//! Static indexes, and SCODA's packages and lockfile.

mod hosted;
mod messy;
mod reading;
mod scoda_lock;
mod signing;
mod upkeep;
#[cfg(unix)]
mod workflows;

use std::fs;
use std::ops::Deref;

use gdn_tests::{Outcome, Response, Sandbox, Server, manifest, scoda};
use serde_json::Value;

use crate::programs::Programs;

const INDEX: &str = "../site/index.json";

/// A sandbox with an index in `../site`, which is its project's registry.
struct Site(Sandbox);

impl Site {
    fn new() -> Self {
        let site = Self(Sandbox::new());
        site.gdn("index init ../site").ok();
        site.registry(INDEX, "").need(&[]);
        site
    }

    /// Makes `address` the registry, with `options` as its settings.
    fn registry(&self, address: &str, options: &str) -> &Self {
        let settings = format!("registry: \"{address}\"\nregistries:\n  \"{address}\": {{ {options} }}\n");
        self.write(".goondanrc", settings + "network: { retries: 0 }\n");
        self
    }

    /// Makes the project a new one with these `dependencies`.
    fn need(&self, dependencies: &[&str]) -> &Self {
        self.write("package.yaml", manifest("app@1.0.0", dependencies, ""));
        _ = fs::remove_file(self.path("packages.lock.yaml"));
        self
    }

    /// Runs `gdn index add` on `archive`.
    fn offer(&self, archive: &[u8], arguments: &str) -> Outcome {
        self.write("../archive", archive).gdn(&format!("index add ../site ../archive {arguments}"))
    }

    /// Lists a `.scoda` whose data is its `id`.
    #[track_caller]
    fn add(&self, id: &str, dependencies: &[&str]) -> &Self {
        self.offer(&scoda(id, dependencies, id.as_bytes()), "").ok();
        self
    }

    fn index(&self) -> Value {
        serde_json::from_str(&self.read(INDEX)).unwrap()
    }

    fn edit(&self, change: impl FnOnce(&mut Value)) -> &Self {
        let mut index = self.index();
        change(&mut index);
        self.write(INDEX, format!("{index:#}\n"));
        self
    }

    /// Serves the folder as it is at each request, under `/repo`, and makes that the registry.
    fn serve(&self, options: &str) -> Server {
        let folder = self.path("../site");
        let server = Server::new(move |request| {
            let file = request.path.strip_prefix("/repo/").and_then(|name| fs::read(folder.join(name)).ok());
            file.map_or(Response::new(404, ""), |bytes| Response::new(200, bytes))
        });
        self.registry(&server.url("/repo/index.json"), options);
        server
    }

    fn locked(&self) -> String {
        crate::cli::locked(self)
    }
}

impl Deref for Site {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}
