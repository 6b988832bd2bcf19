//! The real packages that are embedded.

use std::fmt;
use std::path::PathBuf;
use std::process::Command;

use gdn_tests::Run;
use gdn_tests::tools::cached;

use crate::bench::measure::megabytes;

/// An npm package.
pub(super) struct Workload {
    pub(super) name: &'static str,
    pub(super) package: &'static str,
    pub(super) version: &'static str,
    /// The version that the lockfile changes to and from.
    pub(super) previous: &'static str,
    /// The most that a rebuild may take, in rebuilds of an empty crate.
    pub(super) rebuild_limit: f64,
}

/// Many small files.
const ICONS: Workload = Workload {
    name: "icons",
    package: "@mdi/svg",
    version: "7.4.47",
    previous: "7.3.67",
    rebuild_limit: 2.0,
};

/// A few very large ones.
pub(super) const EDITOR: Workload = Workload {
    name: "editor",
    package: "monaco-editor",
    version: "0.52.2",
    previous: "0.52.0",
    rebuild_limit: 3.0,
};

pub(super) const WORKLOADS: [Workload; 2] = [ICONS, EDITOR];

impl Workload {
    /// The archive of `version`, as `npm pack` gives it.
    pub(super) fn archive(&self, version: &str) -> PathBuf {
        let folder = cached(&format!("{}-{version}", self.name), |folder| {
            let id = format!("{}@{version}", self.package);
            let name =
                Command::new("npm").args(["pack", "--silent", &id]).current_dir(folder).run().ok().stdout;
            std::fs::rename(folder.join(name.trim()), folder.join("package.tgz")).unwrap();
            Command::new("tar").args(["-xzf", "package.tgz"]).current_dir(folder).run().ok();
        });
        folder.join("package.tgz")
    }

    /// The folder that holds the files of `version`.
    pub(super) fn unpacked(&self, version: &str) -> PathBuf {
        self.archive(version).with_file_name("package")
    }

    /// The path and length of each file.
    pub(super) fn files(&self) -> Vec<(String, usize)> {
        let files = gdn_tests::files_in(&self.unpacked(self.version));
        files.into_iter().map(|(path, bytes)| (path, bytes.len())).collect()
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self { name, package, version, .. }, files) = (self, self.files());
        let size = megabytes(files.iter().map(|(_, len)| *len as f64).sum());
        write!(f, "**{name}** is `{package}` {version}: {} files, {size}.", files.len())
    }
}
