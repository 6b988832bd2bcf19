//! Nix with a store of its own inside a sandbox, so that it needs no daemon, no root and no earlier set-up.

use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;

use gdn_tests::{Outcome, Pin, Run, Sandbox, Server, lockfile, manifest, repository, tgz};
use serde_json::{Value, json};

/// The call that most users write.
pub(crate) const FETCH: &str = "gdn.fetchBundles { lockFile = ./packages.lock.yaml; }";

/// Derefs to its sandbox. Expressions are evaluated in `project/`, with the library as `gdn`.
pub(crate) struct Nix(Sandbox);

impl Nix {
    pub(crate) fn new() -> Self {
        let nix = Self(Sandbox::new());
        let registry = nix.path("../nix/registry.json");
        let settings = format!(
            "build-users-group =\nsandbox = true\nsandbox-fallback = false\ndownload-attempts = 1\n\
             fsync-metadata = false\ngc-reserved-space = 0\nflake-registry = {}\n\
             sandbox-paths = /usr /bin /lib /lib64? /etc/alternatives?\n",
            registry.display()
        );
        nix.write("../nix/nix.conf", settings).write("../nix/registry.json", r#"{"version":2,"flakes":[]}"#);
        nix
    }

    pub(super) fn store(&self) -> PathBuf {
        self.path("../nix/store")
    }

    /// One of Nix's programs.
    pub(super) fn program(&self, name: &str) -> Command {
        let mut command = self.command(name);
        command.env("NIX_STORE_DIR", self.store()).env("NIX_CONF_DIR", self.path("../nix"));
        command.env("NIX_STATE_DIR", self.path("../nix/state")).env("NIX_LOG_DIR", self.path("../nix/log"));
        command.args(["--option", "substituters", ""]);
        command
    }

    /// Evaluates to JSON, with import from derivation forbidden.
    #[track_caller]
    pub(super) fn eval(&self, expression: &str) -> Outcome {
        self.program("nix-instantiate")
            .args(["--eval", "--strict", "--json", "--read-write-mode"])
            .args(["--option", "allow-import-from-derivation", "false"])
            .args(["--expr", &with_library(expression)])
            .run()
    }

    /// `nix-build`, with import from derivation forbidden.
    pub(super) fn build_command(&self, expression: &str) -> Command {
        let mut command = self.program("nix-build");
        command.args(["--no-out-link", "--option", "allow-import-from-derivation", "false"]);
        command.args(["--expr", &with_library(expression)]);
        command
    }

    /// Builds a derivation that depends on `vendor`, and whose output is the value that it saw.
    pub(super) fn vendor_command(&self, vendor: &str) -> Command {
        let attributes = format!("GDN_VENDOR = {vendor};");
        self.build_command(&derivation("vendor", &attributes, r#"printf %s "$GDN_VENDOR" > $out"#))
    }

    /// The `GDN_VENDOR` that a builder gets from `vendor`.
    #[track_caller]
    pub(crate) fn vendor(&self, vendor: &str) -> String {
        fs::read_to_string(self.vendor_command(vendor).run().ok().stdout.trim()).unwrap()
    }

    /// The content of each file in [`Nix::vendor`].
    #[track_caller]
    pub(super) fn archives(&self, vendor: &str) -> Vec<Vec<u8>> {
        self.vendor(vendor).split_terminator(':').map(|path| fs::read(path).unwrap()).collect()
    }

    pub(super) fn lock(&self, pins: &[Pin]) -> &Self {
        self.write("packages.lock.yaml", lockfile(pins));
        self
    }

    /// Whether any file in the store holds `text`.
    #[track_caller]
    pub(super) fn store_holds(&self, text: &str) -> bool {
        let outcome = self.command("grep").args(["-rqF", text]).arg(self.store()).run();
        assert!(matches!(outcome.status, Some(0 | 1)), "{}", outcome.text());
        outcome.status == Some(0)
    }
}

impl Deref for Nix {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

/// Store folders are read-only, so only root could remove them as they are.
impl Drop for Nix {
    fn drop(&mut self) {
        _ = Command::new("chmod").args(["-R", "u+w"]).arg(self.store()).output();
    }
}

/// Nix text for a derivation that runs `script` with the machine's own tools. The `exit` keeps bash from
/// becoming the last command: Nix kills a builder that closes its output before it ends, as coreutils do.
pub(super) fn derivation(name: &str, attributes: &str, script: &str) -> String {
    format!(
        "derivation {{ name = \"{name}\"; system = builtins.currentSystem; builder = \"/bin/bash\"; \
         PATH = \"/usr/bin:/bin\"; args = [ \"-ec\" ''{script}; exit'' ]; {attributes} }}"
    )
}

/// A small bundle.
pub(super) fn bundle(id: &str) -> Vec<u8> {
    tgz(&[("package.yaml", manifest(id, &[], "resources: []")), ("dist/id.txt", id.to_owned())])
}

/// Serves [`bundle`] of each id at `/<id>.tgz`, and gives their pins.
pub(super) fn serve(ids: &[&str]) -> (Server, Vec<Pin>) {
    let server = Server::files(ids.iter().map(|id| (format!("/{id}.tgz"), bundle(id))));
    let pins = ids.iter().map(|id| Pin::new(id, &server.url(&format!("/{id}.tgz")), &bundle(id))).collect();
    (server, pins)
}

/// The paths that `server` was asked for since the last call, sorted.
pub(super) fn requested(server: &Server) -> Vec<String> {
    let mut paths: Vec<String> = server.take_requests().into_iter().map(|request| request.path).collect();
    paths.sort();
    paths
}

/// What `readLockFile` must give for `bytes`: the pins that gdn itself reads, if it reads them.
pub(super) fn pins_by_rust(bytes: &[u8]) -> Option<Value> {
    let place = gdn_core::support::error::Place::file("packages.lock.yaml");
    let lockfile = gdn_core::project::lockfile::Lockfile::parse(bytes, &place, Default::default()).ok()?;
    let mut packages: Vec<_> = lockfile.pins().collect();
    packages.sort_by_key(|locked| locked.id.to_string());
    let pins = packages.iter().map(|locked| {
        json!({
            "name": locked.id.name.as_str(),
            "version": locked.id.version.to_string(),
            "resolved": locked.resolved.written(),
            "hashes": locked.integrity.digests().iter().map(ToString::to_string).collect::<Vec<_>>(),
        })
    });
    Some(pins.collect())
}

/// `expression`, with the library in scope as `gdn`.
pub(super) fn with_library(expression: &str) -> String {
    format!("let gdn = import (/. + {:?}); in {expression}", repository().join("nix"))
}
