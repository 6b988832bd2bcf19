//! What [`join`](super::join) needs of an archive's package, in a form that a build can keep. With it, a later
//! run checks the project as a whole and never opens the archive.
//!
//! A bundle's outline is its YAML files, which are read again as they were the first time. Any other package's is
//! a list of facts. The tree of a package that comes from an outline is of no use.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use super::{Format, Origin, Package};
use crate::archive::tree::{Bytes, Item, Tree};
use crate::archive::{Container, Unpacked};
use crate::model::integrity::{Algorithm, Digest};
use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::model::requirement::Requirement;
use crate::project::lockfile::Locked;
use crate::project::manifest::ResourcePath;
use crate::support::limits::Limits;
use crate::support::temporary::Spool;
use crate::syntax::frames;

/// The outline of `package`, which is that of `locked`. `None` if [`read`] would not give the same package, whose
/// archive must then be read in every run.
pub fn write(package: &Package, locked: &Locked, limits: Limits) -> Option<Vec<u8>> {
    let digest = package.integrity()?.to_hex();
    let body = if package.format == Format::Bundle { yaml_files(package, limits)? } else { facts(package) };
    let outline = frames::join(&[package.format.as_str().as_bytes(), digest.as_bytes(), &body]);
    let essence = |package: &Package| {
        let Package { id, format, manifest, requirements, resources, license, tolerated, .. } = package;
        format!("{:?}", (id, format, manifest, requirements, resources, license, tolerated))
    };
    (essence(&read(&outline, locked, limits)?) == essence(package)).then_some(outline)
}

/// The package of `locked`, from its `outline`.
pub fn read(outline: &[u8], locked: &Locked, limits: Limits) -> Option<Package> {
    let [format, digest, body] = frames::split(outline)?[..] else { return None };
    let formats = [Format::Bundle, Format::Plain, Format::Scoda];
    let format = formats.into_iter().find(|known| known.as_str().as_bytes() == format)?;
    let digest = Digest::from_hex(Algorithm::Sha512, std::str::from_utf8(digest).ok()?)?;
    if format == Format::Bundle {
        let (tree, container) = (tree(body)?, Some(Container::Tgz));
        let unpacked = Unpacked { tree, container, irregularities: Vec::new(), on_disk: None };
        return Package::from_locked(unpacked, &digest, locked, limits).ok();
    }
    let [license, tolerated, requirements] = frames::split(body)?[..] else { return None };
    let requirement = |fields: &[String]| {
        let [name, written, optional] = fields else { return None };
        Some(Requirement {
            optional: optional == "true",
            ..Requirement::of(PackageName::parse(name).ok()?, written)
        })
    };
    Some(Package {
        id: locked.id.clone(),
        format,
        origin: Origin::Archive(digest),
        tree: Tree::default(),
        manifest: None,
        description: None,
        requirements: texts(requirements)?.chunks(3).map(requirement).collect::<Option<_>>()?,
        provides: Vec::new(),
        resources: Vec::new(),
        license: texts(license)?.pop(),
        tolerated: texts(tolerated)?,
    })
}

fn facts(package: &Package) -> Vec<u8> {
    let list = |texts: &[String]| frames::join(&texts.iter().map(String::as_bytes).collect::<Vec<_>>());
    let fields = |it: &Requirement| [it.name.to_string(), it.written(), it.optional.to_string()];
    let requirements: Vec<String> = package.requirements.iter().flat_map(fields).collect();
    frames::join(&[&list(package.license.as_slice()), &list(&package.tolerated), &list(&requirements)])
}

fn texts(list: &[u8]) -> Option<Vec<String>> {
    frames::split(list)?.into_iter().map(|text| String::from_utf8(text.to_vec()).ok()).collect()
}

/// Each path, then its content: the manifests and the resource files. What resources only name is empty.
fn yaml_files(package: &Package, limits: Limits) -> Option<Vec<u8>> {
    let named = package.resources.iter().flat_map(|resource| resource.files());
    let mut files: BTreeMap<&SafePath, Vec<u8>> = named.map(|path| (path, Vec::new())).collect();
    let listed = package.manifest.as_ref()?.resources.as_deref().unwrap_or_default();
    let is_read = |path: &str| {
        let is_manifest = !path.contains('/') && (path.ends_with(".yaml") || path == "package.json");
        is_manifest
            || listed.iter().any(|listed| {
                let (ResourcePath::InDist(end) | ResourcePath::InRoot(end)) = &listed.value;
                path.ends_with(end.as_str())
            })
    };
    for (path, item) in package.tree.files().filter(|(path, _)| is_read(path.as_str())) {
        files.insert(path, package.tree.read(item, limits.yaml_size).ok()?);
    }
    let fields: Vec<&[u8]> =
        files.iter().flat_map(|(path, bytes)| [path.as_str().as_bytes(), bytes]).collect();
    Some(frames::join(&fields))
}

fn tree(yaml_files: &[u8]) -> Option<Tree> {
    let (mut files, mut spool, mut offset) = (BTreeMap::new(), Spool::new_in(Path::new(""), u64::MAX), 0);
    for pair in frames::split(yaml_files)?.chunks(2) {
        let [path, content] = pair else { return None };
        let item = Item { len: content.len() as u64, executable: false, bytes: Bytes::Spooled { offset } };
        spool.write_all(content).ok()?;
        offset += item.len;
        files.insert(SafePath::parse(std::str::from_utf8(path).ok()?).ok()?, item);
    }
    Some(Tree { files, spool: Some(spool.into()) })
}
