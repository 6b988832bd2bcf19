//! `.goondanrc`, `.npmrc`, `.netrc` and Cargo's configuration: where registries are, and how to reach them.

mod access;
mod cargo;
#[cfg(feature = "command")]
mod command;
mod credential;
mod file;
mod git;
mod header;
mod netrc;
mod npm_global;
mod npmrc;
mod policy;
mod registry;
mod search;
mod setting;

use std::path::{Path, PathBuf};
use std::time::Duration;

use access::{Access, AddressScope};
use cargo::CargoNetwork;
#[cfg(feature = "command")]
pub use command::with_cargo_variables;
pub use credential::{Certificates, ClientCertificate, Credential, Pem, ResolvedCredential};
pub use file::{FIELDS, check_scope};
pub(crate) use header::Header;
pub use policy::{NPMRC_KEYS, PolicySettings};
use registry::split_origin;
pub use registry::{Location, Protocol, Registry};
use search::Search;
pub use setting::Setting;

use crate::model::name::{PackageName, is_in_scope};
use crate::support::env::{Env, Var};
use crate::support::error::{Code, Error, Place, Result};
use crate::support::fs;
use crate::support::limits::Limits;
use crate::support::map::SortedMap;
use crate::support::warning::Warnings;

/// The name of a configuration file.
pub const FILE_NAME: &str = ".goondanrc";

/// The registry that is used when none is configured.
pub const DEFAULT_REGISTRY: &str = "https://registry.goondan.io";

/// The settings of all sources, merged key by key. It has no `Debug`: it holds tokens.
#[derive(Default)]
#[cfg_attr(feature = "command", derive(Clone))]
pub struct Config {
    /// `limits`.
    pub limits: Limits,
    /// `network`.
    pub network: Network,
    /// The environment that `${VAR}` is looked up in.
    pub env: Env,
    /// The settings that only the command reads.
    pub policy: PolicySettings,
    pub(crate) cargo: CargoNetwork,
    netrc: Vec<netrc::Machine>,
    registry: Option<Setting>,
    /// The `registry` of `.npmrc`, which is not followed.
    npm_registry: Option<Setting>,
    npm_authorities: Vec<Pem>,
    remote_stores: Vec<Setting>,
    /// Ordered from the lowest precedence to the highest.
    accesses: Vec<Access>,
    /// Ordered from the lowest precedence to the highest.
    registries: Vec<RegistryEntry>,
    scopes: SortedMap<String, Setting>,
    /// Ordered from the lowest precedence to the highest.
    mirrors: Vec<(Setting, Setting)>,
    /// Mirrors set by a build script. They apply only to addresses that `mirrors` does not cover.
    script_mirrors: Vec<(Setting, Setting)>,
}

/// The timeout and the retries of requests.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    /// How long a server may stay silent.
    pub timeout: Duration,
    /// How often a failed request is tried again.
    pub retries: u32,
    /// The longest wait before a retry, unless the server asks for more.
    pub max_retry_wait: Duration,
}

impl Default for Network {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(20), retries: 3, max_retry_wait: Duration::from_secs(10) }
    }
}

#[derive(Clone)]
struct RegistryEntry {
    address: Setting,
    protocol: Option<Protocol>,
    public_key: Option<Setting>,
}

impl Config {
    /// Reads every source that applies to a project in `folder`.
    pub fn load(folder: &Path, env: &Env, warnings: &Warnings) -> Result<Self> {
        let search = Search::new(folder, env);
        let cargo = CargoNetwork::read(&search, env);
        let mut network = Network::default();
        network.retries = cargo.retries.unwrap_or(network.retries);
        network.timeout = cargo
            .timeout
            .filter(|&seconds| seconds > 0)
            .map_or(network.timeout, |it| Duration::from_secs(it.into()));
        if let Some(text) = env.text(Var::MaxRetryWait) {
            network.max_retry_wait = Duration::from_millis(text.trim().parse().map_err(|_| {
                let message = format!("`{}` cannot be `{text}`", Var::MaxRetryWait);
                Error::new(
                    Code::ConfigInvalid,
                    message,
                    "set it to a whole number of milliseconds, or unset it",
                )
            })?);
        }
        let mut config =
            Self { env: env.clone(), cargo, network, netrc: netrc::read(env), ..Self::default() };
        npmrc::Npmrc::read(&search, env)?.apply(&mut config);
        for path in search.user_file(FILE_NAME).into_iter().chain(project_files(&search, env)) {
            config.apply_file(&path, warnings)?;
        }
        if let Some(registry) = env.text(Var::Registry) {
            config.set_registry(registry, Var::Registry.name());
        }
        if let Some(token) = env.text(Var::RegistryToken) {
            let token = Credential::Token(Setting::literal(token, Place::file(Var::RegistryToken)));
            config.accesses.push(Access::new(AddressScope::Variable, Some(token)));
        }
        Ok(config)
    }

