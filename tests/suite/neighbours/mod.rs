//! gdn does no harm to the other crates of a project, and their features do not change what it does.

mod building;
mod manifests;
mod resolver;
