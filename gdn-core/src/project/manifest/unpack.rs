//! Reads `spec.noUnpack` and `spec.decompress`, which say how what is at an address becomes files.

use std::collections::BTreeMap;

use super::located::{Located, list};
use crate::model::name::PackageName;
use crate::syntax::node::Node;
use crate::syntax::yaml::Checker;

/// How the bytes at an address become the files of a package.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unpack {
    /// An archive is unpacked, and anything else is a single file.
    #[default]
    Archives,
    /// The bytes are a single file, even if they are an archive.
    Never,
    /// The bytes are a compressed file, whose content is the single file.
    Decompress,
}

impl Unpack {
    /// Each choice but the default, with the field of `spec` that lists the names that have it.
    pub const LISTS: [(Self, &str); 2] = [(Self::Never, "noUnpack"), (Self::Decompress, "decompress")];

    /// Returns the field of `spec` that lists the names with this choice. The default has none.
    pub fn field(self) -> Option<&'static str> {
        Self::LISTS.into_iter().find(|(choice, _)| *choice == self).map(|(_, field)| field)
    }
}

/// Returns the choice of each name that `spec` lists.
pub(super) fn read(check: &mut Checker<'_>, spec: &Node) -> BTreeMap<PackageName, Unpack> {
    let mut choices = BTreeMap::new();
    for (choice, field) in Unpack::LISTS {
        for Located { value: name, line } in list(check, spec, field, PackageName::parse) {
            if choices.insert(name.clone(), choice).is_some_and(|other| other != choice) {
                let message = format!("`{name}` is in both `spec.noUnpack` and `spec.decompress`");
                check.fault(line, message, "keep it in one of the two lists");
            }
        }
    }
    choices
}
