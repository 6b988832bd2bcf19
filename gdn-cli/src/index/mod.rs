//! Static registries: one `index.json` on any file host, or in a folder.

mod add;
mod audit;
mod draft;
mod entry;
pub(crate) mod github;
mod json;
mod minisign;
mod object;
mod read;
mod signer;
mod trust;

pub(crate) use add::{Addition, add, publish};
pub(crate) use audit::{Scratch, audit};
pub(crate) use draft::Draft;
pub(crate) use minisign::SecretKey;
pub(crate) use read::{Index, registry_at};
pub(crate) use signer::{Signer, default_key_path, new_password, signature_path};

/// The name of an index in its folder.
pub(crate) const FILE_NAME: &str = "index.json";
