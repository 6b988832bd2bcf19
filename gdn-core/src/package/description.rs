//! Describes a package in the same way, whichever manifest format it came with.

use std::ops::Deref;

use super::PackageFiles;
use crate::goondan::{AgentPackage, Resource};
use crate::model::name::PackageId;
use crate::model::requirement::Requirement;
use crate::project::manifest::Manifest;
use crate::support::warning::{Warning, WarningMessage, Warnings};

/// A package that has been read and validated, but not yet checked against the other packages of its project.
#[derive(Debug)]
pub struct Package {
    /// Its name and its files. A package dereferences to this.
    pub files: PackageFiles,
    /// What kind it is.
    pub format: Format,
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
    /// A warning for each flaw that was tolerated when it was read.
    pub warnings: Vec<WarningMessage>,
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

impl Deref for Package {
    type Target = PackageFiles;

    fn deref(&self) -> &PackageFiles {
        &self.files
    }
}

impl AsRef<PackageFiles> for Package {
    fn as_ref(&self) -> &PackageFiles {
        &self.files
    }
}

impl Package {
    /// Creates a package with no description, licence or requirements. The files of the resources of `agent` become
    /// required.
    pub(super) fn new(mut files: PackageFiles, format: Format, agent: Option<AgentPackage>) -> Self {
        if let Some(agent) = &agent {
            files.required = agent.resources.iter().flat_map(Resource::files).cloned().collect();
            files.required.sort();
            files.has_parsed_yaml = true;
        }
        let (description, license, requirements, provides, warnings) = Default::default();
        Self { files, format, description, license, requirements, provides, agent, warnings }
    }

    /// Returns it under another name and version.
    pub fn with_id(mut self, id: &PackageId) -> Self {
        self.files.id = id.clone();
        self
    }

    /// Returns its manifest, if it is an agent package.
    pub fn manifest(&self) -> Option<&Manifest> {
        self.agent.as_ref().map(|agent| &agent.manifest)
    }

    /// Returns its resources, if it is an agent package.
    pub fn resources(&self) -> &[Resource] {
        self.agent.as_ref().map_or(&[], |agent| &agent.resources)
    }

    /// Returns whether it may be part of a dependency cycle, as npm's packages may.
    pub fn allows_cycles(&self) -> bool {
        self.format == Format::Plain
    }

    /// Returns a likely reason why a lockfile lacks its requirements, if one is known.
    pub(crate) fn note_on_requirements(&self) -> Option<String> {
        self.agent.as_ref()?.note_on_requirements(&self.id)
    }

    /// Warns about each file that was left out of an agent package's `dist` folders as a secret. A plain folder gets
    /// no warning, since such files are usual among sources.
    pub fn warn_about_skipped_secrets(&self, warnings: &Warnings) {
        if let (Some(scan), Format::Agent) = (self.scan(), self.format) {
            for path in &scan.skipped_secrets {
                warnings.push_about(
                    Warning::SkippedSecret,
                    &self.id.name,
                    format!("`{path}` is left out of {}, since such files hold secrets", self.id.name),
                );
            }
        }
    }
}
