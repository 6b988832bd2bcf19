//! The audit and the minimum release age, beside real npm.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use gdn_tests::{MockRegistry, Outcome, Response, Run, Sandbox, tools};
use serde_json::{Map, Value, json};

use super::fixes::run_fix;
use super::{advisory, hours_ago, publish, serve_where, set_time};
use crate::cli::{LOCKFILE, locked, project};
use crate::programs::Programs;

const VERSIONS: [&str; 10] = [
    "0.1.0",
    "1.0.0-rc.1",
    "1.0.0",
    "1.0.1",
    "1.1.0-beta.1",
    "1.1.0",
    "2.0.0-rc.1",
    "2.0.0-rc.2",
    "2.0.0",
    "2.1.0",
];

fn npm(sandbox: &Sandbox, registry: &MockRegistry, arguments: &str) -> Outcome {
    let mut command = sandbox.command("node");
    command.arg(tools::npm_install("npm@11.19.1").join("npm/bin/npm-cli.js")).args(arguments.split(' '));
    command.args(["--no-fund", "--no-update-notifier", "--registry", &registry.url("")]).run()
}

fn pick(rng: &mut Rng) -> &'static str {
    rng.choice(VERSIONS).unwrap()
}

fn vulnerable_range(rng: &mut Rng) -> String {
    let (mut ends, line) = (
        [rng.usize(..VERSIONS.len()), rng.usize(..VERSIONS.len())],
        rng.choice(["1", "1.1", "2.0"]).unwrap(),
    );
    ends.sort_unstable();
    let [low, high] = ends.map(|index| VERSIONS[index]);
    match rng.u8(..12) {
        0..3 => format!("<{high}"),
        3 => format!("<={low}"),
        4 => format!(">={low} <{high}"),
        5 => format!("{low} - {high}"),
        6 => format!("{low} || ={high}"),
        7 => format!("{line}.x"),
        8 => format!(">={line} <={high}"),
        9 => format!("{}{line}", rng.choice(["^", "~", ">", "<", "<="]).unwrap()),
        10 => format!("{}{low}", rng.choice(["^", "~", ">"]).unwrap()),
        _ => "*".to_owned(),
    }
}

/// Publishes four packages of which each may need later ones, and locks them while they have one version. Returns the
/// project, and what it requires.
fn generate_graph(registry: &MockRegistry, rng: &mut Rng, names: &[String]) -> (Sandbox, Vec<String>) {
    let first: Vec<usize> = names.iter().map(|_| rng.usize(..7)).collect();
    let is_aliased: Vec<bool> = names.iter().map(|_| rng.u8(..4) == 0).collect();
    let reference = |rng: &mut Rng, index: usize, version: &str| {
        let (name, range) =
            (&names[index], format!("{}{version}", rng.choice(["^", "^", "~", ">=", ""]).unwrap()));
        if is_aliased[index] { format!("{name}-alias@npm:{name}@{range}") } else { format!("{name}@{range}") }
    };
    let release = |rng: &mut Rng, index: usize, at: usize| {
        let mut needs = Vec::new();
        for other in index + 1..names.len() {
            let version =
                if at == first[index] { first[other] } else { rng.usize(first[other]..VERSIONS.len()) };
            if other == index + 1 || rng.u8(..3) == 0 {
                needs.push(reference(rng, other, VERSIONS[version]));
            }
        }
        publish(
            registry,
            &format!("{}@{}", names[index], VERSIONS[at]),
            &needs.iter().map(String::as_str).collect::<Vec<_>>(),
        );
    };
    (0..names.len()).for_each(|index| release(rng, index, first[index]));
    let direct = [0, rng.usize(..names.len())].into_iter().collect::<BTreeSet<_>>();
    let wanted: Vec<String> =
        direct.into_iter().map(|index| reference(rng, index, VERSIONS[first[index]])).collect();
    let sandbox = project(registry, &wanted.iter().map(String::as_str).collect::<Vec<_>>());
    sandbox.gdn("install --lockfile-only").ok();
    for (index, first) in first.iter().enumerate() {
        (first + 1..VERSIONS.len()).for_each(|at| release(rng, index, at));
    }
    (sandbox, wanted)
}

