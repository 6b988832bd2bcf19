//! Describes a package in the same way, whichever manifest format it came with.

use crate::archive::tree::Tree;
use crate::folder::FolderScan;
use crate::goondan::{AgentPackage, Resource};
use crate::model::integrity::Digest;
use crate::model::name::PackageId;
use crate::model::path::SafePath;
use crate::model::requirement::Requirement;
use crate::project::manifest::Manifest;
use crate::support::error::Warnings;

/// A package that has been read and validated, but not yet checked against the other packages of its project.
#[derive(Debug)]
pub struct Package {
    /// Its name and version.
    pub id: PackageId,
    /// What kind it is.
    pub format: Format,
    /// Where it is from.
    pub origin: Origin,
    /// All its files, before the embed options apply.
    pub tree: Tree,
    /// Its description.
    pub description: Option<String>,
    /// The SPDX text that it declares.
    pub license: Option<String>,
    /// What it requires, before overrides.
    pub requirements: Vec<Requirement>,
    /// What a `.scoda` provides.
    pub provides: Vec<String>,
    /// Its manifest and resources, if it has a manifest of Goondan's.
    pub agent: Option<AgentPackage>,
    /// The own folder whose files are in the tree too, if it has an `overlay` option.
    pub overlay: Option<Overlay>,
    /// A warning for each flaw that was tolerated when it was read.
    pub warnings: Vec<String>,
}

/// The three kinds of package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// An agent package, with a manifest of Goondan's.
    Agent,
    /// Any other package, such as an npm or Unity package, a plain archive or a single file. It has only files.
    Plain,
    /// A `.scoda`: files only.
    Scoda,
}

impl Format {
    /// Returns its name in generated files.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Agent => "bundle",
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
    Folder(FolderScan),
}

/// An own folder that has been laid over a pinned package.
#[derive(Clone, Debug)]
pub struct Overlay {
    /// What to watch for it.
    pub scan: FolderScan,
    /// A hash of its files, by which `gdn inspect` can compare it without the archive.
    pub fingerprint: String,
}

impl Package {
    /// Returns the sha512 of its archive.
    pub fn integrity(&self) -> Option<&Digest> {
        if let Origin::Archive(digest) = &self.origin { Some(digest) } else { None }
    }

    /// Returns what was found in its folder, if it is local.
    pub fn scan(&self) -> Option<&FolderScan> {
        if let Origin::Folder(scan) = &self.origin { Some(scan) } else { None }
    }

    /// Returns its manifest, if it is an agent package.
    pub fn manifest(&self) -> Option<&Manifest> {
        self.agent.as_ref().map(|agent| &agent.manifest)
    }

    /// Returns its resources, if it is an agent package.
    pub fn resources(&self) -> &[Resource] {
        self.agent.as_ref().map_or(&[], |agent| &agent.resources)
    }

    /// Returns the files that it cannot work without, and that no embed option leaves out.
    pub fn required_files(&self) -> impl Iterator<Item = &SafePath> {
        self.resources().iter().flat_map(Resource::files)
    }

    /// Returns whether it may be part of a dependency cycle, as npm's packages may.
    pub fn allows_cycles(&self) -> bool {
        self.format == Format::Plain
    }

    /// Says why a lockfile may lack its requirements, if that can be told.
    pub(crate) fn note_on_requirements(&self) -> Option<String> {
        self.agent.as_ref()?.note_on_requirements(&self.id)
    }

    /// Warns about each file that was left out of an agent package's `dist` folders as a secret. A plain folder gets
    /// no warning, since such files are usual among sources.
    pub fn warn_about_skipped_secrets(&self, warnings: &Warnings) {
        if let (Some(scan), Format::Agent) = (self.scan(), self.format) {
            for path in &scan.skipped_secrets {
                warnings
                    .push(format!("`{path}` is left out of {}, since such files hold secrets", self.id.name));
            }
        }
    }
}
