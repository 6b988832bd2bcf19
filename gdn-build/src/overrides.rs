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
    selector.apply_overlay_and_license(package, limits).map(Some)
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
        let archive =
            supply.download_unpinned(ArchiveRequest { id: &locked.id, source, real_name: None }, None)?;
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
