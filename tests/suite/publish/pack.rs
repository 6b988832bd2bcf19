//! `gdn pack`.

use std::fs;

use gdn_tests::{Run, Sandbox, manifest};
use serde_json::json;

use super::author;
use crate::goondan;
use crate::programs::Programs;

const ARCHIVE: &str = "@acme-tools-1.0.0.tgz";

fn tar(sandbox: &Sandbox, arguments: &[&str]) -> String {
    sandbox.command("tar").args(["-zf", ARCHIVE]).args(arguments).run().ok().stdout
}

#[test]
fn the_archive_holds_what_the_package_ships_and_a_package_json() {
    let sandbox = Sandbox::new();
    author(&sandbox, ".", "@acme/tools@1.0.0", &["base@^1.0.0"]);
    sandbox.write("src/run.ts", "").write("target/debug/x", "").write(".env", "KEY=1");
    sandbox.write("package.json", r#"{"license": "MIT", "scripts": {"postinstall": "x"}}"#);
    sandbox.gdn("package pack").ok().has(&format!("Created: {ARCHIVE} (")).has("references were not checked");
    assert_eq!(
        tar(&sandbox, &["-t"]),
        "package/dist/run.js\npackage/dist/tool.yaml\npackage/package.json\npackage/package.yaml\n"
    );
    let generated: serde_json::Value =
        serde_json::from_str(&tar(&sandbox, &["-xO", "package/package.json"])).unwrap();
    let expected = json!({ "name": "@acme/tools", "version": "1.0.0", "dependencies": { "base": "^1.0.0" }, "license": "MIT" });
    assert_eq!(generated, expected);
}

#[cfg(unix)]
#[test]
fn the_same_files_give_the_same_bytes() {
    use std::fs::{File, Permissions};
    use std::os::unix::fs::PermissionsExt;
    use std::time::{Duration, UNIX_EPOCH};

    let pack = |names: [&str; 3], mode: u32, time: u64| {
        let sandbox = Sandbox::new();
        author(&sandbox, ".", "@acme/tools@1.0.0", &[]);
        for name in names {
            let path = sandbox.write(name, name).path(name);
            File::open(&path).unwrap().set_modified(UNIX_EPOCH + Duration::from_secs(time)).unwrap();
            let executable = if name.ends_with(".sh") { 0o100 } else { 0 };
            fs::set_permissions(&path, Permissions::from_mode(mode | executable)).unwrap();
        }
        sandbox.gdn_command("package pack").env("TZ", format!("UTC+{}", time % 12)).run().ok();
        assert!(tar(&sandbox, &["-tv", "package/dist/go.sh"]).starts_with("-rwxr-xr-x 0/0"));
        fs::read(sandbox.path(ARCHIVE)).unwrap()
    };
    assert_eq!(
        pack(["dist/a", "dist/go.sh", "dist/한글/é"], 0o644, 1),
        pack(["dist/한글/é", "dist/go.sh", "dist/a"], 0o600, 1_700_000_007)
    );
}

#[test]
fn an_earlier_archive_in_dist_is_not_packed_again() {
    let sandbox = Sandbox::new();
    author(&sandbox, ".", "@acme/tools@1.0.0", &[]);
    let integrity = || sandbox.gdn("package pack --out dist --json").ok().json()["integrity"].clone();
    assert_eq!(integrity(), integrity());
}

#[test]
fn what_a_consumer_could_not_use_is_refused_and_nothing_is_written() {
    for (dependencies, spec, says) in [
        (&[][..], "", "only consumes"),
        (&["file:../other"], "resources: []", "no registry can supply the dependency `file:../other`"),
        (&[], "resources: [absent.yaml]", "absent.yaml"),
        (&[], "resources: [../outside.yaml]", "PKG_PATH_TRAVERSAL"),
    ] {
        let sandbox = Sandbox::new();
        author(&sandbox, "../other", "other@1.0.0", &[]);
        sandbox.write("package.yaml", manifest("@acme/tools@1.0.0", dependencies, spec));
        sandbox.gdn("package pack").fails(says).exits(4);
        assert!(!sandbox.path(ARCHIVE).exists());
    }
}

#[test]
fn files_that_look_like_secrets_are_named_and_never_quoted() {
    let (sandbox, token) = (Sandbox::new(), format!("ghp_{}", "a1".repeat(18)));
    author(&sandbox, ".", "@acme/tools@1.0.0", &[]);
    sandbox.write("dist/config.js", format!("const token = '{token}'")).write("dist/id_rsa", "x");
    sandbox.write("dist/ca.pem", "-----BEGIN CERTIFICATE-----\n").write("dist/.env", "KEY=1");
    let outcome = sandbox.gdn("package pack").ok().lacks(&token).lacks("ca.pem");
    outcome
        .has("`dist/config.js` is packed, but")
        .has("`dist/id_rsa` is packed")
        .has("`dist/.env` is left out");
    assert!(!tar(&sandbox, &["-t"]).contains(".env"));
}

#[test]
fn a_plain_name_can_be_packed_inside_a_scope() {
    let sandbox = Sandbox::new();
    author(&sandbox, ".", "tools@1.0.0", &[]);
    assert_eq!(sandbox.gdn("package pack --scope @acme --json").ok().json()["name"], "@acme/tools");
    author(&sandbox, ".", "@other/tools@1.0.0", &[]);
    sandbox.gdn("package pack --scope @acme").fails("cannot move").exits(2);
}

#[test]
fn a_bundle_with_no_files_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("package.yaml", manifest("a@1.0.0", &[], "resources: []")).write("app.js", "");
    sandbox.gdn("package pack").ok().has("ships no files");
    sandbox.write("dist/app.js", "").gdn("package pack").ok().lacks("warning");
}

