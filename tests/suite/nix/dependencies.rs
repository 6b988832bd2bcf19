//! Dependency crates that embed bundles of their own.

use gdn_core::project::lockfile::Lockfile;
use gdn_core::support::error::Place;
use gdn_tests::{Pin, Run, lockfile, manifest, repository};

use super::support::{FETCH, Nix, bundle, derivation, requested, serve, with_library};
use crate::programs::Programs;

const EMBEDS: &str = "[package]\nname = \"x\"\nversion = \"1.0.0\"\n[build-dependencies.gdn-build]\n";

/// A crate as `cargo vendor` leaves it.
fn vendored_crate(nix: &Nix, folder: &str, cargo_toml: &str, lock_folder: &str, pins: &[Pin]) {
    nix.write(&format!("{folder}/Cargo.toml"), cargo_toml)
        .write(&format!("{folder}/.cargo-checksum.json"), "{}")
        .write(&format!("{folder}/{lock_folder}/packages.lock.yaml"), lockfile(pins));
}

#[test]
#[ignore = "needs Nix"]
fn several_lockfiles_share_what_they_both_pin() {
    let (nix, (server, pins)) = (Nix::new(), serve(&["a@1.0.0", "b@1.0.0", "b@2.0.0"]));
    nix.lock(&pins[..2]).write("other/lock.yaml", lockfile(&[pins[0].clone(), pins[2].clone()]));
    let call = "gdn.fetchBundles { lockFile = ./packages.lock.yaml; lockFiles = [ ./other/lock.yaml ]; }";
    assert_eq!(nix.archives(call), ["a@1.0.0", "b@1.0.0", "b@2.0.0"].map(bundle));
    assert_eq!(requested(&server).len(), 3);
}

#[test]
#[ignore = "needs Nix"]
fn lockfiles_of_vendored_crates_are_found_without_import_from_derivation() {
    let (nix, (server, pins)) = (Nix::new(), serve(&["a@1.0.0", "b@1.0.0", "c@1.0.0", "unused@1.0.0"]));
    nix.lock(&pins[..1]).write("Cargo.toml", EMBEDS);
    vendored_crate(&nix, "vendor/top", EMBEDS, ".", &pins[1..2]);
    vendored_crate(&nix, "vendor/nested", EMBEDS, "bundles", &pins[2..3]);
    vendored_crate(&nix, "vendor/top", EMBEDS, "tests/case", &pins[3..]);
    vendored_crate(&nix, "vendor/unrelated", "[package]\n", ".", &pins[3..]);
    for folder in ["target/package/x", "node_modules/x", ".direnv"] {
        nix.write(&format!("{folder}/packages.lock.yaml"), lockfile(&pins[3..]));
    }
    std::os::unix::fs::symlink(".", nix.path("loop")).unwrap();

    // As a path, as a store path, and as a flake input.
    let copy = "builtins.path { path = ./.; }";
    for root in ["./.", copy, &format!("{{ outPath = {copy}; }}")] {
        let call = format!("gdn.fetchBundles {{ lockFiles = gdn.findLockFiles ({root}); }}");
        assert_eq!(nix.archives(&call), ["a@1.0.0", "b@1.0.0", "c@1.0.0"].map(bundle));
    }

    let vendor = nix.vendor("gdn.fetchBundles { lockFiles = gdn.findLockFiles ./.; }");
    drop(server);
    nix.write("vendor/top/package.yaml", manifest("top@1.0.0", &["b@1.0.0"], ""));
    let build_dependency = |vendor: &str| {
        let mut script = nix.script_command();
        script.env("CARGO_MANIFEST_DIR", nix.path("vendor/top")).env("GDN_OFFLINE", "1");
        script.env("GDN_VENDOR", vendor).run()
    };
    build_dependency(&nix.vendor(FETCH)).fails("PKG_OFFLINE");
    build_dependency(&vendor).ok();
}

