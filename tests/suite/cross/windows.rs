//! The real command and the real build script, compiled for Windows and run under Wine.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Deref;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use gdn_tests::cross::{Target, Wine};
use gdn_tests::tools::GdnServer;
use gdn_tests::{MockRegistry, Outcome, Pin, Run, Sandbox, files_in, lockfile, manifest, tgz, tool};

use super::support::{CrossHost, real_package};
use crate::programs::{GDN, Programs};

/// Names that Linux can hold side by side, and Windows cannot hold at all or cannot tell apart.
const AWKWARD: [&str; 7] = ["Icon.svg", "icon.svg", "aux.js", "a:b", "q?.txt", "dot.", "nul/inside.txt"];

/// The folder with both programs.
static PROGRAMS: LazyLock<PathBuf> =
    LazyLock::new(|| Target::Windows.run_cargo_in_workspace("build --package gdn-tests --bins"));

/// A project whose commands run under Wine. Those of its `sandbox` run on this machine.
struct Windows {
    sandbox: Sandbox,
    wine: Wine,
}

impl Windows {
    fn new(registry: &str) -> Self {
        LazyLock::force(&PROGRAMS);
        let sandbox = Sandbox::new();
        sandbox
            .write(".goondanrc", format!("registry: {registry:?}\n"))
            .write("Cargo.toml", "[package]\nname = \"host\"\nversion = \"1.0.0\"\n")
            .write("package.yaml", manifest("host@1.0.0", &[], ""));
        Self { sandbox, wine: Wine::start() }
    }

    fn gdn_command(&self, arguments: &str) -> Command {
        let mut command = self.wine.command(self, &PROGRAMS.join("gdn-under-test.exe"));
        command.args(arguments.split_whitespace());
        command
    }

    fn gdn(&self, arguments: &str) -> Outcome {
        self.gdn_command(arguments).run()
    }

    /// The build script, with the folder `out` beside the project as its `OUT_DIR`.
    fn script_command(&self, out: &str) -> Command {
        fs::create_dir_all(self.root().join(out)).unwrap();
        let mut command = self.wine.command(self, &PROGRAMS.join("build-script.exe"));
        command.env("CARGO_MANIFEST_DIR", Wine::path(&self.path("")));
        command.env("OUT_DIR", Wine::path(&self.root().join(out))).env("TARGET", Target::Windows.name());
        command
    }

    /// What a build script generated in `out`.
    fn generated(&self, out: &str) -> BTreeMap<String, Vec<u8>> {
        files_in(&self.root().join(out).join("gdn"))
    }

    /// Asserts that the script that wrote `out` gave the bytes that it gives on this machine.
    #[track_caller]
    fn assert_same_as_here(&self, out: &str) {
        self.sandbox.script_command().env("TARGET", Target::Windows.name()).run().ok();
        let (there, here) = (self.generated(out), self.generated("out"));
        assert_eq!(Vec::from_iter(there.keys()), Vec::from_iter(here.keys()));
        here.iter().for_each(|(path, bytes)| assert!(there[path] == *bytes, "{path} differs"));
    }

    fn empty_the_store(&self) {
        fs::remove_dir_all(self.home().join(".goondan")).unwrap();
    }
}

