//! Fetches the variant of each build-only download that a plain `cargo build` on this machine would use.

use std::env::consts::{ARCH, OS};
use std::process::Command;

use gdn_core::Result;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::project::platform::Platform;
use gdn_core::supply::store::Store;
use toml_edit::Item;

use super::OpenProject;
use crate::edit::CargoToml;
use crate::ui::count;

/// Fetches the variants that the store lacks, and returns their number. Downloads with a semantic version are skipped,
/// since they are installed like registry packages.
pub(super) fn fetch_variants(open: &OpenProject<'_>, plan: Plan<'_>) -> Result<usize> {
    let sources = &open.sources;
    let is_stored =
        |locked: &Locked| locked.integrity.digests().iter().any(|it| Store::path(&sources.home, it).exists());
    let mut missing = plan.all_pins();
    // A pinned local file may have changed, so it is verified even if the store has a copy.
    missing.retain(|locked| {
        !locked.id.has_semantic_version()
            && (!is_stored(locked) || sources.supply.pinned_local_file(locked).is_some())
    });
    if missing.is_empty() {
        return Ok(0);
    }
    let (options, platform) =
        (EmbedOptions::default(), Platform::of_triple(&host_triple(), &default_features(open)));
    let host_plan = plan.for_build(&options, Some(&platform));
    let (for_host, for_other_builds): (Vec<&Locked>, _) =
        missing.into_iter().partition(|&it| host_plan.locked(&it.id.name) == Some(it));
    let new_count = for_host.iter().filter(|locked| !is_stored(locked)).count();
    sources.supply.fetch_each(&for_host, |_, _| Ok(()))?;
    let unfetched_count = for_other_builds.iter().filter(|locked| !is_stored(locked)).count();
    if unfetched_count > 0 {
        sources.context.ui.status(
            "Note",
            format!("`gdn fetch` also fetches the {} for other builds", count(unfetched_count, "variant")),
        );
    }
    Ok(new_count)
}

/// Returns the triple that rustc builds for, or the usual one for this system if there is no rustc.
fn host_triple() -> String {
    let output = Command::new("rustc").arg("-vV").output().map(|output| output.stdout).unwrap_or_default();
    let printed = String::from_utf8_lossy(&output)
        .lines()
        .find_map(|line| Some(line.strip_prefix("host: ")?.to_owned()));
    printed.unwrap_or_else(|| match OS {
        "linux" => format!("{ARCH}-unknown-linux-gnu"),
        "macos" => format!("{ARCH}-apple-darwin"),
        "windows" => format!("{ARCH}-pc-windows-msvc"),
        other => format!("{ARCH}-unknown-{other}"),
    })
}

/// Returns the features that the project's crate has by default.
fn default_features(open: &OpenProject<'_>) -> Vec<String> {
    let Some(Ok(cargo_toml)) = open.target.crate_dir.as_deref().map(CargoToml::read) else {
        return Vec::new();
    };
    let (mut features, mut pending) = (Vec::new(), vec!["default"]);
    while let Some(feature) = pending.pop() {
        if !features.iter().any(|known| known == feature) {
            features.push(feature.to_owned());
            let implied = cargo_toml.get(&["features", feature]).and_then(Item::as_array);
            pending.extend(implied.into_iter().flatten().filter_map(|item| item.as_str()));
        }
    }
    features
}
