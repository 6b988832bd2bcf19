//! Asks a registry for the advisories about a set of versions, through npm's bulk route.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use gdn_core::model::name::PackageName;
use gdn_core::model::range::Range;
use gdn_core::project::config::Registry;
use gdn_core::supply::http::{Reply, Request};
use gdn_core::supply::transport::Method;
use gdn_core::{Code, Error, Result, Version};
use serde_json::{Map, Value};

use super::{Registries, offline_error};

const ROUTE: &str = "/-/npm/v1/security/advisories/bulk";

/// The versions to ask about, by each package's name in the registry.
pub(crate) type Question = BTreeMap<PackageName, BTreeSet<Version>>;

/// What a registry has sent for each name. It may include advisories about other versions.
pub(crate) type Advisories = BTreeMap<PackageName, Vec<Advisory>>;

/// The severity of an advisory, from the lowest to the highest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub(crate) enum Severity {
    Info,
    Low,
    Moderate,
    High,
    Critical,
}

/// A known vulnerability in some versions of one package. Its texts come from the registry, and are untrusted.
#[derive(Clone, Debug)]
pub(crate) struct Advisory {
    /// Its GitHub identifier where it has one, else the registry's own.
    pub(crate) id: String,
    /// The registry's number, and any CVE identifiers.
    other_ids: Vec<String>,
    pub(crate) severity: Severity,
    pub(crate) title: String,
    pub(crate) url: Option<String>,
    /// The range, as it was sent.
    pub(crate) vulnerable_versions: String,
    /// The alternatives of that range, or `None` if one cannot be read.
    ranges: Option<Vec<Range>>,
}

impl Registries<'_> {
    /// Asks `registry` for advisories. Returns `None` if it does not have the route. An answer is never cached.
    pub(crate) fn advisories(&self, registry: &Registry, question: &Question) -> Result<Option<Advisories>> {
        let url = format!("{registry}{ROUTE}");
        if self.fetcher.config.is_offline() {
            return Err(offline_error(self.fetcher.config, format!("an audit must ask `{registry}`")));
        }
        let versions = |versions: &BTreeSet<Version>| versions.iter().map(Version::to_string).collect();
        let body: Map<_, _> = question.iter().map(|(name, all)| (name.to_string(), versions(all))).collect();
        let mut request = Request::new(Method::Post, &url, Some(registry));
        request.headers.push(("accept", "application/json".to_owned()));
        request.body = Some(Value::from(body).to_string().into_bytes());
        // The request may name packages that only the mirror has, so it is never sent to the registry behind the
        // mirror.
        request.mirrors = true;
        let reply = self.fetcher.http.send(&request)?;
        let has_route = !matches!(reply.status.code, 404 | 405 | 410 | 501);
        has_route.then(|| parse(&reply.success()?, question)).transpose()
    }
}

/// Parses the response. An unexpected shape is an error, so that it is not mistaken for "no advisories".
fn parse(reply: &Reply, question: &Question) -> Result<Advisories> {
    let invalid = || {
        let message = format!("`{}` did not answer with a list of advisories", reply.url);
        Error::new(Code::Network, message, "try again later, or ask whoever runs the registry")
    };
    let body = reply.body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&reply.body);
    let mut lists: BTreeMap<String, Vec<Map<String, Value>>> =
        serde_json::from_slice(body).map_err(|_| invalid())?;
    let mut advisories = Advisories::new();
    for name in question.keys() {
        let list = lists.remove(name.as_str()).unwrap_or_default();
        advisories
            .insert(name.clone(), list.into_iter().map(|fields| Advisory::read(&fields.into())).collect());
    }
    // Some registries report a failure as a list under a key such as `errors`.
    if lists.iter().any(|(key, list)| key.to_lowercase().starts_with("error") && !list.is_empty()) {
        return Err(invalid());
    }
    Ok(advisories)
}

impl Advisory {
    /// Reads one advisory. As in npm, a missing severity means high, and a missing range means every version.
    fn read(fields: &Value) -> Self {
        let text = |key: &str| fields[key].as_str().map(str::trim).filter(|text| !text.is_empty());
        let number = fields["id"].as_number().map(ToString::to_string);
        let registry_id = number.as_deref().or(text("id"));
        let id_in_url =
            text("url").and_then(|url| url.split(['/', '?', '#']).find(|part| part.starts_with("GHSA-")));
        let cves = fields["cves"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let vulnerable_versions = text("vulnerable_versions").unwrap_or("*");
        Self {
            id: text("github_advisory_id")
                .or(id_in_url)
                .or(registry_id)
                .or(text("url"))
                .unwrap_or("unnamed")
                .to_owned(),
            other_ids: registry_id.into_iter().chain(cves).map(str::to_owned).collect(),
            severity: match text("severity").map(str::to_lowercase).as_deref() {
                Some("info") => Severity::Info,
                Some("low") => Severity::Low,
                Some("moderate" | "medium") => Severity::Moderate,
                Some("critical") => Severity::Critical,
                _ => Severity::High,
            },
            title: text("title").unwrap_or("It has no title").to_owned(),
            url: text("url").map(str::to_owned),
            vulnerable_versions: vulnerable_versions.to_owned(),
            ranges: vulnerable_versions.split("||").map(Range::parse).collect(),
        }
    }

    /// Returns whether it is about `version`. A range that cannot be read covers every version.
    pub(crate) fn affects(&self, version: &Version) -> bool {
        self.ranges.as_ref().is_none_or(|ranges| ranges.iter().any(|range| range.spans(version)))
    }

    /// Returns whether `id` is one of its identifiers.
    pub(crate) fn is_called(&self, id: &str) -> bool {
        self.other_ids.iter().chain([&self.id]).any(|known| known.eq_ignore_ascii_case(id))
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Info => "info",
            Self::Low => "low",
            Self::Moderate => "moderate",
            Self::High => "high",
            Self::Critical => "critical",
        })
    }
}
