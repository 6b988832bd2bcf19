//! Very many packages, very large files, and what fits into one binary. Large files are sparse.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use gdn_core::model::stamp;
use gdn_tests::{Run, Sandbox, Server, files_in, manifest, noise, repository, tgz};

use crate::build::support::after;
use crate::programs::Programs;

const GB: u64 = 1_000_000_000;

fn sparse(sandbox: &Sandbox, path: &str, len: u64) {
    File::create(sandbox.write(path, "").path(path)).unwrap().set_len(len).unwrap();
}

fn cargo_toml(name: &str, more: &str) -> String {
    format!("[package]\nname = \"{name}\"\nversion = \"1.0.0\"\n{more}\n")
}

/// A crate with `dependencies`, and these lines under `[package.metadata.gdn.packages]`.
fn crate_with(dependencies: &[&str], options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("app@1.0.0", dependencies, "dist: []"));
    sandbox.write(".goondanrc", "registry: http://127.0.0.1:1");
    set_options(&sandbox, options);
    sandbox
}

fn set_options(sandbox: &Sandbox, options: &str) {
    let more = format!("[features]\na = []\nb = []\n[package.metadata.gdn.packages]\n{options}");
    sandbox.write("Cargo.toml", cargo_toml("app", &more));
}

#[test]
fn three_hundred_pins_need_fewer_than_256_open_files() {
    // An archive of over 1 MiB is unpacked into a file too.
    let archive = tgz(&[("big.bin", vec![7; 1_100_000]), ("small.bin", noise(10))]);
    let files = (0..300).map(|index| (format!("/{index}.txt"), format!("file {index}.").into_bytes()));
    let server = Server::files(files.chain([("/z.tgz".to_owned(), archive)]));
    let mut refs: Vec<String> =
        (0..300).map(|it| format!("p{it}@{}", server.url(&format!("/{it}.txt")))).collect();
    refs.push(format!("z@{}", server.url("/z.tgz")));
    let sandbox = crate_with(&refs.iter().map(String::as_str).collect::<Vec<_>>(), "");
    for arguments in ["install", "validate", "vendor", "licenses", "sbom"] {
        after("", "ulimit -n 256", &sandbox.gdn_command(arguments)).run().ok();
    }
    after("", "ulimit -n 256", &sandbox.script_command()).run().ok();
    let blobs = files_in(&sandbox.path("../out/gdn")).into_values().collect::<Vec<_>>();
    assert!(blobs.iter().any(|blob| blob.iter().filter(|&&byte| byte == 7).count() >= 1_100_000));
    let small: Vec<u8> = blobs.into_iter().filter(|blob| blob.len() < 10_000).flatten().collect();
    let text = String::from_utf8_lossy(&small);
    assert_eq!((0..300).find(|index| text.matches(&format!("file {index}.")).count() != 1), None);
}

#[test]
fn only_the_selected_files_of_a_folder_count() {
    let sandbox = crate_with(&[], "");
    sparse(sandbox.write("model/labels.json", "[]"), "model/weights.bin", 22 * GB / 10);
    sandbox.gdn("add model@file:model").ok().has("the build will fail");
    let refused = sandbox.gdn("validate").fails("PKG_LIMIT_EXCEEDED");
    refused.has("model@0.0.0 takes 2200000002, of which `weights.bin` 2200000000");
    sandbox.gdn("add model@file:model --include labels.json").ok();
    sandbox.gdn("validate").ok();
    sandbox.script().ok();
    assert_eq!(sandbox.generated()["packages"][0]["bytes"], 2);

    set_options(&sandbox, "model.compress = true");
    sparse(&sandbox, "model/weights.bin", 5 * GB);
    for outcome in [sandbox.gdn("validate"), sandbox.script()] {
        outcome.fails("`weights.bin` has 4 GiB or more").has("model@0.0.0");
    }
    sparse(&sandbox, "dist/weights.bin", 30 * GB);
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], "resources: []"));
    set_options(&sandbox, "");
    sandbox.gdn("pack").fails("PKG_LIMIT_EXCEEDED").has("`dist/weights.bin`");
}

#[test]
fn validate_knows_what_fits_into_a_binary() {
    let sandbox = crate_with(&["one@file:one", "two@file:two"], "");
    ["one/a.bin", "two/b.bin"].iter().for_each(|path| sparse(&sandbox, path, 11 * GB / 10));
    for outcome in [sandbox.gdn("validate"), sandbox.script()] {
        outcome.fails("a binary holds under 2 GiB").has("one@0.0.0 takes 1100000000").has("`b.bin`");
    }
    assert!(!sandbox.path("../out/gdn").exists(), "the build fails before it writes a blob");
    let validate = |options: &str| {
        set_options(&sandbox, options);
        sandbox.gdn("validate")
    };
    validate("two.feature = 'b'").fails("a binary holds under 2 GiB");
    validate("one.feature = 'a'\ntwo.feature = 'b'")
        .ok()
        .snapshot("large-binary")
        .has("up to 2200000000 bytes");
    validate("two.compress = true").ok().has("up to 2200000000 bytes");
    validate("two.embed = false").ok().lacks("warning");
}

#[test]
fn validate_adds_up_the_crates_that_are_linked_together() {
    let sandbox = Sandbox::new();
    sandbox.write("Cargo.toml", "[workspace]\nmembers = ['app', 'data']\nresolver = '2'");
    for name in ["app", "data"] {
        sandbox
            .write(&format!("{name}/Cargo.toml"), cargo_toml(name, ""))
            .write(&format!("{name}/src/lib.rs"), "");
        let text = manifest(&format!("{name}@1.0.0"), &["files@file:files"], "dist: []");
        sparse(
            sandbox.write(&format!("{name}/package.yaml"), text),
            &format!("{name}/files/a.bin"),
            11 * GB / 10,
        );
    }
    sandbox.gdn("validate --workspace --offline").ok();
    sandbox.write("app/Cargo.toml", cargo_toml("app", "[dependencies]\ndata.path = '../data'"));
    let refused = sandbox.gdn("validate --workspace --offline").fails("PKG_LIMIT_EXCEEDED");
    refused.has("the crate `app` and of the crates that it links take 2200000000 bytes");
}

#[test]
#[ignore = "needs GNU time"]
fn a_binary_of_1_gb_is_inspected_and_audited_in_under_50_mb() {
    let sandbox = Sandbox::new();
    let small = std::fs::read(repository().join("fixtures/stored/v1-binaries/format-2.bin")).unwrap();
    // The program's own 100 MB must be searched. The rest is a blob.
    let mut file = File::create(sandbox.write("small", &small).path("large")).unwrap();
    file.seek(SeekFrom::Start(GB / 10)).and_then(|_| file.write_all(&stamp::fence(9 * GB / 10))).unwrap();
    file.seek(SeekFrom::Start(GB)).and_then(|_| file.write_all(&small)).unwrap();
    for command in ["inspect", "audit"] {
        let large = sandbox.gdn_command(&format!("{command} large"));
        let outcome = after("", "set -- time -f %M -o peak \"$@\"", &large).run().ok().has("@demo/greet");
        assert_eq!(outcome.stdout, sandbox.gdn(&format!("{command} small")).stdout);
        let kilobytes: u64 = sandbox.read("peak").trim().parse().unwrap();
        println!("peak memory: {kilobytes} KB in `gdn {command}`");
        assert!(kilobytes < 48_000);
    }
    let piped = after("", "cat small | \"$@\"; exit", &sandbox.gdn_command("inspect /dev/stdin")).run().ok();
    piped.has("@demo/greet");
}
