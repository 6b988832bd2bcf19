//! A package's versions and tags, in one form for servers and indexes.

use std::collections::BTreeMap;

use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::PackageName;
use gdn_core::model::range::Range;
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::model::url::file_path;
use gdn_core::model::url::{Url, redacted_url};
use gdn_core::project::config::{Config, Location};
use gdn_core::support::fs;
use gdn_core::syntax::escape::percent_decoded;
use gdn_core::{Code, Error, Result, Version};

use crate::policy::Wait;

#[derive(Clone, Debug, Default)]
pub(crate) struct Document {
    pub(crate) description: Option<String>,
    /// `public` or `restricted`, where the registry says.
    pub(crate) access: Option<String>,
    pub(crate) tags: BTreeMap<String, Version>,
    /// Lowest version first.
    pub(crate) releases: Vec<Release>,
    /// The version that the project has locked. It is set only under a minimum release age.
    pub(crate) locked: Option<Version>,
}

/// One version of a package. An error in its entry is reported only when that version is chosen.
#[derive(Clone, Debug)]
pub(crate) struct Release {
    pub(crate) version: Version,
    pub(crate) requirements: Result<Vec<Requirement>>,
    /// `None` for a local package, or one that only the lockfile knows.
    pub(crate) archive: Option<Result<Archive>>,
    pub(crate) is_yanked: bool,
    pub(crate) deprecated: Option<String>,
    pub(crate) published: Option<String>,
    /// Set if the release is below the minimum release age.
    pub(crate) wait: Option<Wait>,
    /// SCODA's index has a title and a description for each version.
    pub(crate) title: Option<String>,
    pub(crate) description: Option<String>,
    pub(crate) resources: Vec<String>,
    pub(crate) provides: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Archive {
    /// A URL without credentials, or an absolute path.
    pub(crate) location: Location,
    /// The strongest hash that the registry gives, if it gives any.
    pub(crate) integrity: Option<Integrity>,
    pub(crate) size: Option<u64>,
}

impl Document {
    pub(crate) fn new(
        description: Option<String>,
        tags: BTreeMap<String, Version>,
        mut releases: Vec<Release>,
    ) -> Self {
        releases.sort_by(|a, b| a.version.cmp(&b.version));
        releases.dedup_by(|a, b| a.version == b.version);
        Self { description, access: None, tags, releases, locked: None }
    }

    pub(crate) fn position(&self, version: &Version) -> Option<usize> {
        self.releases.binary_search_by(|release| release.version.cmp(version)).ok()
    }

    /// Returns, for each release, whether `spec` may choose it when resolving. A bare name admits `latest` and the
    /// stable versions below it. If `latest` is deprecated, it admits the stable versions above it too.
    pub(crate) fn admits(&self, spec: &Spec, allow_yanked: bool) -> Vec<bool> {
        let at_any_age = self.admits_at_any_age(spec, allow_yanked);
        let young_tag = self.tagged(spec).filter(|tagged| tagged.wait.is_some());
        let Some(below_tag) = young_tag.and_then(|tagged| Range::parse(&format!("<={}", tagged.version)))
        else {
            return self
                .releases
                .iter()
                .zip(at_any_age)
                .map(|(it, fits)| fits && it.wait.is_none())
                .collect();
        };
        // As in npm, a tag whose release is too young falls back to lower versions, but here never below the locked
        // one.
        let locked = self.locked.as_ref().filter(|locked| young_tag.is_some_and(|it| **locked < it.version));
        let admits = |(release, fits): (&Release, bool)| {
            let version = &release.version;
            let fits = fits || below_tag.contains(version) && !matches!(spec, Spec::Range(_));
            release.wait.is_none()
                && (allow_yanked || !release.is_yanked)
                && locked.map_or(fits, |locked| version == locked || fits && version > locked)
        };
        self.releases.iter().zip(at_any_age).map(admits).collect()
    }

    /// Returns the release that `spec` names through a tag. A bare name and `*` name `latest`, unless it is deprecated.
    fn tagged(&self, spec: &Spec) -> Option<&Release> {
        let current_latest = || self.latest().filter(|&at| self.releases[at].deprecated.is_none());
        let position = match spec {
            Spec::Tag(tag) => self.position(self.tags.get(tag)?),
            Spec::Bare => current_latest(),
            Spec::Range(range) if range.is_star() => current_latest(),
            _ => None,
        };
        Some(&self.releases[position?])
    }

    /// Returns the releases that `spec` could choose if they were old enough, lowest version first.
    pub(crate) fn waiting(&self, spec: &Spec) -> impl Iterator<Item = (&Version, Wait)> + use<'_> {
        let admitted =
            self.releases.iter().zip(self.admits_at_any_age(spec, false)).filter(|(_, fits)| *fits);
        admitted.filter_map(|(release, _)| Some((&release.version, release.wait?)))
    }

