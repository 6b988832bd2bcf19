//! gdn installs what npm installs.

use fastrand::Rng;
use gdn_tests::bad::Tar;
use gdn_tests::{MockRegistry, Response, Run, manifest, tgz};
use serde_json::{Value, json};

use super::{LOCKFILE, asked, locked, project};
use crate::programs::Programs;

/// Publishes a plain package whose package.json has `more` fields.
pub(crate) fn plain(registry: &MockRegistry, id: &str, more: Value) {
    let (name, version) = id.rsplit_once('@').unwrap();
    let mut own = json!({ "name": name, "version": version });
    own.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    registry.archive(id, &[], tgz(&[("package.json", own.to_string()), ("index.js", id.to_owned())])).edit(
        name,
        |document| {
            document["versions"][version].as_object_mut().unwrap().extend(more.as_object().unwrap().clone())
        },
    );
}

#[test]
#[ignore = "needs npm"]
fn for_generated_documents_gdn_picks_the_version_that_npm_picks() {
    const DOCUMENTS: usize = 400;
    let pool = [
        "0.1.0",
        "0.1.5",
        "1.0.0",
        "1.0.1",
        "1.1.0-beta.1",
        "1.1.0",
        "1.2.0",
        "2.0.0-rc.1",
        "2.0.0-rc.2",
        "2.0.0",
        "2.1.0",
    ];
    let (registry, mut rng, mut wanted) = (MockRegistry::new(), Rng::with_seed(13), serde_json::Map::new());
    for name in (0..DOCUMENTS).map(|index| format!("p{index}")) {
        let amount = rng.usize(1..8);
        let versions = rng.choose_multiple(pool, amount);
        for version in &versions {
            let more = if rng.u8(..3) == 0 { json!({ "deprecated": "old" }) } else { json!({}) };
            plain(&registry, &format!("{name}@{version}"), more);
        }
        let [latest, next, one] = [(); 3].map(|()| *rng.choice(&versions).unwrap());
        registry.edit(&name, |document| document["dist-tags"] = json!({ "latest": latest, "next": next }));
        let any = if versions.iter().any(|version| !version.contains('-')) { "*" } else { "latest" };
        let specs = [
            &format!("^{one}"),
            &format!("~{one}"),
            &format!(">={one}"),
            &format!("<={one}"),
            &format!("{one} || 1.x"),
            one,
            any,
            any,
            "latest",
            "next",
        ];
        wanted.insert(name, json!(rng.choice(specs).unwrap()));
    }
    let references: Vec<String> =
        wanted.iter().map(|(name, spec)| format!("{name}@{}", spec.as_str().unwrap())).collect();
    let sandbox = project(&registry, &references.iter().map(String::as_str).collect::<Vec<_>>());
    sandbox.gdn("install --lockfile-only").ok();
    sandbox.write("../npm/package.json", json!({ "dependencies": wanted }).to_string());
    let flags = [
        "--package-lock-only",
        "--no-audit",
        "--no-fund",
        "--no-update-notifier",
        "--registry",
        &registry.url(""),
    ];
    sandbox.command("npm").arg("install").args(flags).current_dir(sandbox.path("../npm")).run().ok();

    let (by_npm, by_gdn) =
        (serde_json::from_str::<Value>(&sandbox.read("../npm/package-lock.json")).unwrap(), locked(&sandbox));
    assert_eq!(by_gdn.split(' ').count(), DOCUMENTS);
    for (name, version) in by_gdn.split(' ').map(|id| id.split_once('@').unwrap()) {
        assert_eq!(
            by_npm["packages"][format!("node_modules/{name}")]["version"],
            version,
            "{name}@{}",
            wanted[name]
        );
    }
}

#[test]
fn latest_is_taken_if_it_fits_and_then_the_highest_that_is_not_deprecated() {
    let registry = MockRegistry::new();
    for (id, deprecated) in [("a@1.1.0", ""), ("a@1.0.0", ""), ("b@1.0.0", ""), ("b@1.0.1", "broken")] {
        plain(&registry, id, json!({ "deprecated": deprecated }));
    }
    let sandbox = project(&registry, &["a@^1.0.0"]);
    sandbox.gdn("add b").ok();
    assert_eq!(locked(&sandbox), "a@1.0.0 b@1.0.0");
}

