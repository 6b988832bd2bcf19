//! The extra index fields for SCODA's own client. It does not read the field names in SCODA's specification, and needs
//! absolute URLs.

use gdn_core::model::url::{Url, is_http};
use gdn_core::package::{Format, Package};
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::{Warning, Warnings};
use serde_json::{Map, Value, json};

use super::object::Object;

/// Returns the fields to add to `entry`, which describes `package` in the specification's form. `root` is the top level
/// of the index.
pub(super) fn fields(
    root: &Object,
    entry: &Value,
    package: &Package,
    warnings: &Warnings,
) -> Map<String, Value> {
    let url = entry["url"].as_str().unwrap_or_default();
    let (absolute, is_scoda) = (absolute(root, url), package.format == Format::Scoda);
    if is_scoda && absolute.is_none() {
        warnings.push(Warning::OtherClient, format!(
            "SCODA's own client will not see {}, since it needs an absolute address; write a `base_url` under \
             `registry` in the index or pass `--url`, and add the archive again",
            package.id
        ));
    }
    let is_hub = !root.get("hub_version").is_null();
    if !(is_hub || is_scoda && absolute.is_some()) {
        return Map::new();
    }
    let requires = entry["requires"].as_array().into_iter().flatten();
    let ranges = requires.filter_map(|need| Some((need["name"].as_str()?.to_owned(), need["range"].clone())));
    let fields = [
        ("download_url", json!(absolute.as_deref().unwrap_or(url))),
        ("size_bytes", entry["size"].clone()),
        ("created_at", entry["published_at"].clone()),
        ("dependencies", ranges.collect::<Map<_, _>>().into()),
        ("title", is_scoda.then(|| title(package)).flatten().into()),
        ("description", json!(package.description)),
    ];
    fields
        .into_iter()
        .filter(|(_, value)| !value.is_null())
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}

/// Returns `url` as an absolute URL. A relative one needs the index's `base_url`.
pub(super) fn absolute(root: &Object, url: &str) -> Option<String> {
    if is_http(url) {
        return Some(url.to_owned());
    }
    let registry = root.get("registry");
    let base = registry["base_url"].as_str()?;
    let base =
        if base.ends_with(".json") { base.to_owned() } else { format!("{}/", base.trim_end_matches('/')) };
    Some(Url::parse(&base)?.join(url)?.with_query())
}

fn title(package: &Package) -> Option<String> {
    let bytes = package.tree.read(package.tree.get("manifest.json")?, Limits::default().yaml_size).ok()?;
    Some(serde_json::from_slice::<Value>(&bytes).ok()?["title"].as_str()?.to_owned())
}