/// Returns the entries of a `package-lock.json` for what gdn has locked.
fn as_npm_lock(sandbox: &Sandbox) -> Map<String, Value> {
    let lockfile: Value = serde_yaml::from_str(&sandbox.read(LOCKFILE)).unwrap();
    let entry = |(id, pin): (&String, &Value)| {
        let name = id.rsplit_once('@').unwrap().0;
        let real = pin["aliasOf"].as_str().unwrap_or(name);
        let needs = pin["dependencies"].as_object().into_iter().flatten().map(|(name, version)| {
            let alias = name.strip_suffix("-alias").map(|real| format!("npm:{real}@")).unwrap_or_default();
            (name.clone(), json!(alias + version.as_str().unwrap()))
        });
        let entry = json!({ "name": real, "version": pin["version"], "dependencies": Map::from_iter(needs) });
        (format!("node_modules/{name}"), entry)
    };
    lockfile["packages"].as_object().unwrap().iter().map(entry).collect()
}

fn audit(sandbox: &Sandbox) -> Vec<Value> {
    sandbox.gdn("audit --json").json()["advisories"].as_array().unwrap().clone()
}

/// Runs each offered command on the project as it was, and checks that it mends its advisories and brings no new one.
fn try_fixes(sandbox: &Sandbox, found: &[Value]) -> usize {
    let files = ["package.yaml", LOCKFILE].map(|path| (path, sandbox.read(path)));
    let commands: BTreeSet<&str> = found.iter().filter_map(|it| it["fix"]["command"].as_str()).collect();
    for command in &commands {
        run_fix(sandbox, command);
        for left in audit(sandbox) {
            let before = found.iter().find(|it| it["id"] == left["id"]);
            assert!(before.is_some_and(|it| it["fix"]["command"] != *command), "`{command}` leaves {left:#}");
        }
        files.iter().for_each(|(path, text)| _ = sandbox.write(path, text));
    }
    commands.len()
}

#[test]
#[ignore = "needs npm"]
fn npm_names_the_same_advisories_on_generated_graphs_and_each_offered_command_mends_them() {
    let (registry, mut rng) = (MockRegistry::new(), Rng::with_seed(25));
    let (mut graphs, mut advisories) = (Vec::new(), Vec::new());
    for graph in 0..100 {
        let names = ["a", "@s/b", "c", "d"].map(|name| format!("{name}{graph}"));
        graphs.push(generate_graph(&registry, &mut rng, &names));
        for _ in 0..4 {
            let (name, range) = (rng.choice(&names).unwrap(), vulnerable_range(&mut rng));
            advisories.push(advisory(
                advisories.len() + 1,
                name,
                &range,
                rng.choice(["low", "high"]).unwrap(),
            ));
        }
    }
    // Every advisory about a name is sent, so that each client has to match the ranges itself.
    serve_where(&registry, advisories, |_, _| true);
    let (mut by_gdn, mut commands) = (Vec::new(), 0);
    let (mut packages, mut wanted) = (Map::new(), Map::new());
    for (sandbox, references) in &graphs {
        packages.extend(as_npm_lock(sandbox));
        let split = references.iter().map(|text| gdn_core::model::name::split_name(text));
        wanted.extend(split.map(|(name, spec)| (name.to_owned(), json!(spec))));
        let found = audit(sandbox);
        commands += try_fixes(sandbox, &found);
        by_gdn.extend(found);
    }

    // The graphs share no name, so one run of npm covers them all.
    let (sandbox, root) = (Sandbox::new(), json!({ "dependencies": wanted }));
    packages.insert(String::new(), root.clone());
    sandbox.write("package.json", root.to_string());
    sandbox.write("package-lock.json", json!({ "lockfileVersion": 3, "packages": packages }).to_string());
    let report = npm(&sandbox, &registry, "audit --json --package-lock-only").json();
    let causes =
        report["vulnerabilities"].as_object().unwrap().values().flat_map(|it| it["via"].as_array().unwrap());
    let summary = |it: &Value| format!("{} {} {}", it["name"], it["url"], it["severity"]);
    let by_npm: BTreeSet<String> = causes.filter(|cause| cause.is_object()).map(summary).collect();
    assert_eq!(by_gdn.iter().map(summary).collect::<BTreeSet<_>>(), by_npm);
    let aliases = by_gdn.iter().filter(|it| it["alias"].is_string()).count();
    let pre_releases = by_gdn.iter().filter(|it| it["version"].as_str().unwrap().contains('-')).count();
    println!(
        "{} advisories, {aliases} on aliases, {pre_releases} on pre-releases; {commands} commands",
        by_npm.len()
    );
    assert!(aliases > 20 && pre_releases > 20 && commands > 50);
}

