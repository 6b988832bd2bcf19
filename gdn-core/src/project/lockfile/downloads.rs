//! The `downloads` section of a lockfile.

use std::collections::BTreeMap;

use super::{Locked, read_pin, write_pin};
use crate::model::name::{PackageId, PackageName};
use crate::syntax::escape::quoted;
use crate::syntax::node::{Entry, Node};
use crate::syntax::yaml::Checker;

/// The pins of one download.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LockedDownload {
    /// Its name and version, which each variant has too.
    pub id: PackageId,
    /// The pin of each variant, by its name.
    pub variants: BTreeMap<String, Locked>,
    /// The checksum file that each variant was checked against, if any, by the variant's name.
    pub checked_against: BTreeMap<String, String>,
}

pub(super) fn read(check: &mut Checker<'_>, node: Option<&Node>) -> BTreeMap<PackageName, LockedDownload> {
    let entries = check.entries(node, "downloads");
    entries.iter().filter_map(|entry| download(check, entry)).map(|it| (it.id.name.clone(), it)).collect()
}

fn download(check: &mut Checker<'_>, entry: &Entry) -> Option<LockedDownload> {
    let name = check.record(entry.start.line, PackageName::parse(&entry.key))?;
    let node = check.mapping(&entry.value, &entry.key)?;
    let id = check.required_parsed(node, "version", |text| PackageId::of_download(name, text))?;
    let (mut variants, mut checked_against) = (BTreeMap::new(), BTreeMap::new());
    let listed = check.required(node, "variants");
    for Entry { key, value, start, .. } in check.entries(listed, "variants") {
        let pin = check.mapping(value, key)?;
        check.required(pin, "type")?;
        variants.insert(key.clone(), read_pin(check, pin, start.line, id.clone())?);
        checked_against.extend(pin.str_at("checksums").map(|address| (key.clone(), address.to_owned())));
    }
    Some(LockedDownload { id, variants, checked_against })
}

/// Writes nothing if there are no downloads, so that other lockfiles stay as they are.
pub(super) fn write(out: &mut String, downloads: &BTreeMap<PackageName, LockedDownload>) {
    if !downloads.is_empty() {
        out.push_str("downloads:\n");
    }
    for (name, download) in downloads {
        let (name, version) = (quoted(name.as_str()), quoted(&download.id.version_text()));
        out.push_str(&format!("  {name}:\n    version: {version}\n    variants:\n"));
        for (variant, locked) in &download.variants {
            out.push_str(&format!("      {}:\n", quoted(variant)));
            write_pin(out, "        ", locked);
            if let Some(address) = download.checked_against.get(variant) {
                out.push_str(&format!("        checksums: {}\n", quoted(address)));
            }
        }
    }
}
