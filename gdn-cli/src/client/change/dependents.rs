//! Finds the packages on a registry that an unpublish would affect.

use gdn_core::model::name::{PackageName, parse_version};
use gdn_core::model::requirement::Spec;
use gdn_core::supply::transport::Method;
use gdn_core::support::parallel;
use gdn_core::support::warning::Warning;
use serde::{Deserialize, Serialize};

use super::{Listing, Remote, escaped};
use crate::client::Registries;

/// The most documents to scan on a registry that has no `dependents` route.
const MAX_DOCUMENTS_READ: usize = 250;

/// A published version that depends on the package, with the range that it requires.
#[derive(Deserialize, Serialize)]
pub(crate) struct Dependent {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) range: String,
}

#[derive(Deserialize)]
struct Answer {
    dependents: Vec<Dependent>,
}

impl Remote<'_> {
    /// Returns the dependents that accept one of `versions`, or `None` if the registry cannot tell.
    pub(crate) fn dependents(&self, listing: &Listing, versions: &[String]) -> Option<Vec<Dependent>> {
        let mut all =
            if listing.offers_goondan() { self.fetch_dependents() } else { self.scan_for_dependents() }?;
        let tags = listing.tags();
        all.retain(|dependent| {
            let spec = Spec::parse(&dependent.range);
            versions.iter().any(|version| match &spec {
                Spec::Tag(tag) => tags.get(tag).is_some_and(|tagged| tagged == version),
                spec => parse_version(version).is_ok_and(|version| spec.matches(&version)),
            })
        });
        Some(all)
    }

    fn fetch_dependents(&self) -> Option<Vec<Dependent>> {
        let url = format!("{}/-/package/{}/dependents", self.registry, escaped(&self.name));
        let reply = self.send(Method::Get, &url, None).ok()?.success().ok()?;
        serde_json::from_slice::<Answer>(&reply.body).ok().map(|answer| answer.dependents)
    }

    fn scan_for_dependents(&self) -> Option<Vec<Dependent>> {
        let hits = Registries::new(self.context, self.config).search(&self.registry, "").ok()??;
        let names: Vec<PackageName> =
            hits.into_iter().map(|hit| hit.name).filter(|name| *name != self.name).collect();
        if names.len() + 1 >= MAX_DOCUMENTS_READ {
            self.context.warnings.push(
                Warning::Incomplete,
                format!("only {MAX_DOCUMENTS_READ} packages were searched for dependents"),
            );
        }
        let read = |name: &PackageName| {
            let Ok(Some(listing)) = self.find(name) else { return Vec::new() };
            let dependent = |version: String| {
                let range =
                    listing.document["versions"][&version]["dependencies"][self.name.as_str()].as_str()?;
                Some(Dependent { name: name.to_string(), range: range.to_owned(), version })
            };
            listing.versions().into_iter().filter_map(dependent).collect()
        };
        Some(
            parallel::map(&names[..names.len().min(MAX_DOCUMENTS_READ)], 8, read)
                .into_iter()
                .flatten()
                .collect(),
        )
    }
}
