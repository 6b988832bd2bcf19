//! The methods of `Request`, and what `Unpacked` and `Error` tell.

use gdn_tests::{Response, Run, Sandbox, Server, files_in, manifest, sri, tgz};
use serde_json::json;

use super::{
    SDK, archive, forget, listing, name_in, outcome, outcomes, path_of, paths_asked, pinned, releases,
    script, set_options,
};
use crate::programs::Programs;

#[test]
fn a_script_learns_which_variant_it_got_and_may_name_another() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    let both = outcomes(&mut script(&sandbox, "new=sdk unpack variant=cuda unpack"));
    for (got, variant) in both.iter().zip(["cpu", "cuda"]) {
        let expected = json!({
            "path": got["path"], "version": "1", "variant": variant, "integrity": sri(&archive("1", variant)),
            "override": false, "placeholder": false,
        });
        assert_eq!((got, name_in(got)), (&expected, format!("1 {variant}")));
    }
    assert_eq!(paths_asked(&server), ["/1/cpu.tgz", "/1/cuda.tgz"]);

    script(&sandbox, "new=sdk variant=cudaa unpack").run().fails("code PKG_NO_VARIANT").has("`cuda`");
    script(&sandbox, "new=sdk unpack")
        .env("TARGET", "aarch64-apple-darwin")
        .run()
        .fails("code PKG_NO_VARIANT");
    assert_eq!(
        outcome(script(&sandbox, "new=sdk variant=cpu unpack").env("TARGET", "aarch64-apple-darwin"))["variant"],
        "cpu"
    );
}

#[test]
fn a_request_and_gdn_build_give_the_same_folder() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    set_options(&sandbox, "exclude = ['README']\nas = 'kit'");
    let requested = outcome(&mut script(&sandbox, "new=kit unpack"));
    assert_eq!(listing(&requested), "lib/name.txt");
    let mut by_gdn_build = sandbox.warm_script_command();
    by_gdn_build.env("TARGET", "x86_64-unknown-linux-gnu").arg("kit");
    by_gdn_build.run().ok().has(&format!("unpacked={}\n", path_of(&requested).display()));
    assert_eq!(paths_asked(&server).len(), 1);
}

#[test]
fn every_spelling_of_an_address_is_read() {
    let server = Server::files([("/a.tgz", archive("1", "a")), ("/b.txt.gz", gdn_tests::bad::gzip(b"text"))]);
    let sandbox = pinned(
        &server,
        "dependencies: [a@URL/a.tgz, kept@URL/a.tgz, b@URL/b.txt.gz]\nnoUnpack: [kept]\ndecompress: [b]",
    );
    sandbox
        .write("local.tgz", archive("1", "local"))
        .gdn("add local@file:local.tgz")
        .ok()
        .has("Request::new(\"local\")");
    let all = outcomes(&mut script(&sandbox, "new=a unpack new=kept unpack new=b unpack new=local unpack"));
    assert_eq!(
        all.iter().map(listing).collect::<Vec<_>>(),
        ["README lib/name.txt", "a.tgz", "b.txt", "README lib/name.txt"]
    );
    assert_eq!(all[0]["variant"], json!(null));

    sandbox.write("local.tgz", archive("2", "local"));
    script(&sandbox, "new=local unpack").run().fails("PKG_INTEGRITY_FAIL");
}

#[test]
fn any_other_package_is_refused_with_the_name_of_gdn_build() {
    let sandbox = Sandbox::new();
    sandbox.write("ui/a.txt", "a").write("Cargo.toml", super::CARGO_TOML);
    sandbox.write(
        "package.yaml",
        manifest("app@1.0.0", &["lit@^3", "@scope/tool", "ui@file:ui", "file:../other"], ""),
    );
    for name in ["lit", "@scope/tool", "ui", "app"] {
        script(&sandbox, &format!("new={name} unpack"))
            .run()
            .fails("PKG_CONFIG_INVALID")
            .has("gdn_build::unpack");
    }
    script(&sandbox, "new=other unpack").run().fails("PKG_NOT_FOUND").has("gdn-build reads the others");

    sandbox.write("package.yaml", manifest("app@1.0.0", &["ui@file:ui"], "dist: []"));
    sandbox.gdn("validate").ok().has("`ui` is neither a download nor a URL");
    std::fs::rename(sandbox.path("package.yaml"), sandbox.path("goondan.yaml")).unwrap();
    script(&sandbox, "new=ui unpack").run().fails("PKG_CONFIG_INVALID").has("only gdn-build reads");
}