    /// Reads only the limits, which are all that a build needs before its first download. It also returns the files
    /// that a build watches for them.
    ///
    /// The user's file is shared by all their projects, so it is not watched. Errors in it are left
    /// for [`Config::load`] to report.
    pub fn load_limits(folder: &Path, env: &Env, warnings: &Warnings) -> Result<(Limits, Vec<PathBuf>)> {
        let (search, mut config) = (Search::new(folder, env), Self { env: env.clone(), ..Self::default() });
        if let Some(path) = search.user_file(FILE_NAME) {
            _ = config.apply_file(&path, &Warnings::default());
        }
        let mut files = project_files(&search, env);
        files.iter().try_for_each(|path| config.apply_file(path, warnings))?;
        // The application's file is not watched: another application with its own file may share
        // this target folder.
        let of_application = search.application_file(FILE_NAME);
        files.retain(|path| Some(path) != of_application.as_ref());
        Ok((config.limits, files))
    }

    fn apply_file(&mut self, path: &Path, warnings: &Warnings) -> Result<()> {
        let bytes = fs::read_if_exists(path, Limits::default().yaml_size)?.ok_or_else(|| {
            let message = format!("`GDN_CONFIG` names `{}`, which does not exist", path.display());
            Error::new(Code::ConfigInvalid, message, "set it to an absolute path, or unset it")
        })?;
        file::apply(self, &bytes, path, warnings)
    }

    /// Returns whether a variable, or Cargo's `net.offline`, forbids the network.
    pub fn is_offline(&self) -> bool {
        self.env.is_offline() || self.cargo.offline_by.is_some()
    }

    /// Returns a note for an error in offline mode, if a setting of Cargo causes it. Users do not expect that.
    pub fn offline_note(&self) -> Option<String> {
        self.env.offline_note().or_else(|| {
            let file = self.cargo.offline_by.as_ref()?.display();
            Some(format!("(`net.offline` is set in `{file}`; `GDN_OFFLINE=0` overrides that for gdn)"))
        })
    }

    /// Returns the nearest `.goondanrc`, from `folder` upwards.
    pub fn nearest_file(folder: &Path) -> Option<PathBuf> {
        fs::nearest(folder, FILE_NAME)
    }

    /// Replaces the effective registry. `origin` names the flag or variable, for messages.
    pub fn set_registry(&mut self, address: &str, origin: &str) {
        self.registry = Some(Setting::literal(address, Place::file(origin)));
    }

    /// Returns the effective registry: the one for names that no scope claims.
    pub fn default_registry(&self) -> Result<Registry> {
        self.resolve(self.registry.as_ref().unwrap_or(&Setting::literal(DEFAULT_REGISTRY, Place::default())))
    }

    /// Returns the one registry of `name`: that of the longest scope that claims it, else the effective one.
    pub fn registry_for(&self, name: &PackageName) -> Result<Registry> {
        self.registry_for_scope(name.as_str())
    }

    /// Like [`Config::registry_for`], for a scope such as `@myorg` or `com.example`.
    pub fn registry_for_scope(&self, name: &str) -> Result<Registry> {
        self.claim_on(name).map_or_else(|| self.default_registry(), |address| self.resolve(address))
    }

    /// Returns whether a scope claims `name`.
    pub fn is_claimed(&self, name: &PackageName) -> bool {
        self.claim_on(name.as_str()).is_some()
    }

