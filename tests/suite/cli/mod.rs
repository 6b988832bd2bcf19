//! The package manager.

mod adding_again;
mod address_secrets;
#[cfg(target_os = "linux")]
mod bad_input;
mod cache;
mod changing;
mod conflicts;
mod git_conflicts;
mod init;
#[cfg(target_os = "linux")]
mod interruption;
mod latest;
mod locking;
mod manners;
mod merging;
mod messy;
pub(crate) mod npm_choices;
mod overridden;
mod protocol;
mod provenance;
mod reporting;
mod resolving;
mod scopes;
#[cfg(unix)]
mod shipping;
mod side_effects;
mod survival;
mod vendoring;
mod verdaccio;

use gdn_tests::{MockRegistry, Sandbox, manifest};

pub(crate) const LOCKFILE: &str = "packages.lock.yaml";

/// A project `app@1.0.0` with `dependencies`, set up for `registry`.
pub(crate) fn project(registry: &MockRegistry, dependencies: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", dependencies, ""));
    sandbox.write(".goondanrc", format!("registry: \"{}\"\nnetwork: {{ retries: 0 }}\n", registry.url("")));
    sandbox
}

/// A registry with a diamond: `left` and `right` both need `base`.
fn diamond() -> MockRegistry {
    let registry = MockRegistry::new();
    registry.bundle("base@1.0.0", &[]).bundle("base@1.1.0", &[]).bundle("base@2.0.0", &[]);
    registry.bundle("left@1.0.0", &["base@^1.0.0"]).bundle("@acme/right@1.0.0", &["base@>=1.0.0"]);
    registry
}

/// The `name@version` of each locked package, with spaces between.
pub(crate) fn locked(sandbox: &Sandbox) -> String {
    let lockfile: serde_yaml::Value = serde_yaml::from_str(&sandbox.read(LOCKFILE)).unwrap();
    lockfile["packages"]
        .as_mapping()
        .unwrap()
        .keys()
        .map(|key| key.as_str().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

/// The paths that `server` was asked for since the last call, sorted.
pub(crate) fn asked(server: &gdn_tests::Server) -> Vec<String> {
    let mut paths: Vec<String> = server.take_requests().into_iter().map(|request| request.path).collect();
    paths.sort();
    paths
}
