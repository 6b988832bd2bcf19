//! `gdn info`.

use gdn_core::Result;
use gdn_core::model::requirement::Requirement;
use gdn_core::model::url::redacted_url;
use gdn_core::support::warning::Warning;
use serde_json::{Map, Value, json};

use super::dependencies::as_usage_error;
use crate::client::{Document, Registries, Release};
use crate::context::Context;

/// Show what a registry says of a package
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn info @goondan/base
  gdn info htmx.org@2.0.4 --json")]
pub(crate) struct Args {
    /// NAME, NAME@VERSION, NAME@RANGE or NAME@TAG
    #[arg(value_name = "REF")]
    reference: String,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let wanted = as_usage_error(Requirement::parse(&self.reference))?;
        let config = context.config_here()?;
        let document = Registries::new(context, &config).full_document(&wanted.name)?;
        let release = document
            .best(&wanted.spec, false)
            .or(document.best(&wanted.spec, true))
            .ok_or_else(|| document.no_match(&wanted))?;
        let value = describe(&wanted, &document, release, context);
        context.ui.report(&value, lines(&value));
        Ok(())
    }
}

fn describe(wanted: &Requirement, document: &Document, release: &Release, context: &Context) -> Value {
    let warn =
        |error: &gdn_core::Error| context.warnings.push(Warning::Incomplete, &error.faults()[0].message);
    let archive =
        release.archive.as_ref().and_then(|archive| archive.as_ref().inspect_err(|error| warn(error)).ok());
    let requirements = |optional: bool| -> Map<String, Value> {
        let all = release.requirements.as_ref().inspect_err(|error| warn(error)).into_iter().flatten();
        all.filter(|need| need.optional == optional)
            .map(|need| (need.name.to_string(), json!(need.spec.to_string())))
            .collect()
    };
    let versions = |yanked_only: bool| -> Vec<String> {
        document
            .releases
            .iter()
            .rev()
            .filter(|release| release.is_yanked || !yanked_only)
            .map(|release| release.version.to_string())
            .collect()
    };
    json!({
        "name": wanted.name.as_str(),
        "version": release.version.to_string(),
        "title": release.title,
        "description": release.description.as_ref().or(document.description.as_ref()),
        "access": document.access,
    "published": release.published,
        "deprecated": release.deprecated,
        "yanked": release.is_yanked,
        "dist-tags": document.tags.iter().map(|(tag, version)| (tag.clone(), json!(version.to_string()))).collect::<Map<_, _>>(),
        "versions": versions(false),
        "yankedVersions": versions(true),
        "dependencies": requirements(false),
        "optionalDependencies": requirements(true),
        "resources": release.resources,
        "provides": release.provides,
        "tarball": archive.map(|archive| redacted_url(&archive.location.to_string())),
        "integrity": archive.and_then(|archive| Some(archive.integrity.as_ref()?.to_string())),
        "size": archive.and_then(|archive| archive.size),
    })
}

fn lines(info: &Value) -> Vec<String> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let labelled = |pairs: &[(&str, &str)]| {
        pairs.iter().filter_map(|(label, key)| Some(format!("{label}{}", info[key].as_str()?))).collect()
    };
    let section = |title: &str, items: Vec<String>| match items.is_empty() {
        true => items,
        false => std::iter::once(format!("{title}:"))
            .chain(items.into_iter().map(|item| format!("  {item}")))
            .collect(),
    };
    let list = |key: &str| info[key].as_array().into_iter().flatten().map(text).collect::<Vec<_>>();
    let map = |key: &str| {
        section(
            key,
            info[key]
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, value)| format!("{name}: {}", text(value)))
                .collect(),
        )
    };
    let bullets = |key: &str| section(key, list(key).iter().map(|item| format!("- {item}")).collect());
    let yanked = list("yankedVersions");
    let mark =
        |version: String| if yanked.contains(&version) { format!("{version} (yanked)") } else { version };
    let versions: Vec<String> = list("versions").into_iter().map(mark).collect();
    let blocks: [Vec<String>; 9] = [
        vec![format!("{}@{}", text(&info["name"]), mark(text(&info["version"])))],
        labelled(&[
            ("Title:       ", "title"),
            ("Description: ", "description"),
            ("Access:      ", "access"),
            ("Published:   ", "published"),
            ("Deprecated:  ", "deprecated"),
        ]),
        map("dist-tags"),
        section("versions", versions.chunks(8).map(|row| row.join(", ")).collect()),
        map("dependencies"),
        map("optionalDependencies"),
        bullets("resources"),
        bullets("provides"),
        labelled(&[("tarball: ", "tarball"), ("integrity: ", "integrity")]),
    ];
    blocks.into_iter().filter(|block| !block.is_empty()).collect::<Vec<_>>().join(&String::new())
}
