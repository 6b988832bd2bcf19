//! From a lockfile to bytes in a real binary.

use gdn_tests::{Host, Pin, Run, Server, lockfile, manifest, tgz, tool};

#[test]
fn a_locked_bundle_runs_from_the_binary_on_both_paths() {
    let archive = tgz(&[
        ("package.yaml", manifest("tools@1.0.0", &[], "resources: [echo.yaml]")),
        ("dist/echo.yaml", tool("echo", "./echo.sh")),
        ("dist/echo.sh", "echo hi".to_owned()),
    ]);
    let server = Server::files([("/tools.tgz", archive.clone())]);
    let host = Host::new("both-paths");
    host.write("package.yaml", manifest("host@1.0.0", &["@acme/tools@^1"], ""));
    host.write(
        "packages.lock.yaml",
        lockfile(&[Pin::new("@acme/tools@1.0.0", &server.url("/tools.tgz"), &archive)]),
    );

    let linked = host
        .build_and_run()
        .has("file @acme/tools dist/echo.sh 7x \"echo hi\"")
        .has("resource Tool/echo @acme/tools dist/echo.sh");
    drop(server);
    host.cargo("build -v").env("GOONDAN_PORTABLE", "1").run().ok().has("build-script-build");
    assert!(host.build_dirs().iter().any(|folder| folder.join("out/gdn/blob.bin").exists()));
    assert_eq!(host.command(host.binary("debug")).run().ok().stdout, linked.stdout);
}
