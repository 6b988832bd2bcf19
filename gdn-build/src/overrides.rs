//! Reads what an `override-env` variable puts in place of a pin.

use std::path::{Path, PathBuf};

use gdn_core::load::select::Selector;
use gdn_core::model::source::Source;
use gdn_core::package::Package;
use gdn_core::project::lockfile::Locked;
use gdn_core::supply::ArchiveRequest;
use gdn_core::support::error::Warnings;
use gdn_core::{Code, Error, Result};

use crate::inputs::BuildInputs;

/// Returns the package that takes the place of `locked`, or `None` if its variable is not set.
pub(crate) fn read(
    inputs: &BuildInputs<'_>,
    selector: &Selector<'_>,
    locked: &Locked,
    warnings: &Warnings,
) -> Result<Option<Package>> {
    let (id, limits) = (&locked.id, inputs.limits);
    let Some((variable, value)) = inputs.options.override_of(&id.name) else { return Ok(None) };
    let hint = format!(
        "set it to the absolute path of a folder or an archive that holds only this package, or unset it to use the pinned {id}"
    );
    if value.as_os_str().is_empty() {
        return Err(Error::new(Code::NotFound, format!("`{variable}` is set, but empty"), hint));
    }
    let address = value.to_str().and_then(|text| Source::parse(text).ok());
    let shown = address.as_ref().map_or_else(|| value.display().to_string(), Source::to_string);
    let package = locate(inputs, locked, value, address.as_ref())
        .and_then(|path| Package::from_override(&path, locked, &inputs.host.out_dir, limits))
        .map_err(|error| error.with_details([format!("`{variable}` is `{shown}`")]).with_hint(hint))?;
    warnings.push(format!("`{variable}` is set, so `{shown}` is used in place of the pinned {id}"));
    if let Some(difference) = layout_difference(inputs, locked, &package, value) {
        warnings.push(format!("the layout of `{shown}` {difference}; `{variable}` must name the folder that matches the pin's root"));
    }
    selector.apply_overlay_and_license(package, limits).map(Some)
}

/// Says how the layout of `copy`, which is at `path`, seems to differ from that of `locked`. The usual mistake is to
/// name `lib/` in place of the folder that holds it. The pin is compared if it is at hand, and is never fetched for this.
fn layout_difference(
    inputs: &BuildInputs<'_>,
    locked: &Locked,
    copy: &Package,
    path: &Path,
) -> Option<String> {
    let top_names = |package: &Package| {
        let mut names: Vec<String> = package.tree.files().map(|(path, _)| path.top().to_string()).collect();
        names.dedup();
        names
    };
    let (own, mut supply) = (top_names(copy), inputs.supply());
    supply.offline = true;
    let Ok(Some(archive)) = supply.fetch(locked) else {
        let name = ["lib", "lib64", "bin", "include"].into_iter().find(|name| path.ends_with(name))?;
        return (!own.iter().any(|it| it == name))
            .then(|| format!("may differ from the pin's, since it is a `{name}` folder"));
    };
    let pinned = top_names(&Package::unpack(archive, locked, &inputs.host.out_dir, inputs.limits).ok()?);
    let shown: Vec<String> = pinned.iter().take(6).map(|name| format!("`{name}`")).collect();
    (!own.iter().any(|name| pinned.contains(name)))
        .then(|| format!("differs from the pin's, whose root has {}", shown.join(", ")))
}

/// Returns the folder or the file that `value` names. If that is the `address` of a server, it is downloaded first.
fn locate(
    inputs: &BuildInputs<'_>,
    locked: &Locked,
    value: &Path,
    address: Option<&Source>,
) -> Result<PathBuf> {
    let crate_dir = &inputs.host.crate_dir;
    if let Some(source @ Source::Url(_)) = address {
        let supply = inputs.supply();
        let archive = supply.download_unpinned(ArchiveRequest::unpinned(&locked.id, source), None)?;
        return Ok(archive.ok_or_else(|| supply.offline_error(vec![source.to_string()]))?.path().to_owned());
    }
    let path = address.and_then(|address| address.path(crate_dir)).unwrap_or_else(|| crate_dir.join(value));
    if !path.exists() {
        let message = format!("there is no folder or file at `{}`", path.display());
        return Err(Error::new(Code::NotFound, message, "correct the path"));
    }
    if path.is_file() {
        inputs.watch_path(&path);
    }
    Ok(path)
}