#[test]
fn signing_keys_and_npms_guards_are_warned_of() {
    let sandbox = Sandbox::new();
    author(&sandbox, ".", "tools@1.0.0", &[]);
    sandbox.gdn("index keygen --out dist/signing").ok();
    sandbox
        .write("dist/release.asc", "-----BEGIN PGP PRIVATE KEY BLOCK-----\n")
        .write("dist/.env-prod", "A=1");
    let said =
        sandbox.write("package.json", r#"{"private": true}"#).gdn("package pack").ok().lacks("signing.pub");
    said.has("`dist/signing` is").has("`dist/release.asc` is").has("`dist/.env-prod` is").has("`spec.access");
}

#[test]
fn an_imported_file_that_is_left_out_is_warned_of() {
    let sandbox = Sandbox::new();
    let project = goondan::package("@acme/tools@1.0.0", &[]) + &goondan::tool("run", "tools/run.js");
    let script = "import h from '../lib/h.js';\nconst more=require(\"../lib/more\");\n\
                  // import old from '../lib/old.js';\nconst name = '../lib/old.js';\nimport '../../outside.js';";
    sandbox.write("goondan.yaml", project).write("tools/run.js", script).write("package.json", "{}");
    sandbox.write("lib/h.js", "").write("lib/more/index.js", "").write("lib/old.js", "");
    let outcome = sandbox
        .write("../outside.js", "")
        .gdn("package pack")
        .ok()
        .snapshot("unpacked-import")
        .has("`files` of package.json");
    outcome
        .has("`tools/run.js` imports `lib/h.js`")
        .has("`lib/more/index.js`")
        .lacks("old.js")
        .lacks("outside");
    sandbox.write("package.json", r#"{"files": ["lib"]}"#).gdn("package pack").ok().lacks("warning");
    assert!(tar(&sandbox, &["-t"]).contains("package/lib/h.js"));

    let sandbox = Sandbox::new();
    author(&sandbox, ".", "@acme/tools@1.0.0", &[]);
    sandbox.write("dist/run.js", "await import('../lib/h.js')").write("lib/h.js", "");
    sandbox.gdn("package pack").ok().has("imports `lib/h.js`").has("`spec.dist`");
}
