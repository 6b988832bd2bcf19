//! Where `gdn add` writes, so that git can merge two branches that each add a package.

use gdn_tests::{MockRegistry, Run, Sandbox, manifest, tgz};

use super::project;
use crate::programs::Programs;

const CRATE: &str = "[package]\nname = \"app\"\nversion = \"1.0.0\"\n";

/// A registry with the plain packages `a` to `e` and `a-b`, the agent package `bot`, and `cover`, which needs that.
fn registry() -> MockRegistry {
    let registry = MockRegistry::new();
    for name in ["a", "a-b", "b", "c", "d", "e"] {
        let json = format!(r#"{{"name": "{name}", "version": "1.0.0"}}"#);
        registry.archive(&format!("{name}@1.0.0"), &[], tgz(&[("package.json", &*json), ("x.js", "")]));
    }
    let json = r#"{"name": "cover", "version": "1.0.0", "dependencies": {"bot": "^1.0.0"}}"#;
    registry.bundle("bot@1.0.0", &[]).archive("cover@1.0.0", &["bot@^1.0.0"], tgz(&[("package.json", json)]));
    registry
}

fn git(sandbox: &Sandbox, arguments: &str) -> gdn_tests::Outcome {
    sandbox
        .command("git")
        .args(["-c", "user.name=t", "-c", "user.email=t@test"])
        .args(arguments.split(' '))
        .run()
}

/// Runs each command on a branch of its own, merges them, and installs.
fn merge(sandbox: &Sandbox, commands: [&str; 2]) {
    for step in ["init -qb main", "add .", "commit -qm base"] {
        git(sandbox, step).ok();
    }
    for (branch, command) in ["ours", "theirs"].into_iter().zip(commands) {
        git(sandbox, &format!("checkout -qb {branch} main")).ok();
        sandbox.gdn(command).ok();
        git(sandbox, "commit -qam add").ok();
    }
    git(sandbox, "merge --no-edit ours").ok();
    sandbox.gdn("install --frozen-lockfile").ok();
}

#[test]
fn two_branches_that_add_a_package_with_options_merge() {
    let registry = registry();
    let tables = |name: &str| format!("\n[package.metadata.gdn.packages.{name}]\ninclude = [\"x.js\"]\n");
    let lines = |name: &str| format!("{name} = {{ include = [\"x.js\"] }}\n");
    for (head, entry) in
        [("", &tables as &dyn Fn(&str) -> String), ("[package.metadata.gdn.packages]\n", &lines)]
    {
        let toml = |names: &[&str]| {
            let entries = names.iter().map(|name| entry(name)).collect::<String>();
            let entries =
                entries.replace(entry("c").trim_start(), &format!("# Of c.\n{}", entry("c").trim_start()));
            format!("{CRATE}{head}{entries}\n[dependencies]\n")
        };
        let yaml = |names: &[&str]| {
            let references: Vec<String> = names.iter().map(|name| format!("{name}@^1.0.0")).collect();
            let overrides: String = names.iter().map(|name| format!("  \"{name}>*\": \"-\"\n")).collect();
            let references: Vec<&str> = references.iter().map(String::as_str).collect();
            manifest("app@1.0.0", &references, &format!("overrides:\n{overrides}"))
        };
        let sandbox = project(&registry, &[]);
        sandbox.write("Cargo.toml", toml(&["a", "c", "e"])).write("package.yaml", yaml(&["a", "c", "e"]));
        sandbox.gdn("install").ok();
        merge(&sandbox, ["add b --no-deps --include x.js", "add d --no-deps --include x.js"]);
        assert_eq!(sandbox.read("Cargo.toml"), toml(&["a", "b", "c", "d", "e"]));
        assert_eq!(sandbox.read("package.yaml"), yaml(&["a", "b", "c", "d", "e"]));
    }
}

#[test]
fn two_branches_that_keep_an_archive_packed_merge() {
    let sandbox = project(&MockRegistry::new(), &[]);
    for name in ["a", "b", "c"] {
        sandbox.write(&format!("{name}.tgz"), tgz(&[(name, name)]));
    }
    sandbox.gdn("add b@file:b.tgz --no-unpack").ok();
    merge(&sandbox, ["add a@file:a.tgz --no-unpack", "add c@file:c.tgz --no-unpack"]);
    assert!(sandbox.read("package.yaml").ends_with("noUnpack:\n    - \"a\"\n    - \"b\"\n    - \"c\"\n"));
}

#[test]
fn a_sorted_list_of_features_stays_sorted() {
    let (registry, toml) = (registry(), |features: &str| {
        format!("{CRATE}[dependencies.gdn-embed]\nversion = \"0.1\"\nfeatures = [{features}]\n")
    });
    for (before, after) in [
        (r#""serde""#, r#""compress", "serde""#),
        (r#""serde", "axum""#, r#""serde", "axum", "compress""#),
        (
            "\n  \"axum\", # Of axum.\n  # Of serde.\n  \"serde\",\n",
            "\n  \"axum\", # Of axum.\n  \"compress\",\n  # Of serde.\n  \"serde\",\n",
        ),
    ] {
        let sandbox = project(&registry, &[]);
        sandbox.write("Cargo.toml", toml(before)).gdn("add a --compress").ok();
        assert!(sandbox.read("Cargo.toml").starts_with(&toml(after)), "{}", sandbox.read("Cargo.toml"));
    }
}

#[test]
fn only_what_loads_no_agent_package_moves_into_a_sorted_list() {
    let registry = registry();
    let references = |names: &str| names.split(' ').map(|name| format!("{name}@^1.0.0")).collect::<Vec<_>>();
    let yaml =
        |names| manifest("app@1.0.0", &references(names).iter().map(String::as_str).collect::<Vec<_>>(), "");
    for (before, added, after) in [
        ("c", "e a d", "a c d e"),
        ("e a", "c", "e a c"),
        ("a e", "bot", "a e bot"),
        ("a e", "cover", "a e cover"),
        ("a e bot", "c", "a c e bot"),
        ("a a-b e", "c", "a a-b c e"),
        ("a-b a e", "c", "a-b a c e"),
    ] {
        for flag in ["", "--lockfile-only"] {
            let sandbox = project(&registry, &[]);
            sandbox.write("package.yaml", yaml(before)).gdn(&format!("add {added} {flag}")).ok();
            assert_eq!(sandbox.read("package.yaml"), yaml(after), "{flag}");
        }
    }
}
