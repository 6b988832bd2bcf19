//! The real npm and Yarn as clients of gdn's server.

use std::fs;

use gdn_tests::tools::npm_install;
use gdn_tests::{Outcome, Run};
use serde_json::json;

use super::{TOKEN, Team, author};
use crate::programs::Programs;

#[track_caller]
fn npm(team: &Team, arguments: &str) -> Outcome {
    let url = &team.server.url;
    let settings = "audit=false\nfund=false\nupdate-notifier=false\nprefer-online=true";
    team.write("../home/.npmrc", format!("registry={url}/\n{}/:_authToken={TOKEN}\n{settings}", &url[5..]));
    team.command("npm").args(arguments.split(' ')).run().ok()
}

#[test]
#[ignore = "needs npm"]
fn npm_views_packs_and_installs_a_bundle() {
    let team = Team::new("");
    author(&team, "base", "@acme/base@1.0.0", &[]);
    author(&team, "app", "@acme/app@1.0.0", &["@acme/base@^1.0.0"]);
    team.gdn("package publish --manifest-path base --access restricted").ok();
    team.gdn("package publish --manifest-path app").ok();
    assert_eq!(npm(&team, "view @acme/app --json").json()["dependencies"]["@acme/base"], "^1.0.0");
    npm(&team, "view @acme/app").has("latest: 1.0.0").lacks("DEPRECATED");
    npm(&team, "search acme").has("@acme/base");

    npm(&team, "pack @acme/app");
    team.gdn("package pack --manifest-path app").ok();
    let [npms, ours] =
        ["acme-app-1.0.0.tgz", "@acme-app-1.0.0.tgz"].map(|file| fs::read(team.path(file)).unwrap());
    assert_eq!(npms, ours);

    team.write("package.json", "{}");
    npm(&team, "install @acme/app").lacks("deprecated");
    assert_eq!(team.read("node_modules/@acme/base/dist/run.js"), "// @acme/base@1.0.0");
}

#[test]
#[ignore = "needs npm"]
fn npm_publishes_tags_deprecates_and_unpublishes() {
    let team = Team::new("");
    for version in ["1.0.0", "1.1.0"] {
        team.write("package.json", format!(r#"{{"name": "@acme/plain", "version": "{version}"}}"#));
        team.write(".npmignore", ".goondanrc");
        npm(&team, "publish");
    }
    npm(&team, "dist-tag add @acme/plain@1.0.0 old");
    npm(&team, "deprecate @acme/plain@1.0.0 aged");
    team.gdn("package info @acme/plain@old").ok().has("@acme/plain@1.0.0").has("aged");
    npm(&team, "unpublish @acme/plain@1.1.0");
    assert_eq!(team.get("/@acme/plain/latest").json()["version"], "1.0.0");
    npm(&team, "unpublish @acme/plain --force");
    assert_eq!(team.get("/@acme/plain").status, 404);
}

#[track_caller]
fn yarn(team: &Team, arguments: &str) -> Outcome {
    let settings = format!(
        "npmRegistryServer: \"{}\"\nnpmAuthToken: {TOKEN}\nunsafeHttpWhitelist: [127.0.0.1]\nenableTelemetry: false\n",
        team.server.url
    );
    let program = npm_install("@yarnpkg/cli-dist@4.18.1").join("@yarnpkg/cli-dist/bin/yarn.js");
    team.write(".yarnrc.yml", settings).command("node").arg(program).args(arguments.split(' ')).run().ok()
}

#[test]
#[ignore = "needs npm and Yarn"]
fn no_publish_by_npm_or_yarn_opens_a_package_and_the_access_commands_do() {
    // Unless it is told otherwise, Yarn says `public` for a plain name, and npm's `access` takes only a scoped one.
    for name in ["plain", "@acme/scoped"] {
        let team = Team::new("");
        team.put(&format!("{name}@1.0.0"), "restricted");
        let status = || team.get(&format!("/{name}/1.0.0")).status;
        for (minor, flag) in [(1, ""), (2, " --access public")] {
            let write = |patch: u32| {
                let fields =
                    json!({ "name": name, "version": format!("1.{minor}.{patch}"), "files": ["a.js"] });
                team.write("package.json", fields.to_string());
            };
            write(0);
            npm(&team, &format!("publish{flag}"));
            assert_eq!(status(), 401, "npm publish{flag} of {name}");
            write(1);
            yarn(&team, "install");
            yarn(&team, &format!("npm publish{flag}"));
            assert_eq!(status(), 401, "yarn npm publish{flag} of {name}");
        }
        let document = team.server.ask("GET", &format!("/{name}"), TOKEN, b"").json();
        assert_eq!(document["versions"].as_object().unwrap().len(), 5);

        team.gdn(&format!("package access {name} public")).ok();
        assert_eq!(status(), 200);
        if name.starts_with('@') {
            for (wanted, expected) in [("private", 401), ("public", 200)] {
                npm(&team, &format!("access set status={wanted} {name}")).has(&format!("{name}: {wanted}"));
                assert_eq!(status(), expected);
            }
        }
    }
}

#[test]
#[ignore = "needs npm, and util-linux's `script` for a terminal"]
fn npm_login_prints_how_to_get_a_token() {
    let team = Team::new("");
    // npm drops what is typed before it asks.
    let login = format!("npm login --update-notifier=false --registry {}/", team.server.url);
    let typing = "until grep -q Username: log; do sleep 0.1; done; echo me; until grep -q Password: log; do sleep 0.1; done; echo word; until grep -q 'npm e' log; do sleep 0.1; done";
    let session = format!("touch log; timeout 60 sh -c \"{typing}\" | NO_COLOR=1 script -qefc '{login}' log");
    team.command("sh").args(["-c", &session]).run().fails("this registry has tokens and no passwords");
}