#[test]
fn only_a_plain_not_found_sends_the_resolver_back_to_an_older_version() {
    for (plain_slash, escaped, outcome) in [
        (400, 200, Ok("@s/a@1.0.0 top@2.0.0")),
        (401, 200, Ok("@s/a@1.0.0 top@2.0.0")),
        (404, 404, Ok("top@1.0.0")),
        (400, 404, Ok("top@1.0.0")),
        (404, 401, Err("PKG_AUTH_REQUIRED")),
        (403, 404, Err("PKG_AUTH_REQUIRED")),
        (404, 503, Err("503")),
        (400, 400, Err("400")),
    ] {
        let registry = MockRegistry::new();
        registry.bundle("top@1.0.0", &[]).bundle("top@2.0.0", &["@s/a@^1.0.0"]).bundle("@s/a@1.0.0", &[]);
        let document = gdn_tests::http("GET", &registry.url("/@s/a"), &[], b"").unwrap().body;
        registry.intercept(move |request| match &*request.path {
            "/@s/a" => Some(Response::new(plain_slash, "")),
            "/@s%2fa" => Some(Response::new(escaped, document.clone())),
            _ => None,
        });
        let sandbox = project(&registry, &["top@*"]);
        match outcome {
            Ok(expected) => assert_eq!((sandbox.gdn("install").ok(), locked(&sandbox)).1, expected),
            Err(says) => _ = sandbox.gdn("install").fails(says),
        }
    }
}

#[test]
fn a_bundled_dependency_is_not_looked_up_but_may_stay_in_an_older_lockfile() {
    let registry = MockRegistry::new();
    plain(&registry, "inner@1.0.0", json!({}));
    plain(
        &registry,
        "all@1.0.0",
        json!({ "dependencies": { "inner": "file:x" }, "bundledDependencies": true }),
    );
    plain(
        &registry,
        "a@1.0.0",
        json!({ "dependencies": { "inner": "^1.0.0" }, "bundleDependencies": ["inner"] }),
    );
    let sandbox = project(&registry, &["a", "all"]);
    sandbox.gdn("install").ok();
    sandbox.script().ok();
    assert!(!asked(&registry).iter().any(|path| path.contains("inner")));

    sandbox.gdn("add inner").ok();
    let older = sandbox
        .read(LOCKFILE)
        .replace("  \"all@1.0.0\":", "    dependencies: {inner: 1.0.0}\n  \"all@1.0.0\":");
    sandbox
        .write(LOCKFILE, older)
        .write("package.yaml", manifest("app@1.0.0", &["a", "all"], ""))
        .script()
        .ok();
}

#[test]
fn a_latest_version_whose_own_dependencies_clash_is_not_traded_for_an_old_one() {
    let registry = MockRegistry::new();
    ["util@1.0.0", "util@2.0.0", "chart@1.0.0"].into_iter().for_each(|id| plain(&registry, id, json!({})));
    plain(&registry, "old@1.0.0", json!({ "dependencies": { "util": "^1.0.0" } }));
    plain(&registry, "chart@4.0.0", json!({ "dependencies": { "util": "^2.0.0", "old": "*" } }));
    let sandbox = project(&registry, &[]);
    sandbox.gdn("add chart").fails("PKG_VERSION_CONFLICT").has("util").has("--no-deps");
    sandbox.gdn("add chart --no-deps").ok();
    assert_eq!(locked(&sandbox), "chart@4.0.0");
}

#[test]
fn plain_packages_may_require_each_other_and_bundles_may_not() {
    let registry = MockRegistry::new();
    plain(&registry, "a@1.0.0", json!({ "dependencies": { "b": "*" } }));
    plain(&registry, "b@1.0.0", json!({ "dependencies": { "a": "*", "b": "*" } }));
    plain(&registry, "c@1.0.0", json!({ "dependencies": { "bundle": "*" } }));
    registry.bundle("bundle@1.0.0", &["c@*"]);
    let sandbox = project(&registry, &["a"]);
    ["install", "install", "list --all", "package why b", "package sbom"]
        .into_iter()
        .for_each(|it| _ = sandbox.gdn(it).ok());
    sandbox.script().ok();
    assert_eq!(crate::build::support::column(&sandbox.generated()["packages"], "name"), "b a app");
    sandbox.gdn("add c --lockfile-only").fails("PKG_CIRCULAR_DEP").has("bundle -> c -> bundle");
}

