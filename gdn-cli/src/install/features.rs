//! The features of gdn's own crates that a project needs, and whether its crate has them.

use std::fs::File;
use std::path::Path;

use cargo_metadata::{CargoOpt, MetadataCommand};
use gdn_core::archive::Codec;
use gdn_core::load::select::Selector;
use gdn_core::model::unpack::Unpack;
use gdn_core::project::lockfile::Locked;
use gdn_core::project::options::Compression;
use gdn_core::project::plan::Plan;
use gdn_core::supply::Supply;
use gdn_core::supply::store::Store;
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::{Code, Error, Result};
use toml_edit::{Item, TableLike};

use super::{InstallOptions, OpenProject};
use crate::context::Target;
use crate::edit::CargoToml;

/// A feature of one of gdn's crates without which a build fails.
pub(crate) struct NeededFeature {
    pub(crate) dependency: &'static str,
    pub(crate) feature: &'static str,
    /// What needs it, as the subject of a sentence.
    pub(crate) reason: String,
}

/// Turns on the features that the pins of `plan` need. Returns the staged Cargo.toml, and adds each
/// feature to `enabled`. Where the file must not or cannot be changed, it warns instead.
pub(super) fn enable_for_pins(
    open: &OpenProject<'_>,
    plan: Plan<'_>,
    options: &InstallOptions,
    enabled: &mut Vec<NeededFeature>,
) -> Result<Option<fs::Staged>> {
    let (Some(folder), sources) = (&open.target.crate_dir, &open.sources) else { return Ok(None) };
    let (mut needed, build_crate) = (Vec::new(), open.target.build_crate());
    for locked in plan.all_pins().into_iter().filter(|locked| may_need_feature(locked)) {
        // The first bytes are enough, so an install with nothing to do hashes no archive.
        let mut paths = locked.integrity.digests().iter().map(|digest| Store::path(&sources.home, digest));
        match paths.find_map(|path| File::open(path).ok()) {
            Some(stored) => needed.extend(NeededFeature::from_header(locked, stored, build_crate)),
            // The feature was enabled when the download was pinned, so its variants are not fetched again just to
            // check.
            None if plan.variants(&locked.id.name).len() > 1 => {}
            None if options.lockfile_only && sources.supply.pinned_local_file(locked).is_none() => {}
            None => needed.extend(NeededFeature::of_archive(locked, &sources.supply, build_crate)?),
        }
    }
    if needed.is_empty() {
        return Ok(None);
    }
    needed.sort_by_key(|it| it.feature);
    needed.dedup_by_key(|it| it.feature);
    let mut cargo_toml = CargoToml::read(folder)?;
    for feature in needed {
        let Err(error) = feature.check(folder) else { continue };
        if !options.frozen && cargo_toml.enable_feature(feature.dependency, feature.feature) {
            enabled.push(feature);
        } else {
            warn_build_will_fail(&error, &sources.context.warnings);
        }
    }
    cargo_toml.stage()
}

/// Warns of each dependency that is not a download, if the crate of `target` uses only gdn-fetch, which reads nothing
/// else.
pub(crate) fn warn_about_packages_out_of_reach(target: &Target, plan: Plan<'_>, warnings: &Warnings) {
    if !target.only_downloads() {
        return;
    }
    for name in
        plan.dependencies(&plan.project.root.id.name).iter().filter(|name| plan.download(name).is_none())
    {
        warnings.push_about(Warning::BuildWillFail, name, format!(
            "`{name}` is neither a download nor a URL, which are all that gdn-fetch reads; run `gdn init` to add gdn-build"
        ));
    }
}

/// Reports each fault of `error` as a warning that the build will fail.
pub(crate) fn warn_build_will_fail(error: &Error, warnings: &Warnings) {
    for fault in error.faults() {
        warnings
            .push(Warning::BuildWillFail, format!("the build will fail: {}; {}", fault.message, fault.hint));
    }
}

fn may_need_feature(locked: &Locked) -> bool {
    matches!(locked.unpack(), Some(Unpack::Archive | Unpack::Compressed))
}

