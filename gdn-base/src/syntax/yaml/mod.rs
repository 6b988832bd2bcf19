//! Parses YAML into a tree with line numbers, within [`Limits`](crate::support::limits::Limits).

mod check;
mod explain;
mod located;
mod parse;

pub use check::Checker;
pub use explain::conflict_line;
pub use located::{Located, list};
pub use parse::{documents, single_document};
