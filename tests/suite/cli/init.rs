//! `gdn init`, and finding projects in a Cargo workspace.

use gdn_tests::{Host, Run, Sandbox, files_in, manifest, repository};

use super::{diamond, project};
use crate::programs::Programs;

const CRATE: &str =
    "# mine\n[package]\nname = \"app\"   # aligned\nversion = \"0.3.0\"\nedition = \"2024\"\n";

#[test]
fn an_empty_crate_embeds_a_bundle_after_init_add_and_build() {
    let (registry, host) = (diamond(), Host::new("from-nothing"));
    ["build.rs", "package.yaml"].iter().for_each(|file| std::fs::remove_file(host.path(file)).unwrap());
    host.write("Cargo.toml", CRATE.replace("app", "from-nothing"));
    host.gdn_command("init --path").arg(repository()).run().ok().has("include_bundles!");
    host.gdn(&format!("package add left --registry {}", registry.url(""))).ok();
    drop(registry);
    host.build_and_run().has("file base dist/id.txt 10 \"base@1.1.0\"").has("package from-nothing@0.3.0");
}

#[test]
fn init_keeps_what_is_there_and_can_be_repeated() {
    let sandbox = Sandbox::new();
    let toml = format!(
        "{CRATE}build = \"tools/gen.rs\"\n\n[dependencies]\nserde = \"1\" # why\n\n[package.metadata.gdn]\nmanifest = \"b/package.yaml\"\n"
    );
    sandbox.write("Cargo.toml", toml.replace('\n', "\r\n")).write("tools/gen.rs", "fn main() {}\n");
    sandbox.gdn("init --git file:///srv/gdn --rev v1 --registry http://127.0.0.1:1").ok();
    let source = "{ git = \"file:///srv/gdn\", rev = \"v1\" }";
    let expected = toml.replace(
        "# why\n",
        &format!("# why\ngdn-embed = {source}\n\n[build-dependencies]\ngdn-build = {source}\n"),
    );
    assert_eq!(sandbox.read("Cargo.toml"), expected.replace('\n', "\r\n"));
    assert!(
        sandbox.read("b/package.yaml").contains("name: \"app\"\nspec") && !sandbox.path("build.rs").exists()
    );
    let once = files_in(&sandbox.path(""));
    sandbox.gdn("init").ok().has("already").lacks("warning");
    sandbox.gdn("init --git file:///srv/other").ok().has("`gdn-build` already, and keeps its source");
    assert!(files_in(&sandbox.path("")) == once);
}

#[test]
fn the_call_goes_to_the_end_of_the_real_main() {
    // `@` is the call, and `$` a semicolon that comes with it.
    let scripts = [
        "fn main() {\n    other();\n    @\n}\n",
        "fn main() {\n    other()$ // why\n    @\n}\n",
        "fn main() { other()$ @ }",
        "fn main() { // why\r\n    @\r\n}\r\n",
        "fn main() -> ExitCode {\n    for _ in 0..1 {}\n    @\n    ExitCode::SUCCESS\n}\n",
        "// fn main() { gdn_build\n/* /* */ fn main() { */ const S: &str = r#\"fn main() { \" \"#;\nfn f<'a>(_: &'a str) -> char { '{' }\n\
         mod m { fn main() {} }\npub fn main ()\n    -> Result<(), Box<dyn std::error::Error>>\n{\n    #![allow(unused)]\n    other()?;\n    @\n    Ok(())\n}\n",
    ];
    for script in scripts {
        let sandbox = Sandbox::new();
        let before = ["    @\r\n", "    @\n", " @", "$"]
            .iter()
            .fold(script.to_owned(), |text, mark| text.replace(mark, ""));
        sandbox.write("Cargo.toml", CRATE).write("build.rs", before);
        sandbox.gdn("init --git file:///srv/gdn").ok().has("rerun-if-changed").lacks("may end before");
        assert_eq!(sandbox.read("build.rs"), script.replace('@', "gdn_build::embed();").replace('$', ";"));
    }
    let sandbox = Sandbox::new();
    sandbox.write("Cargo.toml", CRATE).write("build.rs", "fn main() { if cached() { return; } }");
    sandbox.gdn("init --git file:///srv/gdn").ok().has("may end before");
}

#[test]
fn init_writes_nothing_when_it_cannot_finish() {
    let cases = [
        (CRATE.to_owned(), "include!(\"other.rs\");", "--git file:///g", "by hand"),
        (CRATE.to_owned(), "fn main() -> io::Result<()> { generate() }", "--git file:///g", "by hand"),
        (format!("{CRATE}build = false\n"), "", "--git file:///g", "build = false"),
        (CRATE.to_owned(), "", "--path ../home", "does not hold the crate"),
        ("[workspace]\n".to_owned(), "", "--git file:///g", "-p NAME"),
        ("[package\n".to_owned(), "", "--git file:///g", "invalid TOML"),
    ];
    for (toml, script, arguments, message) in cases {
        let sandbox = Sandbox::new();
        let before = files_in(&sandbox.write("Cargo.toml", toml).write("build.rs", script).path(""));
        sandbox.gdn(&format!("init {arguments}")).fails(message);
        assert!(files_in(&sandbox.path("")) == before, "{message}");
    }
}

