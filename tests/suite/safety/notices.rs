//! Which licence files `gdn licenses` finds, and what it says when there is none.

use std::process::Command;

use gdn_tests::{Run, Sandbox, manifest, tgz, tools};
use serde_json::json;

use super::column;
use crate::programs::Programs;

/// A project that has pinned each archive as `NAME@file:NAME.tgz`.
fn project(archives: &[(&str, Vec<u8>)], folders: &[&str]) -> Sandbox {
    let (sandbox, mut dependencies) = (Sandbox::new(), Vec::new());
    for (name, archive) in archives {
        sandbox.write(&format!("{name}.tgz"), archive);
        dependencies.push(format!("{name}@file:{name}.tgz"));
    }
    for folder in folders {
        sandbox.write(&format!("{folder}/index.html"), "page");
        dependencies.push(format!("{}@file:{folder}", folder.rsplit('/').next().unwrap()));
    }
    let dependencies: Vec<&str> = dependencies.iter().map(String::as_str).collect();
    sandbox.write("package.yaml", manifest("app@1.0.0", &dependencies, "")).gdn("install").ok();
    sandbox
}

#[test]
fn a_notice_is_given_whole_or_named_as_unread() {
    let long = "Terms of a part.\n".repeat(300_000) + "The last part.";
    let files: [(&str, &[u8]); 6] = [
        ("COPYING.MPL2", b"\xa9 Andr\xe9"),
        ("LICENSE.pdf", b"%PDF-1.4\n\0"),
        ("LICENSES.chromium.html", long.as_bytes()),
        ("dist/app.js.LEGAL.txt", b"Bundled"),
        ("tools/update-copyright", b"#!/bin/sh"),
        ("NOTICE", b"\n"),
    ];
    let outcome = project(&[("sdk", tgz(&files))], &[]).gdn("licenses --json").ok();
    assert!(outcome.stderr.contains("`LICENSE.pdf` of sdk@0.0.0 cannot be shown"), "{}", outcome.stderr);
    let package = &outcome.json()["packages"][0];
    assert!(column(&package["notices"], "text") == ["© André", &long, "Bundled"]);
    assert_eq!(package["unread"], json!(["LICENSE.pdf"]));
}

#[test]
fn only_a_third_partys_package_is_said_to_lack_a_licence() {
    let archives = [
        ("bare", tgz(&[("a.js", "")])),
        ("bundling", tgz(&[("PATENTS", "Grant"), ("node_modules/other/LICENSE", "Terms of another")])),
    ];
    let sandbox = project(&archives, &["static", "node_modules/installed"]);
    let outcome = sandbox.gdn("licenses --json").ok().has("Terms of another").has("Grant");
    assert_eq!(outcome.json()["withoutNotice"], json!(["bare@0.0.0", "bundling@0.0.0", "installed@0.0.0"]));
    assert_eq!(outcome.stderr.matches("has no licence file").count(), 3, "{}", outcome.stderr);

    sandbox.write(
        "Cargo.toml",
        "[package]\nname = 'app'\n[package.metadata.gdn.packages]\nbare.allow = ['no-licence']",
    );
    let outcome = sandbox.gdn("licenses").ok().lacks("bare@0.0.0 has no").has("bundling@0.0.0 has no");
    outcome.has("==== bare@0.0.0 (no licence is declared)\nIt has no licence file.");
}

#[test]
fn a_notice_about_something_else_is_listed_but_is_no_licence() {
    for path in ["third_party/zlib/LICENSE", "docs/release-notice.md", "third-party-licenses.json"] {
        let sandbox = project(&[("sdk", tgz(&[(path, "Some terms"), ("a.js", "")]))], &[]);
        sandbox.gdn("licenses").ok().has("Some terms").has("sdk@0.0.0 has no licence file [");
    }
}

#[test]
fn a_variant_without_a_licence_is_named() {
    let sandbox = Sandbox::new();
    sandbox
        .write("full.tgz", tgz(&[("LICENSE", "Terms"), ("lib", "")]))
        .write("bare.tgz", tgz(&[("lib", "")]));
    for variants in ["full: cfg(unix), bare: cfg(windows)", "bare: cfg(unix), full: cfg(windows)"] {
        let download = format!(
            "downloads:\n  sdk: {{version: '1', url: 'file:{{variant}}.tgz', variants: {{{variants}}}}}"
        );
        sandbox.write("package.yaml", manifest("app@1.0.0", &[], &download)).gdn("install").ok();
        let outcome = sandbox.gdn("licenses --json").ok().has("has no licence file in the variant `bare`");
        assert_eq!(outcome.json()["withoutNotice"], json!(["sdk@1"]));
    }
    sandbox.write(
        "Cargo.toml",
        "[package]\nname = 'app'\n[package.metadata.gdn.packages]\nsdk.overlay = 'patch'",
    );
    sandbox.write("patch/COPYING", "Terms").gdn("licenses").ok().lacks("no licence file");
}

/// `expected` has every licence and notice in the listing of each archive.
#[test]
#[ignore = "needs npm and pip, for real packages"]
fn real_packages_give_every_licence_file_that_they_list() {
    let expected = [
        ("playwright-core-1.48.2.tgz", "LICENSE NOTICE ThirdPartyNotices.txt"),
        ("typescript-5.6.3.tgz", "LICENSE.txt ThirdPartyNoticeText.txt"),
        (
            "pyzmq-26.2.0-cp311-cp311-manylinux_2_28_x86_64.whl",
            "LICENSE.md LICENSE.libsodium.txt LICENSE.zeromq.txt",
        ),
        (
            "pypdfium2-4.30.0-py3-none-manylinux_2_17_x86_64.manylinux2014_x86_64.whl",
            "Apache-2.0.txt BSD-3-Clause.txt CC-BY-4.0.txt LicenseRef-PdfiumThirdParty.txt dep5-wheel",
        ),
    ];
    let folder = tools::cached("licensed-packages-1", |folder| {
        let npm = "pack playwright-core@1.48.2 typescript@5.6.3";
        Command::new("npm").args(npm.split(' ')).current_dir(folder).run().ok();
        Command::new("python3").args(["-m", "venv", "venv"]).current_dir(folder).run().ok();
        let pip = "download --no-deps --python-version 3.11 --platform manylinux_2_28_x86_64 \
                   --platform manylinux2014_x86_64 pyzmq==26.2.0 pypdfium2==4.30.0";
        Command::new(folder.join("venv/bin/pip")).args(pip.split(' ')).current_dir(folder).run().ok();
    });
    for (file, names) in expected {
        let sandbox = project(&[("real", std::fs::read(folder.join(file)).unwrap())], &[]);
        let report = sandbox.gdn("licenses --json").ok().json();
        let paths = column(&report["packages"][0]["notices"], "path");
        let found: Vec<&str> = paths.iter().filter_map(|path| path.rsplit('/').next()).collect();
        assert_eq!(found.join(" "), names, "{file}");
    }
}
