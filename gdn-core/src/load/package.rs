//! One package on its own: what kind it is, what it says of itself, and its resources.

use std::path::PathBuf;

use super::foreign::PackageJson;
use super::local::Shipment;
use super::resource::{self, Files, Resource};
use crate::archive::{Container, Unpacked};
use crate::error::{Code, Error, Place, Result, Warnings};
use crate::integrity::Digest;
use crate::limits::Limits;
use crate::manifest::{self, Located, Manifest, ResourcePath};
use crate::name::PackageId;
use crate::path::SafePath;
use crate::project::Local;
use crate::requirement::{Ref, Requirement, Spec};
use crate::tree::Tree;

/// Where a project keeps its resources when its manifest lists none.
const PROJECT_RESOURCES: &str = "goondan.yaml";

/// A package whose manifest, paths and resources are valid. Its references are not checked yet.
#[derive(Debug)]
pub struct Package {
    /// Its name and version.
    pub id: PackageId,
    /// What kind it is.
    pub format: Format,
    /// Where it is from.
    pub origin: Origin,
    /// All that it ships.
    pub tree: Tree,
    /// The manifest of a Goondan bundle.
    pub manifest: Option<Manifest>,
    /// Its description.
    pub description: Option<String>,
    /// What it requires, before overrides.
    pub requirements: Vec<Requirement>,
    /// What a `.scoda` provides.
    pub provides: Vec<String>,
    /// Its resources, in the order listed.
    pub resources: Vec<Resource>,
}

/// The three kinds of package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// A Goondan bundle.
    Bundle,
    /// An npm or Unity package: files only.
    Plain,
    /// A `.scoda`: files only.
    Scoda,
}

impl Format {
    /// Its name in generated files.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Bundle => "bundle",
            Self::Plain => "plain",
            Self::Scoda => "scoda",
        }
    }
}

/// Where a package is from.
#[derive(Clone, Debug)]
pub enum Origin {
    /// An archive with this sha512.
    Archive(Digest),
    /// A folder.
    Folder {
        /// The existing files and folders whose change can change the package.
        watched: Vec<PathBuf>,
        /// Files in its `dist` folders that are never shipped, since they hold secrets.
        withheld: Vec<SafePath>,
    },
}

impl Package {
    /// Reads the archive with the sha512 `digest`. With `expected`, the archive must be that package, and takes
    /// that name; without, it must name itself.
    pub fn from_archive(
        unpacked: Unpacked,
        digest: &Digest,
        expected: Option<&PackageId>,
        limits: Limits,
    ) -> Result<Self> {
        let Unpacked { mut tree, container, .. } = unpacked;
        let manifest = if container == Container::Tgz { find_manifest(&tree, limits)? } else { None };
        let (format, own) = match (&manifest, container, tree.get(PackageJson::FILE_NAME)) {
            (Some(manifest), ..) => (Format::Bundle, describe(manifest)),
            (None, Container::Zip, _) => (Format::Scoda, PackageJson::scoda(&tree, limits)?),
            (None, Container::Tgz, Some(item)) => {
                let bytes = tree.read(item, limits.yaml_size)?;
                (Format::Plain, PackageJson::parse(&bytes, &Place::file(PackageJson::FILE_NAME), limits)?)
            }
            (None, Container::Tgz, None) => (Format::Plain, PackageJson::default()),
        };
        let id = identity(&own, expected)?;
        let mut resources = match &manifest {
            Some(manifest) => resource::read_all(
                manifest,
                manifest.resources.as_deref().unwrap_or_default(),
                &mut tree,
                limits,
            )
            .and_then(|(resources, flaws)| flaws.map(|()| resources)),
            None => Ok(Vec::new()),
        }
        .map_err(|error| error.in_package(&id))?;
        resources.iter_mut().for_each(|resource| resource.place.package = Some(id.to_string()));
        let PackageJson { description, requirements, provides, .. } = own;
        Ok(Self {
            id,
            format,
            origin: Origin::Archive(digest.clone()),
            tree,
            manifest,
            description,
            requirements,
            provides,
            resources,
        })
    }

    /// Reads what a package on disk ships. The project alone may keep its resources in `goondan.yaml`.
    pub fn from_local(local: &Local, is_project: bool, limits: Limits) -> Result<Self> {
        Self::with_flaws(local, is_project, limits).and_then(|(package, flaws)| flaws.map(|()| package))
    }

