//! The README's example and the manual's recipes, followed block by block.
//!
//! An `sh` block is run. A block whose first line is a comment with a file's name is written to that file. The lines
//! of a `text` block must appear in the output, in their order, and `…` stands for any text.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;

use gdn_tests::bad::{ZipEntry, zip};
use gdn_tests::cross::Packed;
use gdn_tests::tools::{GdnServer, cached, npm_install, registry_of, web_libraries};
use gdn_tests::{Host, MockRegistry, Run, Server, files_in, free_port, manifest, repository, tgz};

use super::{blocks, page, shell};
use crate::programs::{GDN, Programs};

/// Someone who follows a page, in an empty folder, with npm set to a registry on loopback.
pub(crate) struct Reader<'a> {
    host: &'a Host,
    /// The host's name, which stands for `app` in the shared `target/`.
    name: &'a str,
    registry: MockRegistry,
    unicode: Server,
    /// Text of the page, and what stands for it here.
    replacements: Vec<(String, String)>,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(host: &'a Host, name: &'a str) -> Self {
        fs::remove_dir_all(host.path("")).and_then(|()| fs::create_dir(host.path(""))).unwrap();
        let (registry, archive) = (
            MockRegistry::new(),
            zip(&[ZipEntry::new("UnicodeData.txt", "0041;LATIN CAPITAL LETTER A;Lu\n")]),
        );
        let blocks = b"# Blocks-16.0.0.txt\n0000..007F; Basic Latin\n".to_vec();
        let unicode = Server::files([
            ("/Public/16.0.0/ucd/Blocks.txt", blocks),
            ("/Public/16.0.0/ucd/UCD.zip", archive),
        ]);
        host.write("../home/.npmrc", format!("registry={}\n", registry.url("")));
        Self { host, name, registry, unicode, replacements: Vec::new() }
    }

    pub(crate) fn replacing(mut self, text: &str, by: &str) -> Self {
        self.replacements.push((text.to_owned(), by.to_owned()));
        self
    }

    /// Publishes real npm packages. Of what they require, the registry lists the names and lacks the packages.
    fn with(self, ids: &[&str]) -> Self {
        for id in ids {
            let Packed { archive, folder } = Packed::fetch(id);
            let stated: serde_json::Value =
                serde_json::from_slice(&fs::read(folder.join("package.json")).unwrap()).unwrap();
            let (name, version) = id.rsplit_once('@').unwrap();
            self.registry.archive(id, &[], archive).edit(name, |document| {
                document["versions"][version]["dependencies"] = stated["dependencies"].clone();
            });
        }
        self
    }

    /// Follows the README, with a small stand-in for htmx.
    #[track_caller]
    pub(crate) fn follow_the_readme(&self) {
        let files =
            [("package.json", r#"{"name": "htmx.org", "version": "2.0.4"}"#), ("dist/htmx.min.js", "htmx")];
        self.registry.archive("htmx.org@2.0.4", &[], tgz(&files));
        let printed =
            "```text\ndist/htmx.min.js has 4 bytes\nBlocks.txt has 44 bytes\nhello.txt has 6 bytes\n```\n";
        let example = section("README.md", "From `cargo new` to a binary")
            .replace("gdn init", "gdn init --path ../gdn");
        self.run(&(example + printed));
    }

    /// Follows a recipe of the guide. Unless it makes crates of its own, it starts as they all do.
    #[track_caller]
    fn follow(&self, title: &str) {
        let recipe = section(GUIDE, title);
        let start =
            if recipe.contains("cargo new") { String::new() } else { section(GUIDE, "Before you start") };
        self.run(&(start + &recipe));
    }

    #[track_caller]
    fn run(&self, text: &str) {
        let text = self.adapt(text);
        // Servers that the page has started end with the script.
        let mut script = "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n".to_owned();
        for (language, body) in text.split("```").skip(1).step_by(2).map(|it| it.split_once('\n').unwrap()) {
            script += &match language {
                "sh" => body.to_owned(),
                "text" => continue,
                "dockerfile" => docker_build(body),
                _ => write_file(body),
            };
        }
        // Every project that the page has made is free of warnings.
        script += &format!(
            "for manifest in $(find {:?} -name package.yaml -not -path '*/target/*'); do\n\
             gdn validate --deny-warnings --manifest-path $manifest\ndone\n",
            self.host.path("")
        );
        // These crates must be available offline, so the versions are those that the workspace locks.
        let lockfile = repository().join("Cargo.lock");
        let script = script.replacen("gdn init", &format!("cp {lockfile:?} .\ngdn init"), 1);
        let outcome = shell(self.host, &script).run().ok();
        let is_expected = |line: &&str| EXPECTED_WARNINGS.iter().any(|text| line.contains(text));
        let mut warnings = outcome.stderr.lines().filter(|line| line.contains("warning:"));
        assert_eq!(warnings.find(|line| !is_expected(line)), None, "{}", outcome.stderr);
        let mut rest = &*outcome.stdout;
        // The width of a column depends on the name of the host, so only the text between columns is compared.
        for line in blocks(&text, "text").concat().split(['\n', '…']).flat_map(|part| part.split("  ")) {
            rest =
                rest.split_once(line).unwrap_or_else(|| panic!("`{line}` is missing:\n{}", outcome.text())).1;
        }
    }

    fn adapt(&self, text: &str) -> String {
        let (name, target) = (self.name, Host::target_dir());
        let usual = [
            ("../gdn", repository().display().to_string()),
            ("cargo new app", format!("cargo new --name {name} app")),
            ("\napp@", format!("\n{name}@")),
            ("target/debug/app", format!("{}/debug/{name}", target.display())),
            ("target/release/app", format!("{}/release/{name}", target.display())),
            ("https://www.unicode.org", self.unicode.url("")),
            ("127.0.0.1:3000", format!("127.0.0.1:{}", free_port())),
        ];
        let own = self.replacements.iter().map(|(text, by)| (&**text, by.clone()));
        own.chain(usual).fold(text.to_owned(), |text, (old, new)| text.replace(old, &new))
    }
}

/// The one that the guide announces, and two about the manifest that cargo-chef writes.
const EXPECTED_WARNINGS: [&str; 3] =
    ["alpinejs@3.14.9 has no licence file", "`edition` is set on binary", "bin.0.plugin"];

const GUIDE: &str = "docs/guide.md";
const HTMX: &str = "htmx.org@2.0.11";

fn section(path: &str, title: &str) -> String {
    page(path).split(&format!("\n## {title}\n")).nth(1).unwrap().split("\n## ").next().unwrap().to_owned()
}

/// The command that writes a block to the file which its first line names, or adds it to that file.
fn write_file(block: &str) -> String {
    let (comment, content) = block.split_once('\n').unwrap();
    let path = comment.trim_start_matches(['#', '/', ' ']);
    let (redirection, path) = path.strip_prefix("add to ").map_or((">", path), |path| (">>", path));
    format!("cat {redirection} {path} <<'END'\n\n{content}END\n")
}

/// The commands that do what `docker build` would, with a folder for each stage. The tools are installed already.
fn docker_build(dockerfile: &str) -> String {
    let mut script = "context=$PWD\nrm -r ~/.goondan\n".to_owned();
    for line in dockerfile.lines() {
        script += &match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["FROM", _, "AS", stage] => format!("mkdir ../{stage} && cd ../{stage}\n"),
            ["FROM", _] => break,
            ["COPY", from, source, "."] if from.starts_with("--from=") => {
                format!(
                    "cp -p ../{}/{} .\n",
                    from.trim_start_matches("--from="),
                    source.trim_start_matches("/app/")
                )
            }
            ["COPY", ref sources @ .., _] => format!("tar -C $context -c {} | tar -x\n", sources.join(" ")),
            ["RUN", "cargo", "install", ..] => continue,
            ["RUN", "--network=none", ref command @ ..] => format!("unshare -rn env {}\n", command.join(" ")),
            ["RUN", ref command @ ..] => command.join(" ") + "\n",
            _ => continue,
        };
    }
    script
}