impl NeededFeature {
    /// Returns the features that the `compress` options need.
    pub(crate) fn of_options(selector: &Selector<'_>) -> Vec<Self> {
        let mut needed = Vec::new();
        for name in selector.plan.names().filter(|name| selector.embeds(name)) {
            let features: &[_] = match selector.options.effective_for(name).compress.unwrap_or_default() {
                Compression::None => &[],
                Compression::Gzip => &[("gdn-embed", "compress")],
                Compression::Brotli => &[("gdn-build", "brotli"), ("gdn-embed", "brotli")],
            };
            for &(dependency, feature) in features {
                if !needed.iter().any(|it: &Self| (it.dependency, it.feature) == (dependency, feature)) {
                    needed.push(Self {
                        dependency,
                        feature,
                        reason: format!("the `compress` option of `{name}`"),
                    });
                }
            }
        }
        needed
    }

    /// Returns the feature that `build_crate` needs to read the archive of `locked`, or `None` if it needs none or the
    /// archive is unavailable.
    pub(crate) fn of_archive(
        locked: &Locked,
        supply: &Supply<'_>,
        build_crate: &'static str,
    ) -> Result<Option<Self>> {
        if !may_need_feature(locked) {
            return Ok(None);
        }
        let Some(mut archive) = supply.fetch(locked)? else { return Ok(None) };
        Ok(Self::from_header(locked, archive.reader()?, build_crate))
    }

    /// Returns the text that follows "Enabled" in the status line.
    pub(crate) fn enabled_message(&self) -> String {
        format!("the `{}` feature of {}, which {} needs", self.feature, self.dependency, self.reason)
    }

    fn from_header(locked: &Locked, bytes: impl std::io::Read, build_crate: &'static str) -> Option<Self> {
        let feature = Codec::detect(bytes)?.feature()?;
        Some(Self { dependency: build_crate, feature, reason: locked.id.name.to_string() })
    }

    /// Fails if the crate in `folder` has the dependency, and nothing enables the feature.
    pub(crate) fn check(&self, folder: &Path) -> Result<()> {
        let Self { dependency, feature, reason } = self;
        let cargo_toml = CargoToml::read(folder)?;
        if !self.is_missing_from(&cargo_toml) || self.is_enabled_by_cargo(folder) {
            return Ok(());
        }
        let flag = if *dependency == "gdn-embed" { "" } else { " --build" };
        let message = format!("{reason} needs the `{feature}` feature of {dependency}");
        let hint = format!("run `cargo add {dependency}{flag} --features {feature}`");
        Err(Error::new(Code::ConfigInvalid, message, hint).at(&Place::file(cargo_toml.path().display())))
    }

    /// Returns whether the crate's own Cargo.toml shows that it lacks the feature.
    fn is_missing_from(&self, cargo_toml: &CargoToml) -> bool {
        let own_features = cargo_toml.get(&["features"]).and_then(Item::as_table_like);
        cargo_toml.dependency_paths(self.dependency).iter().any(|path| {
            let key = path.last().map_or("", String::as_str);
            let spellings = ["/", "?/"].map(|slash| format!("{key}{slash}{}", self.feature));
            let mut forwarded = own_features.into_iter().flat_map(TableLike::iter);
            !lists(cargo_toml.get(path).and_then(|entry| entry.get("features")), self.feature)
                && !forwarded.any(|(_, list)| spellings.iter().any(|it| lists(Some(list), it)))
        })
    }

    /// Returns whether Cargo enables the feature anyway, through the workspace or another crate. It writes nothing.
    fn is_enabled_by_cargo(&self, folder: &Path) -> bool {
        let mut command = MetadataCommand::new();
        command.current_dir(folder).features(CargoOpt::AllFeatures);
        command.other_options(["--frozen", "--filter-platform", "host-tuple"].map(str::to_owned));
        let Ok(metadata) = command.exec() else { return self.is_inherited(folder) };
        let mut nodes = metadata.resolve.iter().flat_map(|resolve| &resolve.nodes);
        nodes.any(|node| {
            metadata[&node.id].name == self.dependency
                && node.features.iter().any(|it| it.as_str() == self.feature)
        })
    }

    /// Returns whether `[workspace.dependencies]` enables the feature. This is the fallback when there is no
    /// Cargo.lock yet.
    fn is_inherited(&self, folder: &Path) -> bool {
        folder.ancestors().filter_map(|folder| CargoToml::read(folder).ok()).any(|toml| {
            lists(toml.get(&["workspace", "dependencies", self.dependency, "features"]), self.feature)
        })
    }
}

/// Returns whether `list` is an array that has `wanted`.
fn lists(list: Option<&Item>, wanted: &str) -> bool {
    list.and_then(Item::as_array).into_iter().flatten().any(|item| item.as_str() == Some(wanted))
}
