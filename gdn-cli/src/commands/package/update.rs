//! `gdn update`.

use std::collections::BTreeSet;

use gdn_core::model::integrity::Digest;
use gdn_core::model::name::{PackageId, PackageName, parse_version, split_name};
use gdn_core::model::requirement::{Ref, Requirement, Spec};
use gdn_core::project::Project;
use gdn_core::project::download::Download;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::support::parallel;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};

use super::dependencies::{
    as_usage_error, is_ignored, listed_dependencies, not_a_dependency, replace_dependency,
};
use super::overrides::RangeOverride;
use crate::context::{Context, Target};
use crate::edit::YamlFile;
use crate::install::{InstallOptions, OpenProject};

/// Move packages to the best versions that their ranges allow
///
/// A URL, a file or a download is fetched and pinned again only when it is named.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn update
  gdn update @goondan/base
  gdn update --latest
  gdn update pdfium --to 7600")]
pub(crate) struct Args {
    /// NAME, or NAME@VERSION for that version [default: all]
    #[arg(value_name = "REF")]
    references: Vec<String>,
    /// Move the named packages to this version; a download moves with all its variants, or not at all
    #[arg(long, value_name = "VERSION", conflicts_with = "latest", requires = "references")]
    to: Option<String>,
    /// Raise the ranges in package.yaml to the latest versions
    #[arg(long)]
    latest: bool,
    /// Write the lockfile, and unpack nothing
    #[arg(long)]
    lockfile_only: bool,
    /// Let yanked versions be chosen
    #[arg(long)]
    allow_yanked: bool,
}

/// A package that is named on the command line, with the version that is asked for as it was written.
struct Wanted {
    name: PackageName,
    version: Option<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let wanted = self.wanted()?;
        let (targets, mut known) = (context.targets()?, BTreeSet::new());
        if !wanted.is_empty() {
            for target in &targets {
                known.extend(names_in(context, target)?);
            }
        }
        if let Some(unknown) = wanted.iter().find(|it| !known.contains(&it.name)) {
            return Err(not_a_dependency(unknown.name.as_str(), known.iter()));
        }
        super::change_each(context, &targets, |open| self.update(open, &wanted))
    }

    fn wanted(&self) -> Result<Vec<Wanted>> {
        let parse = |text: &String| {
            let (name, version) = split_name(text);
            if self.to.is_some() && version.is_some() {
                let hint = "write `gdn update NAME --to VERSION`";
                return Err(Error::new(Code::Usage, "`--to` takes names without a version", hint));
            }
            let version = version.or(self.to.as_deref()).map(str::to_owned);
            Ok(Wanted { name: as_usage_error(PackageName::parse(name))?, version })
        };
        self.references.iter().map(parse).collect()
    }

    fn update(&self, open: &OpenProject<'_>, wanted: &[Wanted]) -> Result<Lockfile> {
        let mut options = InstallOptions {
            update_all: wanted.is_empty(),
            update: wanted.iter().map(|it| it.name.clone()).collect(),
            refetch: wanted.iter().map(|it| it.name.clone()).collect(),
            checks_patterns_of: wanted.iter().map(|it| it.name.clone()).collect(),
            lockfile_only: self.lockfile_only,
            allow_yanked: self.allow_yanked,
            ..InstallOptions::default()
        };
        let mut manifest = open.manifest()?;
        let locked = open.lockfile_or_empty();
        open.sources.registries.exempt_locked(&locked);
        let project = open.project(&manifest)?;
        let mut with_sha256 = Vec::new();
        for Wanted { name, version } in wanted {
            let Some(version) = version else { continue };
            if let Some(download) = project.downloads.get(name).filter(|it| !it.id.has_semantic_version()) {
                move_download(&mut manifest, download, version)?;
                if download.id.label.as_ref() != Some(version)
                    && download.variants.iter().any(|it| it.sha256.is_some())
                {
                    with_sha256.push(download);
                }
                // A download that has this version already keeps its pins.
                options.refetch.remove(name);
                options.update.remove(name);
                continue;
            }
            let requirement = as_usage_error(Requirement::parse(&format!("{name}@{version}")))?;
            if project.local(name).is_some() || project.downloads.contains_key(name) {
                let message = format!("`{name}` is pinned by its address, and has no other versions");
                return Err(Error::new(
                    Code::Usage,
                    message,
                    "give it a new address with `gdn add NAME@URL`",
                ));
            }
            let locked = locked.packages.get(name);
            // In a workspace, the package may belong only to another member.
            if locked.is_none() && !project.requirements().contains_key(name) {
                continue;
            }
            let declared = project.declaration(name);
            let real =
                declared.and_then(|it| it.real).or_else(|| locked.and_then(Locked::real_name).cloned());
            let version = self.best(open, &Requirement { real, ..requirement })?;
            if let Some(rule) =
                RangeOverride::find(&project, name).filter(|it| !it.requirement.spec.matches(&version))
            {
                return Err(rule.conflict_error(version));
            }
            options.exact.insert(name.clone(), version);
        }
        if self.latest {
            self.raise_ranges(open, &project, &mut manifest, &options)?;
        }
        replace_sha256(open, &with_sha256, &mut manifest, &options)?;
        let lockfile = open.install(&manifest, &options)?;
        for Download { id, .. } in with_sha256 {
            let message = format!(
                "the `sha256` of {} by that of what was downloaded; compare it with the publisher's",
                id.name
            );
            open.sources.context.ui.status("Replaced", message);
        }
        Ok(lockfile)
    }

    /// Raises the manifest's ranges to the latest versions. An exact version stays exact, a tilde range keeps its
    /// tilde, and a range that is ahead of `latest` is left alone.
    fn raise_ranges(
        &self,
        open: &OpenProject<'_>,
        project: &Project,
        manifest: &mut YamlFile,
        options: &InstallOptions,
    ) -> Result<()> {
        let items = listed_dependencies(manifest, open.target.folder(), open.sources.config.limits)
            .into_iter()
            .enumerate();
        let ranges: Vec<(usize, Requirement)> = items
            .filter(|(index, _)| !is_ignored(manifest, *index))
            .filter_map(|(index, (text, _))| match Ref::parse(&text) {
                Ok(Ref::Registry(requirement @ Requirement { spec: Spec::Range(_), .. })) => {
                    Some((index, requirement))
                }
                _ => None,
            })
            .filter(|(_, requirement)| options.update_all || options.update.contains(&requirement.name))
            .collect();
        let latest = parallel::map(&ranges, parallel::REQUESTS, |(_, requirement)| {
            self.best(open, &Requirement { spec: Spec::Bare, ..requirement.clone() })
        });
        for ((index, requirement), latest) in ranges.iter().zip(latest) {
            let (latest, written) = (
                options.exact.get(&requirement.name).cloned().map_or(latest, Ok)?,
                requirement.spec.to_string(),
            );
            if self.best(open, requirement).is_ok_and(|current| current > latest) {
                continue;
            }
            let rule = RangeOverride::find(project, &requirement.name);
            if let Some(rule) = rule.filter(|rule| !rule.requirement.spec.matches(&latest)) {
                if !options.update_all {
                    return Err(rule.conflict_error(latest));
                }
                open.sources.context.warnings.push_about(Warning::OlderVersion, &requirement.name, format!(
                    "{rule} keeps `{}` from {latest}, so its range stays; change the override to let it move",
                    requirement.name
                ));
                continue;
            }
            let operator = if parse_version(&written).is_ok() {
                ""
            } else if written.starts_with('~') {
                "~"
            } else {
                "^"
            };
            replace_dependency(
                manifest,
                *index,
                &Requirement { spec: Spec::parse(&format!("{operator}{latest}")), ..requirement.clone() }
                    .to_string(),
            )?;
        }
        Ok(())
    }

    fn best(&self, open: &OpenProject<'_>, requirement: &Requirement) -> Result<gdn_core::Version> {
        let registries = &open.sources.registries;
        let document = registries
            .document(requirement.real_name())?
            .ok_or_else(|| registries.not_found(requirement.real_name()))?;
        Ok(document
            .best(&requirement.spec, self.allow_yanked)
            .ok_or_else(|| document.no_match(requirement))?
            .version
            .clone())
    }
}