#[test]
fn a_lockfile_that_does_not_fit_is_refused() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    script(&sandbox, "new=sdkk unpack").run().fails("PKG_NOT_FOUND").has("`sdk`");
    sandbox.write("package.yaml", sandbox.read("package.yaml").replace("'1'", "'2'"));
    script(&sandbox, "new=sdk unpack").run().fails("PKG_LOCK_OUTDATED");
    script(&sandbox, "new=sdk archive").run().fails("PKG_LOCK_OUTDATED");
    std::fs::remove_file(sandbox.path("packages.lock.yaml")).unwrap();
    script(&sandbox, "new=sdk unpack").run().fails("PKG_LOCK_MISSING");
    assert_eq!(paths_asked(&server).len(), 0);
}

#[test]
fn options_for_a_misspelled_name_are_pointed_out() {
    let sandbox = pinned(&releases(), SDK);
    sandbox.write(
        "Cargo.toml",
        format!("{}[package.metadata.gdn.packages.sdkk]\ninclude = ['lib']", super::CARGO_TOML),
    );
    script(&sandbox, "new=sdk unpack").env("DOCS_RS", "1").run().ok().has("options for `sdkk`");
}

#[test]
fn another_manifest_brings_its_own_lockfile() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    sandbox.write("next/package.yaml", sandbox.read("package.yaml").replace("'1'", "'2'"));
    sandbox.gdn("install --manifest-path next/package.yaml").ok();
    let both = outcomes(&mut script(&sandbox, "new=sdk unpack manifest=next/package.yaml unpack"));
    assert_eq!(both.iter().map(name_in).collect::<Vec<_>>(), ["1 cpu", "2 cpu"]);
}

#[test]
fn a_scripts_mirror_is_used_unless_the_user_has_one() {
    let (server, of_script, of_user) = (releases(), releases(), releases());
    let sandbox = pinned(&server, SDK);
    // The script's is the longer prefix, which among the user's own would win.
    let calls = format!("new=sdk mirror={},{} unpack", server.url("/1"), of_script.url("/1"));
    let asked = || [&server, &of_script, &of_user].map(|it| it.take_requests().len());
    outcome(&mut script(&sandbox, &calls));
    assert_eq!(asked(), [0, 1, 0]);

    forget(&sandbox, &server);
    sandbox.write("../home/.goondanrc", format!("mirrors: {{'{}': '{}'}}", server.url(""), of_user.url("")));
    outcome(&mut script(&sandbox, &calls));
    assert_eq!(asked(), [0, 0, 1]);
}

#[test]
fn a_scripts_store_is_used_unless_the_user_names_one() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    let stored = outcome(&mut script(&sandbox, "new=sdk store=../cache archive"));
    assert!(
        path_of(&stored).starts_with(sandbox.path("../cache")) && !sandbox.home().join(".goondan").exists()
    );
    assert_eq!(std::fs::read(path_of(&stored)).unwrap(), archive("1", "cpu"));

    let mut with_root = script(&sandbox, "new=sdk store=../cache archive variant=cuda archive");
    let both = outcomes(with_root.env("GDN_STATE_ROOT", sandbox.path("../root")));
    assert_eq!(both[0], stored);
    assert!(path_of(&both[1]).starts_with(sandbox.path("../root")));
    assert_eq!(paths_asked(&server), ["/1/cpu.tgz", "/1/cuda.tgz"]);
}

#[test]
fn a_scripts_vendor_folder_serves_only_the_pinned_bytes() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    sandbox.write("../files/any-name", archive("1", "cpu")).write("../files/cuda.tgz", archive("2", "cuda"));
    let offline = |calls: &str| {
        let mut script = script(&sandbox, &format!("new=sdk vendor=absent vendor=../files {calls}"));
        script.env("GDN_OFFLINE", "1");
        script
    };
    assert_eq!(name_in(&outcome(&mut offline("unpack"))), "1 cpu");
    offline("variant=cuda unpack").run().fails("code PKG_OFFLINE").has("curl -fL").lacks("absent");

    forget(&sandbox, &server);
    let mut with_file = script(&sandbox, "new=sdk vendor=../files/any-name unpack");
    assert_eq!(name_in(&outcome(with_file.env("GDN_OFFLINE", "1"))), "1 cpu");
}

