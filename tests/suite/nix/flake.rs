//! The flake, in pure evaluation. Where nixpkgs is needed, a stand-in takes its place.

use std::path::Path;

use gdn_tests::{Outcome, Pin, Run, lockfile, manifest, repository};
use serde_json::{Value, json};

use super::support::{Nix, bundle, serve};

const STAND_IN_FLAKE: &str = "{ outputs = _: let pkgs = import ./.; in { inherit (pkgs) lib; \
                              legacyPackages.x86_64-linux = pkgs; legacyPackages.x86_64-darwin = pkgs; }; }";

/// Has this repository without its build output in `../gdn`, and the stand-in in `../nixpkgs`.
fn with_flakes() -> Nix {
    let nix = Nix::new();
    nix.write("../nixpkgs/flake.nix", STAND_IN_FLAKE)
        .write("../nixpkgs/default.nix", include_str!("nixpkgs_stand_in.nix"));
    let copy = "mkdir ../gdn && tar -C \"$0\" -c --exclude target --exclude .git . | tar -C ../gdn -x";
    nix.command("sh").args(["-c", copy]).arg(repository()).run().ok();
    nix
}

/// Runs `nix`. In `arguments`, `ROOT` is the sandbox.
fn flake_command(nix: &Nix, arguments: &[&str]) -> Outcome {
    let mut command = nix.program("nix");
    command.args(["--extra-experimental-features", "nix-command flakes", "--offline"]);
    command.args(["--option", "allow-import-from-derivation", "false"]);
    command.args(arguments.iter().map(|text| text.replace("ROOT", nix.root().to_str().unwrap()))).run()
}

/// `function` of a flake's `output`, with the stand-in as nixpkgs.
#[track_caller]
fn evaluate(nix: &Nix, output: &str, function: &str) -> Value {
    let stand_in = ["--override-input", "nixpkgs", "path:ROOT/nixpkgs"];
    flake_command(nix, &[&["eval", "--json", output, "--apply", function], &stand_in[..]].concat())
        .ok()
        .json()
}

#[test]
#[ignore = "needs Nix"]
fn the_library_works_offline_with_the_pinned_nixpkgs() {
    let (nix, (_server, mut pins)) = (with_flakes(), serve(&["a@1.0.0"]));
    let arguments = ["eval", "--no-update-lock-file", "path:ROOT/gdn#lib", "--apply", "builtins.attrNames"];
    flake_command(&nix, &arguments).ok().has("fetchBundles");

    pins.push(Pin::new("b@1.0.0", "file:registry/b.tgz", &bundle("b@1.0.0")));
    let flake = format!(
        "{{ inputs.gdn.url = \"path:{}\"; outputs = {{ self, gdn }}: \
         {{ vendor = gdn.lib.fetchBundles {{ lockFiles = gdn.lib.findLockFiles self; }}; }}; }}",
        nix.path("../gdn").display()
    );
    nix.lock(&pins).write("registry/b.tgz", bundle("b@1.0.0")).write("flake.nix", flake);
    let value = flake_command(&nix, &["eval", "--json", "path:ROOT/project#vendor"]).ok().json();
    assert_eq!(value, nix.vendor(super::support::FETCH));
}

#[test]
#[ignore = "needs Nix"]
fn the_package_has_a_source_in_which_cargo_finds_the_command() {
    let nix = with_flakes();
    let parts =
        "p: { inherit (p) version src cargoBuildFlags meta; lock = builtins.readFile p.cargoLock.lockFile; }";
    let package = evaluate(&nix, "path:ROOT/gdn#packages.x86_64-linux.default", parts);
    let source = Path::new(package["src"].as_str().unwrap());
    assert!(!source.join("docs").exists());
    assert_eq!(package["lock"], std::fs::read_to_string(source.join("Cargo.lock")).unwrap());

    let arguments = ["metadata", "--offline", "--no-deps", "--format-version=1"];
    let metadata = nix.command("cargo").args(arguments).current_dir(source).run().ok().json();
    let members = metadata["packages"].as_array().unwrap();
    let built = members.iter().find(|member| member["name"] == package["cargoBuildFlags"][1]).unwrap();
    assert_eq!(built["version"], package["version"]);
    let mut targets = built["targets"].as_array().unwrap().iter();
    assert!(
        targets.any(|target| target["kind"][0] == "bin" && target["name"] == package["meta"]["mainProgram"])
    );
}

