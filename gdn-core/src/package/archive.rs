//! Reads a package from an archive or a single file, with the reader of its dialect.

use std::path::Path;

use semver::Version;

use super::metadata::Metadata;
use super::{Format, Origin, Package, PackageFiles};
use super::{npm, scoda};
use crate::archive::tree::Tree;
use crate::archive::{self, ArchiveDefect, Container, Unpacked};
use crate::goondan::{self, AgentPackage};
use crate::model::integrity::Digest;
use crate::model::name::PackageId;
use crate::project::lockfile::Locked;
use crate::project::manifest::{self, Manifest};
use crate::supply::store::VerifiedArchive;
use crate::support::error::Result;
use crate::support::limits::Limits;
use crate::support::warning::{Warning, WarningMessage};

/// The result of reading an archive's manifest.
struct ParsedArchive {
    format: Format,
    metadata: Metadata,
    manifest: Option<Manifest>,
}

impl Package {
    /// Unpacks `archive` in `scratch`, and reads it as [`Package::from_locked`] does.
    pub fn unpack(
        mut archive: VerifiedArchive,
        locked: &Locked,
        scratch: &Path,
        limits: Limits,
    ) -> Result<Self> {
        let mut unpacked = archive::unpack(&mut archive, locked, scratch, limits)?;
        unpacked.tree.finish()?;
        Self::from_locked(unpacked, archive.digest(), locked, limits)
    }

    /// Reads the archive of a lockfile's entry, under that entry's name.
    pub fn from_locked(unpacked: Unpacked, digest: &Digest, locked: &Locked, limits: Limits) -> Result<Self> {
        let package = match locked.real_name() {
            Some(real) => {
                let expected = PackageId::new(real.clone(), locked.id.version.clone());
                Self::from_registry_archive(unpacked, digest, Some(&expected), limits)
            }
            None => Self::from_download(unpacked, digest, &locked.id, limits),
        }?;
        Ok(package.with_id(&locked.id))
    }

    /// Reads one variant of the download `id`. If `id` has a label instead of a semantic version, the result is a plain
    /// package. Otherwise the version comes from the content. Only an agent package keeps its dependencies.
    pub fn from_download(
        unpacked: Unpacked,
        digest: &Digest,
        id: &PackageId,
        limits: Limits,
    ) -> Result<Self> {
        let tree = &unpacked.tree;
        let parsed = if unpacked.container.is_none() {
            ParsedArchive::of_files(Format::Plain, Metadata::default())
        } else if !id.has_semantic_version() {
            ParsedArchive::of_files(Format::Plain, npm::describe(tree, limits)?.into())
        } else if let Some(parsed) = read_goondan(tree, limits)? {
            parsed
        } else if scoda::is_scoda(tree, limits) {
            ParsedArchive::of_files(
                Format::Scoda,
                Metadata { requirements: Vec::new(), ..scoda::read(tree, limits)? },
            )
        } else {
            ParsedArchive::of_files(Format::Plain, npm::describe(tree, limits)?.into())
        };
        let version = if id.has_semantic_version() { parsed.metadata.version.clone() } else { None };
        let id = PackageId { version: version.unwrap_or(Version::new(0, 0, 0)), ..id.clone() };
        parsed.into_package(id, unpacked, digest, limits)
    }

    /// Reads a registry's archive, which has the sha512 `digest`. If `expected` is given, the archive must be that
    /// package, and takes that name. Otherwise its manifest must have a name and a version.
    pub fn from_registry_archive(
        unpacked: Unpacked,
        digest: &Digest,
        expected: Option<&PackageId>,
        limits: Limits,
    ) -> Result<Self> {
        let tree = &unpacked.tree;
        let parsed = if unpacked.container == Some(Container::Zip) {
            ParsedArchive::of_files(Format::Scoda, scoda::read(tree, limits)?)
        } else if let Some(parsed) = read_goondan(tree, limits)? {
            parsed
        } else {
            ParsedArchive::of_files(Format::Plain, npm::read(tree, limits)?)
        };
        let id = parsed.metadata.identity(expected)?;
        parsed.into_package(id, unpacked, digest, limits)
    }
}

impl ParsedArchive {
    fn of_files(format: Format, metadata: Metadata) -> Self {
        Self { format, metadata, manifest: None }
    }

    fn into_package(
        self,
        id: PackageId,
        unpacked: Unpacked,
        digest: &Digest,
        limits: Limits,
    ) -> Result<Package> {
        let Unpacked { mut tree, defects, .. } = unpacked;
        let (format, mut agent) = (self.format, None);
        let mut warnings = defects_to_warnings(defects, format)?;
        if let Some(manifest) = self.manifest {
            let (read, agent_warnings) = AgentPackage::from_archive(manifest, &mut tree, &id, limits)?;
            agent = Some(read);
            warnings.extend(agent_warnings);
        }
        let Metadata { description, license, requirements, provides, .. } = self.metadata;
        let files = PackageFiles::new(id, Origin::Archive(digest.clone()), tree);
        Ok(Package {
            description,
            license,
            requirements,
            provides,
            warnings,
            ..Package::new(files, format, agent)
        })
    }
}

/// Reads the manifest of an agent package. Returns `None` if the archive has none.
fn read_goondan(tree: &Tree, limits: Limits) -> Result<Option<ParsedArchive>> {
    if manifest::FILE_NAMES.iter().all(|name| tree.get(name).is_none()) {
        return Ok(None);
    }
    let package_json = npm::describe(tree, limits)?;
    Ok(goondan::find_manifest(tree, &package_json, limits)?.map(|manifest| {
        let published_as = if goondan::is_npm_package(&manifest) { package_json.id() } else { None };
        let metadata = Metadata { published_as, ..Metadata::from(&manifest) };
        ParsedArchive { format: Format::Agent, metadata, manifest: Some(manifest) }
    }))
}

/// Turns the defects of a plain package into warnings, since npm tolerates them. For any other kind they are errors,
/// since its tools never write such archives.
fn defects_to_warnings(defects: Vec<ArchiveDefect>, format: Format) -> Result<Vec<WarningMessage>> {
    let warning = |ArchiveDefect { fault, workaround }| match (format, workaround?) {
        (Format::Plain, workaround) => {
            Some(Ok(Warning::ArchiveDefect.saying(format!("{}; {workaround}", fault.faults()[0].message))))
        }
        (Format::Agent | Format::Scoda, _) => Some(Err(fault)),
    };
    defects.into_iter().filter_map(warning).collect()
}
