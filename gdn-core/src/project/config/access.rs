//! Which credential and which certificates go with an address.

use std::cmp::Reverse;

use super::{Certificates, ClientCertificate, Config, Credential, Location, Pem, Proof, Registry, Setting};
use crate::model::url::Url;
use crate::support::error::Result;

/// What one place in the configuration says about reaching some addresses.
#[derive(Clone)]
pub(super) struct Access {
    pub(super) reach: Reach,
    pub(super) credential: Option<Credential>,
    pub(super) ca_file: Option<Setting>,
    /// `certFile` and `keyFile`.
    pub(super) client: Option<(Setting, Setting)>,
    /// Why a credential that is written there cannot be used.
    pub(super) flaw: Option<String>,
}

/// The addresses that an [`Access`] is for.
#[derive(Clone)]
pub(super) enum Reach {
    /// The effective registry: for `GOONDAN_REGISTRY_TOKEN`.
    Variable,
    /// All below an address: a key of `registries`.
    Prefix(Setting),
    /// The `registry` beside a bare `token`, else the effective one. No other registry below that address is meant.
    OwnRegistry(Option<Setting>),
    /// All below `//host/path`, as an `.npmrc` writes it.
    Npm(String),
}

impl Access {
    pub(super) fn new(reach: Reach, credential: Option<Credential>) -> Self {
        Self { reach, credential, ca_file: None, client: None, flaw: None }
    }
}

impl Reach {
    /// Decides between two that name one address; the lower wins.
    fn rank(&self) -> u8 {
        match self {
            Self::Variable => 0,
            Self::Prefix(_) => 1,
            Self::OwnRegistry(_) => 2,
            Self::Npm(_) => 3,
        }
    }
}

impl Config {
    /// The credential for a request to `url`, made for a package of the registry `own`.
    pub fn credential_for(&self, url: &Url, own: Option<&Registry>) -> Option<&Credential> {
        self.choose(url, own, |access| access.credential.as_ref())
    }

    /// Why a credential that is meant for such a request was not used.
    pub fn credential_flaw(&self, url: &Url, own: Option<&Registry>) -> Option<&String> {
        self.choose(url, own, |access| access.flaw.as_ref())
    }

    /// The TLS files for such a request.
    pub fn certificates_for(&self, url: &Url, own: Option<&Registry>) -> Result<Certificates> {
        let mut certificates = Certificates { authorities: self.npm_authorities.clone(), client: None };
        if let Some(file) = self.choose(url, own, |access| access.ca_file.as_ref()) {
            certificates.authorities.push(Pem::File(file.path(&self.env)?));
        }
        if let Some((chain, key)) = self.choose(url, own, |access| access.client.as_ref()) {
            certificates.client =
                Some(ClientCertificate { chain: chain.path(&self.env)?, key: key.path(&self.env)? });
        }
        Ok(certificates)
    }

    /// Every credential whose variables are set, whichever address it is for.
    pub fn proofs(&self) -> impl Iterator<Item = Proof> {
        self.accesses.iter().filter_map(|access| access.credential.as_ref()?.proof(&self.env).ok())
    }

    /// What is set for the longest prefix of `url`. Failing that, what is set for the package's own registry, if that
    /// has the same origin and no other registry has that address: GitLab keeps archives under another path.
    fn choose<'a, T>(
        &'a self,
        url: &Url,
        own: Option<&Registry>,
        field: impl Fn(&'a Access) -> Option<&'a T>,
    ) -> Option<&'a T> {
        let own = own.and_then(|own| base(&own.location));
        // An `.npmrc` names no scheme. A registry on HTTPS must not be able to send its token over plain HTTP.
        let is_downgrade =
            own.as_ref().is_some_and(|own| own.is_secure() && !url.is_secure() && own.host() == url.host());
        let set_for = |url: &Url| {
            let nearest_registry = self.nearest_registry(url);
            let candidates = self.accesses.iter().rev().filter_map(|access| {
                let is_npm = matches!(access.reach, Reach::Npm(_));
                let length = covered_length(&self.base_of(&access.reach, url)?, url)?;
                let applies = match access.reach {
                    Reach::Variable | Reach::OwnRegistry(_) => Some(length) >= nearest_registry,
                    Reach::Prefix(_) => true,
                    Reach::Npm(_) => !is_downgrade,
                };
                Some(((is_npm, Reverse(length), access.reach.rank()), field(access).filter(|_| applies)?))
            });
            candidates.min_by_key(|(order, _)| *order).map(|(_, value)| value)
        };
        set_for(url).or_else(|| {
            set_for(
                own.as_ref()
                    .filter(|own| own.origin() == url.origin() && self.nearest_registry(url).is_none())?,
            )
        })
    }

    /// The length of the longest path that covers `url` among the configured registries.
    fn nearest_registry(&self, url: &Url) -> Option<usize> {
        let addresses = self
            .registries
            .iter()
            .map(|entry| &entry.address)
            .chain(self.scopes.values())
            .chain(&self.registry);
        addresses.filter_map(|address| covered_length(&base(&self.locate(address).ok()?)?, url)).max()
    }

    /// `None` for a folder, and for an address that needs an unset variable: no request can be meant for those.
    fn base_of(&self, reach: &Reach, url: &Url) -> Option<Url> {
        match reach {
            Reach::Variable | Reach::OwnRegistry(None) => base(&self.default_registry().ok()?.location),
            Reach::Prefix(address) | Reach::OwnRegistry(Some(address)) => base(&self.locate(address).ok()?),
            Reach::Npm(address) => Url::parse(&format!("{}:{address}", url.scheme())),
        }
    }
}

fn base(location: &Location) -> Option<Url> {
    if let Location::Url(address) = location { Url::parse(address) } else { None }
}

/// The length of the path of `base`, if `url` is at or below it. A static index stands for its folder.
fn covered_length(base: &Url, url: &Url) -> Option<usize> {
    let folder =
        if base.path().ends_with(".json") { base.folder() } else { base.path() }.trim_end_matches('/');
    let rest = url.path().strip_prefix(folder).filter(|_| base.origin() == url.origin())?;
    (rest.is_empty() || rest.starts_with('/')).then_some(folder.len())
}
