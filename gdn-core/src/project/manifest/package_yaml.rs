//! The reader of a `package.yaml`, which is one document.

use std::path::Path;

use super::dependencies::ItemForms;
use super::fields::{Document, Manifest};
use crate::model::dialect::Dialect;
use crate::project::crate_version;
use crate::support::error::{Code, Place, Result};
use crate::support::limits::Limits;
use crate::support::warning::Warnings;
use crate::syntax::yaml;

/// Reads the file. If it is `on_disk` and has no version, it takes that of the enclosing crate.
pub(super) fn read(
    bytes: &[u8],
    place: Place,
    on_disk: Option<&Path>,
    limits: Limits,
    warnings: Option<&Warnings>,
) -> Result<Manifest> {
    let root = yaml::single_document(bytes, &place, Code::SchemaInvalid, limits)?;
    let dialect = root.str_at("apiVersion").and_then(Dialect::named).unwrap_or(Dialect::Alpha);
    let document = Document {
        root,
        goondan_file: None,
        extra_spec_fields: dialect.extra_manifest_fields(),
        item_forms: ItemForms { takes_maps: dialect == Dialect::V1, takes_text: &|_| true },
        default_version: &|| crate_version::around(on_disk?),
    };
    Manifest::from_document(&document, place, warnings)
}
