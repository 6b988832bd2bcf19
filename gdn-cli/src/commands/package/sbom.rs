//! `gdn package sbom`.

use gdn_core::Result;
use gdn_core::model::name::PackageId;
use gdn_core::project::Project;
use gdn_core::project::lockfile::{Locked, Lockfile, Source};
use gdn_core::project::plan::Plan;
use serde_json::{Value, json};

use crate::context::Context;

/// Print a CycloneDX 1.6 bill of materials
///
/// It comes from package.yaml and the lockfile alone, and has no time in it.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package sbom > bundles.cdx.json")]
pub(crate) struct Args {}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let target = context.target()?;
        let limits = context.config(target.folder())?.limits;
        let (project, lockfile) = (
            Project::read(&target.manifest, limits, &context.warnings)?,
            Lockfile::read(&target.lockfile(), limits)?,
        );
        let plan = Plan::new(&project, lockfile.as_ref())?;
        let folders = project.folders.values().map(|local| component("library", &local.id));
        let components: Vec<Value> = plan.archives().into_iter().map(archive).chain(folders).collect();
        let edges = project
            .locals()
            .map(|local| &local.id)
            .chain(plan.archives().into_iter().map(|locked| &locked.id))
            .map(|id| {
                let names = plan.dependencies(&id.name);
                let depends_on: std::collections::BTreeSet<String> =
                    names.iter().filter_map(|name| plan.id(name)).map(PackageId::to_string).collect();
                json!({ "ref": id.to_string(), "dependsOn": depends_on })
            });
        context.ui.json(&json!({
            "bomFormat": "CycloneDX",
            "specVersion": "1.6",
            "version": 1,
            "metadata": {
                "tools": { "components": [{ "type": "application", "name": "gdn", "version": env!("CARGO_PKG_VERSION") }] },
                "component": component("application", &project.root.id),
            },
            "components": components,
            "dependencies": edges.collect::<Vec<_>>(),
        }));
        Ok(())
    }
}

fn component(kind: &str, id: &PackageId) -> Value {
    json!({ "type": kind, "bom-ref": id.to_string(), "name": id.name.as_str(), "version": id.version.to_string() })
}

fn archive(Locked { id, resolved, integrity, sha256, .. }: &Locked) -> Value {
    let address = resolved.to_string();
    // Scanners know packages by their npm name, which holds for any registry with npm's layout.
    let kind = if matches!(resolved, Source::Url(_)) && address.contains("/-/") { "npm" } else { "generic" };
    let hashes = integrity
        .digests()
        .iter()
        .map(|digest| ("SHA-512", digest))
        .chain(sha256.iter().map(|digest| ("SHA-256", digest)));
    let mut component = component("library", id);
    component["purl"] = json!(format!(
        "pkg:{kind}/{}@{}",
        id.name.as_str().replace('@', "%40"),
        id.version.to_string().replace('+', "%2B")
    ));
    component["hashes"] =
        hashes.map(|(algorithm, digest)| json!({ "alg": algorithm, "content": digest.to_hex() })).collect();
    let escape = |byte: u8| {
        if byte.is_ascii_graphic() && !b"\"<>\\^`{|}".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    component["externalReferences"] =
        json!([{ "type": "distribution", "url": address.bytes().map(escape).collect::<String>() }]);
    component
}
