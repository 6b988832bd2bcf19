//! YAML as a tree that knows its lines, read within [`Limits`](crate::limits::Limits).

mod check;
mod explain;
mod node;
mod parse;
mod source;

pub use check::Checker;
pub use node::{Entry, Node, Position, Value};
pub use parse::{documents, single_document};
