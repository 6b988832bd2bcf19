//! An application over a library over a helper crate over gdn-fetch, each as `cargo package` makes it.

use gdn_tests::{Host, Run, Server, manifest, repository, tgz, tools};

use super::column;
use crate::programs::Programs;

const HELPER: &str = r#"pub fn unpack(name: &str) {
    let unpacked = gdn_fetch::Request::new(name).unpack().unwrap();
    println!("cargo:rustc-env=WORDS={}", unpacked.path().join("words.txt").display());
}"#;

#[test]
#[ignore = "needs syft, from conda-forge"]
fn a_download_behind_a_helper_crate_is_reported_and_builds_offline_from_the_vendor_folder() {
    let host = Host::new("packaged-app");
    let archive = tgz(&[("words.txt", "some words"), ("COPYING.GPLv2", "Terms of the words")]);
    let server = Server::files([("/words-2.7.0.tgz", archive)]);
    let url = server.url("/words-2.7.0.tgz");
    // The folder `crates` stands for the registry `team`. Cargo stays offline while gdn downloads.
    let settings = format!(
        "net.offline = true\nregistries.team.index = 'sparse+http://127.0.0.1:1/'\n\
         source.team = {{ registry = 'sparse+http://127.0.0.1:1/', replace-with = 'folder' }}\n\
         source.folder.directory = 'crates'\npatch.crates-io.gdn-fetch.path = '{}/gdn-fetch'\n",
        repository().display()
    );
    host.write("../.cargo/config.toml", &settings).write("../crates/.keep", "");
    let publish = |name: &str, dependencies: &str| {
        let cargo_toml =
            format!("[package]\nname = '{name}'\nversion = '1.0.0'\nedition = '2024'\n{dependencies}");
        host.write(&format!("../{name}/Cargo.toml"), cargo_toml);
        host.write(&format!("../{name}/Cargo.lock"), host.read("Cargo.lock"));
        let mut cargo = host.cargo("package --no-verify --target-dir ../packaged");
        cargo.current_dir(host.path(&format!("../{name}"))).run().ok();
        let file = format!("../packaged/package/{name}-1.0.0.crate");
        host.command("tar").args(["-xzf", &file, "-C", "../crates"]).run().ok();
        host.write(&format!("../crates/{name}-1.0.0/.cargo-checksum.json"), r#"{"files": {}}"#);
        std::fs::remove_dir_all(host.path(&format!("../{name}"))).unwrap();
    };

    host.write("../words-helper/src/lib.rs", HELPER);
    publish("words-helper", &format!("[dependencies]\ngdn-fetch = '{}'", env!("CARGO_PKG_VERSION")));

    let download = format!(
        "downloads:\n  words: {{ version: 2.7.0, url: '{url}', purl: 'pkg:generic/words@{{version}}' }}"
    );
    host.write("../words-library/package.yaml", manifest("words-library@1.0.0", &[], &download));
    host.write("../words-library/build.rs", "fn main() { words_helper::unpack(\"words\") }");
    host.write("../words-library/src/lib.rs", "pub const WORDS: &str = include_str!(env!(\"WORDS\"));");
    host.gdn_command("install --manifest-path ../words-library").env("GDN_OFFLINE", "0").run().ok();
    publish("words-library", "[build-dependencies]\nwords-helper = { version = '1', registry = 'team' }");

    host.write("../packaged-app/src/main.rs", "fn main() { print!(\"{}\", words_library::WORDS) }");
    publish("packaged-app", "[dependencies]\nwords-library = { version = '1', registry = 'team' }");
    let app = host.path("../app");
    std::fs::rename(host.path("../crates/packaged-app-1.0.0"), &app).unwrap();

    let gdn = |arguments| host.gdn_command(arguments).current_dir(&app).env("GDN_OFFLINE", "0").run();
    gdn("sbom").has("note: the crate `words-library` is left out");
    gdn("licenses --workspace").ok().has("==== words@2.7.0").has("Terms of the words").lacks("note");
    assert_eq!(column(&gdn("sources --workspace").ok().json(), "url"), [&url]);
    host.write("../app.cdx.json", gdn("sbom --workspace").ok().stdout);
    let mut syft = host.command(tools::conda_install("syft", "1.44.0").join("bin/syft"));
    syft.args(["convert", "../app.cdx.json", "--output", "syft-json"])
        .env("SYFT_CHECK_FOR_APP_UPDATE", "false");
    assert!(column(&syft.run().ok().json()["artifacts"], "purl").contains(&"pkg:generic/words@2.7.0"));

    let setting = gdn("vendor --workspace").ok().stderr.lines().last().unwrap().to_owned();
    drop(server);
    std::fs::remove_dir_all(host.home().join(".goondan")).unwrap();
    let run = || host.cargo("run --quiet --locked").current_dir(&app).run();
    run().exits(101).has("the crate words-library 1.0.0 needs words@2.7.0");
    host.write("../app/.cargo/config.toml", format!("[env]\n{setting}\n"));
    assert_eq!(run().ok().stdout, "some words");
}