    /// Returns the registry of the longest scope that claims `name`.
    fn claim_on(&self, name: &str) -> Option<&Setting> {
        let claiming = self.scopes.iter().filter(|(scope, _)| is_in_scope(name, scope));
        claiming.max_by_key(|(scope, _)| scope.len()).map(|(_, address)| address)
    }

    /// Returns every scope that is claimed.
    pub fn scopes(&self) -> impl Iterator<Item = &str> {
        self.scopes.keys().map(String::as_str)
    }

    /// Returns the addresses of `remoteStores`, in the order in which they are tried. An address
    /// that needs an unset variable is left out.
    pub fn remote_stores(&self) -> impl Iterator<Item = String> {
        self.remote_stores.iter().filter_map(|address| Some(self.locate(address).ok()?.to_string()))
    }

    /// Adds a mirror that a build script has set.
    pub fn add_script_mirror(&mut self, real: &str, mirror: &str) {
        let [real, mirror] = [real, mirror].map(|text| Setting::literal(text, Place::file("build.rs")));
        self.script_mirrors.push((real, mirror));
    }

    /// Returns the mirror's address for `url`, or `url` itself if no mirror covers it.
    pub fn mirrored(&self, url: &str) -> Result<String> {
        for mirrors in [&self.mirrors, &self.script_mirrors] {
            if let Some(mirrored) =
                self.swap_prefix(url, mirrors.iter().map(|(real, mirror)| (real, mirror)))?
            {
                return Ok(mirrored);
            }
        }
        Ok(url.to_owned())
    }

    fn swap_prefix<'a>(
        &self,
        url: &str,
        pairs: impl Iterator<Item = (&'a Setting, &'a Setting)>,
    ) -> Result<Option<String>> {
        let matches = pairs.filter_map(|(from, to)| {
            let from = from.expand(&self.env).ok()?;
            // The two may differ in the case of the host, or in a default port.
            let rest = url.strip_prefix(from.trim_end_matches('/')).or_else(|| {
                let ((from_origin, from_path), (origin, path)) = (split_origin(&from), split_origin(url));
                if origin == from_origin { path.strip_prefix(from_path.trim_end_matches('/')) } else { None }
            })?;
            (rest.is_empty() || rest.starts_with('/')).then_some((rest, to))
        });
        match matches.max_by_key(|(rest, _)| std::cmp::Reverse(rest.len())) {
            Some((rest, to)) => match self.locate(to)? {
                Location::Url(base) => Ok(Some(format!("{base}{rest}"))),
                Location::Path(_) => {
                    let hint = "write an `https:` or `http:` URL; for a folder of archives, set `GDN_VENDOR`";
                    Err(Error::new(Code::ConfigInvalid, "a mirror is not a URL", hint).at(to.place()))
                }
            },
            None => Ok(None),
        }
    }

    fn locate(&self, address: &Setting) -> Result<Location> {
        Location::parse(&address.expand(&self.env)?, address.folder())
            .map_err(|error| error.at(address.place()))
    }

    fn resolve(&self, address: &Setting) -> Result<Registry> {
        let location = self.locate(address)?;
        let is_same =
            |entry: &&RegistryEntry| self.locate(&entry.address).is_ok_and(|other| other.is_same(&location));
        let entries: Vec<_> = self.registries.iter().rev().filter(is_same).collect();
        // The public key of an index may also be configured under the URL of its folder.
        let is_its_folder = |entry: &&RegistryEntry| match self.locate(&entry.address) {
            Ok(Location::Url(url)) => Location::Url(format!("{url}/index.json")).is_same(&location),
            _ => false,
        };
        let of_folder = self.registries.iter().rev().filter(is_its_folder);
        let public_key = entries.iter().copied().chain(of_folder).find_map(|entry| entry.public_key.as_ref());
        Ok(Registry {
            protocol: entries.iter().find_map(|entry| entry.protocol),
            public_key: public_key.map(|key| key.expand(&self.env)).transpose()?,
            location,
        })
    }
}

/// Returns each `.goondanrc` that outranks the user's, lowest precedence first.
fn project_files(search: &Search, env: &Env) -> Vec<PathBuf> {
    let named = env.get(Var::Config).map(|path| fs::absolute(path.as_ref()));
    [search.project_file(FILE_NAME), search.application_file(FILE_NAME), named]
        .into_iter()
        .flatten()
        .collect()
}
