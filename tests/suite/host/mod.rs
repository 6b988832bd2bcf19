//! What a host program does with its bundles.

mod api;
mod cache;
mod checked;
mod compression;
#[cfg(unix)]
mod editor;
mod entries;
pub(crate) mod examples;
#[cfg(unix)]
mod extraction;
mod folders;
mod live;
#[cfg(unix)]
mod live_links;
mod manual;
mod serving;
mod templates;
#[cfg(unix)]
mod web_page;

use gdn_core::project::lockfile::Lockfile;
use gdn_core::support::limits::Limits;
use gdn_tests::{Pin, Sandbox, lockfile, manifest, tgz, tool};

/// Makes the project depend on each `name@version`, locked to an archive beside it.
fn depend_on(sandbox: &Sandbox, packages: &[(&str, Vec<u8>)]) {
    let pin = |(id, archive): &(&str, Vec<u8>)| {
        let path = format!("{}.tgz", id.replace(['@', '/'], "_"));
        sandbox.write(&path, archive);
        Pin::new(id, &format!("file:{path}"), archive)
    };
    let ids: Vec<&str> = packages.iter().map(|(id, _)| *id).collect();
    sandbox.write("packages.lock.yaml", lockfile(&packages.iter().map(pin).collect::<Vec<_>>()));
    sandbox.write("package.yaml", manifest("host@1.0.0", &ids, ""));
}

/// Adds `entries`, which are lines of the lockfile without their pins, to the lockfile and to the manifest.
fn lock_entries(sandbox: &Sandbox, entries: &str) {
    let text = format!("{}entries:{entries}", sandbox.read("packages.lock.yaml"));
    let pinned = Lockfile::parse(text.as_bytes(), &Default::default(), Limits::default()).unwrap();
    let mut lockfile = pinned.clone();
    for entry in lockfile.entries.values_mut() {
        for name in entry.packages.keys().cloned().collect::<Vec<_>>() {
            entry.packages.get_mut(&name).unwrap().pin = pinned.short_hash(&name);
        }
    }
    let names: Vec<_> = lockfile.entries.keys().collect();
    sandbox.write("package.yaml", format!("{}  entries: {names:?}\n", sandbox.read("package.yaml")));
    sandbox.write("packages.lock.yaml", lockfile.to_yaml());
}

/// A package with no manifest of gdn's.
fn plain<'a>(id: &'a str, files: &[(&str, &[u8])]) -> (&'a str, Vec<u8>) {
    let (name, version) = id.rsplit_once('@').unwrap();
    let json = format!(r#"{{"name": "{name}", "version": "{version}"}}"#);
    (id, tgz(&[files, &[("package.json", json.as_bytes())]].concat()))
}

/// A bundle with a Tool of each name, and the value `retries`.
fn bundle<'a>(id: &'a str, tools: &[&str]) -> (&'a str, Vec<u8>) {
    let documents: Vec<String> = tools.iter().map(|name| tool(name, "run.js")).collect();
    let files = [
        ("package.yaml", manifest(id, &[], "resources: [tools.yaml]\nvalues: { retries: 3 }")),
        ("dist/tools.yaml", documents.join("---\n")),
        ("dist/run.js", format!("// {id}")),
    ];
    (id, tgz(&files))
}

/// The embed option that compresses `package`.
fn compress(package: &str) -> String {
    format!("[package.metadata.gdn.packages.{package:?}]\ncompress = true\n")
}

/// Writes a Cargo.toml for the build script alone, with `options` under `packages`.
fn set_options(sandbox: &Sandbox, options: &str) {
    let script = "[build-dependencies]\ngdn-build = '0.1'";
    let text = format!("[package]\nname = 'host'\n{script}\n[package.metadata.gdn.packages]\n{options}");
    sandbox.write("Cargo.toml", text);
}

/// Text that compresses well.
fn prose(lines: usize) -> Vec<u8> {
    (0..lines).flat_map(|line| format!("this is line {line}\n").into_bytes()).collect()
}

fn gunzip(bytes: &[u8]) -> Vec<u8> {
    let mut content = Vec::new();
    std::io::copy(&mut flate2::read::GzDecoder::new(bytes), &mut content).unwrap();
    content
}