#[test]
#[ignore = "needs Nix"]
fn the_overlay_and_the_shell_offer_the_package() {
    let nix = with_flakes();
    let tools =
        evaluate(&nix, "path:ROOT/gdn#devShells.x86_64-linux.default", "s: map (p: p.pname) s.packages");
    assert_eq!(tools, json!(["gdn", "cargo", "clippy", "rustc", "rustfmt"]));
    let apply = format!(
        "overlay: let pkgs = {}; added = overlay pkgs pkgs; in [ added.gdn.pname (added.gdnLib ? fetchBundles) ]",
        include_str!("nixpkgs_stand_in.nix")
    );
    assert_eq!(evaluate(&nix, "path:ROOT/gdn#overlays.default", &apply), json!(["gdn", true]));
}

#[test]
#[ignore = "needs Nix"]
fn the_template_hands_the_builder_its_source_and_archives() {
    let (nix, (_server, pins)) = (with_flakes(), serve(&["a@1.0.0"]));
    nix.lock(&pins)
        .write("Cargo.toml", "[package]\nname = \"app\"\nversion = \"1.2.3\"\n")
        .write("package.yaml", manifest("app@1.0.0", &["a@1.0.0"], ""));
    flake_command(&nix, &["flake", "init", "--template", "path:ROOT/gdn"]).ok();
    let own_copy = format!("path:{}", nix.path("../gdn").display());
    nix.write("flake.nix", nix.read("flake.nix").replace("git+file:///path/to/gdn", &own_copy));

    let parts = "p: { inherit (p) pname version env src; }";
    let package = evaluate(&nix, "path:ROOT/project#packages.x86_64-linux.default", parts);
    assert_eq!([&package["pname"], &package["version"]], ["app", "1.2.3"]);
    assert_eq!(package["env"]["GDN_VENDOR"], nix.vendor(super::support::FETCH));
    assert!(gdn_tests::files_in(Path::new(package["src"].as_str().unwrap())).contains_key("package.yaml"));
    let shell = evaluate(
        &nix,
        "path:ROOT/project#devShells.x86_64-linux.default",
        "s: (builtins.head s.packages).pname",
    );
    assert_eq!(shell, "gdn");

    // Of the two lockfiles under `examples`, only the member's counts.
    let other = |id| lockfile(&[Pin::new(id, "http://127.0.0.1:1/a.tgz", id.as_bytes())]);
    nix.write("examples/member-1/packages.lock.yaml", other("in@1.0.0"))
        .write("examples/alone/packages.lock.yaml", other("out@1.0.0"))
        .write("examples/member-1/Cargo.toml", "")
        .write("examples/alone/Cargo.toml", "");
    let workspace = "[workspace]\nmembers = ['examples/member-*']\npackage.version = '2.0.0'\n";
    for (package, name) in [("", "workspace"), ("[package]\nname = 'app'\nversion.workspace = true", "app")] {
        nix.write("Cargo.toml", format!("{workspace}{package}"));
        let package = evaluate(&nix, "path:ROOT/project#packages.x86_64-linux.default", parts);
        assert_eq!([&package["pname"], &package["version"]], [name, "2.0.0"]);
        let vendor = package["env"]["GDN_VENDOR"].as_str().unwrap();
        assert!(vendor.contains("-in-1.0.0") && !vendor.contains("-out-1.0.0"), "{vendor}");
    }
}

#[test]
#[ignore = "needs Nix"]
fn the_flake_offers_only_the_systems_that_its_nixpkgs_has() {
    let nix = with_flakes();
    let has_intel_mac = || evaluate(&nix, "path:ROOT/gdn#packages", "systems: systems.x86_64-darwin ? gdn");
    assert_eq!(has_intel_mac(), false);
    nix.write("../nixpkgs/default.nix", nix.read("../nixpkgs/default.nix").replace("26.11", "26.05"));
    assert_eq!(has_intel_mac(), true);
}
