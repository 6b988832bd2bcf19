//! Maintains a static registry: one `index.json` on any file host, or in a folder.

mod add;
mod audit;
mod draft;
pub(crate) mod github;
mod hub;
mod latest;
mod object;
mod secret_key;
mod signer;

pub(crate) use add::{Addition, add, publish};
pub(crate) use audit::{Scratch, audit};
pub(crate) use draft::Draft;
pub(crate) use secret_key::SecretKey;
pub(crate) use signer::{Signer, default_key_path, new_password};

/// The name of an index in its folder.
pub(crate) const FILE_NAME: &str = "index.json";
