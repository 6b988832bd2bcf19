//! `unpack_shared`: one read-only copy for the machine.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use gdn_tests::{Response, Run, Sandbox, Server, files_in, noise, tgz};
use serde_json::json;

use super::{
    SDK, archive, listing, name_in, outcome, path_of, paths_asked, pinned, releases, script, set_options,
};
use crate::programs::Programs;

const CALLS: &str = "new=sdk unpack_shared";

/// A project that empties its store when it is dropped, since a temporary folder cannot remove what is read-only.
struct Project(Sandbox);

impl std::ops::Deref for Project {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        self.0.gdn("cache clean");
    }
}

fn copies_folder(sandbox: &Sandbox) -> PathBuf {
    sandbox.home().join(".goondan/store/unpacked")
}

/// All that is in the folder of the copies, whole or not.
fn copies(sandbox: &Sandbox) -> Vec<PathBuf> {
    gdn_core::support::fs::list(&copies_folder(sandbox)).unwrap()
}

/// The script of `sandbox`, on the machine of `owner`.
fn script_beside(owner: &Sandbox, sandbox: &Sandbox, calls: &str) -> Command {
    let mut script = script(sandbox, calls);
    script.env("HOME", owner.home());
    script
}

fn change(folder: &Path, command: &str) {
    Command::new("sh").args(["-ec", &format!("chmod -R u+w .; {command}")]).current_dir(folder).run().ok();
}

#[test]
fn projects_share_one_read_only_copy_for_each_pin_and_selection() {
    let server = releases();
    let (first, second) =
        (Project(pinned(&server, SDK)), pinned(&server, "dependencies: [other@URL/1/cpu.tgz]"));
    let got = outcome(&mut script(&first, CALLS));
    assert!(path_of(&got).starts_with(copies_folder(&first)));
    assert_eq!((listing(&got).as_str(), &got["variant"]), ("README lib/name.txt", &json!("cpu")));
    for path in ["", "lib", "lib/name.txt"] {
        assert_eq!(path_of(&got).join(path).metadata().unwrap().permissions().mode() & 0o222, 0, "{path}");
    }

    std::fs::remove_dir_all(first.home().join(".goondan/store/v1")).unwrap();
    assert_eq!(outcome(&mut script_beside(&first, &second, "new=other unpack_shared"))["path"], got["path"]);
    assert_eq!(paths_asked(&server).len(), 1);
    assert_eq!(files_in(&second.path("../out")).len(), 0);

    set_options(&first, "exclude = ['README']");
    assert_eq!(listing(&outcome(&mut script(&first, CALLS))), "lib/name.txt");
    set_options(&first, "overlay = 'patches'");
    for text in ["first", "other"] {
        first.write("patches/lib/name.txt", text);
        assert_eq!(name_in(&outcome(&mut script(&first, CALLS))), text);
        script(&first, CALLS)
            .run()
            .ok()
            .has(&format!("rerun-if-changed={}", first.path("patches").display()));
    }
    assert_eq!((copies(&first).len(), name_in(&got).as_str()), (4, "1 cpu"));
}

#[test]
fn a_copy_that_is_gone_or_changed_is_made_again() {
    let sandbox = Project(pinned(&releases(), "dependencies: []"));
    sandbox.write("sdk.tgz", archive("1", "cpu")).gdn("add sdk@file:sdk.tgz").ok();
    let folder = path_of(&outcome(&mut script(&sandbox, CALLS)));
    let before = files_in(&folder);
    for command in
        ["rm README", "printf '1 CPU' > lib/name.txt", "touch main.o", "rm ../receipt", "cd ..; rm -r files"]
    {
        change(&folder, command);
        assert_eq!(files_in(&path_of(&outcome(&mut script(&sandbox, CALLS)))), before, "{command}");
        assert_eq!(copies(&sandbox).len(), 1);
    }
    sandbox.write("sdk.tgz", archive("2", "cpu"));
    script(&sandbox, CALLS).run().fails("PKG_INTEGRITY_FAIL");
}

#[test]
fn what_cannot_be_shared_goes_to_out_dir() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    sandbox.write("../own/lib/name.txt", "own").write("../file", "");
    let in_out_dir = |script: &mut Command| {
        let got = outcome(script);
        assert!(path_of(&got).starts_with(sandbox.path("../out")), "{got}");
        got
    };
    assert_eq!(in_out_dir(script(&sandbox, CALLS).env("DOCS_RS", "1"))["placeholder"], true);
    assert_eq!(
        name_in(&in_out_dir(&mut script(&sandbox, "new=sdk override_with=../own unpack_shared"))),
        "own"
    );
    assert_eq!(name_in(&in_out_dir(script(&sandbox, CALLS).env_remove("HOME"))), "1 cpu");
    assert_eq!(name_in(&in_out_dir(script(&sandbox, CALLS).env("HOME", sandbox.path("../file")))), "1 cpu");
}