impl Deref for Windows {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

#[test]
#[ignore = "needs Rust 1.85, npm, MinGW and Wine"]
fn real_packages_are_added_installed_vendored_validated_and_built() {
    let registry = MockRegistry::new();
    let packages = ["htmx.org@2.0.4", "lodash@4.17.21"].map(|id| real_package(&registry, id));
    let [windows, linux] = [(); 2].map(|()| Windows::new(&registry.url("")));
    windows.gdn("package add htmx.org lodash").ok();
    linux.sandbox.gdn("package add htmx.org lodash").ok();
    for file in ["package.yaml", "packages.lock.yaml"] {
        assert_eq!(windows.read(file), linux.read(file));
    }

    windows.empty_the_store();
    windows.gdn("package install --frozen-lockfile").ok();
    let home = files_in(&windows.home());
    for (path, bytes) in &packages[0].files {
        assert!(
            home.iter().any(|(at, found)| at.ends_with(path) && found == bytes),
            "{path} is not unpacked"
        );
    }

    windows.gdn("package vendor").ok();
    let vendored = files_in(&windows.path("gdn-vendor"));
    assert!(packages.iter().all(|package| vendored.values().any(|bytes| *bytes == package.archive)));

    drop(registry);
    windows.empty_the_store();
    let options = "[package.metadata.gdn.packages.lodash]\ncompress = true\n";
    windows.write("Cargo.toml", windows.read("Cargo.toml") + options).write("dist/own/page.html", "a\r\nb\n");
    windows.gdn("validate").ok();
    windows.script_command("wine").run().ok();
    windows.assert_same_as_here("wine");
}

#[test]
#[ignore = "needs Rust 1.85, MinGW and Wine"]
fn a_bundle_is_packed_indexed_and_published() {
    let server_side = Sandbox::new();
    let server = GdnServer::start(GDN, &server_side, "");
    let author = Windows::new(&server.url);
    author
        .write("package.yaml", manifest("@acme/tools@1.0.0", &[], "resources: [tools/echo.yaml]"))
        .write("dist/tools/echo.yaml", tool("echo", "./echo.js"))
        .write("dist/tools/echo.js", "// echo\n");
    author.gdn("package pack --out ../there").ok();
    author.sandbox.gdn("package pack --out ../here").ok();
    let packed = files_in(&author.path("../there"));
    assert!(packed == files_in(&author.path("../here")), "the archives differ");

    author.gdn("index init ../site").ok();
    author.gdn(&format!("index add ../site ..\\there\\{}", packed.keys().next().unwrap())).ok();
    author.gdn("index verify ../site").ok();
    author.gdn_command("package publish").env("GDN_REGISTRY_TOKEN", GdnServer::TOKEN).run().ok();

    for registry in [&server.url, &Wine::path(&author.path("../site/index.json"))] {
        let user = Windows::new(registry);
        user.gdn("package add @acme/tools").ok();
        user.empty_the_store();
        user.script_command("wine").run().ok();
        assert!(user.read("../wine/gdn/manifest.json").contains("dist/tools/echo.js"));
    }
}

#[test]
#[ignore = "needs Rust 1.85, npm, MinGW and Wine"]
fn sixteen_racing_builds_on_an_empty_store_all_succeed() {
    let registry = MockRegistry::new();
    real_package(&registry, "swagger-ui-dist@5.17.14");
    let windows = Windows::new(&registry.url(""));
    windows.sandbox.gdn("package add swagger-ui-dist").ok();
    for round in 0..3 {
        windows.empty_the_store();
        let outs: Vec<String> = (0..16).map(|build| format!("wine-{round}-{build}")).collect();
        let start = |out: &String| {
            windows.script_command(out).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
        };
        let builds: Vec<_> = outs.iter().map(start).collect();
        let outcomes: Vec<Outcome> =
            builds.into_iter().map(|it| it.wait_with_output().unwrap().into()).collect();
        outcomes.into_iter().for_each(|outcome| drop(outcome.ok().lacks("cargo:warning")));
        windows.assert_same_as_here(&outs[0]);
        let expected = windows.generated("out");
        for out in &outs {
            assert!(windows.generated(out) == expected, "{out} differs");
            fs::remove_dir_all(windows.root().join(out)).unwrap();
        }
    }
}

#[test]
#[ignore = "needs Rust 1.85, MinGW and Wine"]
fn names_that_the_disk_cannot_hold_are_locked_and_embedded_as_on_linux() {
    let registry = MockRegistry::new();
    registry.archive("awkward@1.0.0", &[], tgz(&AWKWARD.map(|name| (name, format!("bytes of {name}")))));
    let [windows, linux] = [(); 2].map(|()| Windows::new(&registry.url("")));
    windows.gdn("package add awkward").ok();
    linux.sandbox.gdn("package add awkward").ok();
    assert_eq!(windows.read("packages.lock.yaml"), linux.read("packages.lock.yaml"));

    windows.gdn("validate").ok();
    windows.script_command("wine").run().ok();
    windows.assert_same_as_here("wine");
    let generated = windows.generated("wine").into_values().collect::<Vec<_>>().concat();
    for name in AWKWARD {
        assert!(
            super::objects::position(&generated, format!("bytes of {name}").as_bytes()).is_some(),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs Rust 1.85, MinGW and Wine"]
fn an_index_on_another_drive_is_read_by_path_and_by_url() {
    let keeper = Windows::new("unused/index.json");
    let folder = tempfile::tempdir_in(keeper.wine.drive_c()).unwrap();
    let name = folder.path().file_name().unwrap().to_str().unwrap();
    let site = format!("C:\\{name}\\my site");
    keeper.write("a.tgz", tgz(&[("package.json", r#"{"name": "a", "version": "1.0.0"}"#)]));
    keeper.gdn_command("index init").arg(&site).run().ok();
    keeper.gdn_command("index add").args([&site, "a.tgz"]).run().ok();

    for registry in [
        format!("{site}\\index.json"),
        format!("file:///C:/{name}/my%20site/index.json"),
        format!("file://localhost/C:/{name}/my%20site/index.json"),
    ] {
        eprintln!("reading {registry}");
        let user = Windows::new(&registry);
        user.gdn("package add a").ok();
        user.empty_the_store();
        user.script_command("wine").run().ok();
        assert!(user.read("../wine/gdn/manifest.json").contains(r#""name": "a""#));
    }
}

#[test]
#[ignore = "needs Rust 1.85, MinGW and Wine"]
fn extraction_names_what_it_cannot_write() {
    let host = CrossHost::new("extracting");
    let main = "static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
        fn main() -> std::io::Result<()> { BUNDLES.extract_to(std::env::args().nth(1).unwrap()) }";
    host.write("src/main.rs", main).write("package.yaml", manifest("host@1.0.0", &["a"], ""));
    let extract = |names: &[&str], folder: &str| {
        let archive = tgz(&names.iter().map(|&name| (name, name)).collect::<Vec<_>>());
        host.write("packages.lock.yaml", lockfile(&[Pin::new("a@1.0.0", "file:a.tgz", &archive)]));
        Target::Windows.cargo(host.write("a.tgz", archive), "build").run().ok();
        let program = Target::Windows.output_dir().join("extracting.exe");
        Target::Windows.command(&host, &program).arg(folder).run()
    };

    extract(&["deep/er/a.txt", "한글.txt"], "plain").ok();
    assert_eq!(host.read("plain/a/deep/er/a.txt") + &host.read("plain/a/한글.txt"), "deep/er/a.txt한글.txt");
    extract(&["Icon.svg", "icon.svg"], "case").fails("cannot extract").has("con.svg");
    for (index, name) in ["aux.js", "a:b", "q?.txt"].into_iter().enumerate() {
        extract(&[name], &format!("reserved-{index}")).fails("cannot extract").has(name);
    }
}
