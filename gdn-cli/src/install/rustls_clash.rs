//! Finds the one case in which gdn's build dependencies change a user's program.
//!
//! Cargo's resolver 1 unifies the features of build dependencies with those of the program. gdn's built-in client
//! enables the `ring` feature of rustls, and if `aws_lc_rs` is enabled too, rustls has no default crypto provider.

use std::path::Path;

use cargo_metadata::{Dependency, DependencyKind, Edition, Metadata, MetadataCommand};
use gdn_core::support::warning::{Warning, Warnings};

use crate::context::CargoLock;
use crate::edit::CargoToml;

/// Warns if the crate in `folder` would get both providers of rustls in its program.
pub(crate) fn warn_if_rustls_clashes(folder: &Path, warnings: &Warnings) {
    if clashes(folder) == Some(true) {
        warnings.push(
            Warning::RustlsClash,
            "with Cargo's resolver 1, gdn turns on the `ring` feature of rustls in this program, which has rustls on \
             aws-lc, and `ClientConfig::builder()` then panics; set `resolver = \"2\"` in the workspace's Cargo.toml, \
             or use gdn's `curl` feature with `default-features = false`",
        );
    }
}

/// Returns `None` where Cargo cannot read the workspace, which a build reports anyway.
fn clashes(folder: &Path) -> Option<bool> {
    let is_locked = CargoLock::nearest(folder).dependencies_of("rustls").contains("aws-lc-rs");
    // Most crates do not use rustls, so this avoids running Cargo for them.
    if !is_locked && !CargoToml::read(folder).ok()?.document.to_string().contains("rustls") {
        return Some(false);
    }
    let metadata = MetadataCommand::new().current_dir(folder).no_deps().exec().ok()?;
    // One Cargo command unifies the features of all the members that it builds.
    let dependencies: Vec<_> = metadata.packages.iter().flat_map(|package| &package.dependencies).collect();
    let has = |name: &str, kind, features: &[&str]| {
        dependencies.iter().any(|it| it.name == name && it.kind == kind && has_default_or(it, features))
    };
    let has_aws_lc = is_locked || has("rustls", DependencyKind::Normal, &["aws_lc_rs", "aws-lc-rs", "fips"]);
    let has_ring = has("gdn-build", DependencyKind::Build, &["fetch"])
        || has("gdn-fetch", DependencyKind::Build, &["tls"]);
    Some(has_aws_lc && has_ring && has_first_resolver(&metadata)?)
}

fn has_default_or(dependency: &Dependency, features: &[&str]) -> bool {
    dependency.uses_default_features || dependency.features.iter().any(|it| features.contains(&it.as_str()))
}

/// Returns whether the workspace uses resolver 1. Without a `resolver` field, it does unless its root package has
/// edition 2021 or later.
fn has_first_resolver(metadata: &Metadata) -> Option<bool> {
    let root = CargoToml::read(metadata.workspace_root.as_std_path()).ok()?;
    Some(match root.get(&["workspace", "resolver"]).or(root.get(&["package", "resolver"])) {
        Some(resolver) => resolver.as_str() == Some("1"),
        None => metadata.root_package().is_none_or(|package| package.edition < Edition::E2021),
    })
}
