//! Chooses the `registry` for a new `.goondanrc`.

use std::path::{Path, PathBuf};

use gdn_core::model::url::Url;
use gdn_core::project::config::{self, Config, Location};
use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Result};
use serde_json::json;

use super::package_managers::{self, NPM_REGISTRY};
use crate::context::{Context, Target};
use crate::edit::YamlFile;

/// The new content of a `.goondanrc`, with the `registry` setting added.
pub(super) struct Copied {
    pub(super) path: PathBuf,
    pub(super) content: Vec<u8>,
    pub(super) registry: String,
    /// Where the registry was found: `--registry`, `.npmrc` or the name of a package manager.
    pub(super) origin: &'static str,
}

/// Returns the `registry` setting to write, or `None` if the project has one already or none can be found.
pub(super) fn new_setting(context: &Context, target: &Target) -> Result<Option<Copied>> {
    let config = Config::load(target.folder(), &context.env, &context.warnings)?;
    let (location, origin) =
        match &context.flags.registry {
            Some(flag) => (Location::parse(flag, Path::new("."))?, "--registry"),
            None if config.has_registry() => return Ok(None),
            None => match from_package_manager(context, &config, target.folder()) {
                Some(found) => found,
                None => {
                    context.warnings.push(Warning::NoRegistry, format!(
                    "no registry is set, so `gdn add NAME` asks Goondan's, which has no npm packages; \
                     for those, run `gdn init --registry {NPM_REGISTRY}`"
                ));
                    return Ok(None);
                }
            },
        };
    let path = context.project_config_file(target);
    let mut file = YamlFile::open_or_empty(&path, Code::ConfigInvalid, config.limits)?;
    if file.get(&["registry"]).is_some() {
        if config.default_registry().is_ok_and(|configured| !configured.location.is_same(&location)) {
            context.warnings.push(
                Warning::IgnoredFlag,
                format!("`{}` names another registry, and keeps it", path.display()),
            );
        }
        return Ok(None);
    }
    let registry = match &location {
        Location::Url(url) => url.clone(),
        Location::Path(index) => {
            fs::relative(index, fs::parent(&path)).unwrap_or_else(|_| location.to_string())
        }
    };
    file.set(&["registry"], json!(registry))?;
    Ok(Some(Copied { path, content: file.to_bytes(), registry, origin }))
}

fn from_package_manager(
    context: &Context,
    config: &Config,
    folder: &Path,
) -> Option<(Location, &'static str)> {
    // A token that is not tied to a registry is sent to the default one. Changing that would send the token to npm's.
    if let Some(token) = config.credential_for(&Url::parse(config::DEFAULT_REGISTRY)?, None) {
        let place = token.place();
        context.warnings.push(
            Warning::NoRegistry,
            format!("no registry is copied from npm, since it would get the token from {place}"),
        );
        return None;
    }
    let (location, origin) = match config.npm_registry() {
        Some(location) => (location, ".npmrc"),
        None => package_managers::registry(folder, &context.env)?,
    };
    let warn = |error: gdn_core::Error| {
        context.warnings.push(
            Warning::NoRegistry,
            format!("the registry of {origin} is not copied: {}", error.faults()[0].message),
        );
    };
    location.map_err(warn).ok().map(|location| (location, origin))
}
