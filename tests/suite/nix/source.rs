//! The source filter.

use std::path::{Path, PathBuf};

use gdn_tests::{Run, files_in, manifest, tool};

use super::support::Nix;
use crate::programs::Programs;

fn copy(nix: &Nix, expression: &str) -> PathBuf {
    nix.eval(expression).ok().json().as_str().unwrap().into()
}

/// What the build script writes for the crate in `folder`.
fn built(nix: &Nix, folder: &Path) -> Vec<Vec<u8>> {
    _ = std::fs::remove_dir_all(nix.path("../out"));
    nix.script_command().env("CARGO_MANIFEST_DIR", folder).run().ok();
    let files = files_in(&nix.path("../out/gdn"));
    assert!(files.contains_key("manifest.json"));
    files.into_values().collect()
}

/// A workspace whose crate `app` has resources of its own and three `file:` dependencies.
fn workspace() -> Nix {
    let nix = Nix::new();
    let dependencies = ["file:../shared", "file:../plain", "file:../listed"];
    let resources = "resources:\n  - tools/my tool.yaml # a comment\n  - './more, tools.yml'";
    nix.write("Cargo.toml", "[workspace]\nmembers = [\"app\"]\n")
        .write("app/Cargo.toml", "[package]\nname = \"app\"\nversion = \"1.0.0\"\n")
        .write("app/package.yaml", manifest("app@1.0.0", &dependencies, resources).replace('\n', "\r\n"))
        .write("app/packages.lock.yaml", "lockfileVersion: 1\npackages: {}\n")
        .write("app/tools/my tool.yaml", tool("beside", "./beside.js"))
        .write("app/more, tools.yml", tool("rooted", "\"scripts/run.py\""))
        .write("shared/package.yaml", manifest("shared@1.0.0", &[], "resources: []"))
        .write("listed/bundle.yaml", manifest("listed@1.0.0", &[], "dist: [www/, extra]\nresources: []"))
        .write("plain/package.json", r#"{"name":"plain","version":"1.0.0"}"#);
    for file in KEPT.iter().chain(&FOR_CARGO).chain(&DROPPED) {
        nix.write(file, if file.ends_with("rc") { "" } else { file });
    }
    nix
}

const KEPT: [&str; 12] = [
    "README.md",
    "compose.yaml",
    "app/scripts/other.py",
    "shared/notes.md",
    "app/tools/beside.js",
    "app/scripts/run.py",
    "app/gdn-vendor/a.tgz",
    "shared/dist/deep/logo.png",
    "shared/dist/.env.example",
    "listed/www/target/index.html",
    "listed/extra/a.css",
    "plain/lib/index.js",
];
const FOR_CARGO: [&str; 3] = ["Cargo.lock", "app/src/main.rs", ".cargo/config.toml"];
const DROPPED: [&str; 8] = [
    ".envrc",
    ".goondanrc",
    ".cargo/credentials.toml",
    ".git/config",
    "target/debug/build/out.rs",
    "target/package/app/package.yaml",
    "app/.goondanrc",
    "shared/dist/.env",
];

#[test]
#[ignore = "needs Nix"]
fn a_cleaned_source_embeds_the_same_bytes() {
    let nix = workspace();
    let cleaned = copy(&nix, "gdn.cleanSource ./.");
    assert_eq!(built(&nix, &cleaned.join("app")), built(&nix, &nix.path("app")));
    for file in KEPT.iter().chain(&FOR_CARGO).chain(&DROPPED) {
        assert_eq!(cleaned.join(file).exists(), !DROPPED.contains(file), "{file}");
    }
}

#[test]
#[ignore = "needs Nix"]
fn only_an_edit_of_a_kept_file_changes_the_source() {
    let nix = workspace();
    let before = copy(&nix, "gdn.cleanSource ./.");
    nix.write("target/debug/new", "new").write(".git/HEAD", "new");
    assert_eq!(copy(&nix, "gdn.cleanSource ./."), before);
    nix.write("shared/dist/new.txt", "new");
    assert_ne!(copy(&nix, "gdn.cleanSource ./."), before);
}

#[test]
#[ignore = "needs Nix"]
fn the_filter_never_drops_a_file_that_a_build_ships() {
    const NAMES: &str = "a dist target node_modules result .git .env .env.example .envrc .hidden ._a Cargo.toml \
                         CACHEDIR.TAG bundle.yaml tools.yaml gdn-vendor";
    let (nix, names) = (Nix::new(), NAMES.split_whitespace().collect::<Vec<_>>());
    let mut random = fastrand::Rng::with_seed(22);
    for round in 0..25 {
        let root = format!("round-{round}");
        for _ in 0..150 {
            let mut path = vec![random.choice(["app/dist", "app/own", "beside"]).unwrap()];
            path.extend((0..random.usize(1..4)).map(|_| names[random.usize(..names.len())]));
            let file = nix.path(&format!("{root}/{}", path.join("/")));
            // This fails where a name is taken by a file or a folder of the other kind.
            _ = std::fs::create_dir_all(file.parent().unwrap()).and_then(|()| std::fs::write(&file, "x: 1"));
        }
        let spec = random.choice(["", "dist: []", "dist: [dist, own]"]).unwrap();
        nix.write(&format!("{root}/app/Cargo.toml"), "[package]\nname = \"app\"\nversion = \"1.0.0\"\n");
        nix.write(
            &format!("{root}/app/package.yaml"),
            manifest("app@1.0.0", &["own@file:own", "beside@file:../beside"], spec),
        );
        let filtered =
            copy(&nix, &format!("builtins.path {{ path = ./{root}; filter = gdn.sourceFilter ./{root}; }}"));
        assert!(
            built(&nix, &filtered.join("app")) == built(&nix, &nix.path(&format!("{root}/app"))),
            "{root}"
        );
    }
}

#[test]
#[ignore = "needs Nix"]
fn a_project_with_a_goondan_yaml_keeps_its_resources_and_has_its_lockfile_found() {
    use crate::goondan::{package, tool};

    let (nix, pin) = (Nix::new(), gdn_tests::Pin::new("a@1.0.0", "file:a.tgz", b"a"));
    nix.write("Cargo.toml", "[package]\nname = \"app\"\nversion = \"1.0.0\"\n")
        .write("goondan.yaml", package("@t/app@1.0.0", &[]) + &tool("first", "./src/first.ts"))
        .write("more/tools.yaml", tool("second", "scripts/second.js"))
        .write("package.json", r#"{"files": ["lib"]}"#);
    for file in ["src/first.js", "scripts/second.js", "lib/shared.js"] {
        nix.write(file, file);
    }
    let cleaned = copy(&nix, "gdn.cleanSource ./.");
    assert_eq!(built(&nix, &cleaned), built(&nix, &nix.path("")));

    nix.write("goondan.lock.yaml", gdn_tests::lockfile(&[pin])).write("a.tgz", "a");
    assert_eq!(nix.archives("gdn.fetchBundles { lockFiles = gdn.findLockFiles ./.; }"), [b"a"]);
}

#[test]
#[ignore = "needs Nix"]
fn a_source_that_is_filtered_already_keeps_its_files_and_a_path_outside_the_root_throws() {
    let nix = workspace();
    // This is the shape of what `lib.cleanSource`, `lib.fileset.toSource` and `craneLib.path` return.
    let filtered = "rec { origSrc = ./.; filter = path: _: baseNameOf path != \"README.md\"; \
                    outPath = builtins.path { path = origSrc; inherit filter; }; }";
    let with_filter = |path| {
        format!("let s = {filtered}; in builtins.path {{ path = s.{path}; filter = gdn.sourceFilter s; }}")
    };
    for call in [format!("gdn.cleanSource ({filtered})"), with_filter("origSrc"), with_filter("outPath")] {
        let cleaned = copy(&nix, &call);
        assert_eq!(built(&nix, &cleaned.join("app")), built(&nix, &nix.path("app")), "{call}");
        assert!(
            !cleaned.join(".envrc").exists()
                && cleaned.join("README.md").exists() == call.contains("s.origSrc")
        );
    }
    nix.eval("builtins.path { path = ./.; filter = gdn.sourceFilter ./app; }").fails("is not under");
}

#[test]
#[ignore = "needs Nix"]
fn a_vendored_crate_is_kept_whole() {
    let nix = workspace();
    for file in [".cargo-checksum.json", "Cargo.toml", "doc/crate.md", "tests/.env", "target/x86.json"] {
        nix.write(&format!("vendor/some/{file}"), "");
    }
    assert_eq!(files_in(&copy(&nix, "gdn.cleanSource ./.").join("vendor")), files_in(&nix.path("vendor")));
}
