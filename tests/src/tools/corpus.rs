//! The corpus: a folder outside this repository, named by `GDN_CORPUS`.

use std::path::PathBuf;

use crate::repository;

/// The corpus folder.
pub fn corpus() -> PathBuf {
    repository().join(std::env::var_os("GDN_CORPUS").expect("GDN_CORPUS names the corpus folder"))
}
