//! Lays the files of an own folder over those of a pinned package.

use std::path::Path;

use gdn_embed::rules::Exclusions;

use super::{Overlay, PackageFiles};
use crate::Version;
use crate::folder::{Layout, Links};
use crate::model::name::{PackageId, PackageName};
use crate::model::path::SafePath;
use crate::project::options::EmbedOptions;
use crate::support::error::{Code, Error, Result};
use crate::support::limits::Limits;
use crate::support::warning::{Warning, Warnings};
use crate::support::{fs, platform};

/// Reads the folder that the `overlay` option of `name` names, if it has one. `manifest` is the project's.
pub fn read_overlay(
    options: &EmbedOptions,
    manifest: &Path,
    name: &PackageName,
    limits: Limits,
) -> Result<Option<PackageFiles>> {
    let own = options.explicit_for(name);
    let Some(folder) = &own.overlay else { return Ok(None) };
    if !folder.is_dir() {
        let message = format!("the overlay of `{name}`, `{}`, is not a folder", folder.display());
        let hint = "correct the path, which starts at the crate";
        return Err(Error::new(Code::NotFound, message, hint).at(&own.place));
    }
    // An overlay has the same layout as its package, so `node_modules` and `target` are not excluded.
    let whole = Layout::whole(folder, allowed_links(options, manifest, name, folder), true);
    let layout = Layout { exclusions: Exclusions::default(), ..whole };
    PackageFiles::read_folder(PackageId::new(name.clone(), Version::new(0, 0, 0)), layout, limits).map(Some)
}

/// Warns about overlay files that are not applied because gdn always skips them in folders, as secrets or caches.
pub(super) fn warn_about_skipped_files(package: &PackageFiles, warnings: &Warnings) {
    let Some(Overlay { scan, .. }) = &package.overlay else { return };
    for path in scan.skipped_secrets.iter().chain(&scan.skipped) {
        let name = &package.id.name;
        let text = format!(
            "`{path}` in the overlay of `{name}` is not applied, since such files hold secrets or caches; remove it \
             there, and if the package's own must not ship, `exclude` that"
        );
        warnings.push_about(Warning::SkippedSecret, name, text);
    }
}

/// Returns the fingerprint of all files of an overlay, as the generated manifest gives it.
pub fn overlay_fingerprint(overlay: &PackageFiles) -> Result<String> {
    Ok(overlay.fingerprint(&overlay.tree.files().collect())?.to_hex()[..32].to_owned())
}

/// Returns where the links in `folder`, which belongs to the package `name`, may lead. `manifest` is the project's.
pub fn allowed_links(options: &EmbedOptions, manifest: &Path, name: &PackageName, folder: &Path) -> Links {
    if options.effective_for(name).follow_links == Some(true) {
        return Links::Anywhere;
    }
    let mirrored = || {
        let real = |path: &Path| platform::canonical(path).ok();
        let from_manifest = fs::relative(&fs::absolute(folder), &fs::absolute(fs::parent(manifest))).ok()?;
        real(&fs::parent(&real(manifest)?).join(from_manifest))
    };
    if manifest.is_symlink() { mirrored().map_or(Links::Inside, Links::Mirroring) } else { Links::Inside }
}

impl PackageFiles {
    /// Adds the files of its overlay, if it has one. They replace files that have the same path.
    pub fn apply_overlay(&mut self, options: &EmbedOptions, manifest: &Path, limits: Limits) -> Result<()> {
        let Some(overlay) = read_overlay(options, manifest, &self.id.name, limits)? else { return Ok(()) };
        let fingerprint = overlay_fingerprint(&overlay)?;
        self.overlay = Some(Overlay { scan: overlay.scan().cloned().unwrap_or_default(), fingerprint });
        for (path, item) in overlay.tree.files {
            if let Some(why) = self.overlay_conflict(&path) {
                let message = format!("the overlay cannot have `{path}`, since {} {why}", self.id);
                let error = Error::new(Code::ConfigInvalid, message, "rename or remove it in the overlay");
                return Err(error.at(&options.explicit_for(&self.id.name).place));
            }
            self.tree.files.insert(path, item);
        }
        Ok(())
    }

    /// Returns the reason why an overlay cannot have a file at `path`, or `None` if it can.
    fn overlay_conflict(&self, path: &SafePath) -> Option<String> {
        let text = path.as_str();
        let mut ancestors = text.match_indices('/').map(|(end, _)| &text[..end]);
        if let Some(file) = ancestors.find(|folder| self.tree.get(folder).is_some()) {
            return Some(format!("has a file at `{file}`"));
        }
        if self.tree.has_folder(path) {
            return Some("has a folder there".to_owned());
        }
        let is_parsed = self.has_parsed_yaml && [".yaml", ".yml"].iter().any(|end| text.ends_with(end));
        is_parsed.then(|| "takes its manifest and its resources from its archive alone".to_owned())
    }
}
