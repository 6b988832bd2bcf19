//! The corpus: a folder outside this repository, named by `GDN_CORPUS`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::cached;
use crate::{Pin, Run, repository, sri};

/// The corpus folder.
pub fn corpus() -> PathBuf {
    repository().join(std::env::var_os("GDN_CORPUS").expect("GDN_CORPUS names the corpus folder"))
}

/// A real npm package of the corpus.
#[derive(Clone, Debug)]
pub struct CorpusPackage {
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: String,
    /// The number of its files.
    pub files: usize,
    /// Their bytes together.
    pub bytes: usize,
    /// Its archive, as `npm pack` gave it.
    pub archive: PathBuf,
}

impl CorpusPackage {
    /// `name@version`.
    pub fn id(&self) -> String {
        format!("{}@{}", self.name, self.version)
    }

    /// The bytes of its archive.
    pub fn read(&self) -> Vec<u8> {
        fs::read(&self.archive).unwrap()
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

/// The packages of `npm-packages.tsv`, fetched with `npm pack` and checked against their listed hashes.
pub fn corpus_packages() -> Vec<CorpusPackage> {
    let table = fs::read_to_string(corpus().join("npm-packages.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    let folder = cached("corpus", |folder| {
        Command::new("npm")
            .arg("pack")
            .args(rows.iter().map(|row| format!("{}@{}", row[0], row[1])))
            .current_dir(folder)
            .run()
            .ok();
    });
    let package = |row: &Vec<&str>| {
        let package = CorpusPackage {
            name: row[0].to_owned(),
            version: row[1].to_owned(),
            files: row[2].parse().unwrap(),
            bytes: row[3].parse().unwrap(),
            archive: folder.join(format!(
                "{}-{}.tgz",
                row[0].trim_start_matches('@').replace('/', "-"),
                row[1]
            )),
        };
        assert_eq!(sri(&package.read()), row[4], "{}", package.id());
        package
    };
    rows.iter().map(package).collect()
}
