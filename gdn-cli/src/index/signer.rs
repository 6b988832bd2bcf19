//! Finds the secret key that signs an index, and its password.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use gdn_core::support::env::Var;
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Error, Result};

use super::secret_key::SecretKey;
use crate::client::index::signature::MAX_FILE_SIZE;
use crate::context::Context;

/// The `--key` option of every command that changes an index.
#[derive(clap::Args, Default)]
pub(crate) struct Signer {
    /// Sign the index with this secret key [default: the key in GDN_INDEX_KEY, if that is set]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
}

impl Signer {
    /// Returns the key that the option or the variable gives for the index at `index`.
    pub(crate) fn given(&self, context: &Context, index: &Path) -> Result<Option<SecretKey>> {
        match (&self.key, context.env.text(Var::IndexKey)) {
            (Some(path), _) => read(context, path, index).map(Some),
            (None, Some(text)) => parse(context, text, &Place::file(Var::IndexKey)).map(Some),
            (None, None) => Ok(None),
        }
    }

    /// Returns the given key, or else the one that `gdn index keygen` writes by default.
    pub(crate) fn given_or_default(&self, context: &Context, index: &Path) -> Result<SecretKey> {
        self.given(context, index)?.map_or_else(|| read(context, &default_key_path(context)?, index), Ok)
    }
}

pub(crate) fn default_key_path(context: &Context) -> Result<PathBuf> {
    Ok(context.home()?.join("keys").join("index.key"))
}

/// Returns the password for a new key. A typed one is asked for twice.
pub(crate) fn new_password(context: &Context) -> Result<String> {
    let first = password(context, "Password for the new key: ")?;
    if first.is_empty() || first != password(context, "The same again: ")? {
        return Err(Error::new(Code::Usage, "the passwords are empty or differ", "try again"));
    }
    Ok(first)
}

fn read(context: &Context, path: &Path, index: &Path) -> Result<SecretKey> {
    // If the key itself was passed instead of a path, the error must not print it.
    if path
        .to_str()
        .is_some_and(|text| text.split_whitespace().any(|word| word.len() == 212 && word.starts_with("RW")))
    {
        let hint = format!("give its file, or put the key in `{}`", Var::IndexKey);
        return Err(Error::new(Code::Usage, "`--key` was given a key, not a path", hint));
    }
    let bytes = fs::read_if_exists(path, MAX_FILE_SIZE)?.ok_or_else(|| {
        let hint = format!("pass `--key FILE`, set `{}`, or make one with `gdn index keygen`", Var::IndexKey);
        Error::new(Code::ConfigInvalid, format!("there is no secret key at `{}`", path.display()), hint)
    })?;
    if fs::absolute(path).starts_with(fs::parent(&fs::absolute(index))) {
        let path = path.display();
        context.warnings.push(
            Warning::Exposed,
            format!("the secret key `{path}` is in the folder that is served; move it out"),
        );
    }
    let place = Place::file(path.display());
    parse(context, &Text::decode(&bytes, &place, Code::ConfigInvalid)?.content, &place)
}

fn parse(context: &Context, text: &str, place: &Place) -> Result<SecretKey> {
    SecretKey::parse(text, || password(context, "Password of the secret key: "))
        .map_err(|error| error.at(place))
}

fn password(context: &Context, prompt: &str) -> Result<String> {
    if let Some(password) = context.env.text(Var::IndexKeyPassword) {
        return Ok(password.to_owned());
    }
    if !std::io::stdin().is_terminal() {
        let message = "the secret key needs a password, and there is no terminal to ask at";
        return Err(Error::new(Code::ConfigInvalid, message, format!("set `{}`", Var::IndexKeyPassword)));
    }
    rpassword::prompt_password(prompt).io_context("read a password from", "the terminal".as_ref())
}
