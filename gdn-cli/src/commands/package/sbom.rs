//! `gdn package sbom`.

use std::collections::BTreeSet;

use gdn_core::Code;
use gdn_core::Result;
use gdn_core::model::name::PackageId;
use gdn_core::model::url::is_http;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::usage::Usage;
use gdn_core::syntax::escape::{percent_decoded, percent_encoded};
use serde_json::{Value, json};

use crate::context::Context;
use crate::install::Embedded;

/// Print a CycloneDX 1.6 bill of materials
///
/// It lists what is embedded for any target and features, and has no time in it. Licences come from the archives.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package sbom > bundles.cdx.json")]
pub(crate) struct Args {}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        super::read_project(context, |sources, plan, options| {
            let (project, names) = (plan.project, Usage::of(plan, options, None).embedded);
            let packages = match Embedded::read(sources, plan, options) {
                Err(error)
                    if matches!(
                        error.code(),
                        Code::Offline | Code::Network | Code::NotFound | Code::AuthRequired
                    ) =>
                {
                    context.warnings.push(format!("licences are left out: {}", error.faults()[0].message));
                    Embedded(Vec::new())
                }
                other => other?,
            };
            let archives = plan.archives().into_iter().map(|locked| (&locked.id, archive(locked)));
            let folders = project.folders.values().map(|local| (&local.id, component("library", &local.id)));
            let (mut ids, mut components) = (vec![&project.root.id], Vec::new());
            for (id, mut component) in archives.chain(folders).filter(|(id, _)| names.contains(&id.name)) {
                if let Some(text) = packages.get(&id.name).and_then(|package| package.license.as_deref()) {
                    component["licenses"] = json!([license(text)]);
                }
                ids.push(id);
                components.push(component);
            }
            let edges = ids.into_iter().map(|id| {
                let embedded = plan.dependencies(&id.name).into_iter().filter(|name| names.contains(name));
                let depends_on: BTreeSet<String> =
                    embedded.filter_map(|name| plan.id(&name)).map(PackageId::to_string).collect();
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
        })
    }
}

fn component(kind: &str, id: &PackageId) -> Value {
    json!({ "type": kind, "bom-ref": id.to_string(), "name": id.name.as_str(), "version": id.version.to_string() })
}

fn archive(locked: &Locked) -> Value {
    let sha512 = locked.integrity.digests().iter().map(|digest| ("SHA-512", digest));
    let hashes = sha512.chain(locked.sha256.iter().map(|digest| ("SHA-256", digest)));
    let mut component = component("library", &locked.id);
    component["purl"] = json!(purl(locked));
    component["hashes"] =
        hashes.map(|(algorithm, digest)| json!({ "alg": algorithm, "content": digest.to_hex() })).collect();
    let url = percent_encoded(&locked.resolved.to_string(), "\"<>\\^`{|}");
    component["externalReferences"] = json!([{ "type": "distribution", "url": url }]);
    component
}

/// It always says where the package is from: a bare `pkg:npm` would mean the public package of that name.
fn purl(locked: &Locked) -> String {
    let (address, name) = (locked.resolved.to_string(), locked.real_name().unwrap_or(&locked.id.name));
    let id = format!(
        "{}@{}",
        name.as_str().replace('@', "%40"),
        locked.id.version.to_string().replace('+', "%2B")
    );
    let qualifier = |text: &str| percent_encoded(text, "\"#%&+/<=>?@\\^`{|}");
    let decoded = percent_decoded(&address);
    let registry = decoded
        .split_once(&format!("/{name}/-/"))
        .filter(|_| locked.real_name().is_some() && is_http(&address));
    match registry {
        Some((registry, _)) => format!("pkg:npm/{id}?repository_url={}", qualifier(registry)),
        None => format!("pkg:generic/{id}?download_url={}", qualifier(&address)),
    }
}

/// CycloneDX takes an SPDX expression, or else a free name.
fn license(text: &str) -> Value {
    let words: Vec<&str> = text.split([' ', '(', ')']).filter(|word| !word.is_empty()).collect();
    let is_in_place = |(index, word): (usize, &&str)| match index % 2 {
        0 => {
            *word != "UNLICENSED"
                && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-.+".contains(&byte))
        }
        _ => matches!(*word, "AND" | "OR" | "WITH"),
    };
    let is_expression = words.len() % 2 == 1 && words.iter().enumerate().all(is_in_place);
    if is_expression { json!({ "expression": text }) } else { json!({ "license": { "name": text } }) }
}
