//! Tells a debug binary where a live package is, and which of the files there belong to it.

use std::path::Path;

use gdn_core::folder::Links;
use gdn_core::load::select::Selector;
use gdn_core::model::glob::Glob;
use gdn_core::package;
use gdn_core::project::Local;
use gdn_core::{Code, Error, Result};
use gdn_embed::format::LiveField;

/// Returns the text that `gdn_embed::live` reads.
pub(crate) fn describe(local: &Local, selector: &Selector<'_>) -> Result<String> {
    let options = selector.options.effective_for(&local.id.name);
    let text = |path: &Path| {
        path.to_str().map(str::to_owned).ok_or_else(|| {
            let message = format!("`live` needs paths in UTF-8, which `{}` is not", path.display());
            Error::new(Code::ConfigInvalid, message, "rename it, or remove `live`").at(&options.place)
        })
    };
    // The program compares these with the results of `canonicalize`, so they keep the `\\?\` prefix that it adds on
    // Windows.
    let real = |path: &Path| text(&path.canonicalize().unwrap_or_else(|_| path.to_owned()));
    let mut fields = vec![(LiveField::Root, text(&local.written_path)?)];
    let layout = package::layout(local, &selector.folder_options(local))?;
    fields.extend(layout.folders.iter().map(|folder| (LiveField::Folder, folder.as_str().to_owned())));
    fields.extend(layout.exclusions.target.then(|| (LiveField::Target, String::new())));
    fields.extend(layout.exclusions.node_modules.then(|| (LiveField::NodeModules, String::new())));
    match &layout.links {
        Links::Inside => {}
        Links::Mirroring(folder) => fields.push((LiveField::Mirrored, real(folder)?)),
        Links::Anywhere => fields.push((LiveField::FollowsLinks, String::new())),
    }
    for path in layout.shipped_by_others.iter().chain(&selector.files_with_secrets()) {
        fields.push((LiveField::LeftOut, real(path)?));
    }
    let include = options.include.clone().unwrap_or(vec!["**".to_owned()]);
    let exclude = options.exclude.clone().unwrap_or_default();
    for (field, patterns) in [(LiveField::Include, include), (LiveField::Exclude, exclude)] {
        // No path has a NUL, so a pattern with one matches nothing.
        let choices =
            patterns.iter().flat_map(|it| Glob::new(it).into_choices()).filter(|it| !it.contains('\0'));
        fields.extend(choices.map(|choice| (field, choice)));
    }
    Ok(fields.iter().map(|(field, value)| format!("{}{value}", field.mark())).collect::<Vec<_>>().join("\0"))
}
