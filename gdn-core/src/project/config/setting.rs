//! A configured text, whose `${VAR}` are looked up only when it is needed.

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
    /// Whether npm's `${VAR?}` and `\${` count.
    is_npms: bool,
}

impl Setting {
    pub(super) fn in_file(text: &str, place: Place, folder: &Path) -> Self {
        Self { text: text.to_owned(), place, folder: Some(folder.to_owned()), is_npms: false }
    }

    pub(super) fn in_npmrc(text: &str, place: Place, folder: &Path) -> Self {
        Self { is_npms: true, ..Self::in_file(text, place, folder) }
    }

    pub(super) fn literal(text: &str, place: Place) -> Self {
        Self { text: text.to_owned(), place, folder: None, is_npms: false }
    }

    /// The value, with its variables replaced. An unset one is an error.
    pub fn expand(&self, env: &Env) -> Result<String> {
        let mut out = String::new();
        let mut rest = self.text.trim();
        while let Some((before, after)) = rest.split_once("${").filter(|_| self.folder.is_some()) {
            if let Some(before) = before.strip_suffix('\\').filter(|_| self.is_npms) {
                out.extend([before, "${"]);
                rest = after;
                continue;
            }
            let Some((name, after)) = after.split_once('}') else {
                return Err(
                    Error::new(Code::ConfigInvalid, "a `${` is never closed", "add the `}`").at(&self.place)
                );
            };
            let optional = name.strip_suffix('?').filter(|_| self.is_npms);
            let value =
                env.unwatched_text(optional.unwrap_or(name)).or(optional.map(|_| "")).ok_or_else(|| {
                    let message = format!("the variable `{name}` is needed here, but is not set");
                    Error::new(Code::ConfigInvalid, message, format!("export `{name}`")).at(&self.place)
                })?;
            out.extend([before, value]);
            rest = after;
        }
        Ok(format!("{out}{rest}").trim().to_owned())
    }

    /// The file that it names, from the folder of the file that holds it, or from `~/`.
    pub(super) fn path(&self, env: &Env) -> Result<PathBuf> {
        let text = self.expand(env)?;
        let in_home = text.strip_prefix("~/").and_then(|rest| Some(env.user_home()?.join(rest)));
        Ok(in_home.unwrap_or_else(|| self.folder().join(text)))
    }

    /// Where it was written.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// What a relative path in it starts from.
    pub(super) fn folder(&self) -> &Path {
        self.folder.as_deref().unwrap_or(Path::new("."))
    }

    pub(super) fn is_written_like(&self, other: &Self) -> bool {
        self.text.trim_end_matches('/') == other.text.trim_end_matches('/')
    }
}
