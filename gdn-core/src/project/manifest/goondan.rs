//! What is special about a manifest that is the first document of a `goondan.yaml`.

use super::files::is_package;
use crate::model::dialect::Dialect;
use crate::model::name::PackageName;
use crate::model::requirement::Ref;
use crate::support::error::{Code, Error, Place, Result, Warnings};
use crate::support::limits::Limits;
use crate::syntax::escape::quoted;
use crate::syntax::node::Node;
use crate::syntax::{json, yaml};

/// The fields that `spec` has in Goondan's `goondan.ai/v1` alone.
pub(super) const V1_FIELDS: [&str; 3] = ["version", "description", "registry"];

/// The Package that the file starts with. For a file that has none, one is made up with the name `unnamed`.
pub(super) fn package_document(
    bytes: &[u8],
    place: &Place,
    unnamed: Option<&PackageName>,
    limits: Limits,
) -> Result<Node> {
    let mut documents = yaml::documents(bytes, place, Code::SchemaInvalid, limits)?;
    let refusal = |line: usize, hint: &str| {
        Err(Error::new(Code::SchemaInvalid, "the file does not start with a Package", hint)
            .at(&place.line(line)))
    };
    let package = match (documents.iter().position(is_package), unnamed) {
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

/// Whether an item of `spec.dependencies` that is text counts. Goondan passes over all text. So on disk, gdn keeps
/// there what Goondan has no form for: addresses, folders and aliases.
pub(super) fn takes_text(item: &Node, place: &Place, is_local: bool, warnings: Option<&Warnings>) -> bool {
    let text = item.as_text().unwrap_or_default();
    match Ref::parse(text) {
        Ok(Ref::Registry(requirement)) if requirement.real.is_none() => {
            let (place, name, version) = (place.line(item.start.line), &requirement.name, &requirement.spec);
            warnings.iter().for_each(|warnings| {
                warnings.push(format!(
                    "{place}: `{requirement}` is ignored, as Goondan ignores it; write `name: \"{name}\"` and \
                     `version: \"{version}\"`"
                ));
            });
            false
        }
        _ => is_local,
    }
}
