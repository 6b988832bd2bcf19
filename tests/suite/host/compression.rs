//! The `compress` option.

use std::fs;

use gdn_tests::{Host, Run, Sandbox, files_in, noise, repository};

use super::{compress, depend_on, gunzip, plain, prose, set_options};
use crate::build::support::{Setup, after};
use crate::programs::Programs;

#[test]
fn files_come_back_whole_and_are_compressed_only_where_it_pays() {
    // Many files, and one that outgrows memory even when compressed.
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
fn many_files_are_compressed_with_few_open() {
    let sandbox = Sandbox::new();
    set_options(sandbox.project(&["ui@file:ui"], ""), "ui = { compress = true, hash = true }");
    (0..400).for_each(|n| _ = sandbox.write(&format!("ui/{n}.txt"), prose(50 + n)));
    for edit in ["first", "second"] {
        sandbox.write("ui/0.txt", edit);
        after("", "ulimit -n 40", &sandbox.warm_script_command()).run().ok();
        assert_eq!(sandbox.generated()["packages"][0]["files"], 400);
    }
}

#[test]
#[ignore = "compiles the Brotli encoder, and needs node"]
fn brotli_is_stored_and_served_as_node_reads_it() {
    let host = Host::new("brotli");
    let files: [(&str, &[u8]); 3] = [("a.js", &prose(9000)), ("noise", &noise(9000)), ("empty", b"")];
    depend_on(&host, &[plain("br@1.0.0", &files), plain("gz@1.0.0", &files)]);
    let main = r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
        fn main() {
            BUNDLES.extract_to("../files").unwrap();
            for file in ["br", "gz"].map(|name| BUNDLES.package(name).unwrap().file("a.js").unwrap()) {
                std::fs::write(format!("../a.{}", file.package().name()), file.stored_bytes()).unwrap();
                for accepted in ["gzip, br", "gzip"] {
                    let request = http::Request::get("/a.js").header("accept-encoding", accepted).body(()).unwrap();
                    let response = file.package().serve().respond(&request);
                    let coding = response.headers().get("content-encoding");
                    let len = if coding.is_some() { file.stored_bytes() } else { file.bytes() }.len();
                    assert_eq!(response.headers()["content-length"], len.to_string());
                    print!("{coding:?} ");
                }
            }
        }"#;
    let build_with = |features: &str| {
        host.cargo_toml(features, &format!("http = '1'\n{}", compress("gz"))).write("src/main.rs", main);
        host.write(
            "Cargo.toml",
            host.read("Cargo.toml").replace("gdn-build = {", "gdn-build = { features = ['brotli'],"),
        );
        host.write("build.rs", "fn main() { gdn_build::Builder::new().brotli(\"br\").embed() }");
        host.build()
    };
    build_with("compress tower").exits(101).has("needs the `brotli` feature of gdn-embed");
    build_with("brotli compress tower").ok();
    host.build_and_run().has(r#"Some("br") None Some("gzip") Some("gzip")"#);
    assert!(files.iter().all(|(path, bytes)| files_in(&host.path("../files/br"))[*path] == *bytes));
    let decode = "process.stdout.write(zlib.brotliDecompressSync(fs.readFileSync('../a.br')))";
    assert!(host.command("node").args(["-e", decode]).run().ok().stdout.as_bytes() == prose(9000));
    let [brotli, gzip] = ["../a.br", "../a.gz"].map(|path| host.path(path).metadata().unwrap().len());
    assert!(brotli < gzip);
}

#[test]
fn the_error_names_the_feature_that_compression_needs() {
    let host = Host::new("lacks-feature");
    host.cargo_toml("", &compress("host"));
    host.build().exits(101).has("needs the `compress` feature of gdn-embed");
    host.cargo_toml("", &compress("host").replace("true", "'br'"));
    host.build().fails("PKG_CONFIG_INVALID").has("needs the `brotli` feature of gdn-build");
}

#[test]
fn one_crate_compresses_a_package_and_another_does_not() {
    let host = Host::new("two-crates");
    depend_on(&host, &[plain("text@1.0.0", &[("text", &prose(500))])]);
    let root = repository().display();
    let library = format!(
        "[package]\nname = \"two-crates-inner\"\nedition = \"2024\"\nbuild = \"../build.rs\"\n\
         [package.metadata.gdn]\nmanifest = \"../package.yaml\"\n\
         [build-dependencies]\ngdn-build.path = '{root}/gdn-build'\n\
         [dependencies]\ngdn-embed.path = '{root}/gdn-embed'\n"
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
