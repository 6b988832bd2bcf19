//! `inspect --check` of the record that the build script writes, for builds that this machine need not be able to link.

use gdn_tests::{Outcome, Run, Sandbox, files_in, repository, tgz};

use crate::build::support::{Package, Setup};
use crate::programs::Programs;

const ARM_MAC: [(&str, &str); 4] = [
    ("TARGET", "aarch64-apple-darwin"),
    ("HOST", "x86_64-unknown-linux-gnu"),
    ("CARGO_CFG_TARGET_OS", "macos"),
    ("CARGO_CFG_UNIX", ""),
];

const SDK: &str = "downloads:\n  sdk:\n    version: 1\n    url: 'file:../sdk/{version}-{variant}.tgz'\n";
const VARIANTS: &str = "    variants: {one: cfg(unix), two: cfg(windows), three: manual}\n";

/// A crate with these lines of `spec`, and `toml` at the end of its Cargo.toml.
fn project(spec: &str, toml: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["1-one", "1-two", "1-three", "2-one", "2-two", "2-three"] {
        sandbox.write(&format!("../sdk/{name}.tgz"), tgz(&[("lib", name), ("doc", "")]));
    }
    sandbox.write("ui/index.html", "page").write("patch/lib", "patched");
    edit(&sandbox, spec, toml);
    sandbox
}

fn edit(sandbox: &Sandbox, spec: &str, toml: &str) {
    sandbox.write("Cargo.toml", format!("[package]\nname = 'host'\n{toml}"));
    sandbox.project(&[], &format!("dist: []\n{spec}")).gdn("install").ok();
}

fn options(lines: &str) -> String {
    format!("[package.metadata.gdn.packages]\n{lines}\n")
}

/// Runs the script for [`ARM_MAC`] with more `variables`, and with `calls` as its program describes them.
#[track_caller]
fn build(sandbox: &Sandbox, variables: &[(&str, &str)], calls: &str) {
    let mut script = sandbox.script_command();
    script.envs(ARM_MAC).envs(variables.iter().copied()).arg("--request").args(calls.split(' ')).run().ok();
}

fn check(sandbox: &Sandbox) -> Outcome {
    sandbox.gdn("inspect ../out/gdn/stamp.bin --check packages.lock.yaml")
}

#[track_caller]
fn assert_matches(sandbox: &Sandbox) {
    check(sandbox).ok().has("Matches").lacks("warning");
}

#[test]
fn a_new_download_counts_if_the_recorded_target_would_have_it() {
    let sandbox = project("", "");
    build(&sandbox, &[], "embed");
    edit(&sandbox, &format!("{SDK}    variants: {{two: cfg(target_os = \"linux\")}}"), "");
    assert_matches(&sandbox);
    for download in [format!("{SDK}{VARIANTS}"), SDK.replace("{variant}", "one")] {
        edit(&sandbox, &download, "");
        check(&sandbox)
            .fails("PKG_INTEGRITY_FAIL")
            .has("sdk")
            .has("`aarch64-apple-darwin`")
            .has("`cargo build`");
    }
}

#[test]
fn conditions_are_decided_as_in_the_recorded_build() {
    for toml in [String::new(), options("sdk.embed = false")] {
        let with = |one: &str, two: &str| format!("{SDK}    variants: {{one: '{one}', two: '{two}'}}");
        let sandbox = project(&with("cfg(target_feature = \"neon\")", "cfg(windows)"), &toml);
        build(&sandbox, &[("CARGO_CFG_TARGET_FEATURE", "aes,neon")], "embed");
        assert_matches(&sandbox);
        edit(&sandbox, &with("cfg(target_os = \"macos\")", "cfg(untested)"), &toml);
        assert_matches(&sandbox);
        edit(&sandbox, &with("cfg(windows)", "cfg(target_feature = \"neon\")"), &toml);
        check(&sandbox).fails("the variant of `sdk` is now `two`, but the binary has `one`");
        edit(&sandbox, &with("cfg(not(target_feature = \"aes\"))", "cfg(unix)"), &toml);
        check(&sandbox).fails("which the binary's build did not test");
    }
}

