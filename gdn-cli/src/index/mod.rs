//! Static registries: one `index.json` on any file host, or in a folder.

mod add;
mod draft;
mod object;
mod read;

#[allow(unused_imports, reason = "for `gdn package publish`")]
pub(crate) use add::publish;
pub(crate) use add::{Addition, add};
pub(crate) use draft::Draft;
pub(crate) use read::Index;

/// The name of an index in its folder.
pub(crate) const FILE_NAME: &str = "index.json";
