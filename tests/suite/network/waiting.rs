//! How long a failing server is waited for.

use std::io::Read;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use gdn_tests::{Response, Run, Sandbox, Server, manifest};

use super::resuming::{FILE, cutting, locked_to, ranged};
use crate::programs::Programs;

#[test]
#[ignore = "waits five seconds"]
fn an_outage_of_two_seconds_after_a_cut_is_waited_out() {
    let times = Arc::new(Mutex::new(Vec::new()));
    let log = times.clone();
    let (server, sent) = cutting(move |request, number| {
        log.lock().unwrap().push(Instant::now());
        match number {
            0 => (ranged(request, &FILE, ""), FILE.len() * 9 / 10),
            1 => (Response::new(503, ""), 0),
            _ => (ranged(request, &FILE, ""), usize::MAX),
        }
    });
    let sandbox = locked_to(&server);
    sandbox.write(".goondanrc", "").script_command().env_remove("GDN_MAX_RETRY_WAIT_MS").run().ok();
    assert_eq!(sent.load(Ordering::SeqCst), FILE.len());
    let times = times.lock().unwrap();
    assert_eq!(times.len(), 3);
    assert!(
        times[1] - times[0] >= Duration::from_millis(500) && times[2] - times[0] >= Duration::from_secs(2)
    );
}

#[test]
fn a_wait_that_is_no_number_is_refused() {
    let server = Server::new(|_| Response::new(503, ""));
    let sandbox = locked_to(&server);
    let outcome = sandbox.script_command().env("GDN_MAX_RETRY_WAIT_MS", "soon").run();
    outcome.fails("PKG_CONFIG_INVALID").has("`GDN_MAX_RETRY_WAIT_MS` cannot be `soon`");
}

#[test]
fn a_silent_registry_is_waited_out_once() {
    let (sandbox, server) = (Sandbox::new(), Server::raw(|_, stream| stream.read(&mut [0]).map(drop)));
    let names: Vec<String> = (0..32).map(|number| format!("p{number}")).collect();
    sandbox
        .write("package.yaml", manifest("app@1.0.0", &Vec::from_iter(names.iter().map(String::as_str)), ""));
    sandbox.write(".goondanrc", format!("registry: {}\nnetwork: {{timeout: 1, retries: 0}}", server.url("")));
    sandbox.gdn("install").fails("PKG_NETWORK").has("timed out");
    // Eight requests are sent at a time.
    assert_eq!(server.take_requests().len(), 8);
}
