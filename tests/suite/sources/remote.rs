//! `remoteStores`.

use gdn_tests::tools::nginx;
use gdn_tests::{MockRegistry, Response, Sandbox, Server, free_port};

use super::cold_build;
use crate::cli::project;
use crate::programs::Programs;

/// A project with a registry's package and a URL, both on the server that it gives.
fn setup() -> (MockRegistry, Sandbox) {
    let origin = MockRegistry::new();
    origin
        .bundle("a@1.0.0", &[])
        .intercept(|request| (request.path == "/b.txt").then(|| Response::new(200, "b")));
    let sandbox = project(&origin, &[]);
    sandbox.gdn(&format!("add a b@{}", origin.url("/b.txt"))).ok();
    origin.take_requests();
    (origin, sandbox)
}

fn use_stores(sandbox: &Sandbox, stores: &[String]) {
    sandbox.write(".goondanrc", format!("remoteStores: {stores:?}\nnetwork: {{retries: 0}}"));
}

#[test]
#[ignore = "needs nginx"]
fn with_the_origin_gone_a_build_is_served_by_a_copy_of_the_store() {
    let ((origin, sandbox), port) = (setup(), free_port());
    sandbox.gdn("package fetch --state-root ../www").ok();
    let site = format!("server {{ listen 127.0.0.1:{port}; root {}; }}", sandbox.path("../www").display());
    let _nginx = nginx(&sandbox, &site, port);
    drop(origin);
    cold_build(&sandbox).fails("PKG_NETWORK");
    use_stores(&sandbox, &[format!("http://127.0.0.1:{port}/store/")]);
    cold_build(&sandbox).ok();
    sandbox.gdn("install --frozen-lockfile --state-root ../fresh").ok();
}

#[test]
fn a_miss_an_outage_and_wrong_bytes_each_fall_through() {
    let (origin, sandbox) = setup();
    let stores = [404, 403, 503, 200].map(|status| Server::new(move |_| Response::new(status, "wrong")));
    let mut addresses: Vec<String> = stores.iter().map(|store| store.url("/store")).collect();
    addresses.push("http://127.0.0.1:1".to_owned());
    use_stores(&sandbox, &addresses);
    cold_build(&sandbox).ok();
    assert_eq!(origin.take_requests().len(), 2);
    assert!(stores.iter().all(|store| store.take_requests()[0].path.starts_with("/store/v1/sha512/")));
    drop(origin);
    cold_build(&sandbox).fails("a remote store did not serve it");
    use_stores(&sandbox, &["../folder".to_owned()]);
    sandbox.script().fails("not a plain URL");
}
