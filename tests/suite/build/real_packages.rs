//! Real packages from npm, embedded and extracted again.

use std::fs;
use std::path::Path;

use gdn_tests::tools::npm_packages;
use gdn_tests::{Host, Run, Server, files_in};

use super::support::Setup;
use crate::programs::Programs;

#[test]
#[ignore = "needs npm and tar"]
fn all_fifteen_packages_come_out_of_a_binary_byte_for_byte() {
    let (host, packages) = (Host::new("real-packages"), npm_packages());
    let server = Server::files(packages.iter().map(|package| (format!("/{}", package.id()), package.read())));
    let pins: Vec<_> = packages
        .iter()
        .map(|package| package.pin(&server.url(&format!("/{}", package.id())), &packages))
        .collect();
    host.depend_on(&pins)
        .script()
        .fails("PKG_LOCK_OUTDATED")
        .has("jp.keijiro.klak.testtools@3.1.1 requires `com.unity.");
    host.project(&pins.iter().map(|pin| &*pin.id).collect::<Vec<_>>(), "overrides: {com.unity.*: '-'}");
    host.build().ok();

    drop(server);
    host.build_dirs().iter().chain([&host.home()]).for_each(|folder| fs::remove_dir_all(folder).unwrap());
    host.command(host.binary("debug")).arg("../extracted").run().ok();

    let executables = |folder: &Path| {
        let found =
            host.command("find").args([".", "-type", "f", "-perm", "-100"]).current_dir(folder).run().ok();
        found.stdout.lines().map(str::to_owned).collect::<std::collections::BTreeSet<_>>()
    };
    for package in packages {
        let [ours, theirs] =
            ["extracted", "untarred"].map(|folder| host.path(&format!("../{folder}/{}", package.name)));
        assert!(files_in(&ours) == package.untar(&theirs), "{} differs", package.name);
        assert_eq!(executables(&ours), executables(&theirs));
    }
}
