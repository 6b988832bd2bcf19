//! One package on its own: what kind it is, what it says of itself, and its resources.

use std::path::Path;
use std::path::PathBuf;

use semver::Version;

use super::claims::Claims;
use super::further;
use super::local::Shipment;
use super::resource::{self, Files, Read, Resource};
use super::scoda;
use crate::archive::Irregularity;
use crate::archive::tree::Tree;
use crate::archive::{self, Shape};
use crate::archive::{Container, Unpacked};
use crate::model::integrity::Digest;
use crate::model::name::PackageId;
use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::model::requirement::Requirement;
use crate::project::Local;
use crate::project::lockfile::Locked;
use crate::project::manifest::{self, Located, Manifest, ResourcePath};
use crate::project::package_json::PackageJson;
use crate::supply::store::VerifiedArchive;
use crate::support::error::{Faults, Place, Result, Warnings};
use crate::support::limits::Limits;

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
    /// The SPDX text that it declares.
    pub license: Option<String>,
    /// A warning for each flaw of its archive or its resources that was tolerated.
    pub tolerated: Vec<String>,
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

/// What an archive has turned out to be.
struct Identity {
    id: PackageId,
    format: Format,
    manifest: Option<Manifest>,
    own: Claims,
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
        let (tree, is_zip) = (&unpacked.tree, unpacked.container == Some(Container::Zip));
        let manifest = if is_zip { None } else { find_manifest(tree, limits)? };
        let (format, own) = match (&manifest, tree.get(PackageJson::FILE_NAME)) {
            (Some(manifest), _) => (Format::Bundle, Claims::from(manifest)),
            (None, _) if is_zip => (Format::Scoda, scoda::read(tree, limits)?),
            (None, Some(item)) => {
                let bytes = tree.read(item, limits.yaml_size)?;
                (
                    Format::Plain,
                    PackageJson::parse(&bytes, &Place::file(PackageJson::FILE_NAME), limits)?.into(),
                )
            }
            (None, None) => (Format::Plain, Claims::default()),
        };
        // npm publishes under the name and version in `package.json`, which a built `goondan.yaml` may lag behind.
        let is_goondan = manifest.as_ref().is_some_and(|manifest| manifest.goondan_file.is_some());
        let id = own.identity(expected).or_else(|error| match described(tree, limits)?.id() {
            Some(id) if is_goondan && Some(&id) == expected => Ok(id),
            _ => Err(error),
        })?;
        let identity = Identity { id, format, manifest, own };
        Self::assemble(unpacked, digest, identity, limits)
    }

    /// Reads what a manifest names by its address, as `name`. Unless it is a bundle, it requires nothing.
    pub fn from_address(
        unpacked: Unpacked,
        digest: &Digest,
        name: &PackageName,
        limits: Limits,
    ) -> Result<Self> {
        let (tree, is_archive) = (&unpacked.tree, unpacked.container.is_some());
        let manifest = if is_archive { find_manifest(tree, limits)? } else { None };
        let (format, own) = match (&manifest, tree.get(PackageJson::FILE_NAME).filter(|_| is_archive)) {
            (Some(manifest), _) => (Format::Bundle, Claims::from(manifest)),
            (None, _) if is_archive && scoda::is_one(tree, limits) => {
                (Format::Scoda, Claims { requirements: Vec::new(), ..scoda::read(tree, limits)? })
            }
            (None, Some(item)) => {
                (Format::Plain, PackageJson::describe(&tree.read(item, limits.yaml_size)?, limits).into())
            }
            (None, None) => (Format::Plain, Claims::default()),
        };
        let id =
            PackageId { name: name.clone(), version: own.version.clone().unwrap_or(Version::new(0, 0, 0)) };
        Self::assemble(unpacked, digest, Identity { id, format, manifest, own }, limits)
    }

    /// Reads the archive of a lockfile's entry, under that entry's name.
    pub fn from_locked(unpacked: Unpacked, digest: &Digest, locked: &Locked, limits: Limits) -> Result<Self> {
        let package = match locked.real_name() {
            Some(real) => {
                let expected = PackageId { name: real.clone(), version: locked.id.version.clone() };
                Self::from_archive(unpacked, digest, Some(&expected), limits)
            }
            None => Self::from_address(unpacked, digest, &locked.id.name, limits),
        }?;
        Ok(Self { id: locked.id.clone(), ..package })
    }

    /// Unpacks `archive` in `scratch`, and reads it as [`Package::from_locked`] does.
    pub fn unpack(
        mut archive: VerifiedArchive,
        locked: &Locked,
        scratch: &Path,
        limits: Limits,
    ) -> Result<Self> {
        let unpacked = archive::unpack(&mut archive, &Shape::of(locked), scratch, limits)?;
        Self::from_locked(unpacked, archive.digest(), locked, limits)
    }

    fn assemble(unpacked: Unpacked, digest: &Digest, identity: Identity, limits: Limits) -> Result<Self> {
        let Unpacked { mut tree, irregularities, .. } = unpacked;
        let Identity { id, format, manifest, own } = identity;
        let mut tolerated = tolerate(irregularities, format)?;
        let mut resources = Vec::new();
        if let Some(manifest) = &manifest {
            let (listed, mut flaws) = (manifest.resources.as_deref().unwrap_or_default(), Faults::default());
            let read = resource::read_all(manifest, listed, &mut tree, limits, &mut flaws);
            let read = read.map_err(|error| error.in_package(&id))?;
            resources = read.resources;
            tolerated.extend(read.tolerated);
            flaws.finish().map_err(|error| error.in_package(&id))?;
        }
        resources.iter_mut().for_each(|resource| resource.place.package = Some(id.to_string()));
        let Claims { description, license, requirements, provides, .. } = own;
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
            license,
            tolerated,
        })
    }

    /// Reads what a package on disk ships. The project alone has resource files that it does not list.
    pub fn from_local(local: &Local, is_project: bool, limits: Limits) -> Result<Self> {
        let mut flaws = Faults::default();
        let package = Self::with_flaws(local, is_project, limits, &mut flaws)?;
        flaws.finish().map(|()| package)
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

    /// [`Package::from_local`], but the faults that leave references checkable go to `flaws`.
    pub(super) fn with_flaws(
        local: &Local,
        is_project: bool,
        limits: Limits,
        flaws: &mut Faults,
    ) -> Result<Self> {
        let mut shipment = Shipment::new(local, limits)?;
        let mut read = Read::default();
        if let Some(manifest) = &local.manifest {
            let mut listed = manifest.resources.clone().unwrap_or_default();
            let beside = SafePath::parse(manifest::GOONDAN_FILE)?;
            if is_project && manifest.resources.is_none() && shipment.take(&beside)? {
                listed.push(Located { value: ResourcePath::InRoot(beside), line: 1 });
            }
            let mut guessed = Vec::new();
            if is_project && manifest.goondan_file.is_some() {
                let found = further::find(local.folder(), manifest)?;
                guessed.extend(
                    found.files.iter().filter(|it| shipment.tree().get(it.as_str()).is_none()).cloned(),
                );
                listed.extend(
                    found
                        .files
                        .into_iter()
                        .map(|path| Located { value: ResourcePath::InRoot(path), line: 1 }),
                );
                shipment.watch(found.watched);
            }
            read = resource::read_all(manifest, &listed, &mut shipment, limits, flaws)?;
            // Some other tool's `connections.yaml` has only the name of a resource file, and may hold passwords.
            guessed.retain(|path| !read.resources.iter().flat_map(Resource::files).any(|file| file == path));
            guessed.iter().for_each(|path| shipment.leave_out(path));
            read.tolerated.append(&mut shipment.tolerated);
        }
        let (tree, origin) = shipment.finish();
        Ok(Self {
            id: local.id.clone(),
            format: if local.manifest.is_some() { Format::Bundle } else { Format::Plain },
            origin,
            tree,
            manifest: local.manifest.clone(),
            description: local.manifest.as_ref().and_then(|manifest| manifest.description.clone()),
            requirements: local.needs.iter().map(|need| need.requirement.clone()).collect(),
            provides: Vec::new(),
            resources: read.resources,
            license: local.license.clone(),
            tolerated: read.tolerated,
        })
    }
}

