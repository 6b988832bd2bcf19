//! From a lockfile to bytes in a real binary.

use std::fs;

use gdn_tests::{Host, Pin, Run, Sandbox, Server, files_in, lockfile, manifest, tgz, tool};

use super::support::{Package, Setup, after, generated_folder, runner, use_compiled_script};
use crate::programs::Programs;

const BUNDLES: &str = "pub static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();\n";
const FIRST_FILE: &str = "BUNDLES.packages().next().unwrap().files().next().unwrap().text().unwrap()";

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
    host.cargo("build -v").env("GDN_PORTABLE", "1").run().ok().has("build-script-build");
    assert!(fs::read_to_string(generated_folder(&host).join("bundles.rs")).unwrap().contains("included("));
    assert_eq!(host.command(host.binary("debug")).run().ok().stdout, linked.stdout);
}

#[test]
fn main_tests_and_examples_embed_beside_a_library_that_they_do_not_use() {
    let host = Host::new("unused-library");
    let check = format!("assert_eq!({FIRST_FILE}, \"a@1.0.0\"); println!(\"checked\");");
    host.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]).write("src/lib.rs", "");
    for path in ["src/main.rs", "examples/unused-library.rs"] {
        host.write(path, format!("#![forbid(unsafe_code)]\n{BUNDLES}fn main() {{ {check} }}"));
    }
    host.write("tests/unused-library.rs", format!("{BUNDLES}#[test] fn reads() {{ {check} }}"));
    for arguments in ["run", "run --example unused-library", "test --test unused-library -- --nocapture"] {
        host.cargo(arguments).run().ok().has("checked").lacks("warning");
    }
}

/// A binary that prints its own first file and that of a `no_std` library, which renames gdn-embed.
fn two_crates(name: &str) -> [Host; 2] {
    let (binary, library) = (Host::new(name), Host::new(&format!("{name}-library")));
    let renamed = "assets = { package = \"gdn-embed\", default-features = false,";
    library.write("Cargo.toml", library.read("Cargo.toml").replace("gdn-embed = {", renamed));
    fs::remove_file(library.path("src/main.rs")).unwrap();
    let source = format!(
        "#![no_std]\n#![forbid(unsafe_code)]\n{}pub fn text() -> &'static str {{ {FIRST_FILE} }}\n",
        BUNDLES.replace("gdn_embed", "assets")
    );
    library.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]).write("src/lib.rs", source);
    binary.cargo_toml(
        "",
        &format!("library = {{ package = \"{name}-library\", path = {:?} }}", library.path("")),
    );
    let main = format!("{BUNDLES}fn main() {{ println!(\"{{}} {{}}\", {FIRST_FILE}, library::text()); }}");
    binary.project(&["a"], "").lock(&[Package::plain("a@2.0.0")]).write("src/main.rs", main);
    [binary, library]
}

#[test]
fn two_crates_in_one_binary_keep_their_own_bundles_with_either_linker() {
    let [binary, _library] = two_crates("two-crates");
    binary.build_and_run().has("a@2.0.0 a@1.0.0");
    if cfg!(target_os = "linux") {
        // GNU ld warns of an object that would make the stack executable.
        binary.cargo("rustc -- -Clink-arg=-fuse-ld=bfd -Clink-arg=-Wl,--fatal-warnings").run().ok();
        assert!(!fs::read(binary.binary("debug")).unwrap().windows(11).any(|bytes| bytes == b"Linker: LLD"));
        binary.command(binary.binary("debug")).run().ok().has("a@2.0.0 a@1.0.0");
    }
}

#[test]
fn a_library_embeds_without_the_standard_library() {
    let [_binary, library] = two_crates("no-std");
    // This handler would clash with that of std, if anything brought std in.
    let handler = "#[panic_handler] fn halt(_: &core::panic::PanicInfo) -> ! { loop {} }";
    library.write("src/lib.rs", library.read("src/lib.rs") + handler);
    library.build().ok().lacks("warning");
}

#[test]
fn bundles_survive_link_time_optimisation() {
    let [binary, library] = two_crates("lto");
    [&binary, &library].into_iter().for_each(use_compiled_script);
    for lto in ["fat", "thin"] {
        binary
            .cargo("run -v --release")
            .env("CARGO_PROFILE_RELEASE_LTO", lto)
            .run()
            .ok()
            .has("-C lto")
            .has("a@2.0.0 a@1.0.0");
    }
}

