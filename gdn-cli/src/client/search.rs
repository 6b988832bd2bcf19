//! Searches one registry, by whichever route it has.

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::project::config::Registry;
use gdn_core::supply::http::Request;
use gdn_core::supply::transport::Method;
use gdn_core::syntax::escape::url_component;
use serde_json::Value;

use super::{Registries, offline_error};

/// The most results that npm's search gives at once.
const PAGE_SIZE: &str = "250";

pub(crate) struct Hit {
    pub(crate) name: PackageName,
    pub(crate) version: Option<String>,
    pub(crate) title: Option<String>,
    pub(crate) description: Option<String>,
    pub(crate) provides: Vec<String>,
}

impl Hit {
    /// Returns whether every word of `query` is in its name, its title, its description or what it provides.
    fn matches(&self, query: &str) -> bool {
        let all = format!(
            "{} {} {} {}",
            self.name,
            self.title.as_deref().unwrap_or_default(),
            self.description.as_deref().unwrap_or_default(),
            self.provides.join(" ")
        )
        .to_lowercase();
        query.to_lowercase().split_whitespace().all(|word| all.contains(word))
    }
}

impl Registries<'_> {
    /// Returns the packages that match `query`, or `None` when the registry cannot be searched.
    pub(crate) fn search(&self, registry: &Registry, query: &str) -> Result<Option<Vec<Hit>>> {
        if registry.is_static() {
            return Ok(Some(
                self.index(registry)?.summaries(self.config).filter(|hit| hit.matches(query)).collect(),
            ));
        }
        if self.fetcher.config.is_offline() {
            return Err(offline_error(self.config, format!("a search must ask `{registry}`")));
        }
        let url = format!("{registry}/-/v1/search?text={}&size={PAGE_SIZE}", url_component(query));
        if let Some(objects) = self.get_json(&url, registry)?["objects"].as_array() {
            return Ok(Some(objects.iter().filter_map(|object| hit(&object["package"])).collect()));
        }
        let entries: Vec<Value> = match self.get_json(&format!("{registry}/-/all"), registry)? {
            Value::Array(entries) => entries,
            Value::Object(entries) if !entries.contains_key("error") || entries.len() > 1 => {
                entries.into_values().collect()
            }
            _ => return Ok(None),
        };
        Ok(Some(entries.iter().filter_map(hit).filter(|hit| hit.matches(query)).collect()))
    }

    /// Returns the JSON at `url`, or null when the registry lacks that route.
    fn get_json(&self, url: &str, registry: &Registry) -> Result<Value> {
        let reply = self.fetcher.http.send(&Request::new(Method::Get, url, Some(registry)))?;
        if matches!(reply.status.code, 400 | 404 | 405 | 410 | 501) {
            return Ok(Value::Null);
        }
        Ok(serde_json::from_slice(&reply.success()?.body).unwrap_or_default())
    }
}

fn hit(entry: &Value) -> Option<Hit> {
    let text = |value: &Value| value.as_str().filter(|text| !text.is_empty()).map(str::to_owned);
    Some(Hit {
        name: PackageName::parse(entry["name"].as_str()?).ok()?,
        version: text(&entry["version"]).or(text(&entry["dist-tags"]["latest"])),
        title: None,
        description: text(&entry["description"]),
        provides: Vec::new(),
    })
}