    /// The sha512 of its archive.
    pub fn integrity(&self) -> Option<&Digest> {
        if let Origin::Archive(digest) = &self.origin { Some(digest) } else { None }
    }

    /// Names the files that were left out of a bundle's `dist` folders. A plain package's folder is all of its
    /// sources, where such files are usual.
    pub fn warn_of_withheld(&self, warnings: &Warnings) {
        if let (Origin::Folder { withheld, .. }, Format::Bundle) = (&self.origin, self.format) {
            for path in withheld {
                warnings
                    .push(format!("`{path}` is left out of {}, since such files hold secrets", self.id.name));
            }
        }
    }

    /// [`Package::from_local`], with those faults apart that leave references checkable.
    pub(super) fn with_flaws(local: &Local, is_project: bool, limits: Limits) -> Result<(Self, Result<()>)> {
        let mut shipment = Shipment::new(local, limits)?;
        let (mut resources, mut flaws) = (Vec::new(), Ok(()));
        if let Some(manifest) = &local.manifest {
            let mut listed = manifest.resources.clone().unwrap_or_default();
            let beside = SafePath::parse(PROJECT_RESOURCES)?;
            if is_project && manifest.resources.is_none() && shipment.take(&beside)? {
                listed.push(Located { value: ResourcePath::InRoot(beside), line: 1 });
            }
            (resources, flaws) = resource::read_all(manifest, &listed, &mut shipment, limits)?;
        }
        let (tree, origin) = shipment.finish();
        let package = Self {
            id: local.id.clone(),
            format: if local.manifest.is_some() { Format::Bundle } else { Format::Plain },
            origin,
            tree,
            manifest: local.manifest.clone(),
            description: local.manifest.as_ref().and_then(|manifest| manifest.description.clone()),
            requirements: local.needs.iter().map(|need| need.requirement.clone()).collect(),
            provides: Vec::new(),
            resources,
        };
        Ok((package, flaws))
    }
}

fn find_manifest(tree: &Tree, limits: Limits) -> Result<Option<Manifest>> {
    for name in manifest::FILE_NAMES {
        let Some(item) = tree.get(name) else { continue };
        let (bytes, place) = (tree.read(item, limits.yaml_size)?, Place::file(name));
        if manifest::is_ours(&bytes, &place, limits)? {
            return Manifest::parse(&bytes, place, limits, None).map(Some);
        }
    }
    Ok(None)
}

fn describe(manifest: &Manifest) -> PackageJson {
    let requirement = |dependency: &Located<Ref>| match &dependency.value {
        Ref::Registry(requirement) => requirement.clone(),
        Ref::Folder(path) => {
            let name = path.rsplit('/').find_map(|part| crate::name::PackageName::parse(part).ok());
            Requirement {
                name: name.unwrap_or_else(|| manifest.id.name.clone()),
                spec: Spec::Foreign(format!("file:{path}")),
                optional: false,
            }
        }
    };
    PackageJson {
        name: Some(manifest.id.name.clone()),
        version: Some(manifest.id.version.clone()),
        description: manifest.description.clone(),
        requirements: manifest.dependencies.iter().map(requirement).collect(),
        provides: Vec::new(),
    }
}

fn identity(own: &PackageJson, expected: Option<&PackageId>) -> Result<PackageId> {
    let Some(id) = expected else {
        let hint = "add a package.yaml or a package.json with a name and a version";
        let nameless =
            || Error::new(Code::SchemaInvalid, "the archive does not say which package it is", hint);
        return own.id().ok_or_else(nameless);
    };
    // What a plain package leaves unsaid cannot disagree.
    let own = PackageId {
        name: own.name.as_ref().unwrap_or(&id.name).clone(),
        version: own.version.as_ref().unwrap_or(&id.version).clone(),
    };
    if id.name.accepts(&own.name) && id.version.cmp_precedence(&own.version).is_eq() {
        return Ok(id.clone());
    }
    let hint = "the registry or the lockfile points at the wrong archive; correct it, then run `gdn package install`";
    Err(Error::new(Code::IntegrityFail, format!("the archive given for {id} holds {own}"), hint))
}
