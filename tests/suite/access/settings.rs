//! Settings that would have no effect are followed or named.

use gdn_tests::{MockRegistry, Response, Sandbox};

use crate::programs::Programs;

/// A registry that has the package `a`, and a sandbox with `settings` for it. `HERE` stands for its address.
fn setup(settings: &str) -> (MockRegistry, Sandbox) {
    let (registry, sandbox) = (MockRegistry::new(), Sandbox::new());
    registry.bundle("a@1.0.0", &[]);
    sandbox.write(".goondanrc", format!("registry: HERE\n{settings}").replace("HERE", &registry.url("")));
    (registry, sandbox)
}

#[test]
fn an_entry_that_cannot_apply_is_warned_of() {
    for (settings, warning) in [
        ("registries: {'example.test': {token: hunter2}}", ".goondanrc:2: this key of `registries`"),
        ("registries: {'https://me:hunter2@example.test': {}}", "this key of `registries`"),
        ("mirrors: {'example.test': 'HERE'}", ".goondanrc:2: this key of `mirrors`"),
        ("scopedRegistries: [{url: 'HERE', scopes: ['@s'], token: hunter2}]", "unknown field"),
        ("registries: {'HERE': {publicKey: RWany}}", "its `publicKey` checks nothing"),
    ] {
        let (_registry, sandbox) = setup(settings);
        sandbox.gdn("package info a").ok().has(warning).lacks("hunter2");
    }
    let (_registry, sandbox) = setup(
        "registries: {'HERE': {token: t}, '${UNSET}': {}, 'site/index.json': {publicKey: RWany}}\n\
         mirrors: {'https://example.test': 'HERE'}\n\
         scopedRegistries: [{name: S, url: 'HERE', scopes: [com.s], overrideBuiltIns: false}]",
    );
    sandbox.gdn("package info a").ok().lacks("warning");
}

#[test]
fn a_mirror_applies_however_the_origin_is_spelt() {
    let (_registry, sandbox) = setup("mirrors: {'http://LOCALHOST:80/npm/': 'HERE'}");
    sandbox.gdn("package info a --registry http://localhost/npm").ok().has("a@1.0.0");
}

#[test]
fn a_404_names_the_variable_of_a_token_that_was_not_sent() {
    let (_registry, sandbox) = setup("token: ${MINE}");
    sandbox.gdn("package info a").ok().lacks("MINE");
    for command in ["info hidden", "tag hidden"] {
        sandbox.gdn(&format!("package {command}")).fails("PKG_NOT_FOUND").has("`MINE`");
    }
}

#[test]
fn half_of_a_pair_in_an_npmrc_is_named_when_a_server_refuses() {
    let (registry, sandbox) = setup("");
    registry.intercept(|_| Some(Response::new(401, "")));
    for (key, partner) in [("username", "_password"), ("keyfile", "certfile")] {
        sandbox.write(".npmrc", format!("{}/:{key}=x", registry.url("").replace("http:", "")));
        sandbox.gdn("package info a").fails("PKG_AUTH_REQUIRED").has(&format!("needs a `{partner}`"));
    }
}

#[test]
fn sizes_and_times_may_have_units_and_fractions() {
    let (_registry, sandbox) =
        setup("network: {timeout: 60s}\nlimits: {packedSize: 1.5 GiB}\nminimumReleaseAge: 3 days");
    sandbox.gdn("info a").ok().lacks("warning");
    let (_registry, sandbox) = setup("limits: {metadataSize: 0.05 KiB}");
    sandbox.gdn("info a").fails("`limits.metadataSize` is 51").snapshot("PKG_LIMIT_EXCEEDED");
    for wrong in ["network: {timeout: 2 hours}", "network: {timeout: 60 KiB}", "limits: {files: 1.5}"] {
        let (_registry, sandbox) = setup(wrong);
        sandbox.gdn("info a").fails("PKG_CONFIG_INVALID").has(".goondanrc:2");
    }
}
