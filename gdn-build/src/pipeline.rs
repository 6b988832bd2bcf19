//! The steps of an embedding run: check the lockfile, fetch and load the packages, then write the blobs, the tables
//! and the generated code.

use std::collections::HashMap;

use gdn_core::Result;
use gdn_core::load::describe::{self, Build, Description};
use gdn_core::load::select::{self, Selector};
use gdn_core::load::{self, LoadedPackage};
use gdn_core::model::name::PackageName;
use gdn_core::project::Local;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::platform::PlatformRecord;
use gdn_core::supply::Supply;
use gdn_core::support::env::Var;
use gdn_core::support::error::Faults;
use gdn_core::support::fs;
use gdn_core::support::map::SortedMap;
use gdn_core::support::warning::{Warning, Warnings};

use crate::blob::{self, Blobs};
use crate::codegen;
use crate::inputs::BuildInputs;
use crate::tables::{BuildRecord, EmbeddedPackage, ScriptOptions, Tables, live};
use gdn_core::package::Package;
use gdn_fetch::session::Session;
use gdn_fetch::{advice, cargo, journal, overrides};

pub(crate) fn run(inputs: &BuildInputs<'_>, script_options: ScriptOptions) -> Result<()> {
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

    let needing_blobs =
        project.packages.iter().map(|it| &it.package).filter(|it| !cached.contains_key(&it.id.name));
    load::capacity::check(&selector, &needing_blobs.collect::<Vec<_>>(), warnings)?;

    // `live` puts a folder's path into the binary, so a release build ignores it, even with debug assertions on.
    let may_be_live = host.cargo_variable("PROFILE") == "debug";
    let packages =
        Faults::collect(project.packages.iter().map(|loaded @ LoadedPackage { package, .. }| {
            let (name, package_options) = (&package.id.name, options.effective_for(&package.id.name));
            let blob = cached.remove(name).map_or_else(|| blobs.reuse_or_write(package, warnings), Ok)?;
            let is_live = may_be_live
                && package_options.live == Some(true)
                && !selector.ships_only_required(name)
                && options.override_of(name).is_none();
            let folder = if is_live { plan.project.local(name) } else { None };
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

    let mut record = BuildRecord {
        platform: PlatformRecord::new(&session.platform, options, &plan.project.downloads),
        is_debug: may_be_live,
        script_options,
        description: describe(session, &selector, &packages, may_be_live),
        manifest: fs::absolute(&session.manifest),
        unpacked_with: SortedMap::new(),
    };
    let mut journal = journal::lock();
    record.add(&journal.entries);
    let tables = Tables::new(&packages, &selector, &record);
    codegen::write(&blobs, &packages, &tables, project.is_complete && !is_docs)?;
    // The script may call `unpack` after `embed`, so each later journal entry updates the build record.
    let folder = blobs.folder.clone();
    journal.listener = Some(Box::new(move |entries| {
        record.add(entries);
        record.rewrite(&folder)
    }));
    Ok(())
}

/// Describes this build, which has embedded `packages`. The only files that it reads are the overlays of packages that
/// are not embedded.
fn describe(
    session: &Session<'_>,
    selector: &Selector<'_>,
    packages: &[EmbeddedPackage<'_>],
    is_debug: bool,
) -> Description {
    let embedded: HashMap<_, _> = packages.iter().map(|it| (&it.loaded.package.id.name, it)).collect();
    let files = |local: &Local| Some(embedded.get(&local.id.name)?.blob.fingerprint.clone());
    let overlay = |name: &PackageName| match embedded.get(name) {
        Some(it) => Some(it.loaded.package.overlay.as_ref()?.fingerprint.clone()),
        // A read error is ignored here. If the script unpacks this package, that call reports it.
        None => {
            let overlay = selector.read_overlay(name, session.limits).ok()??;
            session.watch(&overlay, false).and_then(|()| select::overlay_fingerprint(&overlay)).ok()
        }
    };
    let mut description =
        Build { selector, platform: &session.platform, is_debug, files: &files, overlay: &overlay }
            .describe();
    for locked in selector.archives().into_iter().filter(|it| !embedded.contains_key(&it.id.name)) {
        let facts = description.get_or_default(locked.id.name.to_string());
        facts.insert(describe::PLACEHOLDER.to_owned(), Var::DocsRs.name().to_owned());
    }
    description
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
    // git cannot track an empty folder, so people add one of these files to it.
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
