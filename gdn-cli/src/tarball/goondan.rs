//! Packs a project whose manifest is a `goondan.yaml`. Goondan loads a dependency's resources from that one file only.

use std::path::Path;

use gdn_core::goondan::Resource;
use gdn_core::model::requirement::Requirement;
use gdn_core::package::{FolderOptions, Package};
use gdn_core::project::manifest::{BUILT_GOONDAN_FILE, Manifest};
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::syntax::encoding::Text;
use gdn_core::syntax::yaml;
use gdn_core::{Code, Error, Result};
use serde_json::Value;

use super::{Content, PackedFiles};

/// Goondan's limits for one file.
const MAX_FILE_SIZE: usize = 1 << 20;
const MAX_DOCUMENTS: usize = 100;

/// Returns whether `manifest` is a `goondan.yaml`.
pub(super) fn is_goondan_yaml(manifest: &Manifest) -> bool {
    manifest.goondan_file.is_some()
}

/// Returns the options for reading the folder to pack. A folder with a `goondan.yaml` is read as a project.
pub(super) fn folder_options(manifest: &Manifest) -> FolderOptions {
    FolderOptions { is_project: is_goondan_yaml(manifest), ..FolderOptions::default() }
}

/// Returns the field that lists the files to pack, for messages, or `None` if `manifest` is not a `goondan.yaml`.
pub(super) fn file_list_field(manifest: &Manifest) -> Option<&'static str> {
    is_goondan_yaml(manifest).then_some("`files` of package.json")
}

/// Returns whether the dependencies in `package.json` are packed unchanged. They are in a `goondan.yaml` project, where
/// npm installs them.
pub(super) fn keeps_npm_dependencies(package: &Package) -> bool {
    package.manifest().is_some_and(is_goondan_yaml)
}

/// Fails if a `goondan.yaml` requires a package under an `npm:` alias.
pub(super) fn check_no_alias(manifest: &Manifest, requirement: &Requirement) -> Result<()> {
    if requirement.real.is_none() || !is_goondan_yaml(manifest) {
        return Ok(());
    }
    let message = format!("Goondan cannot follow the alias `{requirement}`");
    Err(Error::new(Code::SchemaInvalid, message, "depend on the package by its own name"))
}

/// Returns `spec.registry.url` from the `goondan.yaml` of `package`, if it has one.
pub(super) fn registry_url(package: &Package, limits: Limits) -> Result<Option<String>> {
    let Some(name) = package.manifest().and_then(|manifest| manifest.goondan_file) else { return Ok(None) };
    let Some(item) = package.tree.get(name) else { return Ok(None) };
    let bytes = package.tree.read(item, item.len)?;
    let documents = yaml::documents(&bytes, &Place::file(name), Code::SchemaInvalid, limits)?;
    let url = documents.first().and_then(|first| first.get("spec")?.get("registry")?.str_at("url"));
    Ok(url.map(str::to_owned))
}

/// Replaces the resource files among `files` with one `goondan.yaml` that contains them all.
pub(super) fn merge_resource_files(
    files: &mut PackedFiles<'_>,
    manifest: &Manifest,
    package: &Package,
    limits: Limits,
    warnings: &Warnings,
) -> Result<()> {
    let Some(name) = manifest.goondan_file else { return Ok(()) };
    for path in other_resource_files(package, name) {
        files.remove(path);
    }
    files.insert(name.to_owned(), Content::Generated(merged_manifest(package, name, limits, warnings)?));
    Ok(())
}

/// Returns the files of `package` besides its `manifest` that hold resources, in load order.
fn other_resource_files<'a>(package: &'a Package, manifest: &str) -> Vec<&'a str> {
    let mut files: Vec<&str> = package.resources().iter().map(|resource| resource.file.as_str()).collect();
    files.dedup();
    files.retain(|file| *file != manifest);
    files
}

/// Returns the text of `manifest`, followed by that of the other resource files of `package`.
fn merged_manifest(
    package: &Package,
    manifest: &str,
    limits: Limits,
    warnings: &Warnings,
) -> Result<Vec<u8>> {
    let mut texts = Vec::new();
    for path in [manifest].into_iter().chain(other_resource_files(package, manifest)) {
        let Some(item) = package.tree.get(path) else { continue };
        let (bytes, place) = (package.tree.read(item, item.len)?, Place::file(path));
        let text = Text::decode(&bytes, &place, Code::SchemaInvalid)?.content;
        let documents = yaml::documents(&bytes, &place, Code::SchemaInvalid, limits)?;
        // Another resource file may start with its own Package document. That is skipped, so that it does not end up
        // in the middle of the merged file.
        let skipped = match &documents[..] {
            [first, second, ..] if path != manifest && first.str_at("kind") == Some("Package") => {
                second.start.line - 1
            }
            _ => 0,
        };
        // A `%YAML` directive would be invalid in the middle of the merged file.
        let lines = text.split_inclusive('\n').skip(skipped);
        let mut text: String = lines.filter(|line| !line.starts_with("%YAML")).collect();
        text.extend((!text.ends_with('\n')).then_some('\n'));
        texts.push(text);
    }
    let merged_manifest = texts.join("---\n");
    if merged_manifest.len() > MAX_FILE_SIZE || package.resources().len() >= MAX_DOCUMENTS {
        warnings.push(
            Warning::OtherClient,
            format!(
                "Goondan reads at most 1 MiB and {MAX_DOCUMENTS} documents of a package; split {} for it",
                package.id.name
            ),
        );
    }
    Ok(merged_manifest.into_bytes())
}

/// Fails if the built manifest, which consumers read instead of the project's, has another name, version or
/// dependencies, or lacks a resource. A resource that differs is only a warning.
pub(super) fn check_built_manifest_is_current(
    local: &Package,
    packed: &Package,
    warnings: &Warnings,
) -> Result<()> {
    let Some(built) = packed.manifest().filter(|it| it.goondan_file == Some(BUILT_GOONDAN_FILE)) else {
        return Ok(());
    };
    let is_packed = |key: String| packed.resources().iter().any(|resource| resource.key() == key);
    let differs = if built.id != local.id {
        format!("is for {}, and not {}", built.id, local.id)
    } else if packed.requirements != local.requirements {
        "has other dependencies".to_owned()
    } else if let Some(resource) = local.resources().iter().find(|resource| !is_packed(resource.key())) {
        format!("lacks `{}`", resource.key())
    } else {
        let built: Vec<_> = packed.resources().iter().map(without_entry).collect();
        for resource in local.resources().iter().filter(|resource| !built.contains(&without_entry(resource)))
        {
            warnings.push(Warning::Resource, format!(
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

/// Returns a resource's document without `spec.entry`, which a build is expected to change.
fn without_entry(resource: &Resource) -> Value {
    let mut document: Value = serde_json::from_str(&resource.document.to_json()).unwrap_or_default();
    document.get_mut("spec").and_then(Value::as_object_mut).and_then(|spec| spec.remove("entry"));
    document
}

/// Adds each README and licence in `folder` to `files`, since npm always packs those.
pub(super) fn add_readme_and_licenses(files: &mut PackedFiles<'_>, folder: &Path) -> Result<()> {
    for path in fs::list(folder)?.into_iter().filter(|path| path.is_file() && !path.is_symlink()) {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let stem = name.split('.').next().unwrap_or_default().to_lowercase();
        if ["readme", "license", "licence", "copying"].contains(&&*stem) && !name.ends_with('~') {
            files.insert(name, Content::Generated(std::fs::read(&path).io_context("read", &path)?));
        }
    }
    Ok(())
}
