//! The real npm as a client of gdn's server.

use std::fs;

use gdn_tests::{Outcome, Run};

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
