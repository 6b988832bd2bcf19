//! Static registries: one `index.json` on any file host, or in a folder.

mod read;

pub(crate) use read::Index;
