//! `extract_to`.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use gdn_tests::{Host, Outcome, Run, files_in, noise};

use super::{depend_on, plain};

fn built(name: &str, files: &[(&str, &[u8])]) -> Host {
    let host = Host::new(name);
    depend_on(&host, &[plain("@acme/kit@1.0.0", files)]);
    host.build().ok();
    host
}

fn extract(host: &Host, folder: &str) -> Outcome {
    host.command(host.binary("debug")).arg(host.path(folder)).run()
}

#[test]
fn a_second_extraction_mends_what_is_wrong_and_touches_nothing_else() {
    let files: [(&str, &[u8]); 5] =
        [("kept", b"1"), ("edited", b"2"), ("a/b/deleted", b"3"), ("run.sh", b"echo ran"), ("linked", b"4")];
    let host = built("extract-again", &files);
    let path = |name: &str| host.path(&format!("out/@acme/kit/{name}"));
    extract(&host, "out").ok();
    host.write("out/@acme/kit/mine", "5").write("elsewhere", "6");
    let (expected, inode) = (files_in(&host.path("out")), path("kept").metadata().unwrap().ino());
    assert!(files.iter().all(|(name, bytes)| expected[&format!("@acme/kit/{name}")] == *bytes));

    fs::write(path("edited"), "x").unwrap();
    fs::remove_dir_all(path("a")).unwrap();
    fs::set_permissions(path("run.sh"), fs::Permissions::from_mode(0o644)).unwrap();
    fs::remove_file(path("linked")).unwrap();
    symlink(host.path("elsewhere"), path("linked")).unwrap();
    extract(&host, "out").ok();

    assert_eq!(files_in(&host.path("out")), expected);
    assert_eq!((path("kept").metadata().unwrap().ino(), host.read("elsewhere")), (inode, "6".to_owned()));
    assert_eq!(["run.sh", "kept"].map(|name| path(name).metadata().unwrap().mode() & 0o100), [0o100, 0]);

    fs::remove_file(path("kept")).unwrap();
    host.write("out/@acme/kit/kept/in-the-way", "7");
    extract(&host, "out").exits(101).has("cannot extract").has("@acme/kit/kept`");
    assert_eq!(files_in(&host.path("out")).len(), expected.len(), "a temporary file is left");
}

#[test]
fn racing_extractions_all_succeed_and_show_only_whole_files() {
    let content = noise(100_000);
    let names: Vec<String> = (0..60).map(|n| format!("{}/{n}", n % 7)).collect();
    let host =
        built("extract-race", &names.iter().map(|name| (name.as_str(), &content[..])).collect::<Vec<_>>());
    std::thread::scope(|scope| {
        let racers: Vec<_> = (0..8).map(|_| scope.spawn(|| extract(&host, "raced").ok())).collect();
        while !racers.iter().all(|racer| racer.is_finished()) {
            let seen = names.iter().flat_map(|name| fs::read(host.path(&format!("raced/@acme/kit/{name}"))));
            seen.for_each(|bytes| assert!(bytes == content));
        }
    });
    extract(&host, "alone").ok();
    assert!(files_in(&host.path("raced")) == files_in(&host.path("alone")));
}
