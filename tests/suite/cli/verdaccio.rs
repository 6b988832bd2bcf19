//! The package manager against real registries that hold real packages.

use gdn_tests::tools::{Verdaccio, npm_packages};
use gdn_tests::{Host, Run, files_in, tgz};
use serde_json::json;

use super::locked;
use crate::programs::Programs;

#[test]
#[ignore = "needs npm and Verdaccio"]
fn real_packages_are_added_updated_removed_and_built_from_two_registries() {
    let (main, unity, packages) = (Verdaccio::start("100mb"), Verdaccio::start("100mb"), npm_packages());
    packages
        .iter()
        .for_each(|package| if package.name.starts_with("jp.") { &unity } else { &main }.add(package));
    let publish_private = |version: &str| {
        let manifest =
            json!({ "name": "@private/theme", "version": version, "dependencies": { "katex": "^0.16" } });
        main.publish(
            manifest.clone(),
            &tgz(&[("package.json", manifest.to_string()), ("version.txt", version.to_owned())]),
        );
    };
    publish_private("1.0.0");
    let host = Host::new("two-registries");
    host.write(
        ".goondanrc",
        format!("registry: {0}\nregistries:\n  {0}: {{ token: \"${{MAIN_TOKEN}}\" }}\n", main.url),
    );
    let gdn = |arguments: &str| host.gdn_command(arguments).env("MAIN_TOKEN", &main.token).run();

    let dependencies = json!({ "jp.keijiro.osc-jack": "2.0.0", "jp.keijiro.klak.testtools": "3.1.1", "com.unity.modules.ui": "1.0.0" });
    let scoped = json!([{ "name": "Keijiro", "url": unity.url, "scopes": ["jp.keijiro"] }]);
    host.write(
        "../manifest.json",
        json!({ "scopedRegistries": scoped, "dependencies": dependencies }).to_string(),
    );
    gdn("import unity ../manifest.json").ok();
    let site: Vec<&str> = packages
        .iter()
        .map(|package| package.name.as_str())
        .filter(|name| !name.starts_with("jp."))
        .collect();
    gdn(&format!("package add {}", site.join(" "))).ok();
    for package in &packages {
        let files =
            files_in(&host.home().join(".goondan/bundles").join(&package.name).join(&package.version));
        let expected = package.untar(&host.path(&format!("../untarred/{}", package.name)));
        assert!(files == expected, "{} differs", package.name);
    }
    gdn("package search osc").ok().has("jp.keijiro.osc-jack");
    gdn("package why undici-types").ok().has("@types/node@20.11.0");

    host.gdn_command("package add @private/theme")
        .env("MAIN_TOKEN", "wrong")
        .run()
        .fails("PKG_AUTH_REQUIRED")
        .exits(6);
    gdn("package add @private/theme").ok();
    publish_private("1.1.0");
    gdn("package outdated").ok().has("@private/theme  1.0.0    1.1.0");
    gdn("package update").ok().has("Updated @private/theme@1.0.0 -> 1.1.0");
    gdn(&format!("package remove {}", site.join(" "))).ok();
    assert_eq!(
        locked(&host),
        "@private/theme@1.1.0 commander@8.3.0 jp.keijiro.klak.testtools@3.1.1 jp.keijiro.osc-jack@2.0.0 katex@0.16.11"
    );

    gdn("package cache clean").ok();
    host.cargo("build").env("MAIN_TOKEN", &main.token).run().ok();
    host.command(host.binary("debug"))
        .run()
        .ok()
        .has("file @private/theme version.txt 5 \"1.1.0\"")
        .has("file katex dist/katex.min.js");
}
