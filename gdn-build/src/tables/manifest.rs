//! The generated manifest, which says in JSON what a binary holds.

use gdn_core::load::select::Selector;
use gdn_core::project::lockfile::{Locked, origin_hash};
use gdn_core::project::options::Compression;
use gdn_core::support::map::SortedMap;
use gdn_core::syntax::escape::quoted;
use gdn_embed::format::FileRow;

use super::embedded::EmbeddedPackage;
use super::json::{lines, list, nullable, object};
use super::record::BuildRecord;
use super::resources;

/// The version of the generated manifest's format.
const FORMAT_VERSION: u32 = 1;

pub(super) fn generate(
    packages: &[EmbeddedPackage<'_>],
    selector: &Selector<'_>,
    record: &BuildRecord,
) -> String {
    let described = packages.iter().map(|embedded| package(packages, embedded, selector));
    let resources = resources::to_json(packages).into_iter();
    let pin = |locked: &&Locked| {
        let mut fields = vec![
            ("name", quoted(locked.id.name.as_str())),
            ("version", quoted(&locked.id.version_text())),
            ("integrity", quoted(&locked.integrity.digests()[0].to_string())),
        ];
        fields.extend(provenance(locked));
        object(&fields)
    };
    let archives = selector.plan.one_pin_each();
    let omitted = optional_list("omitted", omitted(selector).iter().map(pin));
    let overridden = archives
        .iter()
        .map(|it| &it.id.name)
        .chain(selector.plan.project.folders.keys())
        .filter(|name| selector.uses(name))
        .filter_map(|name| {
            let (variable, _) = selector.options.override_of(name)?;
            Some(object(&[("name", quoted(name.as_str())), ("variable", quoted(variable))]))
        });
    let overridden = optional_list("overridden", overridden);
    let set_by_script = |(name, options): (&String, &Vec<(&str, _)>)| {
        object(&[("name", quoted(name)), ("options", list(options.iter().map(|(key, _)| quoted(key))))])
    };
    let set_by_script = lines(record.script_options.iter().map(set_by_script));
    format!(
        "{{\n  \"formatVersion\": {FORMAT_VERSION},\n  \"packages\": {},\n  \"resources\": {}{omitted}{overridden},\n  \"setByScript\": {set_by_script}{}",
        lines(described),
        lines(resources),
        record.to_json()
    )
}

/// Returns the pins that this build does not embed, sorted by name. All variants of a `for: host` download are listed,
/// so that the binary does not depend on the machine that builds it.
fn omitted<'a>(selector: &Selector<'a>) -> Vec<&'a Locked> {
    let (plan, mut by_name) = (selector.plan, SortedMap::new());
    for name in plan.names().filter(|name| !selector.embeds(name)) {
        let is_for_host = plan.download(name).is_some_and(|download| download.is_for_host);
        by_name
            .insert(name, if is_for_host { plan.variants(name) } else { Vec::from_iter(plan.locked(name)) });
    }
    by_name.into_values().flatten().collect()
}

/// Returns the JSON field `key` with a leading comma, or an empty string if there are no `items`.
fn optional_list(key: &str, items: impl Iterator<Item = String>) -> String {
    let mut items = items.peekable();
    if items.peek().is_none() { String::new() } else { format!(",\n  \"{key}\": {}", lines(items)) }
}

fn package(
    packages: &[EmbeddedPackage<'_>],
    embedded: &EmbeddedPackage<'_>,
    selector: &Selector<'_>,
) -> String {
    let package = &embedded.loaded.package;
    let mut fields = vec![
        ("name", name(embedded)),
        ("version", quoted(&package.id.version_text())),
        ("format", quoted(package.format.as_str())),
        ("integrity", nullable(package.integrity())),
        ("dependencies", list(embedded.loaded.dependencies.iter().map(|&index| name(&packages[index])))),
        ("files", FileRow::count(&embedded.blob.table.files).to_string()),
        ("bytes", embedded.blob.table.content_len.to_string()),
        ("compressed", (embedded.compression() != Compression::None).to_string()),
        ("fingerprint", quoted(&embedded.blob.fingerprint)),
    ];
    fields.extend(selector.plan.locked(&package.id.name).into_iter().flat_map(provenance));
    let download = selector.plan.locked(&package.id.name).filter(|locked| locked.file().is_some());
    fields.extend(download.map(|locked| ("pinnedAs", quoted(&locked.pinned_as()))));
    if *embedded.name != package.id.name {
        fields.push(("as", quoted(embedded.name.as_str())));
    }
    if embedded.compression() != Compression::None {
        fields.push(("compression", quoted(embedded.compression().as_str())));
    }
    if let Some(overlay) = &package.overlay {
        fields.push(("overlay", quoted(&overlay.fingerprint)));
        fields.push(("modified", true.to_string()));
    }
    if embedded.options.hash == Some(true) {
        fields.push(("hashed", true.to_string()));
    }
    fields.extend(embedded.options.filters_hash().map(|hash| ("filters", quoted(&hash))));
    fields.extend(embedded.options.conditions_hash().map(|hash| ("conditions", quoted(&hash))));
    object(&fields)
}

/// Returns the fields by which `gdn audit` finds a pin's registry and its name there.
fn provenance(locked: &Locked) -> Vec<(&'static str, String)> {
    let registry = locked.real_name().and_then(|_| origin_hash(&locked.resolved.written()));
    let alias_of = locked.real_name().filter(|real| **real != locked.id.name);
    let mut fields = vec![("registry", quoted(registry.as_deref().unwrap_or("none")))];
    fields.extend(alias_of.map(|real| ("aliasOf", quoted(real.as_str()))));
    fields
}

fn name(embedded: &EmbeddedPackage<'_>) -> String {
    quoted(embedded.loaded.package.id.name.as_str())
}
