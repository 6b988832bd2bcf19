//! A sparse Cargo registry on loopback, with gdn's packages and the crates that Cargo.lock has.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use gdn_tests::{Response, Run, Server, repository, sha256_hex};
use serde_json::{Value, json};

/// Serves the `.crate` files in `packaged`, and those of all dependencies from Cargo's own cache.
pub(super) fn serve(packaged: &Path) -> Server {
    let mut metadata = Command::new("cargo");
    metadata.args(["metadata", "--locked", "--all-features", "--format-version=1"]).current_dir(repository());
    let mut files: BTreeMap<String, Vec<u8>> = BTreeMap::new();
    for package in metadata.run().ok().json()["packages"].as_array().unwrap() {
        let [name, version] = ["name", "version"].map(|key| package[key].as_str().unwrap());
        let folder = match package["source"] {
            Value::Null if super::CRATES.contains(&name) => packaged.to_owned(),
            Value::Null => continue,
            _ => cache_folder(package["manifest_path"].as_str().unwrap().as_ref()),
        };
        let archive = fs::read(folder.join(format!("{name}-{version}.crate"))).unwrap();
        files
            .entry(name.to_lowercase())
            .or_default()
            .extend(format!("{}\n", index_entry(package, &archive)).bytes());
        files.insert(format!("{name}@{version}"), archive);
    }
    // Cargo asks for an index file under a prefix of its name, which is ignored here.
    Server::new(move |request| match request.path.rsplit('/').next().unwrap_or_default() {
        "config.json" => {
            let downloads = format!("http://{}/{{crate}}@{{version}}", request.headers["host"]);
            Response::new(200, json!({ "dl": downloads }).to_string())
        }
        name => files.get(name).map_or(Response::new(404, ""), |bytes| Response::new(200, bytes.clone())),
    })
}

/// Turns `registry/src/REGISTRY/CRATE/Cargo.toml` into `registry/cache/REGISTRY`.
fn cache_folder(manifest: &Path) -> PathBuf {
    let sources = manifest.ancestors().nth(2).unwrap();
    sources.parent().unwrap().with_file_name("cache").join(sources.file_name().unwrap())
}

fn index_entry(package: &Value, archive: &[u8]) -> Value {
    let dependency = |it: &Value| {
        json!({
            "name": it["rename"].as_str().or(it["name"].as_str()), "package": it["rename"].as_str().and(it["name"].as_str()), "req": it["req"],
            "features": it["features"], "optional": it["optional"], "default_features": it["uses_default_features"],
            "target": it["target"], "kind": it["kind"].as_str().unwrap_or("normal"),
        })
    };
    let dependencies = package["dependencies"].as_array().unwrap().iter();
    json!({
        "v": 2, "name": package["name"], "vers": package["version"], "deps": dependencies.map(dependency).collect::<Value>(),
        "cksum": sha256_hex(archive), "features": {}, "features2": package["features"], "links": package["links"],
    })
}
