//! `gdn validate`.

use std::path::PathBuf;

use gdn_core::load::select::Selector;
use gdn_core::load::{self, capacity};
use gdn_core::package::Package;
use gdn_core::project::conditions;
use gdn_core::project::plan::Plan;
use gdn_core::support::error::Faults;
use gdn_core::support::warning::WarningMessage;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use crate::context::{Context, Target};
use crate::install::{self, EmbeddedSize, NeededFeature, Sources, survey};
use crate::ui::count;

/// Run the checks of a build, without building
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn validate
  gdn validate --workspace --deny-warnings")]
pub(crate) struct Args {
    /// Fail on any warning that `allow` in Cargo.toml does not name
    #[arg(long)]
    deny_warnings: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (targets, mut embedded_lens) = (context.targets()?, Vec::new());
        let is_alone = targets.len() == 1;
        let reports = targets.iter().map(|target| {
            validate(context, target, self.deny_warnings, (!is_alone).then_some(&mut embedded_lens))
        });
        let reports = Faults::collect(reports)?;
        check_linked_crates(context, &embedded_lens)?;
        context.ui.report_each(context.selects_many(), reports);
        Ok(())
    }
}

/// Fails if a crate and the crates that it always links together embed more than fits in a binary. `embedded_lens` has
/// each crate's folder, with the least number of bytes that the crate embeds.
fn check_linked_crates(context: &Context, embedded_lens: &[(PathBuf, u64)]) -> Result<()> {
    if embedded_lens.iter().map(|(_, len)| len).sum::<u64>() <= capacity::MAX_LEN {
        return Ok(());
    }
    for (name, folders) in context.linked_members()? {
        let linked = || embedded_lens.iter().filter(|(folder, len)| *len > 0 && folders.contains(folder));
        let len = linked().map(|(_, len)| len).sum();
        if len > capacity::MAX_LEN {
            let what = format!("the packages of the crate `{name}` and of the crates that it links");
            let details =
                linked().map(|(folder, len)| format!("the crate in {} embeds {len}", folder.display()));
            return Err(capacity::too_large(&what, len).with_details(details));
        }
    }
    Ok(())
}

/// Checks one project. If `embedded_lens` is given, adds the crate's folder and the least number of bytes that it
/// embeds.
fn validate(
    context: &Context,
    target: &Target,
    denies_warnings: bool,
    embedded_lens: Option<&mut Vec<(PathBuf, u64)>>,
) -> Result<(Value, Vec<String>)> {
    context.begin_project(target);
    let (warnings, config) = (&context.warnings, context.config(target.folder())?);
    let (options, limits) = (target.options(warnings)?, config.limits);
    conditions::warn_about_unmet_conditions(&options, warnings);
    let (project, lockfile) = target.read(limits, warnings)?;
    conditions::warn_about_variants(&options, &project.manifest, warnings);
    let plan = Plan::new(&project, lockfile.as_ref())?;
    let (selector, supply) = (Selector::new(plan, &options, None), context.supply(&config, target.folder()));
    let archives = survey::packages(&selector, &plan.one_pin_each(), &supply, limits)?;
    let (embedded, mut not_embedded): (Vec<Package>, _) =
        archives.into_iter().partition(|it| selector.embeds(&it.id.name));
    let loaded = load::load_and_check(&selector, embedded, limits, warnings)?;

    let mut faults = Faults::default();
    faults.record(selector.check());
    if let Some(lockfile) = lockfile.as_ref().filter(|it| !it.entries.is_empty()) {
        let sources = Sources::new(context, &config, target.folder())?.with_embed_options(options.clone());
        faults.record(install::check_entries(&sources, &project, lockfile)?);
    }
    // A build script may unpack what is not embedded.
    let folders = project.folders.values().filter(|local| !selector.embeds(&local.id.name));
    not_embedded.extend(folders.filter_map(|local| faults.record(selector.read_local(local, limits))));
    let mut embedded_variants = Vec::new();
    for variants in project.downloads.keys().map(|name| plan.variants(name)).filter(|it| it.len() > 1) {
        let unpacked = survey::packages(&selector, &variants, &supply, limits);
        let Some(unpacked) = faults.record(unpacked) else { continue };
        faults.record(selector.check_variants(&unpacked, warnings));
        embedded_variants.extend(unpacked.into_iter().filter(|it| selector.embeds(&it.id.name)));
    }
    let without_variants =
        loaded.packages.iter().map(|it| &it.package).filter(|it| plan.variants(&it.id.name).len() < 2);
    let in_binary: Vec<&Package> = without_variants.chain(&embedded_variants).collect();
    if let Some(folder) = &target.crate_dir
        && faults.record(capacity::check(&selector, &in_binary, warnings)).is_some()
        && let Some(embedded_lens) = embedded_lens
    {
        embedded_lens.push((folder.clone(), capacity::least_len(&selector, &in_binary)?));
    }
    for package in &not_embedded {
        faults.record(selector.unpacked_files(package, warnings));
        if let Some(locked) = plan.locked(&package.id.name) {
            faults.record(plan.check_archive(locked, &package.requirements));
        }
    }
    if let Some(folder) = &target.crate_dir {
        install::warn_about_packages_out_of_reach(target, plan, warnings);
        install::report_files_not_in_crate(context, target, &selector, limits);
        install::warn_if_rustls_clashes(folder, warnings);
        let (mut needed, build_crate) = (NeededFeature::of_options(&selector), target.build_crate());
        for locked in plan.all_pins() {
            needed.extend(NeededFeature::of_archive(locked, &supply, build_crate)?);
        }
        faults.record(Faults::collect(needed.iter().map(|feature| feature.check(folder))));
    }
    let embedded_size =
        faults.record(EmbeddedSize::of(&selector, loaded.packages.iter().map(|it| &it.package), warnings));
    faults.finish()?;

    let EmbeddedSize { packages, files, .. } = embedded_size.unwrap_or_default();
    let resources = loaded
        .packages
        .iter()
        .flat_map(|it| &it.linked.replaced)
        .filter(|&&is_replaced| !is_replaced)
        .count();
    let id = project.root.id.to_string();
    let only_unpacked = if not_embedded.is_empty() {
        String::new()
    } else {
        format!("; {} not embedded", not_embedded.len())
    };
    let warned = context.flush_warnings();
    if denies_warnings && !warned.is_empty() {
        return Err(denied(&id, &warned, context.flags.quiet || context.flags.json));
    }
    context.ui.status(
        "Valid",
        format!(
            "{id}: {}, {}, {}{only_unpacked}",
            count(packages, "package"),
            count(resources, "resource"),
            count(files, "file")
        ),
    );
    let warned = warned
        .iter()
        .map(|it| json!({ "name": it.warning.name(), "package": it.package, "message": it.text }));
    let warned: Vec<_> = warned.collect();
    let report = json!({ "project": id, "packages": packages, "resources": resources, "files": files, "warnings": warned });
    Ok((report, Vec::new()))
}

/// Returns the error of `--deny-warnings`. `repeats_them` adds the warnings as details, for `--quiet` and `--json`.
fn denied(project: &str, warned: &[WarningMessage], repeats_them: bool) -> Error {
    let message = format!("{project} has {}", count(warned.len(), "warning"));
    let hint = format!(
        "follow each warning, or accept it with `allow = [\"{}\"]` under `[package.metadata.gdn]`",
        warned[0].warning.name()
    );
    let details = if repeats_them { warned } else { &[] };
    Error::new(Code::WarningsDenied, message, hint).with_details(details.iter().map(ToString::to_string))
}