#[test]
#[ignore = "needs Nix"]
fn a_vendored_crate_that_reaches_gdn_through_helpers_is_found() {
    let nix = Nix::new();
    nix.write("Cargo.toml", "[workspace]");
    for (name, dependencies) in [
        ("dictionary", "[target.'cfg(unix)'.build-dependencies.short]\npackage = 'outer'"),
        ("inner", "[dependencies.gdn-fetch]"),
        ("of-a-git-helper", "[build-dependencies]\nelsewhere = '1'"),
        ("outer", "[dependencies]\ninner = '1'"),
        ("unrelated", "[build-dependencies]\ncc = '1'\noff.optional = true\n[dependencies]\ninner = '1'"),
        ("cc", ""),
    ] {
        let cargo_toml = format!("[package]\nname = '{name}'\n{dependencies}");
        vendored_crate(&nix, &format!("vendor/{name}"), &cargo_toml, ".", &[]);
        nix.write(&format!("vendor/{name}/packages.lock.yaml"), name);
    }
    for function in ["findLockFiles", "workspaceLockFiles"] {
        let found = nix.eval(&format!("map builtins.readFile (gdn.{function} ./.)")).ok().json();
        assert_eq!(found, serde_json::json!(["dictionary", "inner", "of-a-git-helper"]));
    }
}

#[test]
#[ignore = "needs Nix"]
fn lockfiles_are_found_in_a_built_folder_of_linked_crates() {
    let (nix, (_server, pins)) = (Nix::new(), serve(&["a@1.0.0", "b@1.0.0"]));
    vendored_crate(&nix, "one", EMBEDS, ".", &pins[..1]);
    vendored_crate(&nix, "two", EMBEDS, ".", &pins[1..]);
    let registry = derivation("registry", "two = ./two;", "mkdir $out; ln -s $two $out/two-1.0.0");
    let script = format!(
        "mkdir $out; cd $out; ln -s $one one-1.0.0; ln -s $one/Cargo.toml Cargo.lock; ln -s $registry {}",
        "5e".repeat(32)
    );
    let crates = derivation("crates", &format!("one = ./one; registry = {registry};"), &script);
    let mut build =
        nix.vendor_command(&format!("gdn.fetchBundles {{ lockFiles = gdn.findLockFiles ({crates}); }}"));
    build.run().fails("allow-import-from-derivation");
    let output = build.args(["--option", "allow-import-from-derivation", "true"]).run().ok().stdout;
    let value = std::fs::read_to_string(output.trim()).unwrap();
    let archives: Vec<_> = value.split(':').map(|path| std::fs::read(path).unwrap()).collect();
    assert_eq!(archives, ["a@1.0.0", "b@1.0.0"].map(bundle));
}

#[test]
#[ignore = "needs Nix"]
fn links_that_pure_evaluation_cannot_follow_are_an_error_whose_hint_works() {
    let nix = Nix::new();
    let make = "mkdir $out; : > $out/Cargo.toml; : > $out/packages.lock.yaml";
    let one = format!("one = {};", derivation("one", "", make));
    let crates = derivation("crates", &one, "mkdir $out; ln -s $one $out/one-1.0.0");
    let copy = derivation("copy", &format!("crates = {crates};"), "cp -rL $crates $out");
    let find = |folder: &str| {
        let mut command = nix.program("nix-instantiate");
        command.args(["--eval", "--strict", "--read-write-mode", "--option", "restrict-eval", "true", "-I"]);
        command.arg(repository().join("nix"));
        command.args(["--expr", &with_library(&format!("gdn.findLockFiles ({folder})"))]).run()
    };
    // A current Nix follows such links.
    match find(&crates) {
        found if found.is_ok() => found.has("-crates/one-1.0.0/packages.lock.yaml"),
        refused => refused.fails("one-1.0.0 cannot be followed").has("cp -rL"),
    };
    find(&copy).ok().has("-copy/one-1.0.0/packages.lock.yaml");
}

