//! What users have stored still opens. `fixtures/stored` is frozen: a change that fails here needs a migration.

use gdn_tests::tools::GdnServer;
use gdn_tests::{Run, Sandbox, files_in, repository};

use crate::programs::{GDN, Programs};

/// The read-only token whose hash the stored registry holds.
const READER: &str = "gdn_0d4ef22179b61f39897c7d1129483b21cf4c85184ec1de006299ce585bc1418f";

/// A sandbox with the stored project, and the stored `folder` at `path`.
fn project_with(folder: &str, path: &str) -> Sandbox {
    copy_of(&[("v1/project", "."), (&format!("v1/{folder}"), path)])
}

/// A sandbox with each stored folder at its path.
fn copy_of(folders: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (folder, path) in folders {
        for (file, bytes) in files_in(&repository().join("fixtures/stored").join(folder)) {
            sandbox.write(&format!("{path}/{file}"), bytes);
        }
    }
    sandbox
}

#[test]
fn a_lockfile_builds_offline_from_a_store_or_a_vendor_folder() {
    for (folder, path) in [("store", "../home/.goondan/store"), ("gdn-vendor", "gdn-vendor")] {
        let sandbox = project_with(folder, path);
        sandbox.script_command().env("GOONDAN_OFFLINE", "1").run().ok();
        let generated = sandbox.generated();
        let packages = generated["packages"].as_array().unwrap().iter();
        let mut names: Vec<_> = packages.map(|package| package["name"].as_str().unwrap()).collect();
        names.sort_unstable();
        assert_eq!(names, ["@demo/common", "@demo/count", "@demo/greet", "hello"]);
        let lockfile = sandbox.read("packages.lock.yaml");
        sandbox.gdn("package install --offline").ok();
        assert_eq!(sandbox.read("packages.lock.yaml"), lockfile);
    }
}

#[test]
fn a_registry_folder_keeps_its_archives_tags_access_and_tokens() {
    let sandbox = project_with("registry", "../registry");
    let server = GdnServer::start(GDN, &sandbox, "");
    let count: serde_json::Value =
        serde_json::from_slice(&server.ask("GET", "/@demo/count", "", b"").body).unwrap();
    assert_eq!(count["dist-tags"], serde_json::json!({ "latest": "0.3.1", "next": "0.4.0" }));
    assert_eq!(count["versions"]["0.4.0"]["deprecated"], "counts twice");
    assert_eq!(server.ask("GET", "/@demo/greet", "", b"").status, 401);

    let registry = format!("registry: {}", server.url);
    std::fs::remove_file(sandbox.path("packages.lock.yaml")).unwrap();
    sandbox.write(".goondanrc", registry);
    sandbox.gdn_command("package install").env("GOONDAN_REGISTRY_TOKEN", READER).run().ok().has("3 packages");

    // The number of an unpublished version stays taken.
    sandbox.write("other/package.yaml", gdn_tests::manifest("@demo/count@0.5.0", &[], "  resources: []\n"));
    sandbox.write("other/dist/notes.txt", "other bytes");
    let mut publish =
        sandbox.gdn_command(&format!("package publish --manifest-path other --registry {}", server.url));
    publish
        .env("GOONDAN_REGISTRY_TOKEN", GdnServer::TOKEN)
        .run()
        .fails("PKG_REJECTED")
        .has("was unpublished");
}

#[test]
fn a_signed_index_of_the_first_release_gives_the_same_pins() {
    let sandbox = copy_of(&[("v1/project", "."), ("v1-index", "../site")]);
    let pins = crate::cli::locked(&sandbox);
    std::fs::remove_file(sandbox.path("packages.lock.yaml")).unwrap();
    sandbox.gdn("index verify ../site --public-key ../site/public-key.txt").ok().has("and the signature");
    sandbox.gdn("install --registry ../site/index.json").ok();
    assert_eq!(crate::cli::locked(&sandbox), pins);
}

#[test]
fn the_manifest_inside_a_binary_is_read_in_each_embedded_format() {
    let sandbox = copy_of(&[("v1/project", "."), ("v1-binaries", ".")]);
    for file in ["format-1.a", "format-2.bin"] {
        sandbox.gdn(&format!("inspect {file} --check packages.lock.yaml")).ok().has("@demo/greet@1.0.0");
    }
}