#[test]
fn outside_a_crate_init_starts_a_bundle() {
    let sandbox = Sandbox::new();
    sandbox.gdn("init --registry http://127.0.0.1:1").ok();
    assert_eq!(files_in(&sandbox.path("")).into_keys().collect::<Vec<_>>(), [".goondanrc", "package.yaml"]);
    sandbox.gdn("validate").ok().has("project@0.1.0");
}

#[test]
fn members_are_chosen_by_name_or_all_together() {
    let registry = diamond();
    let sandbox = project(&registry, &[]);
    std::fs::remove_file(sandbox.path("package.yaml")).unwrap();
    sandbox.write("Cargo.toml", "[workspace]\nresolver = \"3\"\nmembers = [\"one\", \"two\", \"plain\"]\n");
    for member in ["one", "two", "plain"] {
        sandbox
            .write(&format!("{member}/Cargo.toml"), CRATE.replace("app", member))
            .write(&format!("{member}/src/lib.rs"), "");
    }
    sandbox.write(
        "two/Cargo.toml",
        CRATE.replace("app", "two") + "[package.metadata.gdn]\nmanifest = \"web/package.yaml\"\n",
    );
    sandbox.write("two/web/package.yaml", manifest("two@1.0.0", &["base"], ""));
    sandbox.gdn_command("init -p one --path").arg(repository()).run().ok();
    sandbox.gdn("package install").fails("-p NAME");
    sandbox.gdn("package add left -p one").ok();
    sandbox.gdn("package add left -p ome").fails("did you mean `one`?").exits(2);
    sandbox.gdn("package add left --workspace").fails("one project at a time");
    sandbox.gdn("package install --workspace").ok();
    assert_eq!(
        sandbox.gdn("package list --workspace").ok().stdout,
        "one@0.3.0:\nleft@1.0.0\ntwo@1.0.0:\nbase@2.0.0\n"
    );
    assert_eq!(sandbox.gdn("validate --workspace --json").ok().json()[1]["project"], "two@1.0.0");
    sandbox.gdn("package why left --workspace").ok().has("└── one@0.3.0");
    assert_eq!(
        sandbox.gdn_command("package list").current_dir(sandbox.path("two/src")).run().ok().stdout,
        "base@2.0.0\n"
    );
}

#[test]
#[ignore = "needs git"]
fn a_revision_is_written_under_the_key_where_cargo_finds_it() {
    for (revision, written) in [("main", "branch"), ("stable", "rev"), ("2.x", "branch"), ("0123abc", "rev")]
    {
        let sandbox = Sandbox::new();
        let script = "git init -qb main ../gdn && cd ../gdn && git -c user.name=t -c user.email=t@test commit -qm x \
                      --allow-empty && git tag stable && git branch 2.x";
        gdn_tests::Run::run(sandbox.command("sh").args(["-c", script])).ok();
        sandbox.write("Cargo.toml", "[package]\nname = \"app\"\n");
        sandbox.gdn(&format!("init --git file://{} --rev {revision}", sandbox.path("../gdn").display())).ok();
        assert!(sandbox.read("Cargo.toml").contains(&format!(", {written} = \"{revision}\"")), "{revision}");
    }
}

#[test]
fn a_project_with_no_version_has_its_crates_and_cannot_be_packed() {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", "kind: Package\nmetadata: {name: app}\nspec: {resources: []}\n");
    sandbox.gdn("validate").fails("`metadata.version` is missing");
    sandbox.write("../Cargo.toml", "[workspace.package]\nversion = \"3.1.0\"\n");
    sandbox.write("../root/Cargo.toml", "[workspace.package]\nversion = \"4.2.0\"\n");
    for (line, version) in [
        ("version = \"2.0.0\"", "2.0.0"),
        ("version.workspace = true\nworkspace = \"../root\"", "4.2.0"),
        ("version.workspace = true", "3.1.0"),
        ("", "0.0.0"),
    ] {
        sandbox.write("Cargo.toml", format!("[package]\nname = \"app\"\n{line}\n"));
        assert_eq!(sandbox.gdn("package sbom").ok().json()["metadata"]["component"]["version"], version);
        sandbox.script().ok();
        assert_eq!(sandbox.generated()["packages"][0]["version"], version);
    }
    sandbox.gdn("package pack").fails("`metadata.version` is missing");
}

#[test]
fn the_crates_come_from_where_the_command_was_installed_from() {
    let version = env!("CARGO_PKG_VERSION");
    for (source, requirement) in [
        ("registry+https://github.com/rust-lang/crates.io-index", format!("\"{version}\"")),
        (
            "git+file:///srv/gdn?branch=main#0123abc",
            r#"{ git = "file:///srv/gdn", rev = "0123abc" }"#.to_owned(),
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("Cargo.toml", "[package]\nname = \"app\"\n");
        sandbox
            .write("../root/.crates.toml", format!("[v1]\n\"gdn-cli {version} ({source})\" = [\"gdn\"]\n"));
        let installed = sandbox.path("../root/bin/gdn").with_extension(std::env::consts::EXE_EXTENSION);
        std::fs::create_dir(installed.parent().unwrap()).unwrap();
        // A file that this process has just written cannot be run while another thread's child holds it open.
        sandbox.command("cp").arg(crate::programs::GDN).arg(&installed).run().ok();
        sandbox
            .command(installed)
            .args(["init", "--registry", "http://127.0.0.1:1"])
            .run()
            .ok()
            .lacks("warning");
        assert!(sandbox.read("Cargo.toml").contains(&format!("gdn-build = {requirement}\n")));
    }
}
