//! Real packages of many shapes, fetched from npm by name and version.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::cached;
use crate::{Pin, Run, files_in, sha256_hex};

const IDS: [&str; 15] = [
    // These are a web site's assets, with their dependencies.
    "bootstrap@5.3.3",
    "@popperjs/core@2.11.8",
    "katex@0.16.11",
    "commander@8.3.0",
    "htmx.org@2.0.4",
    "lodash@4.17.21",
    "swagger-ui-dist@5.17.14",
    "@fontsource/inter@5.1.0",
    // These have thousands of small files, or very large ones.
    "bootstrap-icons@1.11.3",
    "@mdi/svg@7.4.47",
    "monaco-editor@0.52.2",
    // The top folder of the first is not called `package`.
    "@types/node@20.11.0",
    "undici-types@5.26.5",
    // These are for Unity. The first depends on built-in modules that no registry has.
    "jp.keijiro.klak.testtools@3.1.1",
    "jp.keijiro.osc-jack@2.0.0",
];

/// A real npm package.
#[derive(Clone, Debug)]
pub struct NpmPackage {
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: String,
    /// Its archive, as `npm pack` gave it.
    pub archive: PathBuf,
}

impl NpmPackage {
    /// `name@version`.
    pub fn id(&self) -> String {
        format!("{}@{}", self.name, self.version)
    }

    /// The bytes of its archive.
    pub fn read(&self) -> Vec<u8> {
        fs::read(&self.archive).unwrap()
    }

    /// Unpacks it with the system's tar into `folder`, which is created, and returns the files.
    pub fn untar(&self, folder: &Path) -> BTreeMap<String, Vec<u8>> {
        fs::create_dir_all(folder).unwrap();
        Command::new("tar")
            .args(["--strip-components=1", "-xzf"])
            .arg(&self.archive)
            .current_dir(folder)
            .run()
            .ok();
        let files = files_in(folder);
        assert!(files.contains_key("package.json"), "{}", self.name);
        files
    }

    /// Its `package.json`.
    pub fn package_json(&self) -> serde_json::Value {
        let arguments = ["--wildcards", "--no-wildcards-match-slash", "*/package.json"];
        Command::new("tar").arg("-xzOf").arg(&self.archive).args(arguments).run().ok().json()
    }

    /// Its lockfile entry, with those of its dependencies that are among `all`.
    pub fn pin(&self, resolved: &str, all: &[Self]) -> Pin {
        let json = self.package_json();
        let needed = all.iter().filter(|other| json["dependencies"].get(&other.name).is_some());
        needed.fold(Pin::new(&self.id(), resolved, &self.read()), |pin, other| pin.needing(&other.id()))
    }
}

/// Fetches the packages with `npm pack`, unless an earlier run has.
pub fn npm_packages() -> Vec<NpmPackage> {
    pack(&IDS)
}

/// Fetches each of `ids`, which are `name@version`, unless an earlier run has.
pub fn pack(ids: &[&str]) -> Vec<NpmPackage> {
    let folder = cached(&format!("npm-packages-{}", &sha256_hex(ids.concat().as_bytes())[..8]), |folder| {
        Command::new("npm").arg("pack").args(ids).current_dir(folder).run().ok();
    });
    let package = |id: &str| {
        let (name, version) = id.rsplit_once('@').unwrap();
        let file_name = format!("{}-{version}.tgz", name.trim_start_matches('@').replace('/', "-"));
        NpmPackage { name: name.to_owned(), version: version.to_owned(), archive: folder.join(file_name) }
    };
    ids.iter().copied().map(package).collect()
}
