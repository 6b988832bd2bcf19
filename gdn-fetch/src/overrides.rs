//! Reads what an `override-env` variable or `Request::override_with` puts in place of a package.

use std::path::{Path, PathBuf};

use gdn_base::archive::{self, tree::Tree};
use gdn_base::model::name::PackageId;
use gdn_base::model::source::Source;
use gdn_base::project::lockfile::Locked;
use gdn_base::select::PackageFiles;
use gdn_base::supply::ArchiveRequest;
use gdn_base::support::warning::Warning;
use gdn_base::{Code, Error, Result};

use crate::session::Session;

/// Returns the package that takes the place of `id` and of its `pin`, or `None` if nothing overrides it. `read` gets
/// the path of the folder or the file.
pub fn read<P: AsRef<PackageFiles>>(
    session: &Session<'_>,
    id: &PackageId,
    pin: Option<&Locked>,
    read: impl FnOnce(&Path) -> Result<P>,
) -> Result<Option<P>> {
    let Some(found) = Override::find(session, id, pin.is_some())? else { return Ok(None) };
    let package = read(&found.path).map_err(|error| found.explain(error))?;
    found.announce(session, id);
    if let Some(difference) =
        pin.and_then(|pin| layout_difference(session, pin, &package.as_ref().tree, &found.path))
    {
        let Override { variable, shown, .. } = found;
        session.warnings.push_about(Warning::OverrideLayout, &id.name, format!(
            "the layout of `{shown}` {difference}; `{variable}` must name the folder that matches the pin's root"
        ));
    }
    Ok(Some(package))
}

/// Returns the file that takes the place of the download `id`, or `None` if nothing overrides it.
pub(crate) fn file(session: &Session<'_>, id: &PackageId) -> Result<Option<PathBuf>> {
    let Some(found) = Override::find(session, id, true)? else { return Ok(None) };
    if found.path.is_dir() {
        let message =
            format!("`{}` names a folder, but the build script needs the archive of {id}", found.variable);
        return Err(Error::new(Code::ConfigInvalid, message, "set it to the archive, or unset it"));
    }
    found.announce(session, id);
    Ok(Some(found.path))
}

/// A folder or a file that is to be used in place of a package.
struct Override<'a> {
    variable: &'a str,
    /// The variable's value, without any credential.
    shown: String,
    /// What it replaces, for messages.
    original: String,
    path: PathBuf,
}

impl<'a> Override<'a> {
    fn find(session: &'a Session<'_>, id: &PackageId, is_pinned: bool) -> Result<Option<Self>> {
        let Some((variable, value)) = session.options.override_of(&id.name) else { return Ok(None) };
        let address = value.to_str().and_then(|text| Source::parse(text).ok());
        let mut found = Self {
            variable,
            shown: address.as_ref().map_or_else(|| value.display().to_string(), Source::to_string),
            original: if is_pinned {
                format!("the pinned {id}")
            } else {
                format!("the folder of `{}`", id.name)
            },
            path: PathBuf::new(),
        };
        if value.as_os_str().is_empty() {
            return Err(Error::new(Code::NotFound, format!("`{variable}` is set, but empty"), found.hint()));
        }
        found.path = locate(session, id, value, address.as_ref()).map_err(|error| found.explain(error))?;
        Ok(Some(found))
    }

    fn announce(&self, session: &Session<'_>, id: &PackageId) {
        let Self { variable, shown, original, .. } = self;
        session.warnings.push_about(
            Warning::Override,
            &id.name,
            format!("`{variable}` is set, so `{shown}` is used in place of {original}"),
        );
    }

    fn explain(&self, error: Error) -> Error {
        error.with_details([format!("`{}` is `{}`", self.variable, self.shown)]).with_hint(self.hint())
    }

    fn hint(&self) -> String {
        format!(
            "set it to the absolute path of a folder or an archive that holds only this package, or unset it to use {}",
            self.original
        )
    }
}

/// Describes how the layout of the `replacement` at `path` seems to differ from that of `locked`. The usual mistake is
/// to name `lib/` instead of its parent. The pinned archive is compared only if it is available offline.
fn layout_difference(
    session: &Session<'_>,
    locked: &Locked,
    replacement: &Tree,
    path: &Path,
) -> Option<String> {
    let top_names = |tree: &Tree| {
        let mut names: Vec<String> = tree.files().map(|(path, _)| path.top().to_string()).collect();
        names.dedup();
        names
    };
    let (replacement_names, mut supply) = (top_names(replacement), session.supply());
    supply.offline = true;
    let Ok(Some(mut archive)) = supply.fetch(locked) else {
        let name = ["lib", "lib64", "bin", "include"].into_iter().find(|name| path.ends_with(name))?;
        return (!replacement_names.iter().any(|it| it == name))
            .then(|| format!("may differ from the pin's, since it is a `{name}` folder"));
    };
    let pinned_names =
        top_names(&archive::unpack(&mut archive, locked, &session.host.out_dir, session.limits).ok()?.tree);
    let shown: Vec<String> = pinned_names.iter().take(6).map(|name| format!("`{name}`")).collect();
    (!replacement_names.iter().any(|name| pinned_names.contains(name)))
        .then(|| format!("differs from the pin's, whose root has {}", shown.join(", ")))
}

/// Returns the folder or the file that `value` names. If that is the `address` of a server, it is downloaded first.
fn locate(session: &Session<'_>, id: &PackageId, value: &Path, address: Option<&Source>) -> Result<PathBuf> {
    let crate_dir = &session.host.crate_dir;
    if let Some(source @ Source::Url(_)) = address {
        let supply = session.supply();
        let archive = supply.download_unpinned(ArchiveRequest::unpinned(id, source), None)?;
        return Ok(archive.ok_or_else(|| supply.offline_error(vec![source.to_string()]))?.path().to_owned());
    }
    let path = address.and_then(|address| address.path(crate_dir)).unwrap_or_else(|| crate_dir.join(value));
    if !path.exists() {
        let message = format!("there is no folder or file at `{}`", path.display());
        return Err(Error::new(Code::NotFound, message, "correct the path"));
    }
    if path.is_file() {
        session.watch_path(&path);
    }
    Ok(path)
}
