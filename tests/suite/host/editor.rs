//! What rust-analyzer shows in a project that builds.

use std::fs;
use std::path::PathBuf;

use gdn_tests::cross::Packed;
use gdn_tests::tools::{RustAnalyzer, registry_of, web_libraries};
use gdn_tests::{Host, MockRegistry, Run, Server, files_in, files_in_optional, repository};

use super::examples::example_as;
use super::{bundle, compress, depend_on, plain};
use crate::docs::guide::Reader;
use crate::programs::Programs;

/// Every form of every public macro.
const MACROS: &str = r#"static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();
static UI: gdn_embed::File = gdn_embed::file!(BUNDLES, "ui", "ui.js");

fn main() {
    let file = gdn_embed::file!(BUNDLES, "ui", "ui.js",);
    let any = gdn_embed::resource!(BUNDLES, "Tool/read");
    let own = gdn_embed::resource!(crate::BUNDLES, "tools", "Tool/read");
    let local = gdn_embed::include_bundles!().package("ui").is_some();
    println!("{} {} {} {} {local}", UI.path(), file.path(), any.name(), own.name());
}
"#;

#[test]
#[ignore = "needs npm and micromamba"]
fn rust_analyzer_reports_nothing_and_completes_in_the_readme_and_in_every_example() {
    let readme = Host::new("editor-readme");
    Reader::new(&readme, "editor-readme").follow_the_readme();
    let examples = fs::read_dir(repository().join("examples")).unwrap().map(Result::unwrap);
    let examples = examples.filter(|entry| entry.path().join("Cargo.toml").is_file());
    let mut hosts: Vec<Host> =
        examples.map(|it| fetched_example(it.file_name().to_str().unwrap(), &readme)).collect();
    hosts.push(with_every_macro("editor-linked", ""));
    hosts.push(with_every_macro("editor-included", "env.GDN_PORTABLE = '1'"));
    // One server loads them all, so that the standard library is analysed once.
    let folders: Vec<PathBuf> = hosts.iter().map(|host| host.path("")).chain([readme.path("app")]).collect();
    let mut analyzer = RustAnalyzer::start(&readme, &folders);

    let mut diagnostics = Vec::new();
    for folder in &folders {
        for (name, bytes) in files_in(folder).into_iter().filter(|(name, _)| name.ends_with(".rs")) {
            let (path, text) = (folder.join(&name), String::from_utf8(bytes).unwrap());
            let found = analyzer.diagnostics(&path, &text);
            diagnostics.extend(found.iter().map(|it| format!("{}:{it}", path.display())));
        }
        // A file that it has not loaded has no diagnostic either.
        let found = analyzer.diagnostics(&folder.join("src/main.rs"), "fn main() { absent!(); }");
        assert!(found.concat().contains("unresolved-macro-call"), "{folder:?}: {found:?}");
    }
    assert!(diagnostics.is_empty(), "{diagnostics:#?}");

    for (receiver, method) in [
        ("BUNDLES", "packages"),
        ("gdn_embed::include_bundles!()", "packages"),
        (r#"gdn_embed::file!(BUNDLES, "static", "hello.txt")"#, "content_type"),
        (r#"gdn_embed::resource!(BUNDLES, "Tool/read")"#, "kind"),
    ] {
        let bundles = MACROS.lines().next().unwrap();
        let text = format!("{bundles}\nfn main() {{\n    let it = {receiver};\n    it.|\n}}\n");
        let offered = analyzer.completions(&readme.path("app/src/main.rs"), &text);
        assert!(offered.iter().any(|name| name == method), "{receiver}: {offered:?}");
    }
}

/// A copy of an example, with a lockfile, and with its archives in the store of `user`.
fn fetched_example(name: &str, user: &Host) -> Host {
    // Another test builds the example under its own name, in the same `target/`.
    let host = example_as(name, &format!("editor-{name}"));
    let release = files_in_optional(&host.path("release"));
    let server = Server::files(release.into_iter().map(|(path, bytes)| (format!("/{path}"), bytes)));
    host.write(".goondanrc", format!("mirrors: {{'http://127.0.0.1:8000': '{}'}}", server.url("")));
    let manifest = host.read("package.yaml");
    let has_entries = manifest.contains("entries:");
    let registry = if has_entries { registry_of(&web_libraries()) } else { MockRegistry::new() };
    let references = manifest.lines().filter_map(|line| line.strip_prefix("    - \"")?.strip_suffix('"'));
    for id in references.filter(|reference| !has_entries && !reference.contains(':')) {
        let archive = Packed::fetch(id).archive;
        host.write(&format!("archives/{}.tgz", id.replace('@', "-")), &archive);
        registry.archive(id, &[], archive);
    }
    if name == "vite-htmx" {
        // What a run of the example by hand leaves, and a stand-in for Vite's output.
        host.command("rm").args(["-rf", "frontend/node_modules", "packages.lock.yaml"]).run().ok();
        host.write("frontend/dist/index.html", "");
    }
    for command in ["install --lockfile-only", "fetch"] {
        let mut gdn = host.gdn_command(&format!("{command} --registry {}", registry.url("")));
        gdn.env("HOME", user.home()).run().ok();
    }
    host
}

/// A host that calls every macro and compresses a package, with `config` as its configuration of Cargo.
fn with_every_macro(name: &str, config: &str) -> Host {
    let host = Host::new(name);
    host.cargo_toml("compress", &compress("ui"))
        .write("src/main.rs", MACROS)
        .write(".cargo/config.toml", config);
    depend_on(&host, &[plain("ui@1.0.0", &[("ui.js", b"ui")]), bundle("tools@1.0.0", &["read"])]);
    host
}
