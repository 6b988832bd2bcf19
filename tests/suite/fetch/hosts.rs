//! Real crates that have only gdn-fetch, built by Cargo.

use gdn_tests::bad::Tar;
use gdn_tests::{Host, Run, Server, files_in, repository};

use crate::programs::Programs;

/// A crate as `cargo new` and `gdn init --no-embed` leave it.
fn initialised(name: &str) -> Host {
    let host = Host::new(name);
    ["build.rs", "package.yaml"].iter().for_each(|file| std::fs::remove_file(host.path(file)).unwrap());
    host.write(
        "Cargo.toml",
        format!("[package]\nname = \"{name}\"\nversion = \"1.0.0\"\nedition = \"2024\"\n\n[workspace]\n"),
    );
    host.write("src/main.rs", "fn main() {}");
    host.gdn_command("init --no-embed --path")
        .arg(repository())
        .run()
        .ok()
        .has("gdn add NAME@URL")
        .lacks("warning");
    host
}

#[test]
fn init_sets_up_gdn_fetch_alone() {
    let host = initialised("fetch-init");
    let cargo_toml = host.read("Cargo.toml");
    assert!(
        cargo_toml.contains("gdn-fetch")
            && !cargo_toml.contains("gdn-build")
            && !cargo_toml.contains("gdn-embed")
    );
    assert!(!host.path(".goondanrc").exists());
    host.build().ok().lacks("warning");

    let before = files_in(&host.write("build.rs", "fn main() { work() }").path(""));
    host.gdn("init --no-embed").ok().has("in place already");
    assert_eq!(files_in(&host.path("")), before);
}

#[test]
#[ignore = "needs make"]
fn make_builds_in_the_scripts_folder_and_an_edit_of_the_script_keeps_its_objects() {
    let makefile = "lib/libadd.a: add.c\n\techo built >> log && cc -c add.c && ar rcs $@ add.o\n";
    let source =
        Tar::default().file("add/Makefile", makefile).file("add/add.c", "int add(int a) { return a + 2; }");
    let server = Server::files([("/add.tgz", source.entry(b'5', "add/lib/", "", b"").gz())]);
    let host = initialised("fetch-make");
    host.gdn(&format!("add add@{}", server.url("/add.tgz"))).ok();
    let script = r#"fn main() -> Result<(), Box<dyn std::error::Error>> {
        let folder = std::path::Path::new(&std::env::var("OUT_DIR")?).join("add");
        let source = gdn_fetch::Request::new("add").unpack_to(folder)?;
        assert!(std::process::Command::new("make").current_dir(&source).status()?.success());
        println!("cargo:rustc-link-search={}", source.path().join("lib").display());
        println!("cargo:rustc-link-lib=static=add");
        println!("cargo:warning=EDIT: {:?}", std::fs::read_to_string(source.path().join("log"))?);
        Ok(())
    }"#;
    host.write(
        "src/main.rs",
        "unsafe extern \"C\" { safe fn add(a: i32) -> i32; }\nfn main() { print!(\"{}\", add(40)) }",
    );
    for edit in ["first", "second"] {
        host.write("build.rs", script.replace("EDIT", edit));
        host.build().ok().has(&format!("{edit}: \"built\\n\""));
    }
    assert_eq!(host.build_and_run().stdout, "42");
    host.build().ok().lacks("Compiling");
}

/// This is the recipe of docs/downloads.md.
#[test]
#[cfg(target_os = "linux")]
fn a_binary_finds_a_prebuilt_shared_library_that_is_shipped_beside_it() {
    let host = initialised("fetch-shared");
    let make = "mkdir -p ../sdk/lib && cd ../sdk && echo 'int add(int a) { return a + 2; }' > add.c && \
                cc -shared -fPIC -Wl,-soname,libadd.so.1 add.c -o lib/libadd.so.1 && ln -s libadd.so.1 lib/libadd.so && \
                tar czf ../project/sdk.tgz -C .. sdk";
    host.command("sh").args(["-c", make]).run().ok();
    host.gdn("add sdk@file:sdk.tgz").ok();
    let script = r#"fn main() {
        let lib = gdn_fetch::Request::new("sdk").unpack().unwrap().path().join("lib");
        println!("cargo:rustc-link-search=native={}", lib.display());
        println!("cargo:rustc-link-lib=dylib=add");
        println!("cargo:rustc-link-arg=-Wl,-rpath,$ORIGIN");
    }"#;
    host.write("build.rs", script);
    host.write(
        "src/main.rs",
        "unsafe extern \"C\" { safe fn add(a: i32) -> i32; }\nfn main() { print!(\"{}\", add(40)) }",
    );
    assert_eq!(host.cargo("run -q").run().ok().stdout, "42");

    std::fs::create_dir(host.path("../shipped")).unwrap();
    std::fs::copy(host.binary("debug"), host.path("../shipped/app")).unwrap();
    host.command(host.path("../shipped/app")).run().exits(127);
    std::fs::copy(host.path("../sdk/lib/libadd.so.1"), host.path("../shipped/libadd.so.1")).unwrap();
    assert_eq!(host.command(host.path("../shipped/app")).run().ok().stdout, "42");
}

#[test]
fn a_crate_that_is_built_notices_that_its_shared_copy_is_gone() {
    let server = Server::files([("/sdk.tgz", gdn_tests::tgz(&[("data/a.txt", "shared text")]))]);
    let host = initialised("fetch-shared-copy");
    host.gdn(&format!("add sdk@{}", server.url("/sdk.tgz"))).ok();
    let script = r#"fn main() {
        let sdk = gdn_fetch::Request::new("sdk").unpack_shared().unwrap();
        println!("cargo:rerun-if-changed={}", sdk.path().display());
        println!("cargo:rustc-env=SDK={}", sdk.path().display());
    }"#;
    let main = r#"fn main() { print!("{}", std::fs::read_to_string(concat!(env!("SDK"), "/data/a.txt")).unwrap()) }"#;
    host.write("build.rs", script).write("src/main.rs", main);
    for watched in [script.to_owned(), script.replace("rerun-if-changed", "unwatched")] {
        host.write("build.rs", watched);
        for _ in 0..2 {
            assert_eq!(host.build_and_run().stdout, "shared text");
            host.build().ok().lacks("Compiling");
            host.gdn("cache clean").ok();
        }
    }
}
