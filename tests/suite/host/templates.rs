//! What a template asks of packages and files.

use base64::Engine;
use gdn_tests::{Host, Run, tgz};
use sha2::{Digest, Sha384};

use super::{depend_on, prose};
use crate::build::support::Setup;

const BUNDLES: &str = "static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();\n";

pub(super) fn sri(bytes: &[u8]) -> String {
    format!("sha384-{}", base64::engine::general_purpose::STANDARD.encode(Sha384::digest(bytes)))
}

#[test]
fn types_digests_licences_and_folders_need_no_feature() {
    let paths = ["a", "i-x/a", "i.svg", "i/a.css", "i/deep/b.SVG", "i0/a", "j/a"];
    let mut files = paths.map(|path| (path, path)).to_vec();
    files.push(("package.json", r#"{"name": "ui", "version": "1.0.0", "license": "MIT OR ISC"}"#));
    let host = Host::new("templates");
    depend_on(&host, &[("ui@1.0.0", tgz(&files))]);
    let main = r#"fn main() {
        let (ui, own) = (BUNDLES.package("ui").unwrap(), BUNDLES.package("host").unwrap());
        for folder in ["i", "/i/", "./i/deep", "i.svg", "de", "z"] {
            println!("{folder}: {:?}", ui.files_in(folder).map(|file| file.path()).collect::<Vec<_>>());
        }
        println!("all: {} {:?} {:?}", ui.files_in("").len(), ui.license(), own.license());
        let (a, b) = (ui.file("a").unwrap(), ui.file("j/a").unwrap());
        assert!(a == gdn_embed::file!(BUNDLES, "ui", "a") && a != b && a.package() == ui && ui != own);
        assert_eq!((std::collections::HashSet::from([a, b, a]).len(), b.as_ref()), (2, &b"j/a"[..]));
        ui.extract_to("../one").unwrap();
        assert_eq!(std::fs::read(b.path_in("../one")).unwrap(), b"j/a");
        assert_eq!(std::fs::read_dir("../one").unwrap().count(), 1);
        for file in ui.files().chain(own.files()) {
            assert!(matches!(file.package().read(file.path()), Some(std::borrow::Cow::Borrowed(bytes)) if bytes == file.bytes()));
            println!("{} {} {}", file.path(), file.integrity().unwrap_or("none"), file.content_type());
        }
    }"#;
    host.cargo_toml("", "[package.metadata.gdn.packages.ui]\nhash = true");
    host.write("src/main.rs", [BUNDLES, main].concat());
    let mut printed = host
        .build_and_run()
        .has("i: [\"i/a.css\", \"i/deep/b.SVG\"]\n/i/: [\"i/a.css\", \"i/deep/b.SVG\"]\n")
        .has("./i/deep: [\"i/deep/b.SVG\"]\ni.svg: []\nde: []\nz: []\nall: 8 Some(\"MIT OR ISC\") None\n")
        .has("package.yaml none application/yaml")
        .has(&format!("{} image/svg+xml", sri(b"i/deep/b.SVG")));
    for (path, content) in files {
        printed = printed.has(&format!("\n{path} {} ", sri(content.as_bytes())));
    }
}

#[test]
fn an_address_changes_with_its_own_file_and_a_live_edit_drops_the_digest() {
    let host = Host::new("addresses");
    host.project(&["ui@file:ui"], "").write("ui/a.css", prose(99)).write("ui/b.css", "b");
    let main = r#"fn main() {
        let (serve, file) = (BUNDLES.package("ui").unwrap().serve(), gdn_embed::file!(BUNDLES, "ui", "a.css"));
        print!("{} {:?}", serve.url(file), serve.integrity(file));
        if std::env::args().len() > 1 {
            serve.url(gdn_embed::file!(BUNDLES, "host", "package.yaml"));
        }
    }"#;
    let options = "[package.metadata.gdn.packages.ui]\nhash = true\n";
    host.cargo_toml("tower", options).write("src/main.rs", [BUNDLES, main].concat());
    let first = host.build_and_run().has("/a.css?v=").has(&sri(&prose(99))).stdout;
    host.write("ui/0.css", "a neighbour");
    assert_eq!(host.build_and_run().stdout, first);
    host.write("ui/a.css", "other");
    host.build_and_run().lacks(first.split(' ').next().unwrap());
    host.command(host.binary("debug")).arg("wrong").run().exits(101).has("is not served by the service");

    host.cargo_toml("tower", &format!("{options}live = true"));
    let live = host.build_and_run().has(&sri(b"other")).stdout;
    host.write("ui/a.css", "edits");
    host.command(host.binary("debug")).run().ok().has(" None").lacks(live.split(' ').next().unwrap());
}

#[test]
#[ignore = "runs clippy on gdn-build's dependencies"]
fn generated_code_passes_pedantic_lints() {
    let host = Host::new("pedantic");
    host.project(&["ui@file:ui"], "").write("ui/a.css", prose(99_000));
    let main = r#"fn main() {
    println!("{}", gdn_embed::file!(BUNDLES, "ui", "a.css").len());
}"#;
    host.write("src/main.rs", [BUNDLES, main].concat());
    for (options, portable) in [("", "0"), ("live = true\ncompress = true", "1")] {
        host.cargo_toml("compress", &format!("[package.metadata.gdn.packages.ui]\n{options}"));
        let mut clippy = host.cargo("clippy -- -D warnings -W clippy::pedantic -W clippy::nursery");
        clippy.env("GDN_PORTABLE", portable).run().ok().lacks("warning");
    }
}
