//! Archives, manifests and lockfiles, written without gdn's own code.

use base64::Engine;
use flate2::Compression;
use flate2::write::GzEncoder;
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256, SHA512, digest};
use serde_json::{Value, json};

use crate::bad::{ZipEntry, zip};

/// A .tgz with `files` under `package/`. Names that end in `.sh` are executable.
pub fn tgz<C: AsRef<[u8]>>(files: &[(&str, C)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    for (path, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.as_ref().len() as u64);
        header.set_mode(if path.ends_with(".sh") { 0o755 } else { 0o644 });
        builder.append_data(&mut header, format!("package/{path}"), content.as_ref()).unwrap();
    }
    builder.into_inner().unwrap().finish().unwrap()
}

/// A `.scoda` for `name@version`, with `data` as its `data.db`. A dependency that ends in `?` is optional.
pub fn scoda(id: &str, dependencies: &[&str], data: &[u8]) -> Vec<u8> {
    let manifest = scoda_manifest(id, dependencies).to_string();
    zip(&[ZipEntry::new("manifest.json", manifest), ZipEntry::new("data.db", data)])
}

/// The `manifest.json` of [`scoda`].
pub fn scoda_manifest(id: &str, dependencies: &[&str]) -> Value {
    let (name, version) = id.rsplit_once('@').unwrap();
    let needs = dependencies.iter().map(|text| text.rsplit_once('@').unwrap()).map(|(name, range)| {
        json!({ "name": name, "version": range.trim_end_matches('?'), "required": !range.ends_with('?') })
    });
    json!({ "format": "scoda", "name": name, "version": version, "dependencies": needs.collect::<Vec<_>>() })
}

/// `len` bytes that do not compress.
pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

/// The `sha512-…` of `bytes`.
pub fn sri(bytes: &[u8]) -> String {
    format!("sha512-{}", base64::engine::general_purpose::STANDARD.encode(digest(&SHA512, bytes)))
}

/// The sha256 of `bytes`, in hexadecimal.
pub fn sha256_hex(bytes: &[u8]) -> String {
    hex(digest(&SHA256, bytes).as_ref())
}

/// npm's request to publish `archive`; `manifest` is its `package.json`.
pub fn publish_body(mut manifest: Value, archive: &[u8]) -> Value {
    let [name, version] = ["name", "version"].map(|key| manifest[key].as_str().unwrap().to_owned());
    let file = format!("{}-{version}.tgz", name.rsplit('/').next().unwrap());
    let shasum = hex(digest(&SHA1_FOR_LEGACY_USE_ONLY, archive).as_ref());
    let tarball = format!("http://127.0.0.1/{name}/-/{file}");
    manifest["dist"] = json!({ "tarball": tarball, "integrity": sri(archive), "shasum": shasum });
    let data = base64::engine::general_purpose::STANDARD.encode(archive);
    json!({
        "_id": name, "name": name, "dist-tags": { "latest": version }, "versions": { version.as_str(): manifest },
        "_attachments": { file: { "content_type": "application/octet-stream", "data": data, "length": archive.len() } },
    })
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A `package.yaml` for `name@version`. `more` is further lines of `spec`, without their indent.
pub fn manifest(id: &str, dependencies: &[&str], more: &str) -> String {
    let (name, version) = id.rsplit_once('@').unwrap();
    let mut text = format!(
        "apiVersion: agents.example.io/v1alpha1\nkind: Package\nmetadata:\n  name: \"{name}\"\n  version: \"{version}\"\nspec:\n"
    );
    if !dependencies.is_empty() {
        text.push_str("  dependencies:\n");
        text.extend(dependencies.iter().map(|dependency| format!("    - \"{dependency}\"\n")));
    }
    text.extend(more.lines().map(|line| format!("  {line}\n")));
    text
}

/// The YAML of a Tool.
pub fn tool(name: &str, entry: &str) -> String {
    format!(
        "apiVersion: agents.example.io/v1alpha1\nkind: Tool\nmetadata:\n  name: {name}\nspec:\n  runtime: node\n  \
         entry: {entry}\n  exports:\n    - name: run\n"
    )
}

/// An entry of a lockfile.
#[derive(Clone, Debug)]
pub struct Pin {
    /// `name@version`.
    pub id: String,
    /// Its address.
    pub resolved: String,
    /// Its hash.
    pub integrity: String,
    /// The `name@version` of each dependency.
    pub dependencies: Vec<String>,
}

impl Pin {
    /// The pin of `archive`.
    pub fn new(id: &str, resolved: &str, archive: &[u8]) -> Self {
        Self {
            id: id.to_owned(),
            resolved: resolved.to_owned(),
            integrity: sri(archive),
            dependencies: Vec::new(),
        }
    }

    /// Adds a dependency on `name@version`.
    pub fn needing(mut self, id: &str) -> Self {
        self.dependencies.push(id.to_owned());
        self
    }
}

/// A `packages.lock.yaml`.
pub fn lockfile(pins: &[Pin]) -> String {
    let mut text = String::from("lockfileVersion: 1\npackages:\n");
    for Pin { id, resolved, integrity, dependencies } in pins {
        let version = id.rsplit_once('@').unwrap().1;
        text += &format!(
            "  \"{id}\":\n    version: \"{version}\"\n    resolved: \"{resolved}\"\n    integrity: \"{integrity}\"\n"
        );
        text += if dependencies.is_empty() { "" } else { "    dependencies:\n" };
        for (name, version) in dependencies.iter().map(|id| id.rsplit_once('@').unwrap()) {
            text += &format!("      \"{name}\": \"{version}\"\n");
        }
    }
    text
}
