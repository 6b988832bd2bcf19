//! Looks up the package that a build script asks for in its project, and unpacks it with gdn-fetch.

use std::path::{Path, PathBuf};

use gdn_core::load::select::Selector;
use gdn_core::model::integrity::Digest;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::package::{Package, PackageFiles};
use gdn_core::project::lockfile::{Locked, outdated};
use gdn_core::project::options::ALL;
use gdn_core::project::usage::Usage;
use gdn_core::support::limits::Limits;
use gdn_core::{Result, archive};
use gdn_fetch::journal::{self, Event};
use gdn_fetch::lookup;
use gdn_fetch::unpack::{Place, Reader, Unpacker};

use crate::inputs::BuildInputs;
use crate::tables::ScriptOptions;

pub(crate) fn run(inputs: &BuildInputs<'_>, wanted: &str, script_options: &ScriptOptions) -> Result<PathBuf> {
    let (session, plan) = (&inputs.session, inputs.plan()?);
    let (options, platform) = (&session.options, Some(&session.platform));
    let selector = Selector::new(plan, options, platform);
    let reader = &PackageReader { scratch: &session.host.out_dir, limits: session.limits };
    let unpacker = |name| Unpacker {
        session,
        selection: selector.selection(name),
        reader,
        wanted,
        place: Place::OutDir,
    };

    let used_by_any_build = Usage::of(plan, options, None).used;
    let used_by_any_build: Vec<&PackageName> = used_by_any_build.iter().collect();
    let used: Vec<&PackageName> = plan.names().filter(|name| selector.uses(name)).collect();
    let without_variant = plan.project.downloads.iter().find(|(name, _)| {
        options.is_called(name, wanted)
            && options.effective_for(name).is_for(platform)
            && plan.locked(name).is_none()
    });
    let name = match (lookup::find(session, wanted, &used, &used_by_any_build), without_variant) {
        (Err(_), Some((name, download))) => {
            return unpacker(name).without_variant(download).map(|(folder, _)| folder);
        }
        (found, _) => found?,
    };
    lookup::warn_about_stray_options(session, &plan.names().map(PackageName::as_str).collect::<Vec<_>>());
    journal::note(session, name, Event::Used)?;
    for options in [name.as_str(), ALL].into_iter().filter_map(|name| script_options.get(name)) {
        journal::note(session, name, Event::Options(options.iter().map(|(key, _)| *key).collect()))?;
    }
    let (folder, _) = match (plan.locked(name), plan.project.local(name)) {
        (Some(locked), _) => unpacker(name).pin(locked)?,
        (None, Some(local)) => {
            unpacker(name).own_folder(&local.id, &|| Ok(selector.read_local(local, session.limits)?.files))?
        }
        (None, None) => return Err(outdated(format!("`{name}` is not in the lockfile"))),
    };
    Ok(folder)
}

/// Reads a package by its own manifest, as embedding does.
struct PackageReader<'a> {
    scratch: &'a Path,
    limits: Limits,
}

impl Reader for PackageReader<'_> {
    fn archive(&self, unpacked: archive::Unpacked, digest: &Digest, locked: &Locked) -> Result<PackageFiles> {
        Ok(Package::from_locked(unpacked, digest, locked, self.limits)?.files)
    }

    fn replacement(&self, path: &Path, id: &PackageId, pin: Option<&Locked>) -> Result<PackageFiles> {
        Ok(Package::from_override(path, id, pin, self.scratch, self.limits)?.files)
    }
}
