//! The reader of a `goondan.yaml`, whose first document is the manifest.

use std::path::Path;

use semver::Version;

use super::dependencies::ItemForms;
use super::fields::{Document, Manifest};
use super::files::is_package;
use crate::model::dialect::Dialect;
use crate::model::name::PackageName;
use crate::model::requirement::Ref;
use crate::project::crate_version;
use crate::project::package_json::PackageJson;
use crate::support::error::{Code, Error, Place, Result};
use crate::support::limits::Limits;
use crate::support::warning::{Warning, Warnings};
use crate::syntax::escape::quoted;
use crate::syntax::node::Node;
use crate::syntax::{json, yaml};

/// A `goondan.yaml` in its package.
pub(super) struct GoondanFile<'a> {
    /// Its path within the package.
    pub(super) name: &'static str,
    /// Its path on disk, unless it is in an archive.
    pub(super) on_disk: Option<&'a Path>,
    /// The package's `package.json`, which stands in for the fields that the manifest leaves out.
    pub(super) package_json: &'a PackageJson,
}

impl GoondanFile<'_> {
    /// Reads the manifest. `warnings` is `None` for a dependency, whose file may have only resources.
    pub(super) fn read(
        &self,
        bytes: &[u8],
        place: &Place,
        limits: Limits,
        warnings: Option<&Warnings>,
    ) -> Result<Manifest> {
        let Self { name, on_disk, package_json } = *self;
        let fallback_name = if warnings.is_none() { package_json.name.as_ref() } else { None };
        let root = package_document(bytes, place, fallback_name, limits)?;
        let dialect = root.str_at("apiVersion").and_then(Dialect::named).unwrap_or(Dialect::Alpha);
        let is_v1 = dialect == Dialect::V1;
        let document = Document {
            root,
            goondan_file: Some(name),
            extra_spec_fields: dialect.extra_manifest_fields(),
            item_forms: ItemForms {
                takes_maps: is_v1,
                takes_text: &|item| !is_v1 || takes_text(item, place, on_disk.is_some(), warnings),
            },
            // Goondan needs a version only to publish.
            default_version: &|| {
                let given = package_json.version.clone().or_else(|| crate_version::around(on_disk?));
                given.or(Some(Version::new(0, 0, 0)))
            },
        };
        let mut manifest = Manifest::from_document(&document, place.clone(), warnings)?;
        manifest.description = manifest.description.or(package_json.description.clone());
        manifest.license = manifest.license.or(package_json.license.clone());
        Ok(manifest)
    }
}

/// Returns the Package document that the file starts with. If the file has none, one is created with `fallback_name`.
fn package_document(
    bytes: &[u8],
    place: &Place,
    fallback_name: Option<&PackageName>,
    limits: Limits,
) -> Result<Node> {
    let mut documents = yaml::documents(bytes, place, Code::SchemaInvalid, limits)?;
    let refusal = |line: usize, hint: &str| {
        Err(Error::new(Code::SchemaInvalid, "the file does not start with a Package", hint)
            .at(&place.line(line)))
    };
    let package = match (documents.iter().position(is_package), fallback_name) {
        (Some(0), _) => documents.swap_remove(0),
        (Some(later), _) => return refusal(documents[later].start.line, "move this document to the top"),
        (None, None) => return refusal(1, "add a first document with `kind: Package` and `metadata.name`"),
        (None, Some(name)) => {
            let (version, name) = (Dialect::V1.api_version(), quoted(name.as_str()));
            let text = format!(
                r#"{{"apiVersion": "{version}", "kind": "Package", "metadata": {{"name": {name}}}}}"#
            );
            json::parse(text.as_bytes(), place, Code::SchemaInvalid)?
        }
    };
    let mut check = yaml::Checker::new(place, Code::SchemaInvalid);
    if let Some(written) =
        check.required_text(&package, "apiVersion").filter(|it| Dialect::named(it).is_none())
    {
        let (message, hint) = Dialect::unknown(written);
        check.fault(package.entry("apiVersion").map_or(1, |entry| entry.start.line), message, hint);
    }
    check.finish(Some(package))
}

/// Returns whether a string item of `spec.dependencies` is used. Goondan ignores all string items. In a local manifest,
/// gdn uses them for what Goondan cannot express: addresses, folders and aliases.
fn takes_text(item: &Node, place: &Place, is_local: bool, warnings: Option<&Warnings>) -> bool {
    let text = item.as_text().unwrap_or_default();
    match Ref::parse(text) {
        Ok(Ref::Registry(requirement)) if requirement.real.is_none() => {
            let (place, name, version) = (place.line(item.start.line), &requirement.name, &requirement.spec);
            warnings.iter().for_each(|warnings| {
                warnings.push(Warning::IgnoredSetting, format!(
                    "{place}: `{requirement}` is ignored, as Goondan ignores it; write `name: \"{name}\"` and \
                     `version: \"{version}\"`"
                ));
            });
            false
        }
        _ => is_local,
    }
}
