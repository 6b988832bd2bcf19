//! Away from the checkout: gdn's own crates as they are distributed, and a library that embeds bundles.

use std::path::{Path, PathBuf};

use gdn_tests::{Host, Run, files_in, manifest, repository};

use super::diamond;
use crate::docs::guide::{Reader, install};
use crate::programs::Programs;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const CRATES: [&str; 6] = ["gdn-base", "gdn-core", "gdn-embed", "gdn-fetch", "gdn-build", "gdn-cli"];

/// A git repository in a sandbox. Cargo keeps a copy of each that it reads, which goes when this does.
struct Repository {
    name: String,
    url: String,
    cargo_home: PathBuf,
}

impl Repository {
    /// Commits `folder`, and lets Cargo read it offline from then on. `member` is a crate in it.
    fn new(host: &Host, folder: &Path, member: &str) -> Self {
        let commit = "git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm test";
        host.command("sh").args(["-c", commit]).current_dir(folder).run().ok();
        let url = format!("file://{}", folder.display());
        // Cargo reads no git URL offline, not even a local one. It clones before it finds that this version is absent.
        let toml = format!(
            "[package]\nname = \"reader\"\n[lib]\npath = \"Cargo.toml\"\n[dependencies]\n{member} = {{ git = \"{url}\", version = \"99\" }}\n"
        );
        host.write("../reader/Cargo.toml", toml)
            .command("cargo")
            .arg("fetch")
            .current_dir(host.path("../reader"))
            .run()
            .fails("99");
        let cargo_home = host
            .command("cargo")
            .get_envs()
            .find(|(name, _)| *name == "CARGO_HOME")
            .unwrap()
            .1
            .unwrap()
            .into();
        Self { name: folder.file_name().unwrap().to_string_lossy().into(), url, cargo_home }
    }
}

impl Drop for Repository {
    fn drop(&mut self) {
        let copies = ["git/db", "git/checkouts"]
            .into_iter()
            .flat_map(|folder| self.cargo_home.join(folder).read_dir())
            .flatten()
            .flatten();
        for copy in copies.filter(|copy| copy.file_name().to_string_lossy().starts_with(&self.name)) {
            _ = std::fs::remove_dir_all(copy.path());
        }
    }
}

/// Follows the README with the `gdn` that was installed in `../installed`, and gdn's crates from `source`.
fn use_in_a_new_crate(host: &Host, name: &str, source: &str) {
    install(host, &host.path("../installed/bin/gdn"));
    Reader::new(host, name).replacing("--path ../gdn", source).follow_the_readme();
}

#[test]
#[ignore = "takes minutes"]
fn gdn_installs_and_works_from_the_output_of_cargo_package() {
    let host = Host::new("from-packages");
    let mut package = host.cargo("package --no-verify --allow-dirty --exclude-lockfile --target-dir");
    package
        .arg(host.path("../out"))
        .args(CRATES.map(|name| format!("--package={name}")))
        .current_dir(repository())
        .run()
        .ok();
    for name in CRATES {
        host.command("tar")
            .args(["-xzf", &format!("{name}-{VERSION}.crate")])
            .current_dir(host.path("../out/package"))
            .run()
            .ok();
        let files = files_in(&host.path(&format!("../out/package/{name}-{VERSION}")));
        assert!(
            ["README.md", "LICENSE-MIT", "LICENSE-APACHE"].iter().all(|file| files[*file].len() > 500),
            "{name}"
        );
        let toml = String::from_utf8_lossy(&files["Cargo.toml"]);
        assert!(
            ["description", "license", "rust-version", "keywords", "categories"]
                .iter()
                .all(|key| toml.contains(&format!("\n{key} = "))),
            "{name}"
        );
    }
    let folder = |name: &str| host.path(&format!("../out/package/{name}-{VERSION}"));
    std::fs::copy(repository().join("Cargo.lock"), folder("gdn-cli").join("Cargo.lock")).unwrap();
    let patch = |name: &str| format!("--config=patch.crates-io.{name}.path={:?}", folder(name));
    host.cargo("install --debug --root ../installed")
        .args(["gdn-base", "gdn-core", "gdn-embed", "gdn-fetch", "gdn-build"].map(patch))
        .arg("--path")
        .arg(folder("gdn-cli"))
        .run()
        .ok();
    use_in_a_new_crate(&host, "from-packages", "--path ../../out/package");
}

