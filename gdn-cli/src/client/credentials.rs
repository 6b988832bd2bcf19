//! Edits the tokens in the user's own `.goondanrc`.

use std::path::{Path, PathBuf};

use gdn_core::model::url::Url;
use gdn_core::project::config::{self, Config, Location, Registry};
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warnings;
use gdn_core::syntax::node::{Node, Value};
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::context::Context;
use crate::edit::YamlFile;
use crate::lock::Lock;

const REGISTRIES: &str = "registries";
const SCOPES: &str = "scopedRegistries";

/// `~/.goondanrc`, with edits that are not saved yet. It holds a lock that makes other logins wait.
pub(crate) struct UserConfig {
    pub(crate) path: PathBuf,
    file: YamlFile,
    _lock: Option<Lock>,
}

impl UserConfig {
    pub(crate) fn open(context: &Context) -> Result<Self> {
        let home = context.env.user_home().ok_or_else(|| {
            let message = "`HOME` is not set, so there is no `~/.goondanrc`";
            Error::new(Code::ConfigInvalid, message, "set it, or use `GDN_REGISTRY_TOKEN`")
        })?;
        let path = home.join(config::FILE_NAME);
        let lock = context
            .home()
            .and_then(|home| Lock::on_file(&home.join("login.lock"), "the logins", &context.ui))
            .ok();
        let file = YamlFile::open_or_empty(&path, Code::ConfigInvalid, Limits::default())?;
        Ok(Self { path, file, _lock: lock })
    }

    /// Returns the registry of `--registry`, else that of `scope`, else the default one.
    pub(crate) fn registry(context: &Context, scope: Option<&str>) -> Result<Registry> {
        let config = context.config_here()?;
        let registry = match scope {
            Some(scope) if context.flags.registry.is_none() => config.registry_for_scope(scope),
            _ => config.default_registry(),
        }?;
        if let Location::Path(path) = &registry.location {
            let message = format!("the registry `{}` is a local index, which takes no token", path.display());
            return Err(Error::new(Code::Usage, message, "name a server with `--registry URL`"));
        }
        Ok(registry)
    }

    /// Returns where the token that a command would send to `registry` is configured, if there is one.
    pub(crate) fn token_in_effect(context: &Context, registry: &Registry) -> Option<Place> {
        // The settings are loaded without `--registry`, which would redirect the default registry's token to
        // `registry`.
        let folder = context.target().map_or_else(|_| ".".into(), |target| target.folder().to_owned());
        let config = Config::load(&folder, &context.env, &Warnings::default()).ok()?;
        Some(config.usable_credential(&Url::parse(&registry.to_string())?, None)?.place().clone())
    }

    pub(crate) fn set_token(&mut self, registry: &Registry, token: &str) -> Result<()> {
        let mut keys = self.keys_of(registry);
        // The file may spell the registry's URL in several ways. Only the last entry keeps a token.
        let key = keys.pop().unwrap_or_else(|| registry.to_string());
        keys.iter().try_for_each(|other| self.remove_token_at(other))?;
        self.file.set(&[REGISTRIES, &key, "token"], json!(token))?;
        ["username", "password"]
            .into_iter()
            .try_for_each(|field| self.file.remove(&[REGISTRIES, &key, field]))
    }

    /// Removes the token of `registry`. Returns whether there was one.
    pub(crate) fn remove_token(&mut self, registry: &Registry) -> Result<bool> {
        let before = self.file.to_bytes();
        self.keys_of(registry).iter().try_for_each(|key| self.remove_token_at(key))?;
        let default_registry =
            self.file.get(&["registry"]).and_then(Node::as_text).unwrap_or(config::DEFAULT_REGISTRY);
        if is_same_registry(default_registry, registry) {
            self.file.remove(&["token"])?;
        }
        Ok(self.file.to_bytes() != before)
    }

    /// Routes `scope` to `registry`. `scopedRegistries` may be a mapping or a list, and keeps its form.
    pub(crate) fn set_scope(&mut self, scope: &str, registry: &Registry) -> Result<()> {
        let Some(list) = self.file.get(&[SCOPES]).filter(|node| matches!(node.value, Value::List(_))) else {
            if self
                .file
                .get(&[SCOPES, scope])
                .and_then(Node::as_text)
                .is_some_and(|url| is_same_registry(url, registry))
            {
                return Ok(());
            }
            return self.file.set(&[SCOPES, scope], json!(registry.to_string()));
        };
        let lists_scope = |item: &&Node| {
            item.get("scopes").is_some_and(|all| all.items().iter().any(|it| it.as_text() == Some(scope)))
        };
        match list.items().iter().find(lists_scope) {
            None => self
                .file
                .push(&[SCOPES], json!({ "name": scope, "url": registry.to_string(), "scopes": [scope] })),
            Some(item)
                if item
                    .get("url")
                    .and_then(Node::as_text)
                    .is_some_and(|url| is_same_registry(url, registry)) =>
            {
                Ok(())
            }
            Some(item) => {
                let message = format!("the scope `{scope}` is listed under another registry");
                let error = Error::new(Code::ConfigInvalid, message, "remove it there, then log in again");
                Err(error.at(&Place::file(self.path.display()).line(item.start.line)))
            }
        }
    }

    /// Writes the file so that only its owner can read it.
    pub(crate) fn save(&self) -> Result<()> {
        let bytes = self.file.to_bytes();
        Config::check_file(&bytes, &self.path)?;
        fs::Staged::private(&self.path, &bytes)?.commit()
    }

    fn keys_of(&self, registry: &Registry) -> Vec<String> {
        let entries = self.file.get(&[REGISTRIES]).map(Node::entries).unwrap_or_default();
        entries
            .iter()
            .filter(|entry| is_same_registry(&entry.key, registry))
            .map(|entry| entry.key.to_string())
            .collect()
    }

    /// Removes the token under `key`, and each mapping that this leaves empty.
    fn remove_token_at(&mut self, key: &str) -> Result<()> {
        let path = [REGISTRIES, key, "token"];
        if self.file.get(&path).is_none() {
            return Ok(());
        }
        let has_one_entry =
            |depth: usize| self.file.get(&path[..depth]).is_some_and(|node| node.entries().len() == 1);
        let depth = if !has_one_entry(2) {
            3
        } else if !has_one_entry(1) {
            2
        } else {
            1
        };
        self.file.remove(&path[..depth])
    }
}

fn is_same_registry(written: &str, registry: &Registry) -> bool {
    Location::parse(written.trim(), Path::new(".")).is_ok_and(|location| location.is_same(&registry.location))
}
