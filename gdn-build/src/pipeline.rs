//! The steps of an embedding run: check the lockfile, fetch and load the packages, then write the blobs, the tables
//! and the generated code.

use std::collections::HashMap;

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::load::{self, LoadedPackage};
use gdn_core::project::lockfile::Locked;
use gdn_core::supply::Supply;
use gdn_core::support::env::Var;
use gdn_core::support::error::Faults;
use gdn_core::support::warning::{Warning, Warnings};

use crate::blob::{self, Blobs};
use crate::codegen;
use crate::inputs::BuildInputs;
use crate::tables::{EmbeddedPackage, ScriptOptions, Tables, live};
use gdn_core::package::Package;
use gdn_fetch::session::Session;
use gdn_fetch::{advice, cargo, overrides};

pub(crate) fn run(inputs: &BuildInputs<'_>, script_options: &ScriptOptions) -> Result<()> {
    let session @ &Session { host, ref options, limits, warnings, .. } = &inputs.session;
    let (plan, supply) = (inputs.plan()?, session.supply());
    let selector = Selector::new(plan, options, Some(&session.platform));
    selector.check()?;

    let blobs = Blobs::new(host, &selector, limits);
    let (mut pinned, mut cached, mut uncached) = (Vec::new(), HashMap::new(), Vec::new());
    let replacement = |id, pin| {
        overrides::read(session, id, pin, |path| Package::from_override(path, id, pin, &host.out_dir, limits))
    };
    for local in plan.project.folders.values().filter(|local| selector.embeds(&local.id.name)) {
        pinned.extend(replacement(&local.id, None)?);
    }
    for locked in selector.archives() {
        if let Some(mut package) = replacement(&locked.id, Some(locked))? {
            package.files.tree.finish()?;
            pinned.push(selector.apply_overlay_and_license(package, limits)?);
            continue;
        }
        match session.may_reuse(locked, &supply).then(|| blobs.cached(locked)).flatten() {
            Some((package, blob)) => {
                pinned.push(package);
                cached.insert(&locked.id.name, blob);
            }
            None => uncached.push(locked),
        }
    }
    let is_docs = host.env.is_on(Var::DocsRs);
    uncached.retain(|locked| !is_docs || is_available_offline(locked, &supply, warnings));
    let unpacked = load::unpack(&selector, &uncached, &supply, &host.out_dir, limits);
    pinned.extend(unpacked.map_err(|error| advice::explain_missing(error, session, &uncached))?);
    let project = load::load_and_check(&selector, pinned, limits, warnings)?;
    for LoadedPackage { package, .. } in &project.packages {
        session.watch(package, package.id == plan.project.root.id)?;
    }

    let unwritten =
        project.packages.iter().map(|it| &it.package).filter(|it| !cached.contains_key(&it.id.name));
    load::capacity::check(&selector, &unwritten.collect::<Vec<_>>(), warnings)?;

    // `live` puts a folder's path into the binary, so a release build ignores it, even with debug assertions on.
    let may_be_live = host.cargo_variable("PROFILE") == "debug";
    let packages =
        Faults::collect(project.packages.iter().map(|loaded @ LoadedPackage { package, .. }| {
            let (name, package_options) = (&package.id.name, options.of(&package.id.name));
            let blob = cached.remove(name).map_or_else(|| blobs.reuse_or_write(package, warnings), Ok)?;
            let is_live = may_be_live
                && package_options.live == Some(true)
                && !selector.ships_only_required(name)
                && options.override_of(name).is_none();
            let folder = plan.project.local(name).filter(|_| is_live);
            let live = folder.map(|local| live::describe(local, &selector)).transpose()?;
            Ok(EmbeddedPackage {
                loaded,
                name: options.name_in_binary(name),
                options: package_options,
                blob,
                live,
            })
        }))?;
    if host.cargo_variable("PROFILE") == "release" {
        packages.iter().for_each(|embedded| warn_if_folder_is_empty(embedded, warnings));
    }
    blob::check_len(packages.iter().map(|embedded| embedded.blob.len).sum())?;
    blobs.prune(
        &packages
            .iter()
            .map(|embedded| (&embedded.loaded.package.id.name, &embedded.blob))
            .collect::<Vec<_>>(),
    )?;
    explain_downloads_without_variant(session, &selector);
    codegen::write(
        &blobs,
        &packages,
        &Tables::new(&packages, &selector, script_options),
        project.is_complete && !is_docs,
    )
}

/// Sets the message that `file!` gives for each download that has no variant for this build.
fn explain_downloads_without_variant(session: &Session<'_>, selector: &Selector<'_>) {
    for (name, download) in &selector.plan.project.downloads {
        if selector.plan.locked(name).is_none() {
            let variable = format!("GDN_NO_VARIANT_{}", selector.options.name_in_binary(name));
            cargo::set_variable(&variable, &advice::no_variant(session, download).faults()[0].one_line());
        }
    }
}

/// Warns if a release build embeds an empty local folder. `optional` lets a developer skip the front end's build, but
/// in a release that build has probably been forgotten.
fn warn_if_folder_is_empty(embedded: &EmbeddedPackage<'_>, warnings: &Warnings) {
    let package = &embedded.loaded.package;
    // git keeps no empty folder, so people put one of these into it.
    let is_placeholder =
        |name| matches!(name, ".gitkeep" | ".keep" | ".gitignore" | ".hgkeep" | ".placeholder" | ".empty");
    if package.scan().is_some() && package.tree.files().all(|(path, _)| is_placeholder(path.file_name())) {
        warnings.push_about(Warning::EmptyPackage, &package.id.name, format!(
            "this release build embeds `{}` as an empty package, since its folder is absent or has no files; \
             build that first, or to leave it out on purpose, give it a `feature` option",
            package.id.name
        ));
    }
}

/// Returns whether `locked` is available without the network, and warns if not. docs.rs has no network, so its build
/// embeds only such packages.
fn is_available_offline(locked: &Locked, supply: &Supply<'_>, warnings: &Warnings) -> bool {
    let is_available_offline = supply.has_offline(locked);
    if !is_available_offline {
        warnings.push_about(
            Warning::Placeholder,
            &locked.id.name,
            format!("{} is not embedded: `DOCS_RS` is set, and it is not available offline", locked.id),
        );
    }
    is_available_offline
}
