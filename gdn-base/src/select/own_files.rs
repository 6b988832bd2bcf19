//! The files that a build takes from the crate itself, and that a published crate must therefore hold.

use std::path::{Path, PathBuf};

use super::read_overlay;
use crate::model::name::PackageName;
use crate::project::options::EmbedOptions;
use crate::support::fs;
use crate::support::limits::Limits;
use crate::support::warning::{Warning, WarningMessage};

/// The files that one package takes from an own folder or an overlay.
#[derive(Debug)]
pub struct OwnFiles {
    /// The package.
    pub name: PackageName,
    /// The files, by the paths that the project gives them. Links are not resolved.
    pub paths: Vec<PathBuf>,
}

impl OwnFiles {
    /// Returns the files of each overlay that can be read. `manifest` is the project's.
    pub fn of_overlays(options: &EmbedOptions, manifest: &Path, limits: Limits) -> Vec<Self> {
        let mut all = Vec::new();
        for (name, own) in &options.packages {
            let (Ok(name), Some(folder)) = (PackageName::parse(name), &own.overlay) else { continue };
            if let Ok(Some(overlay)) = read_overlay(options, manifest, &name, limits) {
                all.push(Self {
                    name,
                    paths: overlay.tree.files().map(|(path, _)| path.under(folder)).collect(),
                });
            }
        }
        all
    }

    /// Returns a warning that lists the files missing from the published crate, if there are any. `is_published` is
    /// called with paths relative to `crate_dir`.
    pub fn not_in_crate(
        &self,
        crate_dir: &Path,
        is_published: &dyn Fn(&Path) -> bool,
    ) -> Option<WarningMessage> {
        const MAX_NAMED: usize = 5;
        let (crate_dir, mut lost) = (fs::absolute(crate_dir), Vec::new());
        for path in self.paths.iter().map(|path| fs::absolute(path)) {
            match path.strip_prefix(&crate_dir) {
                Ok(inside) if is_published(inside) => {}
                inside => lost.push(format!("`{}`", inside.unwrap_or(&path).display())),
            }
        }
        let more = if lost.len() > MAX_NAMED {
            format!(" and {} more", lost.len() - MAX_NAMED)
        } else {
            String::new()
        };
        lost.truncate(MAX_NAMED);
        let text = format!(
            "`cargo package` leaves out {}{more}, so `{}` is incomplete for those who get the crate from a registry; \
             Cargo skips what git ignores or lies outside the crate, unless `include` under `[package]` names it",
            lost.join(", "),
            self.name
        );
        (!lost.is_empty()).then(|| Warning::NotInCrate.saying(text).about(&self.name))
    }
}
