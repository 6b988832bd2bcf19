//! Real packages from npm.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::Run;
use crate::tools::cached;

/// A package as `npm pack` gives it.
pub struct Packed {
    /// Its tarball.
    pub archive: Vec<u8>,
    /// The folder into which the system's tar has unpacked it.
    pub folder: PathBuf,
}

impl Packed {
    /// Fetches `name@version`, unless an earlier run has.
    pub fn fetch(id: &str) -> Self {
        let folder = cached(&format!("packed-{id}"), |folder| {
            let name =
                Command::new("npm").args(["pack", "--silent", id]).current_dir(folder).run().ok().stdout;
            fs::rename(folder.join(name.trim()), folder.join("package.tgz")).unwrap();
            Command::new("tar").args(["-xzf", "package.tgz"]).current_dir(folder).run().ok();
        });
        Self { archive: fs::read(folder.join("package.tgz")).unwrap(), folder: folder.join("package") }
    }
}
