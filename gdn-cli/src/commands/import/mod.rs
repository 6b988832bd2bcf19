//! `gdn import`.

mod choices;

use std::path::{Path, PathBuf};

use gdn_core::model::name::parse_version;
use gdn_core::model::requirement::{Ref, Spec};
use gdn_core::model::url::redacted_url;
use gdn_core::project::Project;
use gdn_core::project::config::{self, Config, check_scope};
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use gdn_core::syntax::node::Value as Yaml;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use super::init::new_manifest;
use super::package::set_dependency;
use crate::context::Context;
use crate::edit::YamlFile;
use crate::lock::Lock;
use choices::UnityChoices;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Take over a Unity project's scoped registries and dependencies
    #[command(after_help = "Examples:
  gdn import unity Packages/manifest.json
  gdn install")]
    Unity {
        /// The Unity project's manifest
        #[arg(default_value = "Packages/manifest.json")]
        file: PathBuf,
    },
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let Self::Unity { file } = self;
        let place = Place::file(file.display());
        let unity = crate::json::parse(
            &std::fs::read(&file).io_context("read", &file)?,
            &place,
            Code::SchemaInvalid,
        )?;
        let target = context.target()?;
        let _lock = Lock::on_folder(target.folder(), &context.ui).ok();
        let config_before_import = context.config(target.folder())?;
        let limits = config_before_import.limits;

        let rc_path = context.project_config_file(&target);
        let mut rc = YamlFile::open_or_empty(&rc_path, Code::ConfigInvalid, limits)?;
        let scopes = import_registries(context, &unity, &mut rc).map_err(|error| error.at(&place))?;
        Config::check_file(&rc.to_bytes(), &rc_path)?;

        let fresh =
            || YamlFile::new(&target.manifest, new_manifest(&target).as_bytes(), Code::SchemaInvalid, limits);
        let mut manifest =
            YamlFile::open(&target.manifest, Code::SchemaInvalid, limits)?.map_or_else(fresh, Ok)?;
        let has_registry = config_before_import.has_registry() || rc.get(&["registry"]).is_some();
        let dependencies = unity["dependencies"]
            .as_object()
            .ok_or_else(|| invalid("it has no `dependencies` object").at(&place))?;
        let choices = UnityChoices::read(&file)?;
        let (overrides, mut imported) = (choices.overrides(dependencies), Vec::new());
        for (name, version) in dependencies.iter().filter(|(name, _)| !choices.is_built_in(name)) {
            let version = version.as_str().unwrap_or_default();
            let reference = match version.strip_prefix("file:").map(|path| fs::parent(&file).join(path)) {
                Some(folder) if folder.is_dir() => {
                    format!("file:{}", fs::relative(&folder, target.folder())?)
                }
                Some(archive) if archive.is_file() => {
                    format!("{name}@file:{}", fs::relative(&archive, target.folder())?)
                }
                // A URL here is a git repository.
                _ if matches!(Spec::parse(version), Spec::Unsupported(_)) => {
                    context.warnings.push(
                        Warning::SkippedDependency,
                        format!("`{name}` is left out: gdn cannot follow `{}`", redacted_url(version)),
                    );
                    continue;
                }
                _ => format!("{name}@{version}"),
            };
            let parsed = Ref::parse(&reference).map_err(|error| error.at(&place))?;
            let mut claims = scopes.iter().map(String::as_str).chain(config_before_import.scopes());
            if matches!(parsed, Ref::Registry(_))
                && !has_registry
                && !claims.any(|scope| format!("{name}.").starts_with(&format!("{scope}.")))
            {
                context.warnings.push(
                    Warning::NoRegistry,
                    format!(
                        "no scope claims `{name}`; set `registry` in `.goondanrc` to the registry that has it"
                    ),
                );
            }
            set_dependency(&mut manifest, &reference, target.folder(), limits)?;
            context.ui.status("Imported", &reference);
            imported.push(reference);
        }
        let chosen = choices.versions(dependencies);
        for (name, version) in chosen.iter().filter(|(name, _)| !overrides.contains_key(*name)) {
            // An earlier import's override would hold the package at the version that Unity had then.
            let path = ["spec", "overrides", name];
            let overridden_version = manifest.get(&path).and_then(|node| parse_version(node.as_text()?).ok());
            if overridden_version.is_some_and(|it| it != *version) {
                manifest.set(&path, json!(version.to_string()))?;
                context.ui.status("Updated", format!("the override of {name} to {version}"));
            }
        }
        for (key, value) in overrides {
            manifest.set(&["spec", "overrides", &key], json!(value))?;
        }
        Project::parse(&manifest.to_bytes(), &target.manifest, limits, &context.warnings)?;

        let staged_rc = if rc.to_bytes().is_empty() { None } else { rc.stage()? };
        crate::interrupt::commit_together([staged_rc, manifest.stage()?].into_iter().flatten())?;
        context.flush_warnings();
        context.ui.status("Next", "run `gdn install`");
        context
            .ui
            .report(&json!({ "manifest": target.manifest.to_string_lossy(), "dependencies": imported }), []);
        Ok(())
    }
}

/// Adds the registries to `rc`, in the form that it already has, and returns their scopes.
fn import_registries(context: &Context, unity: &Value, rc: &mut YamlFile) -> Result<Vec<String>> {
    const KEY: &str = "scopedRegistries";
    if let Some(registry) = unity["registry"].as_str()
        && rc.get(&["registry"]).is_none()
    {
        rc.set(&["registry"], json!(registry))?;
    }
    let mut all_scopes = Vec::new();
    for registry in unity[KEY].as_array().into_iter().flatten() {
        let url = registry["url"].as_str().ok_or_else(|| invalid("a scoped registry has no `url`"))?;
        config::Location::parse(url, Path::new("."))?;
        let scopes: Option<Vec<&str>> =
            registry["scopes"].as_array().and_then(|scopes| scopes.iter().map(Value::as_str).collect());
        let scopes = scopes.ok_or_else(|| invalid("a scoped registry has no list of `scopes`"))?;
        scopes.iter().try_for_each(|scope| check_scope(scope))?;
        let entry = json!({ "name": registry["name"].as_str().unwrap_or(url), "url": url, "scopes": scopes });
        match rc.get(&[KEY]).cloned() {
            Some(map) if matches!(map.value, Yaml::Map(_)) => {
                for scope in &scopes {
                    if map.get(scope).is_some_and(|other| {
                        other.as_str().map(|other| other.trim_end_matches('/'))
                            != Some(url.trim_end_matches('/'))
                    }) {
                        return Err(Error::new(
                            Code::ConfigInvalid,
                            format!("the scope `{scope}` is claimed twice"),
                            "leave it to one registry",
                        ));
                    }
                    rc.set(&[KEY, scope], json!(url))?;
                }
            }
            Some(list)
                if list.items().iter().any(|item| {
                    serde_json::from_str::<Value>(&item.to_json()).is_ok_and(|item| item == entry)
                }) => {}
            _ => rc.push(&[KEY], entry)?,
        }
        context.ui.status("Imported", format!("the registry {url} for {}", scopes.join(", ")));
        all_scopes.extend(scopes.into_iter().map(str::to_owned));
    }
    Ok(all_scopes)
}

fn invalid(why: &str) -> Error {
    Error::new(
        Code::SchemaInvalid,
        format!("this is not a Unity project manifest: {why}"),
        "give the path of `Packages/manifest.json`",
    )
}