#[test]
fn a_folder_behind_a_feature_counts_if_the_same_cargo_command_would_turn_that_on() {
    for (features, on, later, is_stale) in [
        ("", "", "default = ['web']\nweb = []", true),
        ("", "", "web = []", false),
        ("default = ['web']\nweb = []", "default,web", "default = ['web']\nweb = []", true),
        ("default = ['web']\nweb = []", "", "default = ['web']\nweb = []", false),
        ("default = ['web']\nweb = []", "default,web", "default = []\nweb = []", false),
        ("default = ['all']\nall = []", "all,default", "default = ['all']\nall = ['web']\nweb = []", true),
        ("a = ['web']\nweb = ['a']", "a,web", "a = ['web']\nweb = ['a']", true),
        // `web` is a dependency that is not optional, as well as a feature.
        ("a = ['web/std']\nweb = []", "a", "a = ['web/std']\nweb = []", false),
        ("a = ['web/std']\nweb = []", "a", "a = ['web/std', 'web']\nweb = []", true),
        ("", "", "default = ['web/std']\n[dependencies]\nweb = { version = '1', optional = true }", true),
    ] {
        let sandbox = project("", &format!("[features]\n{features}"));
        let names = on.split_terminator(',').map(|it| format!("CARGO_FEATURE_{}", it.to_uppercase()));
        let names: Vec<String> = names.collect();
        let variables = names.iter().map(|name| (name.as_str(), "1")).chain([("CARGO_CFG_FEATURE", on)]);
        build(&sandbox, &variables.collect::<Vec<_>>(), "embed");
        let toml = format!("[features]\n{later}\n{}", options("ui.feature = 'web'"));
        edit(&sandbox, "dependencies: [ui@file:ui]", &toml);
        assert_eq!(!check(&sandbox).is_ok(), is_stale, "{features} | {on} | {later}");
    }
}

#[test]
fn what_only_the_script_uses_is_checked_whether_it_unpacks_before_or_after_it_embeds() {
    let spec = format!("dependencies: [ui@file:ui]\n{SDK}{VARIANTS}");
    let toml = options("ui.embed = false\nsdk = { embed = false, overlay = 'patch' }");
    for calls in ["own=ui new=sdk variant=three unpack embed", "embed own=ui new=sdk variant=three unpack"] {
        let sandbox = project(&spec, &toml);
        build(&sandbox, &[], calls);
        assert_matches(&sandbox);
        sandbox.write("patch/lib", "PATCHED").write("ui/index.html", "PAGE");
        check(&sandbox).fails("the overlay of `sdk`").has("the folder of `ui` is not what build.rs unpacked");
        sandbox.write("patch/lib", "patched").write("ui/index.html", "page");
        edit(&sandbox, &spec, &toml.replace("overlay", "include = ['lib'], overlay"));
        check(&sandbox).fails("another `include` option");
        edit(&sandbox, &spec, &toml.replace("overlay", "compress = true, override-env = 'SDK', overlay"));
        assert_matches(&sandbox);

        let repin = |variant: &str| {
            sandbox.write(&format!("../sdk/1-{variant}.tgz"), tgz(&[("lib", "new"), ("doc", "")]));
            std::fs::remove_file(sandbox.path("packages.lock.yaml")).unwrap();
            sandbox.gdn("install").ok();
        };
        repin("two");
        assert_matches(&sandbox);
        repin("three");
        check(&sandbox).fails("the variant three of `sdk`, which build.rs names");
    }
}

#[test]
fn a_placeholder_or_an_override_never_matches() {
    let spec = format!("{SDK}{VARIANTS}");
    for (toml, calls) in [(String::new(), "embed"), (options("sdk.embed = false"), "embed own=sdk")] {
        let sandbox = project(&spec, &toml);
        build(&sandbox, &[("DOCS_RS", "1")], calls);
        assert_matches(&sandbox);
        build(&sandbox, &[], "embed new=sdk override_with=patch unpack");
        check(&sandbox).fails("`sdk` was taken from `override_with`");

        ["../sdk", "../home/.goondan"].iter().for_each(|it| _ = std::fs::remove_dir_all(sandbox.path(it)));
        build(&sandbox, &[("DOCS_RS", "1")], calls);
        check(&sandbox).fails("`sdk` was left empty, since `DOCS_RS` was set");
        std::fs::remove_file(sandbox.path("Cargo.toml")).unwrap();
        check(&sandbox).fails("`sdk` was left empty");
    }
}

