//! The validation rules for resources, by dialect.

mod alpha;
mod v1;

use crate::model::dialect::Dialect;
use crate::syntax::node::Node;
use crate::syntax::yaml::Checker;

pub(super) use v1::{check_tool_name, entry_candidates};

/// Returns the built-in kinds of `dialect`.
pub(super) fn kinds(dialect: Dialect) -> Vec<&'static str> {
    match dialect {
        Dialect::Alpha => alpha::KINDS.iter().map(|(kind, _)| *kind).collect(),
        Dialect::V1 => v1::KINDS.to_vec(),
    }
}

/// Checks the `spec` of a resource of `kind`. It does not check that the kind exists.
pub(super) fn check_spec(dialect: Dialect, check: &mut Checker<'_>, kind: &str, spec: &Node) {
    match dialect {
        Dialect::Alpha => alpha::check_spec(check, kind, spec),
        Dialect::V1 => v1::check_spec(check, kind, spec),
    }
}
