//! The resources of agent packages, in the tables and in the generated manifest.

use gdn_core::goondan::Link;
use gdn_core::syntax::escape::quoted;
use gdn_embed::format::ResourceRow;

use super::embedded::EmbeddedPackage;
use super::json::{list, nullable, object};
use crate::blob::Table;

/// Adds the resources of `embedded`, which is the package at the row `package`, to `rows` and `strings`.
pub(super) fn write_rows(
    embedded: &EmbeddedPackage<'_>,
    package: u32,
    rows: &mut Vec<u8>,
    strings: &mut String,
) {
    let (table, seed) = (&embedded.blob.table, Table::seed(&embedded.blob.fingerprint));
    for (resource, &replaced) in
        embedded.loaded.package.resources().iter().zip(&embedded.loaded.linked.replaced)
    {
        let (key, json) = (resource.key(), resource.document.to_json());
        let spec = resource.document.get("spec").map(|spec| spec.to_json()).unwrap_or_default();
        let entry = resource.entry.as_ref().and_then(|entry| table.index_of(entry.as_str(), seed));
        let (key_at, json_at) = (strings.len() as u32, (strings.len() + key.len()) as u32);
        strings.extend([key.as_str(), json.as_str()]);
        ResourceRow {
            key_at,
            key_len: key.len() as u32,
            kind_len: resource.kind.len() as u32,
            json_at,
            json_len: json.len() as u32,
            spec_at: json_at + json.find(&spec).unwrap_or_default() as u32,
            spec_len: spec.len() as u32,
            package,
            entry: entry.map_or(0, |index| index + 1),
            replaced: replaced.into(),
        }
        .write(rows);
    }
}

/// Returns the JSON of every resource, in load order.
pub(super) fn to_json(packages: &[EmbeddedPackage<'_>]) -> Vec<String> {
    let indexes = |embedded: &EmbeddedPackage<'_>| 0..embedded.loaded.package.resources().len();
    packages
        .iter()
        .flat_map(|embedded| indexes(embedded).map(move |index| resource(packages, embedded, index)))
        .collect()
}

fn resource(packages: &[EmbeddedPackage<'_>], embedded: &EmbeddedPackage<'_>, index: usize) -> String {
    let identity = |embedded: &EmbeddedPackage<'_>, index: usize| {
        let resource = &embedded.loaded.package.resources()[index];
        vec![
            ("kind", quoted(&resource.kind)),
            ("name", quoted(&resource.name)),
            ("package", quoted(embedded.loaded.package.id.name.as_str())),
        ]
    };
    let resource = &embedded.loaded.package.resources()[index];
    let reference = |link: &Link| object(&identity(&packages[link.member], link.resource));
    let mut fields = identity(embedded, index);
    fields.extend([
        ("file", quoted(resource.file.as_str())),
        ("entry", nullable(resource.entry.as_ref())),
        ("replaced", embedded.loaded.linked.replaced[index].to_string()),
        ("references", list(embedded.loaded.linked.links[index].iter().map(reference))),
    ]);
    object(&fields)
}