#[test]
fn addresses_an_alias_and_a_goondan_yaml_build_from_their_vendor_folder() {
    let sandbox = copy_of(&[("v1-sources", ".")]);
    sandbox.script_command().env("GOONDAN_OFFLINE", "1").run().ok();
    let packages = &sandbox.generated()["packages"];
    assert_eq!(crate::build::support::column(packages, "name"), "@demo/count units notes shared @demo/app");
    let lockfile = sandbox.read("goondan.lock.yaml");
    sandbox.gdn("install --offline").ok();
    assert_eq!(sandbox.read("goondan.lock.yaml"), lockfile);
}

/// Builds the stored project in `folder` offline, and asserts the one file and the size of each package.
fn assert_embeds(folder: &str, expected: [(&str, &str, u64); 2]) {
    let sandbox = copy_of(&[(folder, ".")]);
    sandbox.script_command().env("GOONDAN_OFFLINE", "1").run().ok().lacks("warning");
    let lockfile = sandbox.read("packages.lock.yaml");
    sandbox.gdn("install --offline").ok();
    assert_eq!(sandbox.read("packages.lock.yaml"), lockfile);
    for (name, path, size) in expected {
        let listing = sandbox.gdn(&format!("package files {name} --json --offline")).ok().json();
        let [file] = &listing["files"].as_array().unwrap()[..] else { panic!("{listing}") };
        assert_eq!((file["path"].as_str(), file["size"].as_u64()), (Some(path), Some(size)));
    }
}

#[test]
fn compressed_files_that_the_first_release_pinned_stay_as_they_are() {
    assert_embeds("v1-opaque", [("sdk", "sdk.tar.bz2", 143), ("words", "words.txt.gz", 28)]);
}

#[test]
fn a_decompressed_file_and_a_tar_in_bzip2_build_from_their_vendor_folder() {
    assert_embeds("v2-compressed", [("sdk", "sdk.h", 15), ("words", "words.txt", 8)]);
}

#[test]
fn downloads_with_and_without_variants_build_from_their_vendor_folder() {
    assert_embeds("v2-downloads", [("sdk", "sdk.h", 6), ("notes", "notes.txt", 6)]);
}

#[test]
fn pins_with_sizes_strip_and_several_addresses_build_from_their_vendor_folder() {
    assert_embeds("v3-downloads", [("sdk", "sdk.h", 19), ("words", "words.txt", 8)]);
    let sandbox = copy_of(&[("v3-downloads", ".")]);
    assert_eq!(sandbox.gdn("sources").ok().stdout, sandbox.read("sources.json"));
}

#[test]
fn entries_of_each_kind_build_from_their_vendor_folder() {
    let sandbox = copy_of(&[("v3-entries", ".")]);
    sandbox.script_command().env("GDN_OFFLINE", "1").run().ok().lacks("warning");
    let packages = &sandbox.generated()["packages"];
    assert_eq!(crate::build::support::column(packages, "name"), "dom kit static app");
    assert_eq!(crate::build::support::column(packages, "files"), "1 7 1 1");
}

#[test]
fn install_changes_no_byte_of_a_stored_project() {
    let samples = ["v1-sources", "v1-opaque", "v2-compressed", "v2-downloads", "v3-downloads", "v3-entries"];
    let sandboxes = samples.map(|sample| copy_of(&[(sample, ".")]));
    for sandbox in sandboxes.iter().chain([&project_with("gdn-vendor", "gdn-vendor")]) {
        let before = files_in(&sandbox.path(""));
        for flag in ["", "--frozen-lockfile", "--lockfile-only"] {
            sandbox.gdn(&format!("install --offline {flag}")).ok();
            assert!(
                files_in(&sandbox.path("")) == before,
                "`install {flag}` has changed one of {:?}",
                before.keys()
            );
        }
    }
}

#[test]
fn vendor_writes_the_released_bytes_into_any_folder_and_needs_no_home() {
    for sample in ["v1-sources", "v2-downloads", "v3-downloads"] {
        let sandbox = copy_of(&[(sample, ".")]);
        for _ in 0..2 {
            sandbox.gdn_command("package vendor ../elsewhere/out --offline").env_remove("HOME").run().ok();
            assert_eq!(files_in(&sandbox.path("../elsewhere/out")), files_in(&sandbox.path("gdn-vendor")));
        }
    }
}

#[test]
fn sources_are_printed_byte_for_byte_as_they_were_frozen() {
    let sandbox = copy_of(&[("v2-sources", ".")]);
    for format in ["json", "flatpak"] {
        let printed =
            sandbox.gdn(&format!("package sources --format {format}")).ok().has("needs a credential");
        assert_eq!(printed.stdout, sandbox.read(&format!("{format}.json")));
    }
}