#[test]
#[ignore = "takes minutes"]
fn gdn_installs_and_works_from_a_git_url() {
    let host = Host::new("from-git");
    let copy = host.path("../gdn-test-source");
    let script =
        "mkdir \"$0\" && git ls-files -zco --exclude-standard | tar --null -T - -cf - | tar -xf - -C \"$0\"";
    host.command("sh").args(["-c", script]).arg(&copy).current_dir(repository()).run().ok();
    let source = Repository::new(&host, &copy, "gdn-embed");
    host.cargo(&format!("install --debug --locked --root ../installed --git {} gdn-cli", source.url))
        .run()
        .ok();
    use_in_a_new_crate(&host, "from-git", &format!("--git {}", source.url));
}

#[test]
#[ignore = "takes a minute"]
fn a_packaged_library_builds_offline_for_its_users() {
    let (registry, host) = (diamond(), Host::new("library-user"));
    let patches = ["gdn-embed", "gdn-build"]
        .iter()
        .map(|name| format!("{name} = {{ path = {:?} }}\n", repository().join(name)));
    let patches = format!("[patch.crates-io]\n{}", patches.collect::<String>());
    let toml = format!(
        "[package]\nname = \"assets\"\nversion = \"1.0.0\"\nedition = \"2024\"\n[package.metadata.gdn]\noffline = true\n\
         [dependencies]\ngdn-embed = \"{VERSION}\"\n[build-dependencies]\ngdn-build = {{ version = \"{VERSION}\", default-features = false }}\n"
    );
    host.write("../.cargo/config.toml", &patches)
        .write("../assets/Cargo.toml", toml)
        .write("../assets/build.rs", host.read("build.rs"));
    host.write(
        "../assets/src/lib.rs",
        "pub static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();",
    );
    host.write("../assets/package.yaml", manifest("assets@1.0.0", &["left"], ""))
        .write("../assets/Cargo.lock", host.read("Cargo.lock"));
    for command in ["install", "vendor"] {
        host.gdn(&format!("package {command} --manifest-path ../assets --registry {}", registry.url("")))
            .ok();
    }
    drop(registry);
    std::fs::remove_dir_all(host.home().join(".goondan")).unwrap();
    host.cargo("package").current_dir(host.path("../assets")).run().ok().has("Verifying assets");

    let unpacked = host.path("../gdn-test-library");
    std::fs::create_dir(&unpacked).unwrap();
    host.command("tar")
        .args(["--strip-components=1", "-xzf"])
        .arg(Host::target_dir().join("package/assets-1.0.0.crate"))
        .current_dir(&unpacked)
        .run()
        .ok();
    std::fs::remove_file(unpacked.join("Cargo.toml.orig")).unwrap();
    let library = Repository::new(&host, &unpacked, "assets");
    ["build.rs", "package.yaml"].iter().for_each(|file| std::fs::remove_file(host.path(file)).unwrap());
    host.write("Cargo.toml", format!("[package]\nname = \"library-user\"\nedition = \"2024\"\n[dependencies]\nassets = {{ git = \"{}\" }}\n", library.url));
    host.write("src/main.rs", "fn main() { println!(\"{:?}\", assets::BUNDLES.package(\"base\").unwrap().file(\"dist/id.txt\").unwrap().text()); }");
    host.build_and_run().has("Some(\"base@1.1.0\")");

    let sources = host.cargo("vendor").run().ok().stdout;
    drop(library);
    host.write(".cargo/config.toml", sources);
    host.cargo("run --frozen").run().ok().has("Some(\"base@1.1.0\")");
    assert!(host.path("vendor/assets/gdn-vendor").is_dir() && !host.home().join(".goondan").exists());
}