#[test]
#[ignore = "needs npm"]
fn under_the_same_release_age_npm_chooses_the_same_versions() {
    let (registry, mut rng, mut wanted) = (MockRegistry::new(), Rng::with_seed(7), BTreeMap::new());
    for index in 0..300 {
        let name = format!("{}p{index}", if index % 10 == 0 { "@mine/" } else { "" });
        // A match that is old enough always exists, since one failure would end the whole run.
        let old = rng.choice(VERSIONS.iter().filter(|it| !it.contains('-')).collect::<Vec<_>>()).unwrap();
        let versions: BTreeSet<&str> = (0..6).map(|_| pick(&mut rng)).chain([*old]).collect();
        for version in &versions {
            publish(&registry, &format!("{name}@{version}"), &[]);
            if let Some(hours) =
                rng.choice([Some(1), Some(167), Some(100), Some(169), Some(9000), None]).unwrap()
            {
                set_time(
                    &registry,
                    &format!("{name}@{version}"),
                    &hours_ago(if version == old { 500 } else { hours }),
                );
            }
            if rng.u8(..5) == 0 {
                registry.edit(&name, |document| document["versions"][version]["deprecated"] = json!("old"));
            }
        }
        let from_old: Vec<&str> =
            VERSIONS.into_iter().skip_while(|it| it != old).filter(|it| versions.contains(it)).collect();
        let [latest, next] = [(); 2].map(|()| *rng.choice(&from_old).unwrap());
        registry.edit(&name, |document| document["dist-tags"] = json!({ "latest": latest, "next": next }));
        let specs = [
            &format!("^{old}"),
            &format!(">={old}"),
            &format!("<={next}"),
            &format!("{old} || {next}"),
            "*",
            "latest",
            "next",
        ];
        let spec = rng.choice(specs).unwrap().to_owned();
        if index % 3 == 0 {
            publish(&registry, &format!("via{index}@1.0.0"), &[&format!("{name}@{spec}")]);
            wanted.insert(format!("via{index}"), "1.0.0".to_owned());
        } else {
            wanted.insert(name, spec);
        }
    }
    // npm escapes the slash of a scope.
    registry.intercept(|request| {
        let redirect = || Response::new(302, "").header("location", &request.path.replace("%2f", "/"));
        request.path.contains("%2f").then(redirect)
    });
    let references: Vec<String> = wanted.iter().map(|(name, spec)| format!("{name}@{spec}")).collect();
    let sandbox = project(&registry, &references.iter().map(String::as_str).collect::<Vec<_>>());
    sandbox.gdn("install --lockfile-only").ok();
    let without_age = locked(&sandbox);
    std::fs::remove_file(sandbox.path(LOCKFILE)).unwrap();
    sandbox
        .write(".npmrc", "min-release-age=7\nmin-release-age-exclude[]=@mine/*\n")
        .gdn("install --lockfile-only")
        .ok();
    sandbox.write("package.json", json!({ "dependencies": wanted }).to_string());
    npm(&sandbox, &registry, "install --package-lock-only --no-audit").ok();

    let (by_npm, by_gdn) =
        (serde_json::from_str::<Value>(&sandbox.read("package-lock.json")).unwrap(), locked(&sandbox));
    for (name, version) in by_gdn.split(' ').map(|id| id.rsplit_once('@').unwrap()) {
        assert_eq!(
            by_npm["packages"][format!("node_modules/{name}")]["version"],
            version,
            "{name}@{:?}",
            wanted.get(name)
        );
    }
    let held_back =
        by_gdn.split(' ').zip(without_age.split(' ')).filter(|(with, without)| with != without).count();
    println!("{held_back} of 300 were held back");
    assert!(by_gdn.split(' ').count() == 400 && held_back > 50);
}
