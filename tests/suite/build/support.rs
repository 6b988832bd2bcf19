//! Short ways to set a project up, and to read what its build generated.

use std::path::PathBuf;
use std::process::Command;

use gdn_tests::{Host, Outcome, Pin, Sandbox, lockfile, manifest, tgz};

/// A package as a test declares it.
#[derive(Clone)]
pub(crate) struct Package {
    pub(crate) id: String,
    /// The `name@version` of each dependency.
    pub(crate) needs: Vec<String>,
    pub(crate) archive: Vec<u8>,
}

impl Package {
    pub(crate) fn new(id: &str, archive: Vec<u8>) -> Self {
        Self { id: id.to_owned(), needs: Vec::new(), archive }
    }

    /// A plain package whose one file holds its id.
    pub(crate) fn plain(id: &str) -> Self {
        Self::new(id, tgz(&[("id.txt", id)]))
    }

    /// A bundle with more lines of `spec`, and `resources` in `dist/r.yaml`.
    pub(crate) fn bundle(id: &str, needs: &[&str], spec: &str, resources: &str) -> Self {
        let manifest = manifest(id, needs, &format!("resources: [r.yaml]\n{spec}"));
        let archive = tgz(&[("package.yaml", &*manifest), ("dist/r.yaml", resources), ("dist/run.js", id)]);
        Self::new(id, archive).needing(needs)
    }

    pub(crate) fn needing(self, needs: &[&str]) -> Self {
        Self { needs: needs.iter().map(|&id| id.to_owned()).collect(), ..self }
    }

    pub(crate) fn pin(&self, resolved: &str) -> Pin {
        Pin { dependencies: self.needs.clone(), ..Pin::new(&self.id, resolved, &self.archive) }
    }
}

pub(crate) trait Setup {
    /// Writes the manifest, with `refs` and more lines of `spec`.
    fn project(&self, refs: &[&str], spec: &str) -> &Self;

    /// Locks `packages` as files in `../registry`.
    fn lock(&self, packages: &[Package]) -> &Self;

    /// Makes the project depend on these pins, and locks them.
    fn depend_on(&self, pins: &[Pin]) -> &Self;

    /// Where the store in the home keeps `archive`.
    fn store_entry(&self, archive: &[u8]) -> PathBuf;
}

impl Setup for Sandbox {
    fn project(&self, refs: &[&str], spec: &str) -> &Self {
        self.write("package.yaml", manifest("host@1.0.0", refs, spec))
    }

    fn lock(&self, packages: &[Package]) -> &Self {
        let pin = |(index, package): (usize, &Package)| {
            let path = format!("../registry/{index}.tgz");
            self.write(&path, &package.archive);
            package.pin(&format!("file:{path}"))
        };
        self.write("packages.lock.yaml", lockfile(&packages.iter().enumerate().map(pin).collect::<Vec<_>>()))
    }

    fn depend_on(&self, pins: &[Pin]) -> &Self {
        self.project(&pins.iter().map(|pin| &*pin.id).collect::<Vec<_>>(), "")
            .write("packages.lock.yaml", lockfile(pins))
    }

    fn store_entry(&self, archive: &[u8]) -> PathBuf {
        let digest = gdn_core::model::integrity::Algorithm::Sha512.digest(archive);
        gdn_core::supply::store::Store::path(&self.home().join(".goondan"), &digest)
    }
}

/// A project that depends on `package` alone.
pub(crate) fn project_with(package: Package) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.project(&[&package.id.clone()], "").lock(&[package]);
    sandbox
}

/// A resource of five lines, with `spec` on the last.
pub(crate) fn resource(key: &str, spec: &str) -> String {
    let (kind, name) = key.split_once('/').unwrap();
    format!(
        "---\napiVersion: agents.example.io/v1alpha1\nkind: {kind}\nmetadata: {{name: {name}}}\nspec: {{{spec}}}\n"
    )
}

/// A Tool whose entry is `run.js`.
pub(crate) fn runner(name: &str) -> String {
    resource(&format!("Tool/{name}"), "runtime: node, entry: run.js, exports: [{name: run}]")
}

/// The `field` of each item of a list in the generated manifest, separated by spaces.
pub(crate) fn column(list: &serde_json::Value, field: &str) -> String {
    let text = |value: &serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    list.as_array().unwrap().iter().map(|item| text(&item[field])).collect::<Vec<_>>().join(" ")
}

/// The faults that a build script or the command reported.
pub(crate) fn faults(outcome: &Outcome) -> Vec<&str> {
    outcome.stderr.split("error: ").skip(1).collect()
}

/// Asserts that the script reported these faults and no others, each holding all of its parts.
#[track_caller]
pub(crate) fn assert_faults(outcome: &Outcome, expected: &[&[&str]]) {
    let found = faults(outcome);
    let fits =
        |(fault, parts): (&&str, &&[&str])| parts.iter().chain(&["hint: "]).all(|part| fault.contains(part));
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(fits),
        "{found:#?} is not {expected:#?}\n{}",
        outcome.stderr
    );
}

/// `command`, run by `sh` after the commands in `prelude`; in new namespaces if there are `unshare` flags.
pub(crate) fn after(unshare: &str, prelude: &str, command: &Command) -> Command {
    let mut shell = Command::new(if unshare.is_empty() { "sh" } else { "unshare" });
    if !unshare.is_empty() {
        shell.args([unshare, "sh"]);
    }
    shell
        .args(["-ec", &format!("{prelude}\nexec \"$@\""), "sh"])
        .arg(command.get_program())
        .args(command.get_args());
    shell.env_clear().envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    shell.current_dir(command.get_current_dir().unwrap());
    shell
}

/// The folder that a host's build script generated.
pub(crate) fn generated_folder(host: &Host) -> PathBuf {
    host.build_dirs().into_iter().map(|folder| folder.join("out/gdn")).find(|folder| folder.exists()).unwrap()
}

/// Has `build.rs` run the script that is compiled already, since each profile would compile gdn-build again.
pub(crate) fn use_compiled_script(host: &Host) {
    let cargo_toml = host.read("Cargo.toml");
    let kept: Vec<_> = cargo_toml.lines().filter(|line| !line.starts_with("gdn-build")).collect();
    let script = env!("CARGO_BIN_EXE_build-script");
    host.write("Cargo.toml", kept.join("\n"));
    host.write(
        "build.rs",
        format!(
            "fn main() {{ assert!(std::process::Command::new({script:?}).status().unwrap().success()); }}"
        ),
    );
}
