//! `gdn inspect`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use gdn_core::model::integrity::Integrity;
use gdn_core::model::stamp::Stamp;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::support::error::{Faults, IoContext};
use gdn_core::support::limits::Limits;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use crate::context::Context;
use crate::ui::table;

/// List the packages inside a built binary, without running it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn inspect target/release/server
  gdn inspect target/release/server --check packages.lock.yaml")]
pub(crate) struct Args {
    /// An executable or a library, stripped or not
    binary: PathBuf,
    /// Fail unless a crate in the binary embeds exactly what this lockfile pins
    #[arg(long, value_name = "LOCKFILE")]
    check: Vec<PathBuf>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let bytes = std::fs::read(&self.binary).doing("read", &self.binary)?;
        let texts: BTreeSet<&str> = Stamp::find_all(&bytes).iter().map(|stamp| stamp.manifest).collect();
        let manifests =
            texts.into_iter().map(|text| read_manifest(text, &self.binary)).collect::<Result<Vec<_>>>()?;
        if manifests.is_empty() {
            let hint =
                "check the path; a linker drops bundles that the program never uses, and a packer hides them";
            return Err(Error::new(
                Code::NotFound,
                format!("`{}` holds no gdn bundles", self.binary.display()),
                hint,
            ));
        }
        let mut lines = Vec::new();
        for manifest in &manifests {
            let row = |package: &Value| {
                let alias = package["as"].as_str().map(|alias| format!(" as {alias}")).unwrap_or_default();
                [id(package) + &alias, package["integrity"].as_str().unwrap_or("(local)").to_owned()]
            };
            lines.extend((!lines.is_empty()).then(String::new));
            lines.extend(table(&packages(manifest).iter().map(row).collect::<Vec<_>>()));
        }
        Faults::collect(self.check.iter().map(|path| check(&manifests, path)))?;
        let all: Vec<&Value> = manifests.iter().flat_map(packages).collect();
        context.ui.report(&json!({ "packages": all, "manifests": manifests }), lines);
        self.check.iter().for_each(|path| context.ui.status("Matches", path.display()));
        Ok(())
    }
}

fn read_manifest(text: &str, binary: &Path) -> Result<Value> {
    serde_json::from_str::<Value>(text)
        .ok()
        .filter(|manifest| manifest["formatVersion"] == 1 && manifest["packages"].is_array())
        .ok_or_else(|| {
            Error::new(
                Code::SchemaInvalid,
                format!("`{}` has bundles in a format that this gdn cannot read", binary.display()),
                "upgrade gdn",
            )
        })
}

/// Reports the differences from the crate that comes nearest.
fn check(manifests: &[Value], path: &Path) -> Result<()> {
    let missing = || {
        Error::new(
            Code::LockMissing,
            format!("there is no lockfile at `{}`", path.display()),
            "check the path",
        )
    };
    let lockfile = Lockfile::read(path, Limits::default())?.ok_or_else(missing)?;
    let nearest = manifests
        .iter()
        .map(|manifest| differences(manifest, &lockfile))
        .min_by_key(Vec::len)
        .unwrap_or_default();
    if nearest.is_empty() {
        return Ok(());
    }
    let message = format!("the binary does not hold what `{}` pins", path.display());
    Err(Error::new(
        Code::IntegrityFail,
        message,
        "build it again, or compare it with the lockfile that it was built from",
    )
    .with_details(nearest))
}

fn differences(manifest: &Value, lockfile: &Lockfile) -> Vec<String> {
    // What the embed options leave out of a build is listed with its pin, so it is compared too.
    let omitted = manifest["omitted"].as_array().map_or(&[][..], Vec::as_slice);
    let archives =
        || packages(manifest).iter().chain(omitted).filter(|package| package["integrity"].is_string());
    let mut found = Vec::new();
    for locked in lockfile.packages.values() {
        match archives().find(|package| package["name"] == locked.id.name.as_str()) {
            None => found.push(format!("{} is locked, but not in the binary", locked.id)),
            Some(package) if id(package) != locked.id.to_string() => {
                found.push(format!("{} is locked, but the binary has {}", locked.id, id(package)))
            }
            Some(package) => {
                let embedded = package["integrity"].as_str().unwrap_or_default();
                if !Integrity::parse_pin(embedded)
                    .is_ok_and(|pin| locked.integrity.accepts(&pin.digests()[0]))
                {
                    found.push(format!(
                        "{} is locked as {}, but the binary has {embedded}",
                        locked.id, locked.integrity
                    ));
                }
            }
        }
    }
    let unlocked =
        archives().filter(|package| !lockfile.packages.keys().any(|name| package["name"] == name.as_str()));
    found.extend(unlocked.map(|package| format!("{} is in the binary, but not locked", id(package))));
    found
}

fn packages(manifest: &Value) -> &[Value] {
    manifest["packages"].as_array().map_or(&[], Vec::as_slice)
}

fn id(package: &Value) -> String {
    ["name", "version"].map(|key| package[key].as_str().unwrap_or_default()).join("@")
}
