//! One resource of an agent package.

use crate::model::dialect::Dialect;
use crate::model::path::SafePath;
use crate::support::error::Place;
use crate::syntax::node::Node;

/// One valid YAML document.
#[derive(Clone, Debug)]
pub struct Resource {
    /// The rules that it follows, by its `apiVersion`.
    pub dialect: Dialect,
    /// `kind`.
    pub kind: String,
    /// `metadata.name`.
    pub name: String,
    /// The whole document.
    pub document: Node,
    /// The file that holds it.
    pub file: SafePath,
    /// Where it begins.
    pub place: Place,
    /// The file that `spec.entry` names.
    pub entry: Option<SafePath>,
    /// The files that `systemRef` fields name.
    pub prompts: Vec<SafePath>,
}

impl Resource {
    /// Returns `Kind/name`.
    pub fn key(&self) -> String {
        format!("{}/{}", self.kind, self.name)
    }

    /// Returns the files that must ship with it.
    pub fn files(&self) -> impl Iterator<Item = &SafePath> {
        std::iter::once(&self.file).chain(&self.entry).chain(&self.prompts)
    }
}
