//! Cargo's `[env]`, `[net]` and `[http]`, so that gdn reaches whatever `cargo fetch` does, and nothing more.
//!
//! These files are Cargo's, so one that cannot be read is skipped. A build watches none of them: they cannot change
//! what is embedded, and a proxy's address may hold a password.

use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

use super::git;
use super::search::Search;
use crate::support::env::{Env, Var};
use crate::support::fs;

/// The most files that are read, which also ends a loop of `include`.
const MAX_FILES: usize = 64;

/// Cargo's settings for the network. It has no `Debug`: it may hold a password.
#[derive(Clone, Default)]
pub(crate) struct CargoNetwork {
    /// The proxy as it is written, and the setting's name for messages.
    pub(crate) proxy: Option<(String, String)>,
    /// The files of `cainfo` and `proxy-cainfo`.
    pub(super) authorities: Vec<PathBuf>,
    /// The file whose `net.offline` is in effect and true.
    pub(super) offline_by: Option<PathBuf>,
    /// `net.retry`.
    pub(super) retries: Option<u32>,
    /// `http.timeout`, in seconds.
    pub(super) timeout: Option<u32>,
}

/// The path and the text of each of Cargo's configuration files, highest precedence first.
pub(super) struct Files(pub(super) Vec<(PathBuf, String)>);

impl CargoNetwork {
    pub(super) fn read(search: &Search, env: &Env) -> Self {
        let files = Files::read(search);
        // An empty value turns the proxy off, overriding the files.
        let proxy = if env.is_defined("CARGO_HTTP_PROXY") {
            let value = env.unwatched("CARGO_HTTP_PROXY").unwrap_or_default().to_string_lossy();
            Some((value.into_owned(), "the variable `CARGO_HTTP_PROXY`".to_owned()))
        } else {
            let in_files = files.get("http", "proxy").map(|(value, path)| (value, path.to_owned()));
            let found = in_files.or_else(|| git::proxy(env));
            found.map(|(value, path)| (value, format!("`http.proxy` in `{}`", path.display())))
        };
        let authority = |(key, variable)| match env.unwatched(variable) {
            Some(path) => {
                let bases = env.unwatched("PWD").map(PathBuf::from).into_iter().chain(search.start_folders());
                bases.map(|base| base.join(path)).chain([path.into()]).find(|path| path.is_file())
            }
            None => files.get("http", key).map(|(value, file)| relative_to(file, &value)),
        };
        let keys = [("cainfo", "CARGO_HTTP_CAINFO"), ("proxy-cainfo", "CARGO_HTTP_PROXY_CAINFO")];
        // The TLS library reads this variable from the process environment. The command does not
        // apply `[env]` there, so the file is added here.
        let from_env_table =
            files.get("env", "SSL_CERT_FILE").and(env.unwatched("SSL_CERT_FILE")).map(PathBuf::from);
        let authorities = keys.into_iter().filter_map(authority).chain(from_env_table);
        let number = |table, key, variable| match env.unwatched_text(variable) {
            Some(text) => text.trim().parse().ok(),
            None => files.get(table, key)?.0.parse().ok(),
        };
        // Either variable overrides the files, even when it is false.
        let is_decided = env.get(Var::Offline).or(env.get(Var::CargoOffline)).is_some();
        let offline = files.get("net", "offline").filter(|(value, _)| value == "true" && !is_decided);
        Self {
            proxy: proxy.filter(|(value, _)| !value.trim().is_empty()),
            authorities: authorities.filter(|path| path.is_file()).collect(),
            offline_by: offline.map(|(_, file)| file.to_owned()),
            retries: number("net", "retry", "CARGO_NET_RETRY"),
            timeout: number("http", "timeout", "CARGO_HTTP_TIMEOUT"),
        }
    }
}

impl Files {
    pub(super) fn read(search: &Search) -> Self {
        let mut files = Self(Vec::new());
        for folder in search.cargo_folders() {
            if let Some(path) =
                ["config", "config.toml"].map(|name| folder.join(name)).iter().find(|it| it.is_file())
            {
                files.add(path);
            }
        }
        files
    }

    /// Adds the file at `path`, and then those that it includes.
    fn add(&mut self, path: &Path) {
        if self.0.len() >= MAX_FILES {
            return;
        }
        let Some(text) = fs::read_text_leniently(path) else { return };
        self.0.push((path.to_owned(), text.clone()));
        let Ok(root) = DeTable::parse(&text) else { return };
        let Some(DeValue::Array(includes)) = root.get_ref().get("include").map(|it| it.get_ref()) else {
            return;
        };
        for include in includes.iter().rev() {
            if let Some(name) = include.get_ref().get("path").unwrap_or(include).get_ref().as_str() {
                self.add(&fs::parent(path).join(name));
            }
        }
    }

    /// Returns the value of `table.key` as text, and the file that sets it. A list or a table gives
    /// an empty string.
    fn get(&self, table: &str, key: &str) -> Option<(String, &Path)> {
        self.0.iter().find_map(|(path, text)| {
            let root = DeTable::parse(text).ok()?;
            let value = match root.get_ref().get(table)?.get_ref().get(key)?.get_ref() {
                DeValue::String(text) => text.to_string(),
                DeValue::Boolean(flag) => flag.to_string(),
                DeValue::Integer(number) => number.to_string(),
                _ => String::new(),
            };
            Some((value, path.as_path()))
        })
    }
}

/// Resolves a `path` from the configuration `file`. As in Cargo, it is relative to the parent of
/// the `.cargo` folder.
pub(super) fn relative_to(file: &Path, path: &str) -> PathBuf {
    fs::parent(fs::parent(file)).join(path)
}
