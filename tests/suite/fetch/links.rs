//! The empty folders and the links of an archive, on disk.

use std::path::Path;

use gdn_tests::bad::{Tar, ZipEntry, zip};
use gdn_tests::{Run, Sandbox, Server};

use super::{outcome, path_of, pinned, script, set_options};

/// Describes what is under `folder`: `NAME/` for an empty folder, `NAME>TARGET` for a link, and `NAME=TEXT` for a file.
fn layout(folder: &Path) -> Vec<String> {
    let mut found = Vec::new();
    for path in gdn_core::support::fs::list(folder).unwrap() {
        let name = path.file_name().unwrap().to_string_lossy();
        if let Ok(target) = path.read_link() {
            found.push(format!("{name}>{}", target.display()));
        } else if path.is_dir() {
            let inner = Some(layout(&path)).filter(|inner| !inner.is_empty()).unwrap_or(vec![String::new()]);
            found.extend(inner.iter().map(|rest| format!("{name}/{rest}")));
        } else if name != ".gdn-receipt" {
            found.push(format!("{name}={}", std::fs::read_to_string(&path).unwrap()));
        }
    }
    found
}

fn with_archive(bytes: Vec<u8>) -> (Sandbox, Server) {
    let server = Server::files([("/sdk", bytes)]);
    (pinned(&server, "dependencies: [sdk@URL/sdk]"), server)
}

/// Unpacks in both ways, which must agree.
#[track_caller]
fn unpacked(sandbox: &Sandbox) -> String {
    let [first, second] = ["unpack", "unpack_to=../out/own"]
        .map(|call| layout(&path_of(&outcome(&mut script(sandbox, &format!("new=sdk {call}"))))).join(" "));
    assert_eq!(first, second);
    first
}

fn library() -> Tar {
    Tar::default()
        .entry(b'5', "sdk/", "", b"")
        .entry(b'5', "sdk/out/obj/", "", b"")
        .symlink("sdk/lib/a.so", "a.so.1")
        .symlink("sdk/lib/a.so.1", "./a.so.1.2")
        .file("sdk/lib/a.so.1.2", "code")
        .symlink("sdk/lib64", "lib")
}

#[test]
fn empty_folders_and_links_that_stay_inside_are_as_tar_makes_them() {
    let tar = library().symlink("sdk/later", "out/obj/built").symlink("sdk/lib/self", ".");
    let (sandbox, _server) = with_archive(tar.clone().gz());
    sandbox.write("../by-tar/sdk.tgz", tar.gz());
    sandbox.command("sh").args(["-c", "cd ../by-tar && tar xzf sdk.tgz; chmod -R u+rwX ."]).run().ok();
    assert_eq!(unpacked(&sandbox), layout(&sandbox.path("../by-tar/sdk")).join(" "));
}

#[test]
fn a_zip_has_them_too() {
    let link = ZipEntry { mode: 0o120_777, ..ZipEntry::new("sdk/a", "a.1") };
    let (sandbox, _server) =
        with_archive(zip(&[ZipEntry::new("sdk/empty/", ""), ZipEntry::new("sdk/a.1", "code"), link]));
    assert_eq!(unpacked(&sandbox), "a>a.1 a.1=code empty/");
}

#[test]
fn no_link_on_disk_leads_outside() {
    let tar = Tar::default()
        .file("sdk/d/a", "a")
        .symlink("sdk/absolute", "/etc/passwd")
        .symlink("sdk/up", "../secret")
        .symlink("sdk/d/root", "..")
        .symlink("sdk/through", "d/root/..")
        .symlink("sdk/other-case", "D/ROOT/..")
        .symlink("sdk/loop", "loop");
    let (sandbox, _server) = with_archive(tar.gz());
    assert_eq!(unpacked(&sandbox), "d/a=a d/root>.. other-case>D");
}

#[test]
fn a_link_becomes_a_copy_where_the_options_treat_its_target_differently() {
    let (sandbox, _server) = with_archive(library().gz());
    sandbox.write("patch/lib/a.so.1", "patched");
    for (options, expected) in [
        ("include = ['lib/a.so']", "lib/a.so=code"),
        ("include = ['lib/a.so.1.2', 'out']", "lib/a.so.1.2=code out/obj/"),
        ("include = ['lib/a.so', 'lib/a.so.1.2']", "lib/a.so>a.so.1.2 lib/a.so.1.2=code"),
        ("exclude = ['lib']", "lib64/a.so=code lib64/a.so.1=code lib64/a.so.1.2=code out/obj/"),
        (
            "overlay = 'patch'\nexclude = ['lib64']",
            "lib/a.so>a.so.1.2 lib/a.so.1=patched lib/a.so.1.2=code out/obj/",
        ),
    ] {
        set_options(&sandbox, options);
        assert_eq!(unpacked(&sandbox), expected, "{options}");
    }
}

#[test]
fn a_changed_link_or_a_removed_folder_is_restored() {
    let (sandbox, _server) = with_archive(library().gz());
    let (before, folder) = (unpacked(&sandbox), path_of(&outcome(&mut script(&sandbox, "new=sdk unpack"))));
    for change in ["ln -sfn out lib64", "rmdir out/obj"] {
        sandbox.command("sh").args(["-c", change]).current_dir(&folder).run().ok();
        assert_eq!(unpacked(&sandbox), before, "{change}");
    }
}

#[test]
fn a_file_with_several_names_is_counted_and_written_once() {
    use std::os::unix::fs::MetadataExt;
    let tar = Tar::default()
        .file("sdk/a.so.1.2", &"x".repeat(1000))
        .symlink("sdk/a.so.1", "a.so.1.2")
        .symlink("sdk/a.so", "a.so.1")
        .entry(b'1', "sdk/hard", "sdk/a.so.1.2", b"");
    let (sandbox, _server) = with_archive(tar.gz());
    assert!(sandbox.read("packages.lock.yaml").contains("unpackedSize: 1000\n"));
    sandbox.write(".goondanrc", "limits: {unpackedSize: 1000}");
    for options in ["", "exclude = ['a.so.1.2']"] {
        set_options(&sandbox, options);
        let folder = path_of(&outcome(&mut script(&sandbox, "new=sdk unpack")));
        let [first, second, third] =
            ["a.so", "a.so.1", "hard"].map(|name| folder.join(name).metadata().unwrap().ino());
        assert!(first == second && second == third, "{options}");
    }
}
