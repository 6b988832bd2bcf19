//! Lays the files of an own folder over those of a pinned package.

use super::description::{Format, Overlay, Package};
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, Result};

impl Package {
    /// Adds the files of `overlay`, each in place of any file that has its path.
    pub(crate) fn add_overlay(&mut self, overlay: Self, fingerprint: String) -> Result<()> {
        self.overlay = Some(Overlay { scan: overlay.scan().cloned().unwrap_or_default(), fingerprint });
        for (path, item) in overlay.tree.files {
            if let Some(why) = self.overlay_conflict(&path) {
                let message = format!("the overlay cannot have `{path}`, since {} {why}", self.id);
                return Err(Error::new(Code::ConfigInvalid, message, "rename or remove it in the overlay"));
            }
            self.tree.files.insert(path, item);
        }
        Ok(())
    }

    /// Says why no file can be put at `path`, if that is so.
    fn overlay_conflict(&self, path: &SafePath) -> Option<String> {
        let text = path.as_str();
        let mut above = text.match_indices('/').map(|(end, _)| &text[..end]);
        if let Some(file) = above.find(|folder| self.tree.get(folder).is_some()) {
            return Some(format!("has a file at `{file}`"));
        }
        if self.tree.has_folder(path) {
            return Some("has a folder there".to_owned());
        }
        let is_parsed =
            self.format == Format::Agent && [".yaml", ".yml"].iter().any(|end| text.ends_with(end));
        is_parsed.then(|| "takes its manifest and its resources from its archive alone".to_owned())
    }
}