/// Downloads what `cargo add axum` needs beyond the crates that the workspace locks.
fn fetch_axum() {
    cached("axum-crates", |folder| {
        let toml = "[package]\nname = 'crates'\nedition = '2024'\n[workspace]\n[lib]\npath = 'Cargo.toml'\n\
                    [dependencies]\naxum = '0.8'\ntokio = { version = '1', features = ['macros', 'rt-multi-thread'] }\n";
        fs::write(folder.join("Cargo.toml"), toml).unwrap();
        fs::copy(repository().join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        Command::new("cargo").arg("fetch").current_dir(folder).run().ok();
    });
}

/// Puts `program` on the reader's path.
pub(crate) fn install(host: &Host, program: &Path) {
    fs::create_dir_all(host.path("../.cargo")).unwrap();
    symlink(program, host.path("../.cargo").join(program.file_name().unwrap())).unwrap();
}

#[track_caller]
fn follow(name: &str, packages: &[&str], title: &str) {
    Reader::new(&Host::new(name), name).with(packages).follow(title);
}

#[test]
fn the_readme() {
    Reader::new(&Host::new("readme"), "readme").follow_the_readme();
}

#[test]
fn every_recipe_has_a_test() {
    let (guide, tests) = (page(GUIDE), include_str!("guide.rs"));
    for title in guide.lines().filter_map(|line| line.strip_prefix("## ")) {
        assert!(tests.contains(&format!("{title:?}")), "{title}");
    }
}

#[test]
fn an_own_folder() {
    follow("guide-folder", &[], "Your own folder");
}

#[test]
#[ignore = "needs npm and curl"]
fn vite() {
    let host = Host::new("guide-vite");
    let reader = Reader::new(&host, "guide-vite");
    host.command("cp").arg("-R").arg(repository().join("examples/vite-htmx/frontend")).arg(".").run().ok();
    host.command("rm").args(["-rf", "frontend/node_modules", "frontend/dist"]).run().ok();
    let own: serde_json::Value = serde_json::from_str(&host.read("frontend/package.json")).unwrap();
    let modules = npm_install(&format!("vite@{}", own["devDependencies"]["vite"].as_str().unwrap()));
    symlink(modules, host.path("frontend/node_modules")).unwrap();
    fetch_axum();
    reader.follow("A Vite build");
}

#[test]
#[ignore = "needs npm"]
fn one_file_from_npm() {
    follow("guide-file", &["alpinejs@3.14.9"], "One file from npm");
}

#[test]
fn files_that_the_script_generates() {
    follow("guide-generated", &[], "Files that build.rs generates");
}

#[test]
fn a_url() {
    follow("guide-url", &[], "A URL");
}

#[test]
#[ignore = "needs npm"]
fn a_tool_for_each_target() {
    follow(
        "guide-tool",
        &["@esbuild/linux-x64@0.28.2", "@esbuild/darwin-arm64@0.28.2"],
        "A tool for each target",
    );
}

#[test]
#[ignore = "needs npm and curl"]
fn serving() {
    fetch_axum();
    follow("guide-serve", &[HTMX], "Serve it");
}

#[test]
fn migrations() {
    follow("guide-migrations", &[], "Migrations");
}

#[test]
#[ignore = "needs npm"]
fn a_workspace() {
    follow("admin", &[HTMX], "A workspace with one lockfile");
}

#[test]
#[ignore = "needs npm"]
fn cargo_features() {
    follow("guide-features", &["swagger-ui-dist@5.17.14"], "Cargo features");
}

#[test]
fn a_private_registry() {
    let host = Host::new("guide-private");
    let reader = Reader::new(&host, "guide-private");
    let server = GdnServer::start(GDN, &host, "");
    host.write(
        "../theme/package.yaml",
        manifest("@myorg/theme@1.0.0", &[], "resources: []\naccess: restricted"),
    );
    let mut publish =
        host.gdn_command(&format!("package publish --manifest-path ../theme --registry {}", server.url));
    publish.env("GDN_REGISTRY_TOKEN", GdnServer::TOKEN).run().ok();
    reader
        .replacing("https://npm.example.com", &server.url)
        .replacing("gdn add", &format!("export MYORG_TOKEN={}\ngdn add", GdnServer::TOKEN))
        .follow("A private registry");
}

#[test]
#[ignore = "needs npm"]
fn licences() {
    follow("guide-licences", &["alpinejs@3.14.9", "swagger-ui-dist@5.17.14"], "Licences");
}

#[test]
#[ignore = "needs npm and user namespaces, and compiles cargo-chef"]
fn docker_with_cargo_chef() {
    let chef = cached("cargo-chef", |folder| {
        let arguments = ["install", "--debug", "--locked", "cargo-chef@0.1.73", "--root"];
        Command::new("cargo").args(arguments).arg(folder).run().ok();
    });
    let host = Host::new("guide-docker");
    install(&host, &chef.join("bin/cargo-chef"));
    Reader::new(&host, "guide-docker").with(&[HTMX]).follow("Docker with cargo-chef");
}

#[test]
#[ignore = "needs npm and Nix"]
fn nix() {
    let host = Host::new("guide-nix");
    host.write("../nixpkgs/default.nix", include_str!("nixpkgs.nix"));
    let [nix, nixpkgs] = ["../nix", "../nixpkgs"].map(|folder| host.path(folder).display().to_string());
    let build = format!(
        "NIX_STORE_DIR={nix}/store NIX_STATE_DIR={nix}/state NIX_LOG_DIR={nix}/log NIX_PATH=nixpkgs={nixpkgs} \
         nix-build --option sandbox false --option substituters '' --option build-users-group ''\nchmod -R u+w {nix}"
    );
    Reader::new(&host, "guide-nix").with(&[HTMX]).replacing("nix-build", &build).follow("Nix");
}

#[test]
fn coming_from_rust_embed() {
    follow("guide-rust-embed", &[], "Coming from rust-embed");
}

#[test]
fn from_a_download_to_a_published_crate() {
    let release = files_in(&repository().join("examples/adder-sys/release/1.0"));
    let in_version =
        |version| release.iter().map(move |(name, bytes)| (format!("/{version}/{name}"), bytes.clone()));
    let (host, server) = (Host::new("guide-sys"), Server::files(in_version("1.0").chain(in_version("1.1"))));
    let start = format!(
        "cargo new --name guide-sys --lib adder-sys && cp {:?} adder-sys",
        repository().join("Cargo.lock")
    );
    let reader = Reader::new(&host, "guide-sys").replacing("https://example.com", &server.url(""));
    let reader = reader
        .replacing("cargo new --lib adder-sys", &start)
        .replacing("gdn init --no-embed", &format!("gdn init --no-embed --path {:?}", repository()))
        .replacing("--allow-dirty", "--allow-dirty --quiet");
    reader.run(&section("docs/downloads.md", "From a hand-written download to `cargo publish`"));
}

#[test]
#[ignore = "needs npm and curl"]
fn a_web_page() {
    fetch_axum();
    let (host, registry) = (Host::new("guide-web-page"), registry_of(&web_libraries()));
    Reader::new(&host, "guide-web-page")
        .replacing("https://registry.npmjs.org", &registry.url(""))
        .run(&section("docs/web-page.md", "From `cargo new` to a page"));
}
