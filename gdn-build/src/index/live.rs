//! Tells a debug binary where a live package is, and which of the files there belong to it.

use gdn_core::load::local::{leaves_out_target, shipped_folders};
use gdn_core::model::glob::Glob;
use gdn_core::project::Local;
use gdn_core::project::options::PackageOptions;
use gdn_core::{Code, Error, Result};
use gdn_embed::format::LiveField;

/// The text that `gdn_embed::live` reads.
pub(crate) fn describe(local: &Local, options: &PackageOptions) -> Result<String> {
    let root = local.reached_by.to_str().ok_or_else(|| {
        let message = format!("the path of the live folder `{}` is not UTF-8", local.reached_by.display());
        Error::new(Code::ConfigInvalid, message, "rename it, or remove `live`").at(&options.place)
    })?;
    let mut fields = vec![(LiveField::Root, root.to_owned())];
    fields.extend(shipped_folders(local)?.iter().map(|it| (LiveField::Folder, it.as_str().to_owned())));
    fields.extend(leaves_out_target(local).then(|| (LiveField::Target, String::new())));
    let include = options.include.clone().unwrap_or(vec!["**".to_owned()]);
    let mut exclude = options.exclude.clone().unwrap_or_default();
    exclude.extend(local.manifest.is_none().then(|| "node_modules".to_owned()));
    for (field, patterns) in [(LiveField::Include, include), (LiveField::Exclude, exclude)] {
        // No path has a NUL, so a pattern with one matches nothing.
        let choices =
            patterns.iter().flat_map(|it| Glob::new(it).into_choices()).filter(|it| !it.contains('\0'));
        fields.extend(choices.map(|choice| (field, choice)));
    }
    Ok(fields.iter().map(|(field, value)| format!("{}{value}", field.mark())).collect::<Vec<_>>().join("\0"))
}
