//! The generated manifest. It is written by hand, since a JSON library's key order depends on its features.

use gdn_core::load::Link;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::options::Compression;
use gdn_core::syntax::escape::quoted;
use gdn_embed::format::FileRow;

use super::Part;

/// The version of the generated manifest's format.
const FORMAT_VERSION: u32 = 1;

pub(super) fn generate(parts: &[Part<'_>], omitted: &[&Locked]) -> String {
    let packages = parts.iter().map(|part| package(parts, part));
    let resources = parts
        .iter()
        .flat_map(|part| (0..part.member.package.resources.len()).map(|index| resource(parts, part, index)));
    let pin = |locked: &&Locked| {
        object(&[
            ("name", quoted(locked.id.name.as_str())),
            ("version", quoted(&locked.id.version.to_string())),
            ("integrity", quoted(&locked.integrity.digests()[0].to_string())),
        ])
    };
    let omitted = match omitted {
        [] => String::new(),
        _ => format!(",\n  \"omitted\": {}", lines(omitted.iter().map(pin))),
    };
    format!(
        "{{\n  \"formatVersion\": {FORMAT_VERSION},\n  \"packages\": {},\n  \"resources\": {}{omitted}\n}}\n",
        lines(packages),
        lines(resources)
    )
}

fn package(parts: &[Part<'_>], part: &Part<'_>) -> String {
    let package = &part.member.package;
    let mut fields = vec![
        ("name", name(part)),
        ("version", quoted(&package.id.version.to_string())),
        ("format", quoted(package.format.as_str())),
        ("integrity", nullable(package.integrity())),
        ("dependencies", list(part.member.dependencies.iter().map(|&index| name(&parts[index])))),
        ("files", FileRow::count(&part.blob.table.files).to_string()),
        ("bytes", part.blob.table.content_len.to_string()),
        ("compressed", (part.compression() != Compression::None).to_string()),
        ("fingerprint", quoted(&part.blob.fingerprint)),
    ];
    if *part.name != package.id.name {
        fields.push(("as", quoted(part.name.as_str())));
    }
    object(&fields)
}

fn resource(parts: &[Part<'_>], part: &Part<'_>, index: usize) -> String {
    let identity = |part: &Part<'_>, index: usize| {
        let resource = &part.member.package.resources[index];
        vec![("kind", quoted(&resource.kind)), ("name", quoted(&resource.name)), ("package", name(part))]
    };
    let resource = &part.member.package.resources[index];
    let reference = |link: &Link| object(&identity(&parts[link.member], link.resource));
    let mut fields = identity(part, index);
    fields.extend([
        ("file", quoted(resource.file.as_str())),
        ("entry", nullable(resource.entry.as_ref())),
        ("replaced", part.member.replaced[index].to_string()),
        ("references", list(part.member.links[index].iter().map(reference))),
    ]);
    object(&fields)
}

fn name(part: &Part<'_>) -> String {
    quoted(part.member.package.id.name.as_str())
}

fn nullable(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "null".to_owned(), |value| quoted(&value.to_string()))
}

fn object(fields: &[(&str, String)]) -> String {
    format!(
        "{{{}}}",
        fields.iter().map(|(key, value)| format!("\"{key}\": {value}")).collect::<Vec<_>>().join(", ")
    )
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

fn lines(items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    if items.is_empty() { "[]".to_owned() } else { format!("[\n    {}\n  ]", items.join(",\n    ")) }
}