#[test]
fn what_npm_tolerates_in_a_plain_package_is_taken_with_a_warning() {
    let registry = MockRegistry::new();
    let tar = Tar::default().file("package/package.json", r#"{"name": "FileList", "version": "1.0.0"}"#);
    let tar =
        tar.file("package/a.js", "first").file("package/a.js", "last").symlink("package/link", "absent");
    let long = format!("package/{}", "n".repeat(300));
    registry.archive(
        "filelist@1.0.0",
        &[],
        tar.file("package/a:b", "").pax("path", &long).file("x", "").gz(),
    );
    registry.edit("filelist", |document| document["versions"]["1.0.0"]["dist"]["integrity"] = Value::Null);
    let sandbox = project(&registry, &[]);
    sandbox
        .gdn("add filelist")
        .ok()
        .snapshot("unverified-pin")
        .has("no hash")
        .has("the last one counts")
        .has("it is left out")
        .has("cannot hold the name");
    assert_eq!(sandbox.read("../home/.goondan/bundles/filelist/1.0.0/a.js"), "last");
    sandbox.gdn("package cache verify").ok();
    sandbox.script().ok();
    assert_eq!(sandbox.generated()["packages"][0]["files"], 4);
}

#[test]
fn add_names_the_override_that_would_drop_the_package() {
    let sandbox = project(&MockRegistry::new(), &[]);
    sandbox.write("package.yaml", manifest("app@1.0.0", &[], "overrides: {'*': '-'}"));
    sandbox.gdn("add a").fails("the override `\"*\": \"-\"` drops `a`");
}

#[test]
fn an_import_from_unity_drops_its_built_ins_and_keeps_its_choices() {
    let registry = MockRegistry::new();
    ["com.x.base@1.0.0", "com.x.base@1.2.0"].into_iter().for_each(|id| plain(&registry, id, json!({})));
    let needs = [
        json!({ "com.x.base": "1.0.0", "com.unity.ugui": "1.0.0" }),
        json!({ "com.x.base": "1.2.0", "com.unity.new": "1.0.0" }),
    ];
    plain(&registry, "com.x.a@1.0.0", json!({ "dependencies": needs[0] }));
    plain(&registry, "com.x.b@1.0.0", json!({ "dependencies": needs[1] }));
    let import = |direct: Value, lockfile: Option<Value>| {
        let sandbox = project(&registry, &[]);
        sandbox.write("Packages/manifest.json", json!({ "dependencies": direct }).to_string());
        lockfile.map(|it| {
            sandbox.write("Packages/packages-lock.json", json!({ "dependencies": it }).to_string())
        });
        ["import unity", "install"].into_iter().for_each(|command| _ = sandbox.gdn(command).ok());
        locked(&sandbox)
    };
    let direct = json!({ "com.x.a": "1.0.0", "com.x.base": "1.2.0", "com.unity.2d.sprite": "1.0.0" });
    assert_eq!(import(direct, None), "com.x.a@1.0.0 com.x.base@1.2.0");
    let lockfile = json!({
        "com.x.a": { "version": "1.0.0", "source": "registry", "dependencies": needs[0] },
        "com.x.b": { "version": "1.0.0", "source": "registry", "dependencies": needs[1] },
        "com.x.base": { "version": "1.2.0", "source": "registry" },
        "com.unity.ugui": { "version": "1.0.0", "source": "builtin" },
        "com.unity.new": { "version": "1.0.0", "source": "builtin" },
    });
    let direct = json!({ "com.x.a": "1.0.0", "com.x.b": "1.0.0" });
    assert_eq!(import(direct, Some(lockfile)), "com.x.a@1.0.0 com.x.b@1.0.0 com.x.base@1.2.0");
}
