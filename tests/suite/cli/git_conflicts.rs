//! Conflicts that the real git leaves in a lockfile. The result is one of the sides, and the other is named.

use gdn_tests::bad::Tar;
use gdn_tests::{MockRegistry, Outcome, Run, Sandbox, manifest, sri};

use super::{LOCKFILE, locked, project};
use crate::programs::Programs;
use crate::sources::site::{Site, empty_home};

fn git(sandbox: &Sandbox, arguments: &str) -> Outcome {
    sandbox
        .command("git")
        .args(["-c", "user.name=t", "-c", "user.email=t@test"])
        .args(arguments.split(' '))
        .run()
}

/// Has `change` put the project in the states 0, 1 and 2, and commits them so that 1 is the ancestor of the other two
/// for every operation. Then calls `check` in the conflict of each operation and style, with the lockfiles of the states.
fn in_each_conflict(sandbox: &Sandbox, change: impl Fn(usize), check: impl Fn(&[String; 3])) {
    git(sandbox, "init -qb main").ok();
    let lockfiles = [0, 1, 2].map(|state| {
        change(state);
        for step in ["add .", "commit -qm change", &format!("tag state{state}")] {
            git(sandbox, step).ok();
        }
        sandbox.read(LOCKFILE)
    });
    for step in ["checkout -qb other state1", "revert --no-edit state1", "checkout -q main"] {
        git(sandbox, step).ok();
    }
    for style in ["merge", "diff3", "zdiff3"] {
        for (operation, commit) in
            [("merge", "other"), ("rebase", "other"), ("revert", "state1"), ("cherry-pick", "other")]
        {
            eprintln!("{operation} in the style {style}");
            git(sandbox, &format!("-c merge.conflictStyle={style} {operation} {commit}")).fails("CONFLICT");
            assert_eq!(sandbox.read(LOCKFILE).contains("|||||||"), style != "merge");
            check(&lockfiles);
            git(sandbox, "reset -q --hard").ok();
            git(sandbox, &format!("{operation} --abort"));
            git(sandbox, "checkout -qB main state2").ok();
        }
    }
}

/// Returns the command that a warning gives for the other side.
#[track_caller]
fn advised_command(outcome: &Outcome) -> &str {
    let (_, rest) =
        outcome.stderr.split_once("for that, run `gdn ").unwrap_or_else(|| panic!("{}", outcome.text()));
    rest.split('`').next().unwrap()
}

#[test]
fn a_version_is_that_of_a_side_and_never_the_ancestors() {
    let (registry, versions) = (MockRegistry::new(), ["1.1.0", "1.2.0", "1.1.1"]);
    for version in ["1.1.0", "1.1.1", "1.2.0"] {
        registry.bundle(&format!("a@{version}"), &[]);
    }
    let sandbox = project(&registry, &["a@^1.0.0"]);
    let change = |state: usize| _ = sandbox.gdn(&format!("update a@{}", versions[state])).ok();
    in_each_conflict(&sandbox, change, |lockfiles| {
        let outcome = sandbox
            .gdn("install")
            .ok()
            .snapshot("merged-pin")
            .has("a@1.1.1 is kept, and one side of the conflict had a@1.1.0");
        assert_eq!(sandbox.read(LOCKFILE), lockfiles[2]);
        sandbox.gdn(advised_command(&outcome)).ok();
        assert_eq!(sandbox.read(LOCKFILE), lockfiles[0]);
    });
}

#[test]
fn an_update_that_is_undone_beside_its_neighbours_is_named() {
    let registry = MockRegistry::new();
    registry.bundle("a@1.0.0", &[]).bundle("b@1.0.0", &[]);
    let sandbox = project(&registry, &["a@^1.0.0", "b@^1.0.0"]);
    sandbox.gdn("install").ok();
    registry.bundle("a@1.1.0", &[]).bundle("b@1.1.0", &[]);
    let change = |state: usize| _ = sandbox.gdn(["install", "update a", "update b"][state]).ok();
    in_each_conflict(&sandbox, change, |_| {
        sandbox
            .gdn("install")
            .ok()
            .has("one side of the conflict had a@1.0.0; for that, run `gdn update a@1.0.0`");
        assert_eq!(locked(&sandbox), "a@1.1.0 b@1.1.0");
        sandbox.gdn("update a@1.0.0").ok();
        assert_eq!(locked(&sandbox), "a@1.0.0 b@1.1.0");
    });
}

/// The file of each state. The ancestor's has the sizes of one side's, so that git sees no conflict in those.
fn edition(state: usize) -> Vec<u8> {
    let content = ["zero".repeat(500), "once".repeat(500), "two".into(), "a later one".into()];
    Tar::default().file("a.txt", &content[state]).0
}

#[test]
fn an_address_whose_bytes_move_keeps_the_hash_and_the_sizes_of_one_side() {
    let site = Site::new();
    let short = manifest("app@1.0.0", &[&format!("it@{}", site.url("/it.tar"))], "dist: []");
    for manifest in [short, site.manifest("version: 1\nurl: SITE/it.tar")] {
        let sandbox = site.user("");
        sandbox.write("package.yaml", manifest);
        let change = |state| {
            site.serve("/it.tar", edition(state));
            sandbox.gdn("update it").ok();
        };
        in_each_conflict(&sandbox, change, |lockfiles| {
            let conflicted = sandbox.read(LOCKFILE);
            // The side that is served wins. The ancestor's bytes and newer ones belong to neither.
            for served in 0..4 {
                site.serve("/it.tar", edition(served));
                let outcome = sandbox.write(LOCKFILE, &conflicted).gdn("install").ok();
                let kept = if sandbox.read(LOCKFILE) == lockfiles[0] { 0 } else { 2 };
                assert_eq!(sandbox.read(LOCKFILE), lockfiles[kept]);
                assert!(served == kept || served % 2 == 1);
                outcome.has(&format!("one side of the conflict had {}", sri(&edition(2 - kept))));
            }
        });
    }
}

#[test]
fn a_download_follows_the_side_that_the_manifest_takes() {
    let site = Site::new();
    let sandbox =
        site.user("version: 0\nurl: SITE/{version}-{variant}.tar\nvariants: {a: cfg(unix), b: cfg(windows)}");
    for state in 0..3 {
        site.serve(&format!("/{state}-a.tar"), edition(state)).serve(&format!("/{state}-b.tar"), edition(3));
    }
    let change = |state| _ = sandbox.gdn(&format!("update it --to {state}")).ok();
    in_each_conflict(&sandbox, change, |lockfiles| {
        let conflicted = sandbox.read(LOCKFILE);
        for (kept, other) in [(0, 2), (2, 0)] {
            empty_home(&sandbox);
            git(&sandbox, &format!("checkout -q state{kept} -- package.yaml")).ok();
            let outcome = sandbox.write(LOCKFILE, &conflicted).gdn("install").ok();
            assert_eq!(sandbox.read(LOCKFILE), lockfiles[kept]);
            sandbox.gdn(advised_command(&outcome)).ok();
            assert_eq!(sandbox.read(LOCKFILE), lockfiles[other]);
        }
    });
}
