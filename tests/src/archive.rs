//! Archives, manifests and lockfiles, written without gdn's own code.

use base64::Engine;
use flate2::Compression;
use flate2::write::GzEncoder;
use ring::digest::{SHA256, SHA512, digest};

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

/// The `sha512-…` of `bytes`.
pub fn sri(bytes: &[u8]) -> String {
    format!("sha512-{}", base64::engine::general_purpose::STANDARD.encode(digest(&SHA512, bytes)))
}

/// The sha256 of `bytes`, in hexadecimal.
pub fn sha256_hex(bytes: &[u8]) -> String {
    digest(&SHA256, bytes).as_ref().iter().map(|byte| format!("{byte:02x}")).collect()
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