#[test]
#[ignore = "needs Nix"]
fn an_archive_in_gdn_vendor_is_checked_and_not_fetched() {
    let (nix, (server, pins)) = (Nix::new(), serve(&["@scope/a~@1.0.0"]));
    let text = lockfile(&pins);
    let read = Lockfile::parse(text.as_bytes(), &Place::file("lock"), Default::default()).unwrap();
    let file = format!(
        "lib/gdn-vendor/{}",
        gdn_core::supply::vendor::file_name(read.packages.values().next().unwrap())
    );
    nix.lock(&pins).write("lib/packages.lock.yaml", text).write(&file, bundle("@scope/a~@1.0.0"));
    let call = "gdn.fetchBundles { lockFiles = [ ./packages.lock.yaml ./lib/packages.lock.yaml ]; }";
    assert_eq!(nix.archives(call), [bundle("@scope/a~@1.0.0")]);
    assert!(requested(&server).is_empty());
    nix.write(&file, "damaged");
    nix.eval(call).fails("hash mismatch").has(&file);
}

#[test]
#[ignore = "needs Nix"]
fn the_vendor_folder_of_a_workspace_serves_its_members_and_copied_lockfiles() {
    let (nix, (server, pins)) = (Nix::new(), serve(&["a@1.0.0", "b@1.0.0"]));
    nix.lock(&pins).gdn("package vendor").ok();
    std::fs::remove_file(nix.path("packages.lock.yaml")).unwrap();
    server.take_requests();
    let local = Pin::new("c@1.0.0", "file:inside/c.tgz", b"c");
    nix.write("Cargo.toml", "[workspace]")
        .write("crates/app/packages.lock.yaml", lockfile(&pins[..1]))
        .write("nix/dependency.lock.yaml", lockfile(&[pins[1].clone(), local]));
    let call = |argument| {
        format!(
            "gdn.fetchBundles {{ lockFile = ./crates/app/packages.lock.yaml; {argument} = [ ./nix/dependency.lock.yaml ]; }}"
        )
    };
    nix.eval(&call("lockFiles")).fails("pass it in `copiedLockFiles`");
    assert_eq!(nix.archives(&call("copiedLockFiles")), ["a@1.0.0", "b@1.0.0"].map(bundle));
    assert!(requested(&server).is_empty());
}

#[test]
#[ignore = "needs Nix"]
fn a_workspace_has_the_lockfiles_of_the_crates_that_cargo_builds() {
    let nix = Nix::new();
    let root = "[workspace]\nmembers = ['crates/*', './examples/app/']\nexclude = ['crates/old', 'examples']";
    let helper = "[target.'cfg(unix)'.dev-dependencies]\nhelper.path = '../../tests/helper'\nfar.path = '../../../far'";
    for (folder, cargo_toml) in [
        (".", root),
        ("crates/fixtures", helper),
        ("crates/hidden", "[package.metadata.gdn]\nmanifest = '.gdn/package.yaml'"),
        ("crates/old", ""),
        ("examples/app", ""),
        ("examples/other", ""),
        ("tests/helper", ""),
    ] {
        nix.write(&format!("{folder}/Cargo.toml"), cargo_toml);
    }
    vendored_crate(&nix, "vendor/theirs", EMBEDS, ".", &[]);
    let wanted =
        ["crates/fixtures", "examples/app/web", "tests/helper", "vendor/theirs", "crates/hidden/.gdn"];
    for folder in wanted.iter().chain(&["crates/old", "examples/other", "crates/fixtures/tests/case"]) {
        nix.write(&format!("{folder}/packages.lock.yaml"), folder);
    }
    for source in ["./.", "{ outPath = builtins.path { path = ./.; }; }"] {
        let found = nix.eval(&format!("map builtins.readFile (gdn.workspaceLockFiles {source})")).ok().json();
        assert_eq!(found, serde_json::json!(wanted));
    }
}
