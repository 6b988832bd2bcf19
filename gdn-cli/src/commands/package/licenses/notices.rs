//! Reads the licence and notice files of a package.

use gdn_base::model::notice::{Notice, is_for_bundled_code};
use gdn_core::model::path::SafePath;
use gdn_core::package::Package;
use gdn_core::support::error::Place;
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Result};

/// The longest file that is printed. Chromium's list of licences has about 15 MB.
const MAX_LEN: u64 = 64 << 20;

/// The licence and notice files of one package.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Notices {
    /// Each file with its text, those at the root first.
    pub(super) texts: Vec<(SafePath, String)>,
    /// The files that are not text, or are too long.
    pub(super) unread: Vec<SafePath>,
    /// Whether one of them is a licence of the package itself, and not of another that it bundles.
    pub(super) has_license: bool,
}

impl Notices {
    pub(super) fn read(package: &Package) -> Result<Self> {
        // npm's `license` field may name a file, as `SEE LICENSE IN <file>`.
        let named = package
            .license
            .as_deref()
            .and_then(|text| SafePath::parse(text.strip_prefix("SEE LICENSE IN ")?).ok());
        let mut notices = Self::default();
        for (path, item) in package.tree.files() {
            let kind = if named.as_ref() == Some(path) { Some(Notice::License) } else { Notice::at(path) };
            let Some(kind) = kind else { continue };
            let text = if item.len <= MAX_LEN { decode(&package.tree.read(item, MAX_LEN)?) } else { None };
            match text {
                // Skips programs whose names look like those of notices, such as `update-copyright`.
                Some(text) if text.starts_with("#!") => continue,
                None if item.executable && !path.file_name().contains('.') => continue,
                Some(text) if text.trim().is_empty() => continue,
                Some(text) => notices.texts.push((path.clone(), text)),
                None => notices.unread.push(path.clone()),
            }
            notices.has_license |=
                named.as_ref() == Some(path) || kind == Notice::License && !is_for_bundled_code(path);
        }
        notices.texts.sort_by_key(|(path, _)| path.as_str().matches('/').count());
        Ok(notices)
    }

    /// Adds what another variant of the same download has, and this one lacks.
    pub(super) fn merge(&mut self, mut other: Self) {
        other.texts.retain(|(_, text)| self.texts.iter().all(|(_, known)| known.lines().ne(text.lines())));
        other.unread.retain(|path| !self.unread.contains(path));
        self.texts.extend(other.texts);
        self.unread.extend(other.unread);
        self.has_license |= other.has_license;
    }
}

/// Returns the text in `bytes`, or `None` if they are a PDF or any other binary format.
fn decode(bytes: &[u8]) -> Option<String> {
    let text = match Text::decode(bytes, &Place::default(), Code::SchemaInvalid) {
        Ok(text) => text.content,
        // Older licences are in Latin-1, for the copyright sign and the authors' names.
        Err(_) => bytes
            .utf8_chunks()
            .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| byte.into())))
            .collect(),
    };
    let text = text.trim_end_matches('\0');
    (!text.contains('\0') && !text.starts_with("%PDF-")).then(|| text.to_owned())
}
