//! Finds out how this command was installed, so that a crate takes gdn's libraries from the same place.

use std::path::{Path, PathBuf};

use gdn_core::support::fs;
use toml_edit::DocumentMut;

/// Where the running command came from.
#[derive(Debug, PartialEq)]
pub(super) enum Installation {
    /// A Cargo registry, or a prebuilt release binary.
    Release,
    Git {
        url: String,
        commit: String,
    },
    Checkout(PathBuf),
}

impl Installation {
    pub(super) fn current() -> Self {
        // `cargo install` and cargo-binstall list what they installed in `.crates.toml`, beside the `bin` folder.
        let recorded = || {
            let program = std::env::current_exe().ok()?;
            let folder = program.parent().filter(|folder| folder.ends_with("bin"))?;
            Self::from_record(&std::fs::read_to_string(folder.with_file_name(".crates.toml")).ok()?)
        };
        let built_from = Path::new(env!("CARGO_MANIFEST_DIR"));
        let is_checkout = fs::parent(built_from).join("gdn-build/Cargo.toml").is_file();
        recorded().unwrap_or_else(|| {
            if is_checkout { Self::Checkout(fs::parent(built_from).to_owned()) } else { Self::Release }
        })
    }

    /// Reads a `.crates.toml`, whose keys are `NAME VERSION (SOURCE)`. Returns `None` for an install from a path.
    fn from_record(text: &str) -> Option<Self> {
        let document: DocumentMut = text.parse().ok()?;
        let start = concat!(env!("CARGO_PKG_NAME"), " ", env!("CARGO_PKG_VERSION"), " (");
        let source = document
            .get("v1")?
            .as_table()?
            .iter()
            .find_map(|(key, _)| key.strip_prefix(start)?.strip_suffix(')'))?;
        match source.split_once('+')? {
            ("git", address) => {
                let (url, commit) = address.rsplit_once('#')?;
                Some(Self::Git { url: url.split('?').next()?.to_owned(), commit: commit.to_owned() })
            }
            ("registry" | "sparse", _) => Some(Self::Release),
            _ => None,
        }
    }
}