#[test]
fn the_record_is_the_same_from_every_machine() {
    let variants =
        "    for: host\n    variants: {one: cfg(target_os = \"linux\"), two: cfg(target_os = \"macos\")}";
    let spec = format!("dependencies: [ui@file:ui]\n{SDK}{variants}");
    let toml = options("sdk = { embed = false, overlay = 'patch' }");
    let machines = [
        ("x86_64-unknown-linux-gnu", "aes", "embed own=sdk"),
        ("aarch64-apple-darwin", "aes,sha3", "own=sdk embed"),
        ("x86_64-pc-windows-msvc", "", "embed"),
    ];
    let manifests = machines.map(|(host, cpu, calls)| {
        let sandbox = project(&spec, &toml);
        build(
            &sandbox,
            &[("HOST", host), ("CARGO_CFG_TARGET_FEATURE", cpu), ("CARGO_CFG_BUILDER", host)],
            calls,
        );
        assert_matches(&sandbox);
        edit(&sandbox, &spec.replace("macos", "freebsd"), &toml);
        check(&sandbox).fails("`sdk` was built with other variants");
        sandbox.read("../out/gdn/manifest.json")
    });
    assert!(manifests.iter().all(|it| *it == manifests[0] && !it.contains("file:")), "{manifests:#?}");

    // Only a binary that embeds such a download depends on the machine.
    let sandbox = project(&spec, &options("sdk.embed = true"));
    build(&sandbox, &[("HOST", "aarch64-apple-darwin")], "embed");
    assert_matches(&sandbox);
}

#[test]
fn values_licences_and_live_are_checked() {
    let spec = format!("dependencies: [ui@file:ui]\nvalues: {{mode: a}}\n{SDK}{VARIANTS}");
    let sandbox = project(&spec, "");
    build(&sandbox, &[("PROFILE", "release")], "embed");
    edit(&sandbox, &spec.replace("mode: a", "mode: b"), "");
    check(&sandbox).fails("another `spec.values`");
    edit(&sandbox, &format!("{spec}    license: MIT"), "");
    check(&sandbox).fails("the license of `sdk` is now `MIT`");
    edit(
        &sandbox,
        &format!("# A comment\n{spec}access: public"),
        &options("ui = { live = true, hash = false }"),
    );
    assert_matches(&sandbox);
    build(&sandbox, &[("PROFILE", "debug")], "embed");
    edit(&sandbox, &spec, "");
    check(&sandbox).fails("another `live` option");
    edit(&sandbox, &spec, &options("ui = { live = true, follow-links = true }"));
    check(&sandbox).fails("another `follow-links` option");
}

#[test]
fn a_changed_entry_is_found_in_the_manifest_and_in_the_lockfile() {
    let sandbox = Sandbox::new();
    let pin = |entry: &str, file: &str| {
        sandbox.project(&["ui@file:ui"], &format!("dist: []\nentries: [{entry}]"));
        let lockfile = format!(
            "lockfileVersion: 1\npackages: {{}}\nentries:\n  {entry}:\n    kind: file\n    file: ui/{file}\n    \
             packages: {{ui: {{files: [{file}]}}}}\n"
        );
        sandbox.write("packages.lock.yaml", lockfile);
    };
    sandbox.write("ui/a.svg", "").write("ui/b.svg", "");
    pin("ui/a.svg", "a.svg");
    build(&sandbox, &[], "embed");
    assert_matches(&sandbox);
    pin("ui/b.svg", "b.svg");
    check(&sandbox).fails("another `spec.entries`");
    pin("ui/a.svg", "b.svg");
    check(&sandbox).fails("the lockfile has changed");
}

#[test]
fn a_crate_that_uses_only_gdn_fetch_is_said_to_have_no_record() {
    let sandbox = project(&format!("{SDK}{VARIANTS}"), "[build-dependencies]\ngdn-fetch = '0.1'");
    let other = Sandbox::new();
    other.write("package.yaml", "kind: Package\nmetadata: {name: other, version: 1.0.0}").script().ok();
    for binary in [other.path("../out/gdn/stamp.bin"), sandbox.path("package.yaml")] {
        let mut check = sandbox.gdn_command("inspect --check packages.lock.yaml");
        check.arg(binary).run().fails("uses only gdn-fetch, which leaves no record").lacks("Matches");
    }
}

#[test]
fn a_binary_without_the_project_is_still_compared_with_the_pins() {
    let sandbox = Sandbox::new();
    sandbox.project(&["a"], "").lock(&[Package::plain("a@1.0.0")]);
    build(&sandbox, &[], "embed");
    std::fs::remove_file(sandbox.path("package.yaml")).unwrap();
    check(&sandbox).ok().has("in part").has("could not check own folders").lacks("Matches");
    sandbox.lock(&[Package::plain("a@2.0.0")]);
    check(&sandbox).fails("a@2.0.0 is locked, but the binary has a@1.0.0");
}

/// Returns a copy of the frozen project whose build gave `before-record.bin`, and later `with-record.bin`.
fn stored_project() -> Sandbox {
    let sandbox = Sandbox::new();
    for (path, bytes) in files_in(&repository().join("fixtures/stored/v3-binaries")) {
        sandbox.write(path.trim_end_matches(".txt"), bytes);
    }
    sandbox
}

