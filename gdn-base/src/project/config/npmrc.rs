//! The scopes, credentials and certificates of `.npmrc` files.
//!
//! These files are npm's, so nothing in them is an error until it is needed.

use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::access::{Access, AddressScope};
use super::search::Search;
use super::{Config, Credential, Pem, Setting, npm_global, policy};
use crate::support::env::Env;
use crate::support::error::{Code, Place, Result};
use crate::support::fs;
use crate::support::limits::Limits;
use crate::support::map::SortedMap;
use crate::syntax::encoding::Text;
use crate::syntax::ini::{self, Pair};

const FILE_NAME: &str = ".npmrc";

/// The keys that belong to one address, as in `//host/path/:_authToken`.
const ACCESS_KEYS: [&str; 7] =
    ["_authToken", "_auth", "username", "_password", "certfile", "keyfile", "cafile"];

/// Pairs of keys that work only together.
const PAIRS: [(&str, &str); 2] = [("username", "_password"), ("certfile", "keyfile")];

/// The global files, the user's, the project's and the application's, merged key by key. A later
/// file wins.
#[derive(Default)]
pub(super) struct Npmrc {
    general: SortedMap<String, Setting>,
    by_address: SortedMap<String, SortedMap<String, Setting>>,
    /// The values of `ca`, which may be a list.
    authorities: Vec<Setting>,
    /// The keys of each file that only the command reads.
    policy: Vec<Vec<(String, Setting)>>,
}

impl Npmrc {
    pub(super) fn read(search: &Search, env: &Env) -> Result<Self> {
        let named = env.unwatched("NPM_CONFIG_USERCONFIG").or(env.unwatched("npm_config_userconfig"));
        let user = named.map(|path| fs::absolute(path.as_ref())).or_else(|| search.user_file(FILE_NAME));
        let files = [user, search.project_file(FILE_NAME), search.application_file(FILE_NAME)];
        let files: Vec<PathBuf> = files.into_iter().flatten().filter(|path| path.is_file()).collect();
        let mut npmrc = Self::default();
        for path in npm_global::files(&files, env).into_iter().chain(files) {
            let bytes = fs::read_if_exists(&path, Limits::default().yaml_size)?.unwrap_or_default();
            let decoded = Text::decode(&bytes, &Place::default(), Code::ConfigInvalid);
            let text = decoded.map_or_else(|_| String::from_utf8_lossy(&bytes).into(), |text| text.content);
            npmrc.add(&ini::pairs(&text), &path, env);
        }
        npmrc.policy.push(policy::from_variables(env));
        Ok(npmrc)
    }

    /// Applies these settings to `config`. Call it first, so that every `.goondanrc` takes precedence.
    pub(super) fn apply(self, config: &mut Config) {
        let env = &config.env;
        for (key, address) in &self.general {
            if let Some(scope) = key.strip_suffix(":registry").filter(|scope| scope.starts_with('@')) {
                config.scopes.insert(scope.to_owned(), address.clone());
            }
        }
        config.accesses.extend(self.by_address.iter().map(|(address, keys)| access(address, keys, env)));
        // Like npm, this skips a `cafile` that does not exist.
        let file =
            self.general.get("cafile").and_then(|file| file.path(env).ok()).filter(|file| file.is_file());
        let texts =
            self.authorities.iter().filter_map(|text| Some(text.expand(env).ok()?.replace("\\n", "\n")));
        config.npm_authorities = file.map(Pem::File).into_iter().chain(texts.map(Pem::Text)).collect();
        config.npm_registry = self.general.get("registry").cloned();
        config.policy.npmrc = self.policy;
    }

