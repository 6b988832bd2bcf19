//! Files written by other tools.

use std::fs;

use gdn_core::model::range::Range;
use gdn_tests::tools::corpus;
use gdn_tests::{Run, Sandbox, files_in};

use super::support::{Package, Setup, assert_faults, column};
use crate::programs::Programs;

fn copy_of(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    files_in(&corpus().join("goondan").join(name))
        .iter()
        .for_each(|(path, bytes)| _ = sandbox.write(path, bytes));
    sandbox
}

fn packed_base() -> Package {
    let sandbox = copy_of("base");
    sandbox.command("tar").args(["-czf", "../base.tgz", "."]).run().ok();
    Package::new("@goondan/base@0.0.1", fs::read(sandbox.path("../base.tgz")).unwrap())
}

#[test]
#[ignore = "needs the corpus"]
fn base_has_its_twelve_resources_in_the_listed_order() {
    for sandbox in [copy_of("base"), super::support::project_with(packed_base())] {
        sandbox.script().ok().lacks("cargo:warning");
        let resources = &sandbox.generated()["resources"];
        assert_eq!(
            column(resources, "kind"),
            ["Tool ".repeat(5), "Connector ".repeat(5), "Extension Extension".into()].concat()
        );
        let manifest = fs::read_to_string(corpus().join("goondan/base/package.yaml")).unwrap();
        let listed = manifest
            .lines()
            .filter_map(|line| line.strip_prefix("    - "))
            .filter(|path| path.ends_with(".yaml"));
        for (resource, path) in resources.as_array().unwrap().iter().zip(listed) {
            assert_eq!(resource["file"], format!("dist/{path}"));
            assert_eq!(resource["entry"], format!("dist/{}/index.js", path.rsplit_once('/').unwrap().0));
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn telegram_coder_uses_and_replaces_resources_of_base() {
    let sandbox = copy_of("telegram-coder");
    sandbox.lock(&[packed_base()]).script().ok().lacks("cargo:warning");
    let generated = sandbox.generated();
    let (replaced, live): (Vec<_>, Vec<_>) =
        generated["resources"].as_array().unwrap().iter().partition(|resource| resource["replaced"] == true);
    assert_eq!(
        (live.len(), live.iter().filter(|resource| resource["file"] == "goondan.yaml").count()),
        (21, 10)
    );
    assert_eq!(
        replaced.iter().map(|resource| &resource["file"]).collect::<Vec<_>>(),
        ["dist/connectors/telegram/connector.yaml"]
    );
    let coder = live.iter().find(|resource| resource["name"] == "coder").unwrap();
    assert_eq!(
        coder["references"][3],
        serde_json::json!({"kind": "Tool", "name": "bash", "package": "@goondan/base"})
    );
}

#[test]
#[ignore = "needs the corpus"]
fn missing_resources_names_the_dist_folder_or_all_seven_files() {
    let sandbox = copy_of("missing-resources");
    assert_faults(&sandbox.script(), &[&["the `dist` folder `dist` does not exist", "package.yaml:22"]]);
    assert_faults(
        &sandbox.write("dist/other", "").script(),
        &[&["the resource file", "does not exist"][..]; 7],
    );
}

#[test]
#[ignore = "needs the corpus"]
fn goondans_own_lockfiles_are_read_as_they_are() {
    for (name, id) in [("unquoted", "@goondan/base@0.0.1"), ("encoded-scope", "@goondan/base@0.0.3-alpha17")]
    {
        let sandbox = copy_of("telegram-coder");
        sandbox.write(
            "packages.lock.yaml",
            fs::read(corpus().join(format!("goondan/lockfiles/{name}.yaml"))).unwrap(),
        );
        let outcome = sandbox.script_command().env("GDN_OFFLINE", "1").run();
        assert_faults(&outcome, &[&["PKG_OFFLINE", &format!("{id} from https://registry.example.com/")]]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn all_range_cases_of_node_semver_hold() {
    let cases = fs::read_to_string(corpus().join("npm-ranges.jsonl")).unwrap();
    let fails = |line: &&str| {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let version =
            case["version"].as_str().and_then(|text| gdn_core::model::name::parse_version(text).ok());
        let range = Range::parse(case["range"].as_str().unwrap());
        case["satisfies"] != range.zip(version).is_some_and(|(range, version)| range.contains(&version))
    };
    assert_eq!(cases.lines().count(), 175);
    assert_eq!(cases.lines().filter(fails).collect::<Vec<_>>(), [""; 0]);
}