#[test]
fn sixteen_builds_at_once_download_and_unpack_once() {
    let server = Server::new(|_| {
        std::thread::sleep(Duration::from_millis(300));
        Response::new(200, archive("1", "cpu"))
    });
    let first = Project(pinned(&server, "dependencies: [sdk@URL/sdk.tgz]"));
    let start = |index: usize| {
        let mut script = script(&first, CALLS);
        std::fs::create_dir_all(first.path(&format!("../out/{index}"))).unwrap();
        script.env("OUT_DIR", first.path(&format!("../out/{index}"))).stdout(Stdio::piped()).spawn().unwrap()
    };
    for build in Vec::from_iter((0..16).map(start)) {
        gdn_tests::Outcome::from(build.wait_with_output().unwrap()).ok().has("/store/unpacked/");
    }
    assert_eq!((paths_asked(&server).len(), copies(&first).len()), (1, 1));
}

#[test]
fn the_cache_command_lists_verifies_and_removes_copies() {
    let server = releases();
    let sandbox = Project(pinned(&server, &format!("{SDK}\ndependencies: [other@URL/2/cpu.tgz]")));
    let make = || path_of(&outcome(&mut script(&sandbox, &format!("{CALLS} new=other unpack_shared"))));
    let listed = || sandbox.gdn("cache info --json").ok().json()["shared"]["packages"].clone();
    let folder = make();
    assert_eq!(listed(), json!(["other@0.0.0", "sdk@1"]));
    sandbox.gdn("cache verify").ok().has("2 shared copies");

    // Neither the size nor the time shows this change.
    change(&folder, "printf '1 CPU' > lib/name.txt; touch -r README lib/name.txt");
    sandbox.gdn("cache verify").fails("PKG_INTEGRITY_FAIL").has("the shared copy of sdk@1");
    assert_eq!(listed(), json!(["other@0.0.0"]));

    make();
    sandbox.gdn("cache clean other").ok().has("1 shared copy");
    sandbox.gdn("cache clean --older-than 0s").ok();
    assert_eq!(listed(), json!(["sdk@1"]));
    std::fs::remove_file(sandbox.path("packages.lock.yaml")).unwrap();
    sandbox.gdn("cache clean --older-than 1d").ok();
    assert_eq!(listed(), json!(["sdk@1"]));
    sandbox.gdn("cache clean --older-than 0s").ok();
    assert_eq!(listed(), json!([]));

    sandbox.write("../home/.goondan/store/unpacked/0123.lease/half", "").gdn("cache clean").ok();
    assert!(!copies_folder(&sandbox).exists());
}

/// Serves 300 files, so that unpacking takes long enough to be interrupted.
fn many_files() -> (Project, Server, Vec<(String, Vec<u8>)>) {
    let mut files: Vec<_> =
        (0..300).map(|index| (format!("{}/{index}", index % 10), noise(index * 40))).collect();
    files.sort();
    let server = Server::files([(
        "/sdk.tgz",
        tgz(&Vec::from_iter(files.iter().map(|(path, bytes)| (path.as_str(), bytes)))),
    )]);
    (Project(pinned(&server, "dependencies: [sdk@URL/sdk.tgz]")), server, files)
}

#[test]
#[ignore = "takes half a minute"]
fn kills_leave_no_copy_that_looks_whole() {
    let (sandbox, _server, files) = many_files();
    let is_right = |folder: &Path| Vec::from_iter(files_in(folder)) == files;
    let start = Instant::now();
    outcome(&mut script(&sandbox, CALLS));
    let (duration, mut random, mut kills) = (start.elapsed(), fastrand::Rng::with_seed(4), 0);
    while kills < gdn_tests::setting("GDN_KILLS", 100) {
        change(&sandbox.home(), "rm -r .goondan");
        let mut child = script(&sandbox, CALLS).stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(duration.mul_f64(random.f64()));
        child.kill().unwrap();
        kills += usize::from(child.wait().unwrap().code().is_none());
        for found in copies(&sandbox) {
            match found.extension() {
                // The first few leases expire as in real use. Ageing the others saves that wait.
                Some(_) if kills > 3 => {
                    std::fs::File::open(found).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap()
                }
                _ if found.join("receipt").exists() => {
                    assert!(is_right(&found.join("files")), "kill {kills}")
                }
                _ => {}
            }
        }
        assert!(is_right(&path_of(&outcome(&mut script(&sandbox, CALLS)))), "kill {kills}");
        assert_eq!(copies(&sandbox).len(), 1, "kill {kills}");
    }
}

#[test]
fn a_clean_in_the_middle_never_leaves_a_part_of_a_copy() {
    let (sandbox, _server, files) = many_files();
    for delay in 0..8 {
        let mut child = script(&sandbox, CALLS).stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::from_millis(delay * 10));
        sandbox.gdn("cache clean").ok();
        assert!(child.wait().unwrap().success());
        assert!(Vec::from_iter(files_in(&path_of(&outcome(&mut script(&sandbox, CALLS))))) == files);
        sandbox.gdn("cache clean").ok();
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs unshare and user namespaces"]
fn a_full_disk_leaves_no_copy() {
    let (sandbox, _server, _) = many_files();
    let inner = script(&sandbox, CALLS);
    let prelude =
        "mount -t tmpfs -o size=2500k none \"$HOME\"; \"$@\"; ls -A \"$HOME/.goondan/store/unpacked\"";
    let mut command = sandbox.command("unshare");
    command.args(["-rm", "sh", "-c", prelude, "sh"]).arg(inner.get_program()).args(inner.get_args());
    command.envs(inner.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let failed = command.run().has("PKG_IO").has("free some disk space");
    assert!(failed.stdout.lines().all(|line| line.starts_with("cargo:")), "{}", failed.stdout);
}