/// Writes the new `version` of a download to the manifest.
fn move_download(manifest: &mut YamlFile, download: &Download, version: &str) -> Result<()> {
    let name = &download.id.name;
    let moved = as_usage_error(PackageId::of_download(name.clone(), version))?;
    if moved == download.id {
        return Ok(());
    }
    if let Some(variant) = download.variants.iter().find(|variant| !variant.follows_version) {
        let message = format!("an address of `{}` would stay the same for {moved}", variant.source);
        let hint = "write `{version}` in the download's `url`, or edit both by hand and run `gdn install`";
        return Err(Error::new(Code::Usage, message, hint));
    }
    manifest.set(&["spec", "downloads", name.as_str(), "version"], version.into())
}

/// Pins `downloads`, which have moved to another version in `manifest`, and writes the hash of each new file in place
/// of the old `sha256`.
fn replace_sha256(
    open: &OpenProject<'_>,
    downloads: &[&Download],
    manifest: &mut YamlFile,
    options: &InstallOptions,
) -> Result<()> {
    if downloads.is_empty() {
        return Ok(());
    }
    let mut without_hashes = manifest.clone();
    for Download { id, .. } in downloads {
        without_hashes.remove(&["spec", "downloads", id.name.as_str(), "sha256"])?;
    }
    let pins =
        open.pin_downloads(&without_hashes, &InstallOptions { records_sha256: true, ..options.clone() })?;
    for download in downloads {
        for variant in download.variants.iter().filter(|variant| variant.sha256.is_some()) {
            let mut path = vec!["spec", "downloads", download.id.name.as_str(), "sha256"];
            path.extend(download.has_variants().then_some(variant.name.as_str()));
            let hash = pins[&download.id.name][&variant.name].sha256.as_ref().map(Digest::to_hex);
            manifest.set(&path, hash.into())?;
        }
    }
    Ok(())
}

/// Returns the names that a project lists or has locked.
fn names_in(context: &Context, target: &Target) -> Result<Vec<PackageName>> {
    let config = context.config(target.folder())?;
    let open = OpenProject::new(context, &config, target)?;
    let project = open.project(&open.manifest()?)?;
    let locked = open.lockfile_or_empty().packages.into_keys();
    Ok(project
        .requirements()
        .into_keys()
        .chain(project.folders.into_keys())
        .chain(project.downloads.into_keys())
        .chain(locked)
        .collect())
}
