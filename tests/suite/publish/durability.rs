//! Publishes that race, and a server that is killed.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use gdn_tests::tools::GdnServer;
use gdn_tests::{Sandbox, files_in, http, manifest, noise, sri, tgz};

use super::{TOKEN, Team, author, body};
use crate::programs::{GDN, Programs};

#[test]
fn thirty_two_concurrent_publishes_all_land() {
    let team = Team::new("");
    thread::scope(|scope| {
        for number in 0..32 {
            let (team, folder) = (&team, format!("v{number}"));
            author(team, &folder, &format!("@acme/a@1.{number}.0"), &[]);
            scope.spawn(move || team.gdn(&format!("package publish --manifest-path {folder}")).ok());
        }
    });
    let Team { server, sandbox } = team;
    drop(server);
    assert_eq!(whole_versions(&GdnServer::start(GDN, &sandbox, "")).len(), 32);
}

#[test]
fn of_racing_publishes_of_one_version_one_wins() {
    let team = Team::new("");
    let publish = |size: usize| {
        let body = body("@acme/a@1.0.0", &archive("1.0.0", size)).to_string();
        team.server.ask("PUT", "/@acme/a", TOKEN, body.as_bytes()).status
    };
    let statuses = thread::scope(|scope| {
        [1, 2, 3, 4, 5, 6].map(|size| scope.spawn(move || publish(size))).map(|racer| racer.join().unwrap())
    });
    assert_eq!(statuses.iter().filter(|&&status| status == 201).count(), 1, "{statuses:?}");
    assert_eq!(whole_versions(&team.server).len(), 1);
}

#[test]
#[ignore = "takes a quarter of a minute"]
fn killing_the_server_loses_no_acknowledged_version_and_shows_no_half_one() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(5));
    let (next, acknowledged) = (AtomicUsize::new(0), Mutex::new(BTreeSet::new()));
    let header = [("authorization", &*format!("Bearer {TOKEN}"))];
    for _ in 0..30 {
        let server = GdnServer::start(GDN, &sandbox, "");
        assert!(whole_versions(&server).is_superset(&acknowledged.lock().unwrap()));
        let url = format!("{}/@acme/a", server.url);
        let publish_until_killed = || {
            loop {
                let version = format!("1.0.{}", next.fetch_add(1, Ordering::Relaxed));
                let body = body(&format!("@acme/a@{version}"), &archive(&version, 20_000)).to_string();
                let Ok(answer) = http("PUT", &url, &header, body.as_bytes()) else { break };
                assert_eq!(answer.status, 201);
                acknowledged.lock().unwrap().insert(version);
            }
        };
        thread::scope(|scope| {
            (0..4).for_each(|_| _ = scope.spawn(publish_until_killed));
            thread::sleep(Duration::from_millis(random.u64(20..200)));
            drop(server);
        });
    }
    let (listed, acknowledged) =
        (whole_versions(&GdnServer::start(GDN, &sandbox, "")), acknowledged.into_inner().unwrap());
    println!("{} acknowledged, {} listed, {} sent", acknowledged.len(), listed.len(), next.into_inner());
    assert!(!acknowledged.is_empty() && listed.is_superset(&acknowledged));
    assert!(files_in(&sandbox.path("../registry/packages")).keys().all(|path| !path.contains("/.")));
}

fn archive(version: &str, size: usize) -> Vec<u8> {
    let manifest = manifest(&format!("@acme/a@{version}"), &[], "resources: []");
    tgz(&[("package.yaml", manifest.into_bytes()), ("dist/noise", noise(size))])
}

/// The versions that `server` lists, each of which must have its archive.
fn whole_versions(server: &GdnServer) -> BTreeSet<String> {
    let document = server.ask("GET", "/@acme/a", "", b"").json();
    let versions = document["versions"].as_object().into_iter().flatten();
    let checked = versions.map(|(version, entry)| {
        let archive = http("GET", entry["dist"]["tarball"].as_str().unwrap(), &[], b"").unwrap().body;
        assert_eq!(entry["dist"]["integrity"], sri(&archive), "{version}");
        version.clone()
    });
    checked.collect()
}
