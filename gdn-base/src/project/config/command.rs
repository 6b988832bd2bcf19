//! The parts of [`Config`] that only the `gdn` command uses.

use std::ffi::OsString;
use std::path::Path;

use toml::de::DeTable;

use super::access::Access;
use super::cargo::{Files, relative_to};
use super::search::Search;
use super::{Config, Location, file};
use crate::support::env::Env;
use crate::support::error::Result;
use crate::support::fs;
use crate::support::warning::Warnings;

impl Config {
    /// Returns these settings without credentials and mirrors. The proxy and the certificate authorities are kept.
    pub fn anonymous(&self) -> Self {
        let authority = |access: &Access| Access {
            ca_file: access.ca_file.clone(),
            ..Access::new(access.scope.clone(), None)
        };
        let accesses = self.accesses.iter().map(authority).collect();
        Self { accesses, netrc: Vec::new(), mirrors: Vec::new(), ..self.clone() }
    }

    /// Checks the content of one configuration file, as if it were at `path`.
    pub fn check_file(bytes: &[u8], path: &Path) -> Result<()> {
        file::apply(&mut Self::default(), bytes, path, &Warnings::default())
    }

    /// Returns whether the effective registry comes from a setting, and is not merely the default.
    pub fn has_registry(&self) -> bool {
        self.registry.is_some()
    }

    /// Returns the `registry` of `.npmrc`. gdn does not follow it, but `gdn init` copies it.
    pub fn npm_registry(&self) -> Option<Result<Location>> {
        self.npm_registry.as_ref().map(|address| self.locate(address))
    }

    /// Maps a mirror's `url` back to the original address.
    pub fn unmirrored(&self, url: &str) -> Result<String> {
        let real = self.swap_prefix(url, self.mirrors.iter().map(|(real, mirror)| (mirror, real)))?;
        Ok(real.unwrap_or_else(|| url.to_owned()))
    }
}

/// Returns `env` as Cargo would pass it to a build script if it were started in `folder`, with `[env]` applied.
pub fn with_cargo_variables(mut env: Env, folder: &Path) -> Env {
    env.set("PWD", fs::absolute(folder));
    let mut seen = Vec::new();
    for (path, text) in &Files::read(&Search::new(folder, &env)).0 {
        let Ok(root) = DeTable::parse(text) else { continue };
        let table = root.get_ref().get("env").and_then(|table| table.get_ref().as_table());
        for (name, entry) in table.into_iter().flatten() {
            let (name, entry) = (name.get_ref().to_string(), entry.get_ref());
            let is_on = |key| entry.get(key).and_then(|flag| flag.get_ref().as_bool()) == Some(true);
            let Some(value) = entry.get("value").map_or(entry, |value| value.get_ref()).as_str() else {
                continue;
            };
            if !seen.contains(&name) && (is_on("force") || !env.is_defined(&name)) {
                let value: OsString =
                    if is_on("relative") { relative_to(path, value).into() } else { value.into() };
                env.set(&name, value);
            }
            seen.push(name);
        }
    }
    env
}
