//! Reads `spec.noUnpack` and `spec.decompress`, which say how a download is unpacked.

use crate::model::name::PackageName;
use crate::model::unpack::Unpack;
use crate::support::map::SortedMap;
use crate::syntax::node::Node;
use crate::syntax::yaml::Checker;
use crate::syntax::yaml::{Located, list};

/// The fields of `spec` that list names, each with the choice that it makes for them.
pub const UNPACK_LISTS: [(Unpack, &str); 2] =
    [(Unpack::File, "noUnpack"), (Unpack::Compressed, "decompress")];

/// Returns the choice of each name that `spec` lists.
pub fn read_unpack_lists(check: &mut Checker<'_>, spec: &Node) -> SortedMap<PackageName, Unpack> {
    let mut choices = SortedMap::new();
    for (choice, field) in UNPACK_LISTS {
        for Located { value: name, line } in list(check, spec, field, PackageName::parse) {
            if choices.insert(name.clone(), choice).is_some_and(|other| other != choice) {
                let message = format!("`{name}` is in both `spec.noUnpack` and `spec.decompress`");
                check.fault(line, message, "keep it in one of the two lists");
            }
        }
    }
    choices
}
