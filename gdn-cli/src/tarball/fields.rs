//! Builds the metadata that a registry lists for a version, from its archive alone.

use gdn_core::model::requirement::Spec;
use gdn_core::package::Package;
use gdn_core::project::package_json::PackageJson;
use gdn_core::support::error::Place;
use gdn_core::support::limits::Limits;
use gdn_core::{Code, Result};
use serde_json::{Map, Value, json};

/// The fields of a `package.json` that npm and Unity read before they download, or show to people.
const LISTED: [&str; 15] = [
    "description",
    "keywords",
    "license",
    "author",
    "homepage",
    "repository",
    "type",
    "main",
    "bin",
    "engines",
    "os",
    "cpu",
    "libc",
    "displayName",
    "unity",
];

/// An agent package's manifest states all of its dependencies, so these count only in a plain package.
const OTHER_DEPENDENCIES: [&str; 5] = [
    "optionalDependencies",
    "peerDependencies",
    "peerDependenciesMeta",
    "bundleDependencies",
    "bundledDependencies",
];

/// Returns a version's document, without its name, version and `dist`.
pub(crate) fn version_fields(package: &Package, limits: Limits) -> Result<Map<String, Value>> {
    let place = Place::file(PackageJson::FILE_NAME);
    let bytes =
        package.tree.get(PackageJson::FILE_NAME).map(|item| package.tree.read(item, limits.yaml_size));
    // A build never reads an agent package's package.json, so a fault there only leaves its fields out.
    let package_json = bytes
        .transpose()?
        .and_then(|bytes| crate::json::parse(&bytes, &place, Code::SchemaInvalid).ok())
        .unwrap_or_default();
    let is_plain = package.manifest().is_none();
    let dependency_keys: &[&str] = if is_plain { &OTHER_DEPENDENCIES } else { &[] };
    let keys = LISTED.iter().chain(dependency_keys);
    let mut fields: Map<String, Value> =
        keys.filter_map(|&key| Some((key.to_owned(), package_json.get(key)?.clone()))).collect();
    fields.extend(package.description.iter().map(|text| ("description".to_owned(), json!(text))));
    fields.insert("dependencies".into(), dependencies(package, false).into());
    let optional = dependencies(package, true);
    if !optional.is_empty() {
        fields.insert("optionalDependencies".into(), optional.into());
    }
    if ["preinstall", "install", "postinstall"]
        .iter()
        .any(|&script| package_json["scripts"][script].is_string())
    {
        fields.insert("hasInstallScript".into(), json!(true));
    }
    if !is_plain {
        let mut files: Vec<&str> =
            package.resources().iter().map(|resource| resource.file.as_str()).collect();
        files.dedup();
        let mut bundle = json!({ "include": files });
        let mut runtimes =
            package.resources().iter().filter_map(|it| it.document.get("spec")?.get("runtime")?.as_text());
        if let Some(runtime) = runtimes.next().filter(|&first| runtimes.all(|other| other == first)) {
            bundle["runtime"] = json!(runtime);
        }
        fields.insert("bundle".into(), bundle);
    }
    Ok(fields)
}

/// Returns the optional or the required dependencies of `package`, in npm's form. A bare name becomes `latest`.
pub(super) fn dependencies(package: &Package, optional: bool) -> Map<String, Value> {
    let needs =
        package.requirements.iter().filter(|need| need.optional == optional && need.spec != Spec::Bundled);
    needs.map(|need| (need.name.to_string(), json!(need.written()))).collect()
}
