//! The description of an archive's package, in a form that a build can cache. With it, a later run checks the project
//! as a whole and never opens the archive.
//!
//! An agent package is cached as its YAML files, which are parsed again. Any other package is cached as a list of
//! fields. A package from the cache has no usable file tree. Its warnings are not cached, since they were shown when it
//! was pinned.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use super::{Format, Origin, Package, PackageFiles};
use crate::archive::tree::{Bytes, Item, Tree};
use crate::archive::{Container, Unpacked};
use crate::model::integrity::{Algorithm, Digest};
use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::model::requirement::Requirement;
use crate::package::frames;
use crate::project::lockfile::Locked;
use crate::project::manifest::ResourcePath;
use crate::support::limits::Limits;
use crate::support::map::SortedMap;
use crate::support::temporary::Spool;

/// Returns the cached form of `package`, which is that of `locked`. Returns `None` if [`read`] would not give the
/// same package, whose archive must then be read in every run.
pub fn write(package: &Package, locked: &Locked, limits: Limits) -> Option<Vec<u8>> {
    let digest = package.integrity()?.to_hex();
    let body =
        if package.format == Format::Agent { yaml_files(package, limits)? } else { fields_of(package) };
    let cached = frames::join(&[package.format.as_str().as_bytes(), digest.as_bytes(), &body]);
    let comparable = |package: &Package| {
        let Package { files, format, agent, requirements, license, .. } = package;
        format!("{:?}", (&files.id, format, agent, requirements, license))
    };
    (comparable(&read(&cached, locked, limits)?) == comparable(package)).then_some(cached)
}

/// Returns the package of `locked`, from its `cached` form.
pub fn read(cached: &[u8], locked: &Locked, limits: Limits) -> Option<Package> {
    let [format, digest, body] = frames::split(cached)?[..] else { return None };
    let formats = [Format::Agent, Format::Plain, Format::Scoda];
    let format = formats.into_iter().find(|known| known.as_str().as_bytes() == format)?;
    let digest = Digest::from_hex(Algorithm::Sha512, std::str::from_utf8(digest).ok()?)?;
    if format == Format::Agent {
        let (tree, container) = (tree(body)?, Some(Container::Tgz));
        let unpacked = Unpacked { tree, container, ..Unpacked::default() };
        return Package::from_locked(unpacked, &digest, locked, limits).ok();
    }
    let [license, requirements] = frames::split(body)?[..] else { return None };
    let requirement = |fields: &[String]| {
        let [name, written, optional] = fields else { return None };
        Some(Requirement {
            optional: optional == "true",
            ..Requirement::of(PackageName::parse(name).ok()?, written)
        })
    };
    let files = PackageFiles::new(locked.id.clone(), Origin::Archive(digest), Tree::default());
    Some(Package {
        requirements: texts(requirements)?.chunks(3).map(requirement).collect::<Option<_>>()?,
        license: texts(license)?.pop(),
        ..Package::new(files, format, None)
    })
}

fn fields_of(package: &Package) -> Vec<u8> {
    let list = |texts: &[String]| frames::join(&texts.iter().map(String::as_bytes).collect::<Vec<_>>());
    let fields = |it: &Requirement| [it.name.to_string(), it.written(), it.optional.to_string()];
    let requirements: Vec<String> = package.requirements.iter().flat_map(fields).collect();
    frames::join(&[&list(package.license.as_slice()), &list(&requirements)])
}

fn texts(list: &[u8]) -> Option<Vec<String>> {
    frames::split(list)?.into_iter().map(|text| String::from_utf8(text.to_vec()).ok()).collect()
}

/// Encodes the path and the content of each manifest and resource file. Files that resources only refer to are stored
/// empty.
fn yaml_files(package: &Package, limits: Limits) -> Option<Vec<u8>> {
    let named = package.required.iter();
    let mut files: SortedMap<&SafePath, Vec<u8>> = named.map(|path| (path, Vec::new())).collect();
    let listed = package.manifest()?.agent.resources.as_deref().unwrap_or_default();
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
    Some(Tree { files, spool: Some(spool.into()), ..Tree::default() })
}