#[test]
fn a_stored_binary_is_checked_as_far_as_its_release_allows() {
    for (binary, is_whole) in [("before-record.bin", false), ("with-record.bin", true)] {
        let sandbox = stored_project();
        let check =
            |flags: &str| sandbox.gdn(&format!("inspect {binary} {flags} --check packages.lock.yaml"));
        let report = check("--json").ok().json();
        assert_eq!(report["matches"], is_whole);
        assert_eq!(report["notChecked"].to_string().contains("the target and the features"), !is_whole);
        let text = check("").ok().text();
        assert_eq!([text.contains("Matches"), !text.contains("could not check")], [is_whole; 2]);

        let toml = sandbox.read("Cargo.toml");
        sandbox.write("Cargo.toml", toml.replace("compress = true", "compress = false"));
        sandbox.write("ui/index.html", "edited").write("patch/lib", "edited");
        check("").fails("another `compress` option").has("the folder of `ui`").has("the overlay of `sdk`");
    }
    let sandbox = stored_project();
    let first = repository().join("fixtures/stored/v1-binaries/format-2.bin");
    let lockfile = repository().join("fixtures/stored/v1/project/packages.lock.yaml");
    let outcome = sandbox.gdn_command("inspect --json --check").args([lockfile, first]).run().ok();
    assert!(outcome.json()["notChecked"][0].as_str().unwrap().starts_with("own folders, embed options"));
}

#[test]
fn a_project_whose_build_would_fail_does_not_pass() {
    let toml = options("ui.include = ['index.html', 'a.js']\nsdk.overlay = 'patch'");
    let sandbox = project("", "");
    edit(sandbox.write("ui/a.js", ""), &format!("dependencies: [ui@file:ui]\n{SDK}{VARIANTS}"), &toml);
    build(&sandbox, &[], "embed");
    for (path, what) in [("ui", "files of `ui`"), ("ui/a.js", "files of `ui`"), ("patch", "overlay of `sdk`")]
    {
        std::fs::rename(sandbox.path(path), sandbox.path("../away")).unwrap();
        check(&sandbox).fails(&format!("a build would fail on the {what}"));
        std::fs::rename(sandbox.path("../away"), sandbox.path(path)).unwrap();
    }
    assert_matches(&sandbox);
    sandbox.write("Cargo.toml", sandbox.read("Cargo.toml") + "stray.hash = true");
    check(&sandbox).fails("a build would fail: there are embed options for `stray`");
}

#[test]
fn a_local_pin_that_the_build_uses_is_verified_if_it_is_there() {
    let sandbox = project(&format!("dependencies: [d@file:patch/lib]\n{SDK}{VARIANTS}"), "");
    build(&sandbox, &[], "embed new=sdk variant=three unpack");
    sandbox.write("../sdk/1-two.tgz", "for another target");
    assert_matches(&sandbox);
    for path in ["patch/lib", "../sdk/1-one.tgz", "../sdk/1-three.tgz"] {
        sandbox.write(path, "edited");
        check(&sandbox).fails(&format!("`file:{path}` has changed since it was pinned"));
        std::fs::remove_file(sandbox.path(path)).unwrap();
        assert_matches(&sandbox);
    }
}

#[test]
fn a_download_from_another_manifest_is_named_as_unchecked() {
    let sandbox = project("", "");
    let spec = format!("{SDK}{VARIANTS}").replace("../", "../../");
    sandbox.write("o/package.yaml", gdn_tests::manifest("other@1.0.0", &[], &spec));
    sandbox.gdn("install --manifest-path o/package.yaml").ok();
    for calls in
        ["new=sdk manifest=o/package.yaml unpack embed", "embed new=sdk manifest=o/package.yaml archive"]
    {
        build(&sandbox, &[], calls);
        check(&sandbox).ok().has("what build.rs sets to unpack `sdk` (manifest)").lacks("Matches");
    }
}

#[test]
fn a_package_that_is_not_embedded_may_gain_a_name_but_not_lose_one() {
    let (spec, plain) = (format!("{SDK}{VARIANTS}"), options("sdk.embed = false"));
    let sandbox = project(&spec, &plain);
    build(&sandbox, &[], "embed own=sdk");
    edit(&sandbox, &spec, &options("sdk = { embed = false, as = 'tool' }"));
    assert_matches(&sandbox);
    build(&sandbox, &[], "embed own=tool");
    assert_matches(&sandbox);
    edit(&sandbox, &spec, &plain);
    check(&sandbox).fails("another `as` option");
}
