//! `gdn search`.

use std::collections::BTreeSet;

use gdn_core::project::config::{Config, Registry};
use gdn_core::support::parallel;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::client::Registries;
use crate::context::Context;
use crate::ui::table;

/// Search the configured registries
///
/// A package is shown only from the one registry that its name maps to.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn search swagger
  gdn search @myorg --json")]
pub(crate) struct Args {
    /// Words to look for in names, titles, descriptions and what a package provides [default: everything]
    #[arg(value_name = "WORD")]
    words: Vec<String>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (config, query) = (context.config_here()?, self.words.join(" "));
        let registries = Registries::new(context, &config);
        let asked = registries_to_search(&config, &query)?;
        let (mut hits, mut failures) = (Vec::new(), Vec::new());
        for (registry, found) in asked
            .iter()
            .zip(parallel::map(&asked, parallel::REQUESTS, |registry| registries.search(registry, &query)))
        {
            let is_implicit_default =
                asked.len() > 1 && !config.has_registry() && *registry == config.default_registry()?;
            match found {
                Ok(Some(found)) => hits.extend(
                    found
                        .into_iter()
                        .filter(|hit| config.registry_for(&hit.name).is_ok_and(|routed| routed == *registry))
                        .map(|hit| (hit, registry)),
                ),
                Ok(None) => failures.push(format!(
                    "`{registry}` cannot be searched: it has neither `/-/v1/search` nor `/-/all`"
                )),
                Err(error) if is_implicit_default => failures.push(error.faults()[0].message.clone()),
                Err(error) => return Err(error),
            }
        }
        if failures.len() == asked.len() {
            return Err(Error::new(
                Code::NotFound,
                failures.join("; "),
                "`gdn info NAME` and `gdn add NAME` work all the same",
            ));
        }
        failures.iter().for_each(|why| context.warnings.push(Warning::Incomplete, why));
        if hits.is_empty() {
            context.ui.status("Searched", "nothing matches");
        }
        let rows = hits.iter().map(|(hit, _)| {
            let provides = if hit.provides.is_empty() {
                String::new()
            } else {
                format!(" (provides {})", hit.provides.join(", "))
            };
            let about: Vec<&str> = hit.title.iter().chain(&hit.description).map(String::as_str).collect();
            let description: String = about.join(": ").chars().take(100).collect();
            [
                hit.name.to_string(),
                hit.version.clone().unwrap_or_default(),
                format!("{description}{provides}").trim().to_owned(),
            ]
        });
        let entries = hits.iter().map(|(hit, registry)| {
            json!({ "name": hit.name.as_str(), "version": hit.version, "title": hit.title, "description": hit.description, "provides": hit.provides, "registry": registry.to_string() })
        });
        context.ui.report(&entries.collect(), table(&rows.collect::<Vec<_>>()));
        Ok(())
    }
}

/// Returns the registries to search: all of them, unless the query is inside a scope, since a private name must not
/// be sent to the others.
fn registries_to_search(config: &Config, query: &str) -> Result<Vec<Registry>> {
    let is_inside = |inner: &str, outer: &str| {
        inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '.']))
    };
    let registries: Result<BTreeSet<Registry>> = if config.scopes().any(|scope| is_inside(query, scope)) {
        config
            .scopes()
            .filter(|scope| is_inside(scope, query))
            .chain([query])
            .map(|scope| config.registry_for_scope(scope))
            .collect()
    } else {
        config
            .scopes()
            .map(|scope| config.registry_for_scope(scope))
            .chain([config.default_registry()])
            .collect()
    };
    Ok(registries?.into_iter().collect())
}
