//! Finds the override that conflicts with a version given on the command line.

use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::Project;
use gdn_core::support::error::Place;
use gdn_core::{Code, Error};

/// An override that replaces the project's own range for a package.
pub(super) struct RangeOverride {
    key: String,
    place: Place,
    /// The project's requirement, with the override applied.
    pub(super) requirement: Requirement,
}

impl RangeOverride {
    /// Returns the override for the direct dependency `name`, if it has one.
    pub(super) fn find(project: &Project, name: &PackageName) -> Option<Self> {
        let key = project.manifest.overrides.rule_that_applies(&project.root.id.name, name)?;
        let need = project.requirements_of(&project.root).find(|need| need.requirement.name == *name)?;
        let is_range = matches!(need.requirement.spec, Spec::Range(_)) && project.local(name).is_none();
        is_range.then(|| Self {
            key: key.to_owned(),
            place: project.manifest.place.clone(),
            requirement: need.requirement,
        })
    }

    /// Returns the error for asking for `wanted`, which this override rules out.
    pub(super) fn conflict_error(&self, wanted: impl std::fmt::Display) -> Error {
        let message = format!("{self} rules out `{}@{wanted}`", self.requirement.name);
        Error::new(Code::VersionConflict, message, "change or remove it under `spec.overrides`")
            .at(&self.place)
    }
}

impl std::fmt::Display for RangeOverride {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the override `\"{}\": \"{}\"`", self.key, self.requirement.written())
    }
}
