//! Describes one package as a CycloneDX component. Scanners match its `name`, its `version` and its package URL.

use std::cell::LazyCell;

use gdn_core::load::select::Selector;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::package::Package;
use gdn_core::project::Local;
use gdn_core::project::download::Variant;
use gdn_core::project::lockfile::Locked;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warnings;
use gdn_core::syntax::escape::percent_encoded;
use serde_json::{Value, json};

use crate::commands::package::published::{declared_purl, package_json, published_id};
use crate::commands::package::purl::name_and_version;
use crate::commands::package::uri::strict_uri;
use crate::install::{Embedded, linked_registry};

/// Describes the packages of one project.
pub(super) struct Describer<'a> {
    pub(super) selector: &'a Selector<'a>,
    /// The packages that could be read. Archives that could not be fetched are missing.
    pub(super) packages: &'a Embedded,
    pub(super) limits: Limits,
}

impl Describer<'_> {
    /// Returns the component of a pin. All variants of a download share one component, which has an external reference
    /// for each URL, with that variant's hashes.
    pub(super) fn pinned(&self, locked: &Locked) -> Value {
        let (name, plan) = (&locked.id.name, self.selector.plan);
        let (package, download, variants) =
            (self.packages.get(name), plan.download(name), plan.variants(name));
        let published = published_id(plan, locked, package, self.limits);
        let mut component = plain("library", published.as_ref().unwrap_or(&locked.id));
        match download {
            Some(download) if variants.len() > 1 => {
                let references = |(variant, locked): (&Variant, &&Locked)| {
                    let reference = |url| json!({ "type": "distribution", "url": url, "comment": variant.to_string(), "hashes": hashes(locked) });
                    urls(locked).map(reference).collect::<Vec<_>>()
                };
                component["purl"] = json!(format!("pkg:generic/{}", name_and_version(&locked.id)));
                component["externalReferences"] =
                    download.variants.iter().zip(&variants).flat_map(references).collect();
            }
            _ => {
                component["purl"] = json!(purl(locked, published.as_ref()));
                component["hashes"] = hashes(locked);
                component["externalReferences"] =
                    urls(locked).map(|url| json!({ "type": "distribution", "url": url })).collect();
            }
        }
        if let Some(purl) = declared_purl(plan, locked) {
            component["purl"] = json!(purl);
        }
        if self.selector.options.explicit_for(name).overlay.is_some() {
            component["modified"] = json!(true);
            component["pedigree"] = json!({ "notes": "The project replaces or adds some of its files." });
        }
        let declared = download.and_then(|download| download.license.as_deref());
        with_license(component, declared.or_else(|| package?.license.as_deref()))
    }

    /// Returns the component of an own folder.
    pub(super) fn folder(&self, local: &Local) -> Value {
        let package = self.packages.get(&local.id.name);
        with_license(plain("library", &local.id), package.map_or(&local.license, |it| &it.license).as_deref())
    }

    /// Returns the npm packages in the `node_modules` of `package`, if any of their files ships.
    pub(super) fn bundled_in(&self, package: &Package) -> Vec<(PackageId, Value)> {
        // A pattern that matches nothing is for the build to report, and must not hide a package here.
        let shipped = LazyCell::new(|| self.selector.unpacked_files(package, &Warnings::default()).ok());
        let bundled = |path: &str| {
            let folder = path.strip_suffix("package.json")?;
            let (_, folder_name) = folder.rsplit_once("node_modules/")?;
            PackageName::parse(folder_name.strip_suffix('/')?).ok()?;
            if shipped
                .as_ref()
                .is_some_and(|files| !files.iter().any(|(path, _)| path.as_str().starts_with(folder)))
            {
                return None;
            }
            let json = package_json(package, path, self.limits)?;
            let id = json.id()?;
            let mut component = plain("library", &id);
            component["purl"] = json!(format!("pkg:npm/{}", name_and_version(&id)));
            Some((id, with_license(component, json.license.as_deref())))
        };
        package.tree.files().filter_map(|(path, _)| bundled(path.as_str())).collect()
    }
}

/// Returns a component with only a name and a version. The bill fills in its reference.
pub(super) fn plain(kind: &str, id: &PackageId) -> Value {
    json!({ "type": kind, "bom-ref": null, "name": id.name.as_str(), "version": id.version_text() })
}

fn hashes(locked: &Locked) -> Value {
    let sha512 = locked.integrity.digests().iter().map(|digest| ("SHA-512", digest));
    let hashes = sha512.chain(locked.sha256.iter().map(|digest| ("SHA-256", digest)));
    hashes.map(|(algorithm, digest)| json!({ "alg": algorithm, "content": digest.to_hex() })).collect()
}

fn urls(locked: &Locked) -> impl Iterator<Item = String> {
    locked.addresses().into_iter().map(|address| strict_uri(&address.to_string()))
}

/// Returns the package URL of `locked`, which npm knows as `published`. It always names the source, since a bare
/// `pkg:npm` would mean the public package of that name.
fn purl(locked: &Locked, published: Option<&PackageId>) -> String {
    let address = locked.resolved.to_string();
    let kind = if published.is_some() && !address.ends_with(".scoda") { "npm" } else { "generic" };
    let (key, source) =
        linked_registry(locked).map_or(("download_url", address), |url| ("repository_url", url));
    let source = percent_encoded(&source, "\"#%&+/<=>?@\\^`{|}");
    format!("pkg:{kind}/{}?{key}={source}", name_and_version(published.unwrap_or(&locked.id)))
}

/// Adds the licence as CycloneDX takes it: a valid SPDX expression as one, and any other text as a name.
fn with_license(mut component: Value, text: Option<&str>) -> Value {
    let Some(text) = text.map(str::trim).filter(|text| !text.is_empty()) else { return component };
    let mode = spdx::ParseMode {
        allow_deprecated: true,
        allow_postfix_plus_on_gpl: true,
        ..spdx::ParseMode::STRICT
    };
    let has_lower_case_operator =
        text.split([' ', '(', ')']).any(|word| matches!(word, "and" | "or" | "with"));
    component["licenses"] = match spdx::Expression::parse_mode(text, mode) {
        Ok(_) if !has_lower_case_operator => json!([{ "expression": text }]),
        _ => json!([{ "license": { "name": text } }]),
    };
    component
}
