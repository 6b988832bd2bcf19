//! Packs a project whose manifest is a `goondan.yaml`. Of a dependency, Goondan reads that one file alone.

use std::path::Path;

use gdn_core::load::{Package, Resource};
use gdn_core::project::manifest::BUILT_GOONDAN_FILE;
use gdn_core::support::error::{IoContext, Place, Warnings};
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::syntax::encoding::Text;
use gdn_core::syntax::yaml;
use gdn_core::{Code, Error, Result};
use serde_json::Value;

/// The most that Goondan reads of one file.
const MOST_BYTES: usize = 1 << 20;
const MOST_DOCUMENTS: usize = 100;

/// The files of `package` besides its `manifest` that hold resources, in load order.
pub(super) fn further_files<'a>(package: &'a Package, manifest: &str) -> Vec<&'a str> {
    let mut files: Vec<&str> = package.resources.iter().map(|resource| resource.file.as_str()).collect();
    files.dedup();
    files.retain(|file| *file != manifest);
    files
}

/// The `manifest` of `package`, followed by its further resource files.
pub(super) fn merged(
    package: &Package,
    manifest: &str,
    limits: Limits,
    warnings: &Warnings,
) -> Result<Vec<u8>> {
    let mut texts = Vec::new();
    for path in [manifest].into_iter().chain(further_files(package, manifest)) {
        let Some(item) = package.tree.get(path) else { continue };
        let (bytes, place) = (package.tree.read(item, item.len)?, Place::file(path));
        let text = Text::decode(&bytes, &place, Code::SchemaInvalid)?.content;
        let documents = yaml::documents(&bytes, &place, Code::SchemaInvalid, limits)?;
        // A further file may start with a Package of its own, which is passed over, and must not land in the middle.
        let skipped = match &documents[..] {
            [first, second, ..] if path != manifest && first.str_at("kind") == Some("Package") => {
                second.start.line - 1
            }
            _ => 0,
        };
        // A directive may stand only at the top of a file.
        let lines = text.split_inclusive('\n').skip(skipped);
        let mut text: String = lines.filter(|line| !line.starts_with("%YAML")).collect();
        text.extend((!text.ends_with('\n')).then_some('\n'));
        texts.push(text);
    }
    let merged = texts.join("---\n");
    if merged.len() > MOST_BYTES || package.resources.len() >= MOST_DOCUMENTS {
        warnings.push(format!(
            "Goondan reads at most 1 MiB and {MOST_DOCUMENTS} documents of a package; split {} for it",
            package.id.name
        ));
    }
    Ok(merged.into_bytes())
}

/// Fails if a built manifest, which consumers prefer, says something else than the project's own.
pub(super) fn check_is_current(local: &Package, packed: &Package, warnings: &Warnings) -> Result<()> {
    let Some(built) = packed.manifest.as_ref().filter(|it| it.goondan_file == Some(BUILT_GOONDAN_FILE))
    else {
        return Ok(());
    };
    let is_packed = |key: String| packed.resources.iter().any(|resource| resource.key() == key);
    let differs = if built.id != local.id {
        format!("is for {}, and not {}", built.id, local.id)
    } else if packed.requirements != local.requirements {
        "has other dependencies".to_owned()
    } else if let Some(resource) = local.resources.iter().find(|resource| !is_packed(resource.key())) {
        format!("lacks `{}`", resource.key())
    } else {
        let built: Vec<_> = packed.resources.iter().map(without_entry).collect();
        for resource in local.resources.iter().filter(|resource| !built.contains(&without_entry(resource))) {
            warnings.push(format!(
                "`{}` is different in `{BUILT_GOONDAN_FILE}`, which consumers read; build it again if it is stale",
                resource.key()
            ));
        }
        return Ok(());
    };
    let message =
        format!("`{BUILT_GOONDAN_FILE}`, which consumers read in place of the project's manifest, {differs}");
    Err(Error::new(Code::SchemaInvalid, message, "build it again, or delete it"))
}

/// A resource's document, but for the one field that building it is expected to change.
fn without_entry(resource: &Resource) -> Value {
    let mut document: Value = serde_json::from_str(&resource.document.to_json()).unwrap_or_default();
    document.get_mut("spec").and_then(Value::as_object_mut).and_then(|spec| spec.remove("entry"));
    document
}

/// The name and content of each README and licence in `folder`, which npm always packs.
pub(super) fn notices(folder: &Path) -> Result<Vec<(String, Vec<u8>)>> {
    let mut notices = Vec::new();
    for path in fs::list(folder)?.into_iter().filter(|path| path.is_file() && !path.is_symlink()) {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let stem = name.split('.').next().unwrap_or_default().to_lowercase();
        if ["readme", "license", "licence", "copying"].contains(&&*stem) && !name.ends_with('~') {
            notices.push((name, std::fs::read(&path).doing("read", &path)?));
        }
    }
    Ok(notices)
}
