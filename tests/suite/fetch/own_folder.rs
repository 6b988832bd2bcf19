//! `unpack_to`: a folder in which the script builds and patches.

use gdn_tests::{Run, Server, files_in, tgz};

use super::{SDK, listing, name_in, outcome, paths_asked, pinned, releases, script, set_options};
use crate::programs::Programs;

const CALLS: &str = "new=sdk unpack_to=../out/source";

#[test]
fn it_is_left_alone_until_the_pin_or_the_selection_changes() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    let build =
        || _ = sandbox.write("../out/source/main.o", "object").write("../out/source/lib/name.txt", "patched");
    let state = |calls: &str| {
        let got = outcome(&mut script(&sandbox, calls));
        format!("{}: {}", name_in(&got), listing(&got).replace(".gdn-receipt ", ""))
    };
    assert_eq!(state(CALLS), "1 cpu: README lib/name.txt");
    build();
    std::fs::remove_dir_all(sandbox.home().join(".goondan")).unwrap();
    sandbox.write(".goondanrc", "limits: {files: 5000}");
    assert_eq!(state(CALLS), "patched: README lib/name.txt main.o");
    assert_eq!(paths_asked(&server).len(), 1);

    set_options(&sandbox, "exclude = ['README']");
    assert_eq!(state(CALLS), "1 cpu: lib/name.txt");
    build();
    assert_eq!(state("new=sdk variant=cuda unpack_to=../out/source"), "1 cuda: lib/name.txt");
    build();
    sandbox.gdn("update sdk --to 2").ok();
    assert_eq!(state("new=sdk variant=cuda unpack_to=../out/source"), "2 cuda: lib/name.txt");
}

#[test]
fn an_edit_of_the_overlay_or_the_override_counts_as_a_change() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    set_options(&sandbox, "overlay = 'patches'");
    for calls in [CALLS, "new=sdk override_with=own unpack_to=../out/source"] {
        sandbox.write("own/README", "own").write("patches/lib/name.txt", "first");
        outcome(&mut script(&sandbox, calls));
        sandbox.write("../out/source/main.o", "object");
        assert!(listing(&outcome(&mut script(&sandbox, calls))).contains("main.o"));
        sandbox.write("patches/lib/name.txt", "second");
        let got = outcome(&mut script(&sandbox, calls));
        assert_eq!((name_in(&got).as_str(), listing(&got).contains("main.o")), ("second", false));
    }
}

#[test]
fn a_failure_leaves_the_earlier_files_and_a_killed_run_is_finished() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    outcome(&mut script(&sandbox, CALLS));
    let before = files_in(&sandbox.path("../out/source"));
    set_options(&sandbox, "overlay = 'absent'");
    script(&sandbox, CALLS).run().fails("PKG_NOT_FOUND");
    set_options(&sandbox, "");
    script(&sandbox, "new=sdk variant=cuda unpack_to=../out/source")
        .env("GDN_OFFLINE", "1")
        .run()
        .fails("PKG_OFFLINE");
    assert_eq!(files_in(&sandbox.path("../out/source")), before);

    // This is what a run leaves that is killed while it replaces the files.
    sandbox.write("../out/source/.gdn-receipt", "").write("../out/source/.gdn-staging/files/half", "");
    std::fs::remove_file(sandbox.path("../out/source/README")).unwrap();
    outcome(&mut script(&sandbox, CALLS));
    assert_eq!(files_in(&sandbox.path("../out/source")), before);
}

#[test]
fn no_file_is_removed_that_gdn_has_not_unpacked() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    sandbox.write("src/lib.rs", "// mine");
    script(&sandbox, "new=sdk unpack_to=src").run().fails("holds files that gdn has not unpacked");
    assert_eq!(Vec::from_iter(files_in(&sandbox.path("src")).into_keys()), ["lib.rs"]);
    script(&sandbox, "new=sdk unpack_to=../out").run().fails("a folder inside `OUT_DIR`");

    script(&sandbox, &format!("{CALLS} variant=cuda unpack_to=../out/source"))
        .run()
        .fails("a folder of its own");
    assert_eq!(sandbox.read("../out/source/lib/name.txt"), "1 cpu");
    script(&sandbox, &format!("{CALLS} {CALLS}")).run().ok();
}

#[test]
fn an_archive_cannot_bring_a_receipt() {
    let server = Server::files([("/a.tgz", tgz(&[(".gdn-receipt", "forged"), ("a", "a")]))]);
    let sandbox = pinned(&server, "dependencies: [sdk@URL/a.tgz]");
    script(&sandbox, CALLS).run().fails("leave it out with `exclude`");
    set_options(&sandbox, "exclude = ['.gdn-receipt']");
    assert_eq!(listing(&outcome(&mut script(&sandbox, CALLS))), ".gdn-receipt a");
}
