//! A configuration value whose `${VAR}` references are expanded only when it is used.

use std::path::{Path, PathBuf};

use crate::support::env::Env;
use crate::support::error::{Code, Error, Place, Result};

/// A value as it was written. It has no `Debug`: it may be a token.
#[derive(Clone)]
pub struct Setting {
    text: String,
    place: Place,
    /// The folder of the file that holds it; `None` for a flag or a variable, which the shell has expanded.
    folder: Option<PathBuf>,
    /// Whether npm's `${VAR?}` and `\${` are recognised.
    has_npm_syntax: bool,
}

impl Setting {
    pub(super) fn in_file(text: &str, place: Place, folder: &Path) -> Self {
        Self { text: text.to_owned(), place, folder: Some(folder.to_owned()), has_npm_syntax: false }
    }

    pub(super) fn in_npmrc(text: &str, place: Place, folder: &Path) -> Self {
        Self { has_npm_syntax: true, ..Self::in_file(text, place, folder) }
    }

    pub(super) fn literal(text: &str, place: Place) -> Self {
        Self { text: text.to_owned(), place, folder: None, has_npm_syntax: false }
    }

    /// Returns the value, with its variables replaced. An unset one is an error.
    pub fn expand(&self, env: &Env) -> Result<String> {
        self.substitute(|name| {
            env.unwatched_text(name).ok_or_else(|| {
                let message = format!("the variable `{name}` is needed here, but is not set");
                Error::new(Code::ConfigInvalid, message, format!("export `{name}`")).at(&self.place)
            })
        })
    }

    /// Says which variable is unset, if that is the only reason why it cannot be expanded.
    pub(super) fn unset_variable(&self, env: &Env) -> Option<String> {
        self.substitute(|_| Ok("")).ok()?;
        let error = self.expand(env).err()?;
        Some(format!("{}: {}", self.place, error.faults()[0].message))
    }

    /// Returns the values of those of its variables that are set.
    pub(super) fn variable_values(&self, env: &Env) -> Vec<String> {
        let names = self.text.split("${").skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
        names.filter_map(|name| Some(env.unwatched_text(name)?.trim().to_owned())).collect()
    }

    fn substitute<'a>(&self, look_up: impl Fn(&str) -> Result<&'a str>) -> Result<String> {
        let mut rest = self.text.trim();
        if self.folder.is_none() {
            return Ok(rest.to_owned());
        }
        let mut out = String::new();
        while let Some((before, after)) = rest.split_once("${") {
            if let (Some(before), true) = (before.strip_suffix('\\'), self.has_npm_syntax) {
                out.extend([before, "${"]);
                rest = after;
                continue;
            }
            let Some((name, after)) = after.split_once('}') else {
                return Err(
                    Error::new(Code::ConfigInvalid, "a `${` is never closed", "add the `}`").at(&self.place)
                );
            };
            let value = match name.strip_suffix('?') {
                Some(optional) if self.has_npm_syntax => look_up(optional).unwrap_or_default(),
                _ => look_up(name)?,
            };
            out.extend([before, value]);
            rest = after;
        }
        Ok(format!("{out}{rest}").trim().to_owned())
    }

    /// Returns the value as a path. It is relative to the configuration file's folder, unless it
    /// starts with `~/`.
    pub(super) fn path(&self, env: &Env) -> Result<PathBuf> {
        let text = self.expand(env)?;
        let in_home = text.strip_prefix("~/").and_then(|rest| Some(env.user_home()?.join(rest)));
        Ok(in_home.unwrap_or_else(|| self.folder().join(text)))
    }

    /// Returns where it was written.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Returns the base folder for a relative path in the value.
    pub(super) fn folder(&self) -> &Path {
        self.folder.as_deref().unwrap_or(Path::new("."))
    }

    pub(super) fn has_same_text(&self, other: &Self) -> bool {
        self.text.trim_end_matches('/') == other.text.trim_end_matches('/')
    }
}
