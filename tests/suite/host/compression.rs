//! `compress = true`, and the cache behind it.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::SystemTime;

use gdn_tests::{Host, Run, Sandbox, files_in, noise, repository};

use super::{compress, depend_on, gunzip, plain, prose};
use crate::programs::Programs;

/// A project whose two packages are compressed, after a run of its build script.
fn two_packages() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("Cargo.toml", format!("[package]\nname = \"host\"\n{}{}", compress("one"), compress("two")));
    lock_two_at(&sandbox, "two@1.0.0");
    sandbox
}

fn lock_two_at(sandbox: &Sandbox, id: &str) {
    let one = plain("one@1.0.0", &[("a.txt", &prose(500)), ("b.bin", &noise(900)), ("c.txt", &prose(50))]);
    depend_on(sandbox, &[one, plain(id, &[("d.txt", &prose(300))])]);
    sandbox.script().ok();
}

fn cache(sandbox: &Sandbox) -> BTreeMap<PathBuf, SystemTime> {
    let entries = fs::read_dir(sandbox.path("../out/gdn-cache")).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.path(), entry.metadata().unwrap().modified().unwrap())).collect()
}

fn output(sandbox: &Sandbox) -> BTreeMap<String, Vec<u8>> {
    files_in(&sandbox.path("../out/gdn"))
}

#[test]
fn files_come_back_whole_and_are_compressed_only_where_it_pays() {
    // More files than one batch, and one that outgrows memory even when compressed.
    let small: Vec<(String, Vec<u8>)> = (0..300).map(|n| (format!("many/{n}.txt"), prose(20 + n))).collect();
    let (large, random) = ([noise(400_000), prose(40_000)].concat(), noise(5000));
    let mut files: Vec<(&str, &[u8])> =
        small.iter().map(|(path, bytes)| (path.as_str(), &bytes[..])).collect();
    files.extend([("large", &large[..]), ("noise", &random), ("tiny", b"aaaaaaaa"), ("empty", b"")]);
    let host = Host::new("round-trip");
    depend_on(&host, &[plain("packed@1.0.0", &files), plain("loose@1.0.0", &[("text", &prose(500))])]);
    host.cargo_toml("compress", &compress("packed")).write(
        "src/main.rs",
        r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
        fn main() {
            for file in BUNDLES.packages().flat_map(|package| package.files()) {
                let [first, second] = [(); 2].map(|()| std::thread::spawn(move || file.bytes())).map(|thread| thread.join().unwrap());
                assert!(std::ptr::eq(first, second) && first.as_ptr().addr() % 16 == 0 && first.len() == file.len());
                println!("{} {}", file.path(), file.is_compressed());
            }
            std::fs::write("../stored", gdn_embed::file!(BUNDLES, "packed", "large").stored_bytes()).unwrap();
            BUNDLES.extract_to("../files").unwrap();
        }"#,
    );
    let printed = host.build_and_run().has("large true").has("many/299.txt true");
    printed.has("noise false").has("tiny false").has("empty false").has("text false");
    let extracted = files_in(&host.path("../files/packed"));
    assert!(files.iter().all(|(path, bytes)| extracted[*path] == *bytes));
    let stored = fs::read(host.path("../stored")).unwrap();
    assert!(stored.len() < large.len() / 2 && gunzip(&stored) == large);
    assert_eq!(stored[3..8], [0; 5], "a gzip header has no name and no time");
}

#[test]
fn two_folders_give_the_same_compressed_bytes() {
    let (first, second) = (two_packages(), two_packages());
    assert!(output(&first) == output(&second));
    assert_eq!(first.generated()["packages"][0]["compressed"], true);
}

#[test]
fn a_change_to_one_package_leaves_the_cache_of_the_other() {
    let sandbox = two_packages();
    for path in cache(&sandbox).keys() {
        fs::File::options().write(true).open(path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    }
    lock_two_at(&sandbox, "two@1.1.0");
    let mut is_kept: Vec<bool> =
        cache(&sandbox).into_values().map(|time| time == SystemTime::UNIX_EPOCH).collect();
    is_kept.sort();
    assert_eq!(is_kept, [false, true]);
}

#[test]
fn a_damaged_cache_never_reaches_the_pack() {
    let sandbox = two_packages();
    let expected = output(&sandbox);
    let paths: Vec<PathBuf> = cache(&sandbox).into_keys().collect();
    let [whole, other] = [0, 1].map(|index| fs::read(&paths[index]).unwrap());
    let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
    let end = whole.len();
    for damaged in
        [flipped(20), flipped(end - 70), flipped(end - 1), whole[..end / 2].to_vec(), Vec::new(), other]
    {
        fs::write(&paths[0], damaged).unwrap();
        sandbox.script().ok();
        assert!(output(&sandbox) == expected && fs::read(&paths[0]).unwrap() == whole);
    }
}

#[test]
fn an_edit_that_keeps_the_length_of_a_local_file_is_compressed_again() {
    let blob_after = |contents: &[&str]| {
        let sandbox = Sandbox::new();
        depend_on(&sandbox, &[]);
        sandbox.write("Cargo.toml", format!("[package]\nname = \"host\"\n{}", compress("host")));
        contents.iter().for_each(|text| _ = sandbox.write("dist/page", text.repeat(999)).script().ok());
        output(&sandbox).remove("blob.bin").unwrap()
    };
    let edited = blob_after(&["a", "b"]);
    assert!(edited == blob_after(&["b"]) && edited != blob_after(&["a"]));
}

#[test]
fn the_error_names_the_feature_that_compression_needs() {
    let host = Host::new("lacks-feature");
    host.cargo_toml("", &compress("host"));
    host.build().exits(101).has("needs the `compress` feature of gdn-embed");
}

#[test]
fn one_crate_compresses_a_package_and_another_does_not() {
    let host = Host::new("two-crates");
    depend_on(&host, &[plain("text@1.0.0", &[("text", &prose(500))])]);
    let root = repository().display();
    let library = format!(
        "[package]\nname = \"two-crates-inner\"\nedition = \"2024\"\nbuild = \"../build.rs\"\n\
         [package.metadata.gdn]\nmanifest = \"../package.yaml\"\n\
         [build-dependencies]\ngdn-build.path = \"{root}/gdn-build\"\n\
         [dependencies]\ngdn-embed.path = \"{root}/gdn-embed\"\n"
    );
    let file = r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
        pub static TEXT: gdn_embed::File = gdn_embed::file!(BUNDLES, "text", "text");"#;
    let main = r#"fn main() {
        let inner = two_crates_inner::TEXT;
        print!("{} {} {}", TEXT.is_compressed(), inner.is_compressed(), TEXT.bytes() == inner.stored_bytes());
    }"#;
    host.cargo_toml("compress", &format!("two-crates-inner.path = \"inner\"\n{}", compress("text")));
    host.write("inner/Cargo.toml", library)
        .write("inner/src/lib.rs", file)
        .write("src/main.rs", [file, main].concat());
    host.build().ok();
    assert_eq!(host.command(host.binary("debug")).run().ok().stdout, "true false true");
}
