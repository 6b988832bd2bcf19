//! `fetch` and `vendor`.

use gdn_tests::{Host, Run, Sandbox, files_in, manifest, repository};

use super::{LOCKFILE, diamond, project};
use crate::programs::Programs;

fn names(sandbox: &Sandbox, folder: &str) -> String {
    let stem = |name: String| {
        name.rsplit_once('-')
            .filter(|_| name.ends_with(".tgz"))
            .map_or(name.clone(), |(stem, _)| stem.to_owned())
    };
    files_in(&sandbox.path(folder)).into_keys().map(stem).collect::<Vec<_>>().join(" ")
}

#[test]
fn fetch_fills_the_store_from_the_lockfile_alone() {
    let registry = diamond();
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("package fetch").fails("PKG_LOCK_MISSING");
    sandbox.gdn("package install --lockfile-only").ok();
    sandbox.write("../layer/packages.lock.yaml", sandbox.read(LOCKFILE));
    sandbox
        .gdn_command("package fetch")
        .current_dir(sandbox.path("../layer"))
        .run()
        .ok()
        .has("Fetched 2 archives");
    drop(registry);
    sandbox.script_command().env("GDN_OFFLINE", "1").run().ok();
    assert!(!sandbox.home().join(".goondan/bundles").exists());
}

#[test]
fn vendor_prunes_only_what_it_wrote_and_mends_what_is_damaged() {
    let registry = diamond();
    let sandbox = project(&registry, &["left", "@acme/right"]);
    sandbox.gdn("package install").ok();
    sandbox
        .write("gdn-vendor/mine-1.tgz", "not gdn's")
        .write("../outside.tgz", "")
        .gdn("package vendor")
        .ok();
    assert_eq!(names(&sandbox, "gdn-vendor"), "acme-right-1.0.0 base-1.1.0 gdn-vendor.txt left-1.0.0 mine");

    let whole = files_in(&sandbox.path("gdn-vendor"));
    sandbox
        .write(&format!("gdn-vendor/{}", whole.keys().next().unwrap()), "damaged")
        .gdn("package vendor")
        .ok();
    assert!(files_in(&sandbox.path("gdn-vendor")) == whole);

    sandbox.write(
        "gdn-vendor/gdn-vendor.txt",
        sandbox.read("gdn-vendor/gdn-vendor.txt") + "../../outside.tgz\n",
    );
    sandbox.gdn("package remove left").ok();
    sandbox.gdn("package vendor").ok().has("Removed left-1.0.0");
    assert_eq!(names(&sandbox, "gdn-vendor"), "acme-right-1.0.0 base-1.1.0 gdn-vendor.txt mine");
    assert!(sandbox.path("../outside.tgz").exists());

    drop(registry);
    sandbox.script_command().env("GDN_OFFLINE", "1").env_remove("HOME").run().ok();
    sandbox.gdn("package fetch --offline --state-root ../other").ok();
    assert_eq!(files_in(&sandbox.path("../other/store/v1")).len(), 2);
}

#[test]
fn workspace_covers_the_crates_that_it_depends_on() {
    let (registry, host) = (diamond(), Host::new("covers"));
    let root = repository().display();
    let library = format!(
        "[package]\nname = \"covers-library\"\nversion = \"1.0.0\"\nedition = \"2024\"\n[build-dependencies]\ngdn-build = {{ path = '{root}/gdn-build' }}\n"
    );
    host.write("../library/Cargo.toml", library)
        .write("../library/src/lib.rs", "")
        .write("../library/build.rs", host.read("build.rs"));
    host.write("../library/package.yaml", manifest("library@1.0.0", &["base@^2"], ""));
    host.cargo_toml("", "covers-library = { path = \"../library\" }")
        .write("package.yaml", manifest("host@1.0.0", &["left"], ""));
    for folder in [".", "../library"] {
        host.gdn(&format!(
            "package install --lockfile-only --manifest-path {folder} --registry {}",
            registry.url("")
        ))
        .ok();
    }
    host.cargo("tree").run().ok();
    assert_eq!(
        host.gdn("package fetch --workspace --list-lockfiles --offline").ok().stdout.lines().count(),
        2
    );
    // Cargo stays offline while gdn downloads.
    host.write(".cargo/config.toml", "net.offline = true\nenv.GDN_OFFLINE = '0'\n");
    let sources = host.gdn("package sources --workspace").ok().json();
    assert_eq!(sources.as_array().unwrap().len(), 3);
    let setting = host.gdn("package vendor --workspace").ok().stderr.lines().last().unwrap().to_owned();
    assert_eq!(names(&host, "gdn-vendor"), "base-1.1.0 base-2.0.0 gdn-vendor.txt left-1.0.0");
    drop(registry);
    std::fs::remove_dir_all(host.home().join(".goondan")).unwrap();
    host.write(".cargo/config.toml", format!("[env]\n{setting}\n"));
    host.build_and_run().has("package base@1.1.0");
}

#[test]
fn workspace_covers_a_member_that_has_only_its_lockfile() {
    let registry = diamond();
    let sandbox = project(&registry, &["left"]);
    sandbox.gdn("install --lockfile-only").ok();
    sandbox.write("../layer/Cargo.toml", "[workspace]\nresolver = '3'\nmembers = ['web', 'other']\n");
    for member in ["web", "other"] {
        let toml = format!("[package]\nname = '{member}'\nversion = '0.0.1'\nedition = '2024'\n");
        sandbox.write(&format!("../layer/{member}/Cargo.toml"), toml);
        sandbox.write(&format!("../layer/{member}/src/lib.rs"), "");
    }
    sandbox.write("../layer/web/packages.lock.yaml", sandbox.read(LOCKFILE));
    let gdn = |arguments| sandbox.gdn_command(arguments).current_dir(sandbox.path("../layer")).run().ok();
    gdn("fetch --workspace").has("Fetched 2 archives").lacks("warning");
    assert_eq!(gdn("sources --workspace").json().as_array().unwrap().len(), 2);
    gdn("vendor --workspace");
    assert_eq!(names(&sandbox, "../layer/gdn-vendor"), "base-1.1.0 gdn-vendor.txt left-1.0.0");
}
