//! What a registry of any kind says of one package.

use std::collections::BTreeMap;

use gdn_core::model::integrity::Integrity;
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::model::url::file_path;
use gdn_core::model::url::{Url, redacted_url};
use gdn_core::project::config::{Config, Location};
use gdn_core::support::fs;
use gdn_core::syntax::escape::percent_decoded;
use gdn_core::{Code, Error, Result, Version};

#[derive(Clone, Debug, Default)]
pub(crate) struct Document {
    pub(crate) description: Option<String>,
    /// `public` or `restricted`, where the registry says.
    pub(crate) access: Option<String>,
    pub(crate) tags: BTreeMap<String, Version>,
    /// Lowest version first.
    pub(crate) releases: Vec<Release>,
}

/// One version. A fault in its entry matters only when it is chosen.
#[derive(Clone, Debug)]
pub(crate) struct Release {
    pub(crate) version: Version,
    pub(crate) requirements: Result<Vec<Requirement>>,
    /// `None` for a local package, or one that only the lockfile knows.
    pub(crate) archive: Option<Result<Archive>>,
    pub(crate) is_yanked: bool,
    pub(crate) deprecated: Option<String>,
    pub(crate) published: Option<String>,
    /// SCODA's hub describes each version by itself.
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
        Self { description, access: None, tags, releases }
    }

    pub(crate) fn position(&self, version: &Version) -> Option<usize> {
        self.releases.binary_search_by(|release| release.version.cmp(version)).ok()
    }

    /// Whether `spec` may newly choose each release. A bare name means `latest`, and the stable versions below it
    /// where that does not fit; where `latest` is deprecated, those above it too.
    pub(crate) fn admits(&self, spec: &Spec, allow_yanked: bool) -> Vec<bool> {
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
            _ => spec.fits(version),
        };
        self.releases.iter().map(|release| is_usable(release) && fits(&release.version)).collect()
    }

    /// Every position, in npm's order of preference: `latest`, then from the highest version down, and the deprecated
    /// ones last.
    pub(crate) fn preferred(&self) -> impl Iterator<Item = usize> {
        let is_current = |at: &usize| self.releases[*at].deprecated.is_none();
        let descending = || (0..self.releases.len()).rev();
        self.latest()
            .into_iter()
            .chain(descending())
            .filter(is_current)
            .chain(descending().filter(move |at| !is_current(at)))
    }

    /// The release that `spec` chooses when nothing else has a say.
    pub(crate) fn best(&self, spec: &Spec, allow_yanked: bool) -> Option<&Release> {
        let admitted = self.admits(spec, allow_yanked);
        let named = self.latest().filter(|_| matches!(spec, Spec::Tag(_)));
        named.into_iter().chain(self.preferred()).find(|&at| admitted[at]).map(|at| &self.releases[at])
    }

    fn latest(&self) -> Option<usize> {
        self.position(self.tags.get("latest")?)
    }

    /// The error for a requirement that no release meets.
    pub(crate) fn no_match(&self, requirement: &Requirement) -> Error {
        let (name, spec) = (requirement.real_name(), &requirement.spec);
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

impl Release {
    pub(crate) fn new(version: Version, requirements: Result<Vec<Requirement>>) -> Self {
        Self {
            version,
            requirements,
            archive: None,
            is_yanked: false,
            deprecated: None,
            published: None,
            title: None,
            description: None,
            resources: Vec::new(),
            provides: Vec::new(),
        }
    }
}

impl Archive {
    /// The real address that `reference`, in the document at `base`, stands for. A remote document cannot name a
    /// local file.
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