    /// Works as [`Document::admits`] does without a minimum release age.
    pub(crate) fn admits_at_any_age(&self, spec: &Spec, allow_yanked: bool) -> Vec<bool> {
        let is_usable = |release: &Release| allow_yanked || !release.is_yanked;
        let latest = self.latest().map(|at| &self.releases[at]).filter(|latest| is_usable(latest));
        let has_stable =
            self.releases.iter().any(|release| is_usable(release) && release.version.pre.is_empty());
        let fits = |version: &Version| match (spec, latest) {
            (Spec::Tag(tag), _) if tag != "latest" => self.tags.get(tag) == Some(version),
            (Spec::Bare | Spec::Tag(_), Some(latest)) => {
                let may_be_higher = *spec == Spec::Bare && latest.deprecated.is_some();
                *version == latest.version
                    || version.pre.is_empty() && (*version < latest.version || may_be_higher)
            }
            (Spec::Bare | Spec::Tag(_), None) => version.pre.is_empty() || !has_stable,
            (Spec::Range(range), Some(latest)) if range.is_star() && latest.deprecated.is_none() => {
                range.contains(version) || *version == latest.version
            }
            (Spec::Range(range), _) => range.contains(version),
            _ => spec.matches(version),
        };
        self.releases.iter().map(|release| is_usable(release) && fits(&release.version)).collect()
    }

    /// Returns the index of every release, in npm's order of preference: `latest`, then from the highest version down,
    /// and the deprecated ones last.
    pub(crate) fn preferred(&self) -> impl Iterator<Item = usize> {
        let is_current = |at: &usize| self.releases[*at].deprecated.is_none();
        let descending = || (0..self.releases.len()).rev();
        self.latest()
            .into_iter()
            .chain(descending())
            .filter(is_current)
            .chain(descending().filter(move |at| !is_current(at)))
    }

    /// Returns the release that `spec` selects when there are no other constraints.
    pub(crate) fn best(&self, spec: &Spec, allow_yanked: bool) -> Option<&Release> {
        let admitted = self.admits(spec, allow_yanked);
        let tagged = if matches!(spec, Spec::Tag(tag) if tag == "latest") { self.latest() } else { None };
        tagged.into_iter().chain(self.preferred()).find(|&at| admitted[at]).map(|at| &self.releases[at])
    }

    fn latest(&self) -> Option<usize> {
        self.position(self.tags.get("latest")?)
    }

    /// Returns the error for a requirement that no release meets.
    pub(crate) fn no_match(&self, requirement: &Requirement) -> Error {
        let (name, spec) = (requirement.real_name(), &requirement.spec);
        if let Some((version, wait)) = self.waiting(spec).min_by_key(|(_, wait)| wait.published) {
            return too_young(&[(name, version, wait)]);
        }
        if self.best(spec, true).is_some() {
            let message = format!("every version of `{name}` that matches `{spec}` is yanked");
            return Error::new(Code::NotFound, message, "choose another version, or pass `--allow-yanked`");
        }
        let (kind, known): (_, Vec<String>) = match spec {
            Spec::Tag(_) => ("tags", self.tags.keys().take(12).cloned().collect()),
            _ => (
                "highest versions",
                self.releases.iter().rev().take(8).map(|release| release.version.to_string()).collect(),
            ),
        };
        let hint = if known.is_empty() {
            format!("it has no {kind}; choose another package")
        } else {
            format!("its {kind} are {}", known.join(", "))
        };
        Error::new(Code::NotFound, format!("no version of `{name}` matches `{spec}`"), hint)
    }
}

/// Returns the error for `releases` that are needed, but are too young. The names are those in the registry, not
/// aliases.
pub(crate) fn too_young(releases: &[(&PackageName, &Version, Wait)]) -> Error {
    let names: Vec<String> = releases.iter().map(|(name, ..)| format!("`{name}`")).collect();
    let ids: Vec<String> =
        releases.iter().map(|(name, version, _)| format!("\"{name}@{version}\"")).collect();
    let message = format!("only a version of {} below the minimum release age fits", names.join(" and "));
    let hint = format!(
        "wait, allow an older version, or list {} under `minimumReleaseAgeExclude` in .goondanrc",
        ids.join(", ")
    );
    Error::new(Code::NotFound, message, hint)
        .with_details(releases.iter().map(|(name, version, wait)| format!("{name}@{version} {wait}")))
}

impl Release {
    pub(crate) fn new(version: Version, requirements: Result<Vec<Requirement>>) -> Self {
        Self {
            version,
            requirements,
            archive: None,
            is_yanked: false,
            deprecated: None,
            published: None,
            wait: None,
            title: None,
            description: None,
            resources: Vec::new(),
            provides: Vec::new(),
        }
    }
}

impl Archive {
    /// Resolves `reference`, an archive's address in the document at `base`, and maps a mirror's URL back to the
    /// original. A remote document cannot name a local file.
    pub(crate) fn locate(reference: &str, base: &Location, config: &Config) -> Result<Location> {
        let url = match base {
            Location::Path(_) if gdn_core::model::url::is_http(reference) => Url::parse(reference),
            Location::Path(index) if !reference.contains("://") || reference.starts_with("file://") => {
                let path = match reference.strip_prefix("file:") {
                    Some(url) if url.starts_with("//") => file_path(url),
                    other => file_path(&percent_decoded(other.unwrap_or(reference))),
                };
                return Ok(Location::Path(fs::parent(index).join(path)));
            }
            Location::Path(_) => None,
            Location::Url(base) => Url::configured(base)?.join(reference),
        };
        let url = url.ok_or_else(|| {
            let message =
                format!("the registry gives `{}` as the archive's address", redacted_url(reference));
            Error::new(Code::SchemaInvalid, message, "ask whoever runs it for an `https:` or `http:` address")
        })?;
        config.unmirrored(&url.with_query()).map(Location::Url)
    }
}
