//! Reads environment variables. [`Var`] lists gdn's own.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::PathBuf;

use crate::support::map::SortedMap;

/// A variable that gdn reads. Each `GDN_X` may also be spelled `GOONDAN_X`, its original name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Var {
    /// The home folder of gdn.
    StateRoot,
    /// An additional configuration file.
    Config,
    /// Folders and archives to look in first.
    Vendor,
    /// Forbids the network.
    Offline,
    /// Cargo's own way to forbid the network.
    CargoOffline,
    /// Forces `include_bytes!` in place of the linked object.
    Portable,
    /// Set by docs.rs.
    DocsRs,
    /// The default registry, for names whose scope has no registry of its own.
    Registry,
    /// The token of that registry.
    RegistryToken,
    /// The longest wait before a retry, in milliseconds.
    MaxRetryWait,
    /// The secret key that signs an index.
    IndexKey,
    /// The password of that key.
    IndexKeyPassword,
}

impl Var {
    /// The variables that a build watches. Cargo stores their values under `target/`, so none may hold a credential.
    pub const WATCHED: [Self; 7] = [
        Self::StateRoot,
        Self::Config,
        Self::Vendor,
        Self::Offline,
        Self::CargoOffline,
        Self::Portable,
        Self::DocsRs,
    ];

    /// Returns the name that messages use.
    pub fn name(self) -> &'static str {
        match self {
            Self::StateRoot => "GDN_STATE_ROOT",
            Self::Config => "GDN_CONFIG",
            Self::Vendor => "GDN_VENDOR",
            Self::Offline => "GDN_OFFLINE",
            Self::CargoOffline => "CARGO_NET_OFFLINE",
            Self::Portable => "GDN_PORTABLE",
            Self::DocsRs => "DOCS_RS",
            Self::Registry => "GDN_REGISTRY",
            Self::RegistryToken => "GDN_REGISTRY_TOKEN",
            Self::MaxRetryWait => "GDN_MAX_RETRY_WAIT_MS",
            Self::IndexKey => "GDN_INDEX_KEY",
            Self::IndexKeyPassword => "GDN_INDEX_KEY_PASSWORD",
        }
    }

    /// Returns each of its names in the environment. The first one that is set wins.
    pub fn spellings(self) -> Vec<String> {
        let mut names = vec![self.name().to_owned()];
        names.extend(self.name().strip_prefix("GDN_").map(|rest| format!("GOONDAN_{rest}")));
        names
    }
}

impl fmt::Display for Var {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A snapshot of the environment. An empty variable counts as unset. It has no `Debug`: it holds tokens.
#[derive(Clone, Default)]
pub struct Env(SortedMap<OsString, OsString>);

impl Env {
    /// Returns the environment of this process.
    pub fn current() -> Self {
        std::env::vars_os().collect()
    }

    /// Sets a variable in this snapshot, and not in the process.
    pub fn set(&mut self, name: &str, value: impl Into<OsString>) {
        self.0.insert(key(name.into()), value.into());
    }

    /// Returns whether this is the environment of a build script.
    pub(crate) fn is_build_script(&self) -> bool {
        self.unwatched("OUT_DIR").is_some()
    }

    /// Returns the value of `var`, in either spelling.
    pub fn get(&self, var: Var) -> Option<&OsStr> {
        var.spellings().iter().find_map(|name| self.unwatched(name))
    }

    /// Like [`Env::get`], but returns text.
    pub fn text(&self, var: Var) -> Option<&str> {
        self.get(var)?.to_str()
    }

    /// Returns whether `var` is set to anything other than `0`, `false`, `no` or `off`.
    pub fn is_on(&self, var: Var) -> bool {
        self.get(var)
            .is_some_and(|value| !["0", "false", "no", "off"].iter().any(|no| value.eq_ignore_ascii_case(no)))
    }

    /// Returns whether a variable forbids the network.
    pub fn is_offline(&self) -> bool {
        self.is_on(Var::Offline) || self.is_on(Var::CargoOffline)
    }

    /// Returns a note for an error in offline mode, if Cargo's variable causes it.
    pub(crate) fn offline_note(&self) -> Option<String> {
        self.is_on(Var::CargoOffline)
            .then(|| format!("(`{}` is set, which gdn follows too)", Var::CargoOffline))
    }

    /// Returns the value of a variable that builds do not watch, because it may hold a credential or cannot change what
    /// is embedded.
    pub fn unwatched(&self, name: &str) -> Option<&OsStr> {
        self.0.get(&key(name.into())).map(OsString::as_os_str).filter(|value| !value.is_empty())
    }

    /// Returns whether a variable that is not watched exists, even if it is empty.
    pub(crate) fn is_defined(&self, name: &str) -> bool {
        self.0.contains_key(&key(name.into()))
    }

    /// Like [`Env::unwatched`], but returns text.
    pub fn unwatched_text(&self, name: &str) -> Option<&str> {
        self.unwatched(name)?.to_str()
    }

    /// Returns the user's home folder, from `HOME` or `USERPROFILE`. There is no fallback to the password database.
    pub fn user_home(&self) -> Option<PathBuf> {
        self.unwatched("HOME").or_else(|| self.unwatched("USERPROFILE")).map(PathBuf::from)
    }

    /// Returns the folder that holds the store and the unpacked packages.
    pub fn state_root(&self) -> Option<PathBuf> {
        self.get(Var::StateRoot).map(PathBuf::from).or_else(|| Some(self.user_home()?.join(".goondan")))
    }
}

impl<K: Into<OsString>, V: Into<OsString>> FromIterator<(K, V)> for Env {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (key(name.into()), value.into())).collect())
    }
}

/// Normalises a variable's name, whose case Windows ignores.
fn key(name: OsString) -> OsString {
    if cfg!(windows) { name.to_ascii_uppercase() } else { name }
}
