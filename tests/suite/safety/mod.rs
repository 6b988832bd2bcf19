//! Keeping pins safe: the audit, the minimum release age, the bill of materials, and the preset for Renovate.

mod audit;
pub(crate) mod bill;
mod binaries;
mod crates;
#[cfg(unix)]
mod fixes;
#[cfg(unix)]
mod like_npm;
mod notices;
#[cfg(target_os = "linux")]
mod packaged;
mod release_age;
#[cfg(unix)]
mod renovate;
#[cfg(target_os = "linux")]
mod scanners;

use std::collections::BTreeMap;
use std::io::Read;
use std::time::{Duration, SystemTime};

use gdn_core::model::range::Range;
use gdn_core::support::time::Timestamp;
use gdn_tests::{MockRegistry, Request, Response, Sandbox};
use serde_json::{Value, json};

use crate::cli::npm_choices::plain;

const ROUTE: &str = "/-/npm/v1/security/advisories/bulk";

/// Publishes a plain package with `dependencies` such as `other@^1.0.0`.
fn publish(registry: &MockRegistry, id: &str, dependencies: &[&str]) {
    let split = |text: &&str| {
        let (name, spec) = gdn_core::model::name::split_name(text);
        (name.to_owned(), spec.unwrap().to_owned())
    };
    plain(
        registry,
        id,
        json!({ "dependencies": dependencies.iter().map(split).collect::<BTreeMap<_, _>>() }),
    );
}

/// A made-up advisory, which is called `GHSA-test-<number>`.
fn advisory(number: usize, name: &str, range: &str, severity: &str) -> Value {
    json!({
        "id": number, "name": name, "url": format!("https://example.com/advisories/GHSA-test-{number}"),
        "title": format!("Flaw {number}"), "severity": severity, "vulnerable_versions": range,
    })
}

/// Returns the versions of each name that a request to the bulk route asks about.
fn question(request: &Request) -> BTreeMap<String, Vec<String>> {
    let mut body = Vec::new();
    match request.headers.contains_key("content-encoding") {
        true => _ = flate2::read::GzDecoder::new(&request.body[..]).read_to_end(&mut body).unwrap(),
        false => body.clone_from(&request.body),
    }
    serde_json::from_slice(&body).unwrap()
}

/// Gives `registry` the bulk route. It sends each of `advisories` that `is_sent` for one of the versions asked about.
fn serve_where(registry: &MockRegistry, advisories: Vec<Value>, is_sent: fn(&Value, &str) -> bool) {
    registry.intercept(move |request| {
        let answer = |(name, versions): (String, Vec<String>)| {
            let about =
                |it: &&Value| it["name"] == *name && versions.iter().any(|version| is_sent(it, version));
            let list: Vec<&Value> = advisories.iter().filter(about).collect();
            (!list.is_empty()).then(|| (name.clone(), json!(list)))
        };
        let lists = (request.path == ROUTE).then(|| question(request))?.into_iter().filter_map(answer);
        Some(Response::new(200, Value::Object(lists.collect()).to_string()))
    });
}

/// Gives `registry` the bulk route, which sends only the advisories about the versions asked for.
pub(crate) fn serve(registry: &MockRegistry, advisories: &[(&str, &str, &str)]) {
    let numbered = advisories
        .iter()
        .zip(1..)
        .map(|((name, range, severity), number)| advisory(number, name, range, severity));
    serve_where(registry, numbered.collect(), |advisory, version| {
        Range::parse(advisory["vulnerable_versions"].as_str().unwrap())
            .unwrap()
            .spans(&version.parse().unwrap())
    });
}

/// The time that many hours ago, as a registry writes it.
fn hours_ago(hours: u64) -> String {
    Timestamp::from(SystemTime::now() - Duration::from_secs(hours * 3600)).to_string()
}

/// Says that `id` was published at `time`.
fn set_time(registry: &MockRegistry, id: &str, time: &str) {
    let (name, version) = id.rsplit_once('@').unwrap();
    registry.edit(name, |document| document["time"][version] = json!(time));
}

/// Adds `lines` to the project's `.goondanrc`.
fn configure(sandbox: &Sandbox, lines: &str) {
    sandbox.write(".goondanrc", format!("{}{lines}\n", sandbox.read(".goondanrc")));
}

/// The text of `key` in each item of `list`.
fn column<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap_or_default()).collect()
}

/// Makes the project a workspace whose member `app` depends on the crate `../widgets`. That one embeds what is in
/// `dependencies`, and is locked against `registry`.
pub(crate) fn workspace(sandbox: &Sandbox, registry: &MockRegistry, dependencies: &[&str]) {
    use crate::programs::Programs;
    let cargo_toml = |name: &str, more: &str| {
        format!("[package]\nname = \"{name}\"\nversion = \"1.0.0\"\nedition = \"2021\"\n{more}")
    };
    // Cargo only lists these crates, so one with the name of gdn-build is enough.
    for (folder, name, more) in [
        ("", "app", "[workspace]\n[dependencies]\nwidgets = { path = \"../widgets\" }\n"),
        ("../widgets/", "widgets", "[build-dependencies]\ngdn-build = { path = \"../gdn-build\" }\n"),
        ("../gdn-build/", "gdn-build", ""),
    ] {
        sandbox
            .write(&format!("{folder}Cargo.toml"), cargo_toml(name, more))
            .write(&format!("{folder}src/lib.rs"), "");
    }
    sandbox.write("../widgets/package.yaml", gdn_tests::manifest("widgets@1.0.0", dependencies, ""));
    sandbox.gdn(&format!("install --manifest-path ../widgets --registry {}", registry.url(""))).ok();
}