#[test]
fn a_scripts_override_is_used_unless_the_users_variable_is_set() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    set_options(&sandbox, "override-env = 'SDK_DIR'");
    sandbox.write("../own/lib/name.txt", "folder").write("../own.tgz", archive("own", "archive"));
    let got = outcome(
        script(&sandbox, "new=sdk override_with=../own unpack").env("TARGET", "aarch64-apple-darwin"),
    );
    assert_eq!((name_in(&got).as_str(), &got["override"]), ("folder", &json!(true)));
    assert_eq!([&got["variant"], &got["integrity"]], [&json!(null); 2]);

    let mut with_variable = script(&sandbox, "new=sdk override_with=../own unpack archive");
    let both = outcomes(with_variable.env("SDK_DIR", sandbox.path("../own.tgz")));
    assert_eq!((name_in(&both[0]).as_str(), path_of(&both[1])), ("own archive", sandbox.path("../own.tgz")));

    script(&sandbox, "new=sdk override_with=../own archive").run().fails("names a folder");
    script(&sandbox, "new=sdk override_with=../absent unpack").run().fails("PKG_NOT_FOUND");
    assert_eq!(paths_asked(&server).len(), 0);
}

#[test]
fn docs_rs_gets_an_empty_placeholder() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    for got in outcomes(script(&sandbox, "new=sdk unpack unpack_to=../out/source").env("DOCS_RS", "1")) {
        assert_eq!(
            (&got["placeholder"], &got["integrity"], listing(&got)),
            (&json!(true), &json!(null), String::new())
        );
    }
    script(&sandbox, "new=sdk archive").env("DOCS_RS", "1").run().fails("code PKG_OFFLINE");
    assert_eq!(paths_asked(&server).len(), 0);
    assert_eq!(name_in(&outcome(&mut script(&sandbox, "new=sdk unpack_to=../out/source"))), "1 cpu");
}

#[test]
fn an_error_has_the_status_that_the_server_gave() {
    let server = releases();
    let sandbox = pinned(&server, SDK);
    for (status, expected) in
        [(404, "PKG_NOT_FOUND, status Some(404)"), (503, "PKG_NETWORK, status Some(503)")]
    {
        let mirror = Server::new(move |_| Response::new(status, ""));
        script(&sandbox, &format!("new=sdk mirror={},{} unpack", server.url(""), mirror.url("")))
            .run()
            .fails(expected);
    }
    let wrong = Server::files([("/1/cpu.tgz", tgz(&[("other", "")]))]);
    let calls = format!("new=sdk mirror={},{} unpack", server.url(""), wrong.url(""));
    script(&sandbox, &calls).run().fails("PKG_INTEGRITY_FAIL, status None");
    assert_eq!(files_in(&sandbox.path("../out")).len(), 0);
}

#[test]
fn an_errors_alternate_form_fits_in_a_directive() {
    // It fails, since a test is no build script.
    let error = gdn_build::Request::new("sdk").unpack().unwrap_err();
    assert!(error.to_string().contains("\n  hint: "));
    assert_eq!(format!("{error:#?}"), error.to_string());

    let line = format!("{error:#}");
    assert!(line.starts_with(error.code()) && line.contains(". hint: ") && !line.contains('\n'), "{line}");
}

#[test]
fn the_command_knows_that_such_a_crate_embeds_nothing() {
    let server = Server::files([(
        "/a.tar.bz2",
        gdn_tests::bad::bzip2(&gdn_tests::bad::Tar::default().file("a", "a").0),
    )]);
    let sandbox = pinned(&server, "");
    sandbox
        .gdn(&format!("add sdk@{}", server.url("/a.tar.bz2")))
        .ok()
        .has("the `bzip2` feature of gdn-fetch")
        .lacks("Embedding");
    assert!(sandbox.read("Cargo.toml").contains("gdn-fetch = { version = \"0.1\", features = [\"bzip2\"] }"));
    sandbox.gdn("validate").ok().has("1 not embedded").lacks("warning");
    sandbox
        .write("Cargo.toml", super::CARGO_TOML)
        .gdn("validate")
        .fails("cargo add gdn-fetch --build --features bzip2");
}