/// Fills a project with the same content, in the order and with the modes given.
fn fill(sandbox: &Sandbox, names: [&str; 3], mode: &str) {
    sandbox.project(&["a"], "").lock(&[Package::bundle("a@1.0.0", &[], "", &runner("t"))]);
    for name in names {
        sandbox.write(&format!("dist/{name}"), name);
    }
    sandbox.command("chmod").args(["-R", mode, "dist"]).run().ok();
}

#[test]
fn what_is_generated_depends_on_no_folder_time_order_or_mode() {
    let (one, other) = (Sandbox::new(), Sandbox::new());
    fill(&one, ["a", "B", "é"], "go+w");
    fill(&other, ["é", "B", "a"], "go-rwx");
    other.command("touch").args(["-t", "200101010000", "dist/a", "package.yaml"]).run().ok();
    one.script().ok().snapshot("implicit-dist");
    other.script_command().envs([("TZ", "Asia/Seoul"), ("LC_ALL", "tr_TR.UTF-8")]).run().ok();
    assert_eq!(one.generated()["packages"][1]["files"], 4);
    assert!(files_in(&one.path("../out")) == files_in(&other.path("../out")));
}

#[test]
fn release_binaries_from_two_folders_are_identical() {
    let build = |names, prelude: &str| {
        let host = Host::new("identical");
        use_compiled_script(&host);
        fill(&host, names, "u+w");
        // Cargo hashes these flags into file names only, and gives them to no dependency.
        let mut cargo = host.cargo("rustc --release -- --remap-path-prefix");
        after("", prelude, cargo.arg(format!("{}=/src", host.root().display())))
            .run()
            .ok()
            .has("Compiling identical");
        host.command(host.binary("release")).run().ok().has("resource Tool/t");
        fs::read(host.binary("release")).unwrap()
    };
    assert!(
        build(["a", "B", "é"], "umask 002; export TZ=UTC")
            == build(["é", "a", "B"], "umask 077; export TZ=Asia/Seoul")
    );
}

#[test]
fn a_binary_and_a_kept_target_folder_need_neither_store_nor_sources() {
    let host = Host::new("self-contained");
    host.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]);
    let first = host.build_and_run().has("\"a@1.0.0\"");
    [host.home(), host.path("../registry")].iter().for_each(|folder| fs::remove_dir_all(folder).unwrap());
    host.write("src/main.rs", format!("{}\n// edited", Host::MAIN));
    host.build().ok().has("Compiling self-contained");

    fs::copy(host.binary("debug"), host.path("../moved")).unwrap();
    fs::remove_dir_all(generated_folder(&host)).unwrap();
    fs::remove_file(host.path("package.yaml")).unwrap();
    assert_eq!(host.command(host.path("../moved")).run().ok().stdout, first.stdout);
}

#[test]
fn generated_code_does_not_grow_with_the_files() {
    let code_for = |count: usize| {
        let sandbox = Sandbox::new();
        sandbox.project(&[], "");
        (0..count).for_each(|n| _ = sandbox.write(&format!("dist/{n}"), [b'x'; 5000]));
        sandbox.script().ok();
        sandbox.read("../out/gdn/bundles.rs").replace(|c: char| c.is_ascii_hexdigit() || c == '_', "")
    };
    assert_eq!(code_for(1), code_for(300));
}

#[test]
fn quotes_and_newlines_in_names_stay_text() {
    let name = "x\"); compile_error!(\"no\ncargo::rustc-cfg=injected";
    let resources = format!(
        "apiVersion: v1\nkind: Agent\nmetadata: {{name: {name:?}}}\nspec: {{oauthAppRef: {:?}}}",
        format!("OAuthApp/{name}")
    );
    let host = Host::new("odd-names");
    host.project(&["a"], &format!("{name:?}: 1")).lock(&[Package::bundle("a@1.0.0", &[], "", &resources)]);
    host.write(&format!("dist/{name}"), "inside");
    host.script()
        .ok()
        .snapshot("unknown-field")
        .has("cargo:warning=")
        .has("no\\ncargo:")
        .lacks("\ncargo::rustc-cfg");
    assert_eq!(host.generated()["resources"][0]["name"], name);
    host.build_and_run().has(&format!("dist/{name} 6 \"inside\"")).has(&format!("resource Agent/{name} a"));
}

#[test]
fn cargo_shows_a_fault_with_no_trace_and_builds_once_it_is_mended() {
    let host = Host::new("mended");
    host.project(&["a"], "");
    host.build().fails("PKG_LOCK_MISSING").has("gdn install").lacks("rerun-if").lacks("stack backtrace");
    host.lock(&[Package::plain("a@1.0.0")]);
    host.build_and_run().has("package a@1.0.0 sha512-");
}