    fn add(&mut self, pairs: &[Pair], path: &Path, env: &Env) {
        let setting = |text: &str, line| {
            Setting::in_npmrc(text, Place::file(path.display()).line(line), fs::parent(path))
        };
        let registry = pairs.iter().rfind(|pair| pair.key == "registry");
        let registry = registry.and_then(|pair| setting(&pair.value, pair.line).expand(env).ok());
        let mut for_command = Vec::new();
        for Pair { key, value, line } in pairs {
            let Ok(key) = setting(key, *line).expand(env) else { continue };
            let scoped = match key.rsplit_once(':') {
                Some((address, name)) if address.starts_with("//") => Some((address, name)),
                // In older files, a credential without an address is for the file's own `registry`.
                None if key != "cafile" && ACCESS_KEYS.contains(&&*key) => {
                    registry.as_ref().and_then(|url| Some((url.split_once(':')?.1, &*key)))
                }
                _ => None,
            };
            let value = setting(value, *line);
            if let Some((address, name)) = scoped {
                let keys = self.by_address.get_or_default(address.trim_end_matches('/').to_owned());
                keys.insert(name.to_owned(), value);
            } else if key == "ca" || key == "ca[]" {
                if value.expand(env).is_ok_and(|pem| pem.contains("BEGIN")) {
                    self.authorities.push(value);
                }
            } else if policy::is_npmrc_key(&key) {
                for_command.push((key, value));
            } else {
                self.general.insert(key, value);
            }
        }
        self.policy.push(for_command);
    }
}

fn access(address: &str, keys: &SortedMap<String, Setting>, env: &Env) -> Access {
    let mut reader = CredentialReader { keys, env, unusable_reason: None };
    for (key, partner) in PAIRS.into_iter().flat_map(|(first, second)| [(first, second), (second, first)]) {
        if let (Some(alone), None) = (keys.get(key), keys.get(partner)) {
            reader.unusable_reason =
                Some(format!("{}: `{key}` needs a `{partner}` for the same address", alone.place()));
        }
    }
    Access {
        scope: AddressScope::Npm(address.to_owned()),
        credential: reader.credential(),
        ca_file: keys.get("cafile").cloned(),
        client: keys.get("certfile").cloned().zip(keys.get("keyfile").cloned()),
        headers: Vec::new(),
        unusable_reason: reader.unusable_reason,
    }
}

/// Projects commit lines such as `_authToken=${NPM_TOKEN}`, which only publishers need. So a credential that cannot
/// be used is skipped, and the reason is kept in case a server asks for one.
struct CredentialReader<'a> {
    keys: &'a SortedMap<String, Setting>,
    env: &'a Env,
    unusable_reason: Option<String>,
}

impl CredentialReader<'_> {
    /// Returns the first that is set of `_authToken`, `_auth`, and `username` with `_password`.
    fn credential(&mut self) -> Option<Credential> {
        if let Some((token, place)) = self.text("_authToken") {
            return Some(Credential::Token(Setting::literal(&token, place)));
        }
        let (pair, place) = self.decoded("_auth").or_else(|| {
            let ((username, _), (password, place)) = (self.text("username")?, self.decoded("_password")?);
            Some((format!("{username}:{password}"), place))
        })?;
        let Some((username, password)) = pair.split_once(':') else {
            self.unusable_reason = Some(format!("{place}: `_auth` is not `USER:PASSWORD` in base64"));
            return None;
        };
        let [username, password] = [username, password].map(|text| Setting::literal(text, place.clone()));
        Some(Credential::Basic { username, password })
    }

    fn text(&mut self, key: &str) -> Option<(String, Place)> {
        let setting = self.keys.get(key)?;
        let place = setting.place().clone();
        let note = |error: crate::Error| {
            self.unusable_reason = Some(format!("{place}: {}", error.faults()[0].message))
        };
        let text = setting.expand(self.env).map_err(note).ok().filter(|text| !text.is_empty())?;
        Some((text, place))
    }

    /// Decodes the base64 value of `key`. Like Node, it accepts both alphabets, with or without padding.
    fn decoded(&mut self, key: &str) -> Option<(String, Place)> {
        let (text, place) = self.text(key)?;
        let standard = text.replace('-', "+").replace('_', "/").replace(['=', ' ', '\n'], "");
        let decoded = STANDARD_NO_PAD.decode(standard).ok().and_then(|bytes| String::from_utf8(bytes).ok());
        if decoded.is_none() {
            self.unusable_reason = Some(format!("{place}: `{key}` is not text in base64"));
        }
        Some((decoded?, place))
    }
}
