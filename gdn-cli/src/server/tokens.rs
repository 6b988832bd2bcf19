//! Stores access tokens in `tokens.json`, as hashes only. The file is read for each request that needs it, so a
//! change takes effect at once.

use std::path::{Path, PathBuf};

use axum::http::{HeaderMap, header};
use gdn_core::model::integrity::Algorithm;
use gdn_core::model::name::{PackageName, is_in_scope};
use gdn_core::support::env::Var;
use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::fs;
use gdn_core::{Code, Error, Result};
use ring::rand::{SecureRandom, SystemRandom};
use serde::{Deserialize, Serialize};

use super::folder::sync_folder;
use super::record::now;
use super::response::{ApiError, HandlerResult};
use crate::lock::Lock;
use crate::ui::Ui;

/// The tokens of the registry in one folder.
pub(crate) struct Tokens {
    path: PathBuf,
    /// The hash of the token in the server's environment.
    env_token: Option<String>,
}

/// What one token allows.
#[derive(Clone, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Grant {
    pub(crate) name: String,
    pub(crate) read_only: bool,
    /// Empty for all packages.
    pub(crate) scopes: Vec<String>,
    pub(crate) created: String,
    /// A token is 256 random bits, so a fast hash without salt is enough.
    sha256: String,
}

#[derive(Default, Deserialize, Serialize)]
struct File {
    tokens: Vec<Grant>,
}

impl Tokens {
    /// Opens the tokens in `folder`. `env_token` is an additional token that may publish anything.
    pub(crate) fn new(folder: &Path, env_token: Option<&str>) -> Self {
        let env_token = env_token.map(str::trim).filter(|token| !token.is_empty()).map(hash);
        Self { path: folder.join("tokens.json"), env_token }
    }

    /// Returns the grants in the file, oldest first.
    pub(crate) fn list(&self) -> Result<Vec<Grant>> {
        let Some(bytes) = fs::read_if_exists(&self.path, u64::MAX)? else { return Ok(Vec::new()) };
        let file: File = serde_json::from_slice(&bytes).map_err(|cause| {
            let hint = "restore it from a backup, or delete it and create the tokens again";
            let message = format!("`{}` is damaged", self.path.display());
            Error::new(Code::ConfigInvalid, message, hint)
                .at(&Place::file(self.path.display()).line(cause.line()))
        })?;
        Ok(file.tokens)
    }

    pub(crate) fn can_anyone_write(&self) -> Result<bool> {
        Ok(self.list()?.iter().any(|grant| !grant.read_only) || self.env_token.is_some())
    }

    /// Creates a token and its grant. The token cannot be shown again. Without a name, it is named after its id.
    pub(crate) fn create(
        &self,
        name: Option<String>,
        read_only: bool,
        scopes: Vec<String>,
        ui: &Ui,
    ) -> Result<(String, Grant)> {
        let mut random = [0; 32];
        SystemRandom::new()
            .fill(&mut random)
            .map_err(|_| Error::new(Code::Io, "the system gives no random bytes", "try again"))?;
        let token = format!("gdn_{}", random.map(|byte| format!("{byte:02x}")).concat());
        let mut grant =
            Grant { name: String::new(), read_only, scopes, created: now(), sha256: hash(&token) };
        grant.name = name.unwrap_or_else(|| grant.id().to_owned());
        self.change(ui, |grants| {
            if grants.iter().any(|other| other.is_called(&grant.name)) {
                let message = format!("a token is already called `{}`", grant.name);
                return Err(Error::new(
                    Code::Usage,
                    message,
                    "choose another name, or revoke that token first",
                ));
            }
            grants.push(grant.clone());
            Ok((token, grant))
        })
    }

    /// Removes a token. `which` is its id, its name, or the token itself.
    pub(crate) fn revoke(&self, which: &str, ui: &Ui) -> Result<Grant> {
        self.change(ui, |grants| {
            let position =
                grants.iter().position(|grant| grant.is_called(which) || grant.sha256 == hash(which));
            // `which` may be a token, so it is not quoted.
            let unknown = || {
                Error::new(Code::NotFound, "there is no such token", "`gdn registry token list` shows them")
            };
            Ok(grants.remove(position.ok_or_else(unknown)?))
        })
    }

    /// Returns the grant of a request's token, or `None` when it has none, or an unknown one.
    pub(super) fn find(&self, headers: &HeaderMap) -> Result<Option<Grant>> {
        let credentials =
            headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let Some((_, token)) = credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) else {
            return Ok(None);
        };
        // Only hashes are compared, so timing reveals nothing about a token.
        let sha256 = hash(token.trim());
        if self.env_token.as_ref() == Some(&sha256) {
            let name = Var::RegistryToken.to_string();
            return Ok(Some(Grant {
                name,
                read_only: false,
                scopes: Vec::new(),
                created: String::new(),
                sha256,
            }));
        }
        Ok(self.list()?.into_iter().find(|grant| grant.sha256 == sha256))
    }

    pub(super) fn require(&self, headers: &HeaderMap) -> HandlerResult<Grant> {
        self.find(headers)?.ok_or_else(ApiError::unauthorised)
    }

    fn change<T>(&self, ui: &Ui, change: impl FnOnce(&mut Vec<Grant>) -> Result<T>) -> Result<T> {
        let _lock = Lock::on_file(&self.path.with_extension("lock"), "the tokens", ui)?;
        let mut file = File { tokens: self.list()? };
        let outcome = change(&mut file.tokens)?;
        let json = serde_json::to_vec_pretty(&file)
            .map_err(std::io::Error::other)
            .io_context("write", &self.path)?;
        fs::Staged::private(&self.path, &json)?.commit()?;
        sync_folder(fs::parent(&self.path))?;
        Ok(outcome)
    }
}

impl Grant {
    /// Returns the start of its hash, which is safe to show.
    pub(crate) fn id(&self) -> &str {
        self.sha256.get(..12).unwrap_or_default()
    }

    /// Returns whether its scopes include the package `name`. A dotted scope matches whole parts, as in `.goondanrc`.
    pub(super) fn covers(&self, name: &str) -> bool {
        self.scopes.is_empty() || self.scopes.iter().any(|scope| is_in_scope(name, scope))
    }

    pub(super) fn check_scope(&self, name: &PackageName) -> HandlerResult<()> {
        if self.covers(name.as_str()) {
            Ok(())
        } else {
            Err(ApiError::forbidden("the token is for other scopes"))
        }
    }

    pub(super) fn check_write(&self, name: &PackageName) -> HandlerResult<()> {
        if self.read_only {
            Err(ApiError::forbidden("the token is read-only"))
        } else {
            self.check_scope(name)
        }
    }

    fn is_called(&self, text: &str) -> bool {
        self.name == text || self.id() == text
    }
}

fn hash(token: &str) -> String {
    Algorithm::Sha256.digest(token.as_bytes()).to_hex()
}
