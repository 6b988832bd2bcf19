//! Gives a build script the files of one package, in `OUT_DIR/gdn-unpacked`.

mod folder;

use std::path::PathBuf;

use gdn_core::archive;
use gdn_core::load;
use gdn_core::load::select::Selector;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::package::Package;
use gdn_core::project::download::Download;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::usage::Usage;
use gdn_core::support::env::Var;
use gdn_core::support::error::Warnings;
use gdn_core::support::suggest;
use gdn_core::{Code, Error, Result};

use crate::inputs::BuildInputs;
use crate::{advice, overrides};
use folder::Folder;
pub(crate) use folder::is_placeholder;
use gdn_fetch::key::Key;

pub(crate) fn run(inputs: &BuildInputs<'_>, wanted: &str, warnings: &Warnings) -> Result<PathBuf> {
    let (host, options, plan) = (inputs.host, &inputs.options, inputs.plan()?);
    let selector = Selector::new(plan, options, Some(&inputs.platform));
    let folder = |name: &PackageName| {
        Folder::new(host, wanted, Key::new("selection").selection(options, name).finish())
    };
    let placeholder = |id: &PackageId| {
        warnings.push(format!(
            "{id} is unpacked as an empty folder: `DOCS_RS` is set, and it is not available offline"
        ));
        folder(&id.name).placeholder()
    };
    let is_docs = host.env.is_on(Var::DocsRs);
    let name = match (find(inputs, plan, wanted), download_without_variant(inputs, plan, wanted)) {
        (Err(_), Some(download)) if is_docs => return placeholder(&download.id),
        (Err(_), Some(download)) => return Err(advice::no_variant(inputs, download)),
        (found, _) => found?,
    };
    // The script may go on to embed a folder that this call knows nothing of. So these are no errors.
    if let Err(error) = options.check_packages(&plan.names().map(PackageName::as_str).collect::<Vec<_>>()) {
        for fault in error.faults() {
            warnings.push(format!("{}: {}; {}", fault.place, fault.message, fault.hint));
        }
    }
    let unpacker = Unpacker { inputs, selector, folder: folder(&name), warnings };
    if let Some(locked) = plan.locked(&name) {
        if let Some(package) = overrides::read(inputs, &unpacker.selector, locked, warnings)? {
            unpacker.copy(&package)?;
        } else if is_docs && !inputs.supply().has_offline(locked) {
            return placeholder(&locked.id);
        } else {
            let unpacked = match options.own(&name).overlay {
                Some(_) => unpacker.copy_with_overlay(locked),
                None => unpacker.extract_archive(locked),
            };
            unpacked.map_err(|error| advice::explain_missing(error, inputs, &[locked]))?;
        }
    } else if let Some(local) = plan.project.local(&name) {
        unpacker.copy(&unpacker.selector.read_local(local, inputs.limits)?)?;
    }
    Ok(unpacker.folder.path())
}

struct Unpacker<'a> {
    inputs: &'a BuildInputs<'a>,
    selector: Selector<'a>,
    folder: Folder<'a>,
    warnings: &'a Warnings,
}

impl Unpacker<'_> {
    fn extract_archive(&self, locked: &Locked) -> Result<()> {
        let (supply, limits) = (self.inputs.supply(), self.inputs.limits);
        let key = Key::new("unpacked")
            .archive(locked, limits)
            .selection(self.selector.options, &locked.id.name)
            .finish();
        if self.inputs.may_reuse(locked, &supply) && self.folder.is_current(&key) {
            return Ok(());
        }
        let extracted = supply.fetch_each(&[locked], |locked, mut archive| {
            let mut unpacked = archive::extract(&mut archive, locked, &self.folder.clear()?, limits)?;
            let on_disk = unpacked.on_disk.take().unwrap_or_default();
            let package = Package::from_locked(unpacked, archive.digest(), locked, limits)?;
            let files = self.selector.unpacked_files(&package, self.warnings)?;
            if on_disk.left_out.is_empty() {
                self.folder.take_from(&on_disk.folder, &files)?;
            } else {
                // A name that the disk could not hold may fit once the filters have applied. If not, this says so.
                self.folder.write(&package, &files)?;
            }
            drop(package);
            self.folder.finish(&key)
        });
        extracted.map(drop)
    }

    fn copy_with_overlay(&self, locked: &Locked) -> Result<()> {
        let BuildInputs { host, limits, .. } = self.inputs;
        let supply = self.inputs.supply();
        supply.pinned_local_file(locked).iter().for_each(|file| host.watch(file));
        let packages = load::unpack(&self.selector, &[locked], &supply, &host.out_dir, *limits)?;
        packages.iter().try_for_each(|package| self.copy(package))
    }

    /// Writes the selected files of a package that has been read already.
    fn copy(&self, package: &Package) -> Result<()> {
        self.inputs.watch(package)?;
        let files = self.selector.unpacked_files(package, self.warnings)?;
        let key = Key::new("unpacked").field("fingerprint", package.fingerprint(&files)?.as_bytes()).finish();
        if self.folder.is_current(&key) {
            return Ok(());
        }
        self.folder.clear()?;
        self.folder.write(package, &files).map_err(|error| error.in_package(&package.id))?;
        self.folder.finish(&key)
    }
}

/// Returns the download called `wanted`, if it has no variant for this build.
fn download_without_variant<'a>(
    inputs: &BuildInputs<'_>,
    plan: Plan<'a>,
    wanted: &str,
) -> Option<&'a Download> {
    plan.project.downloads.values().find(|download| {
        let (name, options) = (&download.id.name, &inputs.options);
        is_called(options, name, wanted)
            && options.of(name).is_for(Some(&inputs.platform))
            && plan.locked(name).is_none()
    })
}

/// Returns the package that this build uses under the name `wanted`.
fn find(inputs: &BuildInputs<'_>, plan: Plan<'_>, wanted: &str) -> Result<PackageName> {
    let BuildInputs { options, platform, .. } = inputs;
    let matching = |usage: &Usage| -> Vec<PackageName> {
        usage.used.iter().filter(|name| is_called(options, name, wanted)).cloned().collect()
    };
    let anywhere = Usage::of(plan, options, None);
    match &matching(&Usage::of(plan, options, Some(platform)))[..] {
        [name] => Ok(name.clone()),
        [first, second, ..] => Err(Error::new(
            Code::ConfigInvalid,
            format!("`{wanted}` stands for both `{first}` and `{second}` in this build"),
            "change one `as`, or give the two a `target` or a `feature` that excludes the other",
        )),
        [] if matching(&anywhere).is_empty() => Err(Error::new(
            Code::NotFound,
            format!("there is no package `{wanted}` to unpack"),
            suggest::hint(wanted, anywhere.used.iter().map(PackageName::as_str), "add it with `gdn add`"),
        )),
        [] => Err(Error::new(
            Code::NotFound,
            format!("`{wanted}` is not used for `{}` with this build's features", platform.triple()),
            "check its `target` and `feature` options, or unpack it only in the builds that use it",
        )),
    }
}

/// Returns whether `wanted` is the package's own `name`, or the one that `as` gives it.
fn is_called(options: &EmbedOptions, name: &PackageName, wanted: &str) -> bool {
    name.as_str() == wanted || options.name_in_binary(name).as_str() == wanted
}
