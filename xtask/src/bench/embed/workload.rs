//! The real packages that are embedded.

use std::fmt;
use std::path::PathBuf;

use gdn_tests::cross::Packed;

use crate::bench::measure::megabytes;

/// An npm package.
pub(crate) struct Workload {
    pub(crate) name: &'static str,
    pub(crate) package: &'static str,
    pub(crate) version: &'static str,
    /// The version that the lockfile changes to and from.
    pub(crate) previous: &'static str,
}

/// Many small files.
const ICONS: Workload =
    Workload { name: "icons", package: "@mdi/svg", version: "7.4.47", previous: "7.3.67" };

/// A few very large ones.
pub(crate) const EDITOR: Workload =
    Workload { name: "editor", package: "monaco-editor", version: "0.52.2", previous: "0.52.0" };

pub(crate) const WORKLOADS: [Workload; 2] = [ICONS, EDITOR];

impl Workload {
    /// The archive of `version`, as `npm pack` gives it.
    pub(crate) fn archive(&self, version: &str) -> PathBuf {
        self.unpacked(version).with_file_name("package.tgz")
    }

    /// The folder that holds the files of `version`.
    pub(crate) fn unpacked(&self, version: &str) -> PathBuf {
        Packed::fetch(&format!("{}@{version}", self.package)).folder
    }

    /// The path and length of each file.
    pub(crate) fn files(&self) -> Vec<(String, usize)> {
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