fn find_manifest(tree: &Tree, limits: Limits) -> Result<Option<Manifest>> {
    for name in manifest::FILE_NAMES {
        let Some(item) = tree.get(name) else { continue };
        let (bytes, package_json) = (tree.read(item, limits.yaml_size)?, described(tree, limits)?);
        if manifest::describes_dependency(name, &bytes, &Place::file(name), &package_json, limits)? {
            return Manifest::parse_packed(&bytes, name, &package_json, limits).map(Some);
        }
    }
    Ok(None)
}

/// What can be read of the archive's `package.json`, if it has one.
fn described(tree: &Tree, limits: Limits) -> Result<PackageJson> {
    let bytes = tree.get(PackageJson::FILE_NAME).map(|item| tree.read(item, limits.yaml_size)).transpose()?;
    Ok(PackageJson::describe(&bytes.unwrap_or_default(), limits))
}

/// A plain package is taken as npm takes it. The other kinds are made by tools that write no such archives.
fn tolerate(irregularities: Vec<Irregularity>, format: Format) -> Result<Vec<String>> {
    let warning = |Irregularity { fault, remedy }| match format {
        Format::Plain => Ok(format!("{}; {remedy}", fault.faults()[0].message)),
        Format::Bundle | Format::Scoda => Err(fault),
    };
    irregularities.into_iter().map(warning).collect()
}
