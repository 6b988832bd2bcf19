//! Which credential and which certificates go with an address.

use std::cmp::Reverse;

use super::{
    Certificates, ClientCertificate, Config, Credential, Header, Location, Pem, Registry, ResolvedCredential,
    Setting,
};
use crate::model::url::Url;
use crate::support::error::Result;

/// The credential, headers and certificates that one configuration entry sets for some addresses.
#[derive(Clone)]
pub(super) struct Access {
    pub(super) scope: AddressScope,
    pub(super) credential: Option<Credential>,
    pub(super) headers: Vec<Header>,
    pub(super) ca_file: Option<Setting>,
    /// `certFile` and `keyFile`.
    pub(super) client: Option<(Setting, Setting)>,
    /// Why the entry's credential cannot be used.
    pub(super) unusable_reason: Option<String>,
}

/// The addresses that an [`Access`] is for.
#[derive(Clone)]
pub(super) enum AddressScope {
    /// The effective registry: for `GDN_REGISTRY_TOKEN`.
    Variable,
    /// Every address under a key of `registries`.
    Prefix(Setting),
    /// For a top-level `token`: the `registry` in the same file, or else the effective one. It does
    /// not cover other registries under that address.
    OwnRegistry(Option<Setting>),
    /// Every address under `//host/path`, from an `.npmrc`.
    Npm(String),
}

impl Access {
    pub(super) fn new(scope: AddressScope, credential: Option<Credential>) -> Self {
        Self { scope, credential, headers: Vec::new(), ca_file: None, client: None, unusable_reason: None }
    }
}

impl AddressScope {
    /// Returns the precedence among entries for the same address. The lower number wins.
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
    /// Returns the credential that is configured for `url`. `own` is the registry of the package
    /// being requested.
    pub fn credential_for(&self, url: &Url, own: Option<&Registry>) -> Option<&Credential> {
        self.choose(url, own, |access| access.credential.as_ref()).or_else(|| self.netrc_credential(url, own))
    }

    /// Like [`Config::credential_for`], but skips a credential whose variable is unset. Projects
    /// commit `token: "${TOKEN}"`, and users who need only public packages do not set it.
    pub fn usable_credential(&self, url: &Url, own: Option<&Registry>) -> Option<&Credential> {
        self.choose(url, own, |access| self.credential_if_set(access))
            .or_else(|| self.netrc_credential(url, own))
    }

    /// Returns whether `credential`, which must be borrowed from this configuration, comes from
    /// `.netrc`.
    pub(crate) fn is_from_netrc(&self, credential: &Credential) -> bool {
        self.netrc.iter().any(|machine| std::ptr::eq(&machine.credential, credential))
    }

    /// Returns the configured headers to send to `url`. A header whose variable is unset is
    /// skipped.
    pub(crate) fn headers_for(&self, url: &Url, own: Option<&Registry>) -> Vec<&Header> {
        let is_set = |header: &&Header| header.setting.unset_variable(&self.env).is_none();
        // Between a token and an `Authorization` header, the longer prefix wins.
        let authorizer = self.choose(url, own, |access| {
            let has_header = access.headers.iter().filter(is_set).any(Header::is_authorization);
            (has_header || self.credential_if_set(access).is_some()).then_some(access)
        });
        let has_credential = authorizer.is_some_and(|access| access.credential.is_some());
        let usable = self.written_headers(url, own).iter().filter(is_set);
        usable.filter(|header| !(has_credential && header.is_authorization())).collect()
    }

    fn written_headers(&self, url: &Url, own: Option<&Registry>) -> &[Header] {
        let headers = self.choose(url, own, |access| Some(&access.headers).filter(|it| !it.is_empty()));
        headers.map_or(&[], Vec::as_slice)
    }

    fn credential_if_set<'a>(&self, access: &'a Access) -> Option<&'a Credential> {
        access.credential.as_ref().filter(|credential| credential.unset_variable(&self.env).is_none())
    }

    /// Returns the first entry of `.netrc` for the host of `url`, unless the address has a user of its own.
    fn netrc_credential(&self, url: &Url, own: Option<&Registry>) -> Option<&Credential> {
        let own = own.and_then(|own| base(&own.location));
        let machine = self.netrc.iter().find(|machine| machine.is_for(url))?;
        (url.user_info().is_none() && !is_downgrade(own.as_ref(), url)).then_some(&machine.credential)
    }

    /// Returns why a credential that is configured for `url` was not used.
    pub fn unused_credential_reason(&self, url: &Url, own: Option<&Registry>) -> Option<String> {
        let unset = self.credential_for(url, own).and_then(|credential| credential.unset_variable(&self.env));
        let in_header =
            || self.written_headers(url, own).iter().find_map(|it| it.setting.unset_variable(&self.env));
        unset
            .or_else(in_header)
            .or_else(|| self.choose(url, own, |access| access.unusable_reason.as_ref()).cloned())
    }

    /// Returns the TLS files for a request to `url`.
    pub fn certificates_for(&self, url: &Url, own: Option<&Registry>) -> Result<Certificates> {
        let of_cargo = self.cargo.authorities.iter().cloned().map(Pem::File);
        let mut certificates = Certificates {
            authorities: self.npm_authorities.iter().cloned().chain(of_cargo).collect(),
            trusts_system: ["SSL_CERT_FILE", "SSL_CERT_DIR"]
                .iter()
                .all(|name| self.env.unwatched(name).is_none()),
            client: None,
        };
        if let Some(file) = self.choose(url, own, |access| access.ca_file.as_ref()) {
            certificates.authorities.push(Pem::File(file.path(&self.env)?));
        }
        if let Some((chain, key)) = self.choose(url, own, |access| access.client.as_ref()) {
            certificates.client =
                Some(ClientCertificate { chain: chain.path(&self.env)?, key: key.path(&self.env)? });
        }
        Ok(certificates)
    }

    /// Returns every credential whose variables are set, for any address. With a `url`, it leaves
    /// out `.netrc` entries for other hosts: they belong to other programs, and are often a common
    /// word such as `anonymous`.
    pub fn resolved_credentials(&self, url: Option<&Url>) -> impl Iterator<Item = ResolvedCredential> {
        let machines = self.netrc.iter().filter(move |machine| url.is_none_or(|url| machine.is_for(url)));
        let written = self.accesses.iter().filter_map(|access| access.credential.as_ref());
        let credentials = written.chain(machines.map(|machine| &machine.credential));
        let headers = self.accesses.iter().flat_map(|access| &access.headers);
        let secrets = credentials.filter_map(|credential| credential.resolve(&self.env).ok());
        secrets.chain(headers.flat_map(|header| header.secrets(&self.env)))
    }

    /// Returns the `field` that is set for the longest prefix of `url`. It falls back to the
    /// package's `own` registry, if that has the same origin and no configured registry covers
    /// `url`, because GitLab serves archives outside its registry's path.
    fn choose<'a, T>(
        &'a self,
        url: &Url,
        own: Option<&Registry>,
        field: impl Fn(&'a Access) -> Option<&'a T>,
    ) -> Option<&'a T> {
        let own = own.and_then(|own| base(&own.location));
        let set_for = |url: &Url| {
            let nearest_registry = self.nearest_registry(url);
            let candidates = self.accesses.iter().rev().filter_map(|access| {
                let is_npm = matches!(access.scope, AddressScope::Npm(_));
                let length = covered_length(&self.base_of(&access.scope, url)?, url)?;
                let applies = match access.scope {
                    AddressScope::Variable | AddressScope::OwnRegistry(_) => Some(length) >= nearest_registry,
                    AddressScope::Prefix(_) => true,
                    AddressScope::Npm(_) => !is_downgrade(own.as_ref(), url),
                };
                let value = field(access)?;
                applies.then_some(((is_npm, Reverse(length), access.scope.rank()), value))
            });
            candidates.min_by_key(|(order, _)| *order).map(|(_, value)| value)
        };
        set_for(url).or_else(|| {
            let own = own.as_ref()?;
            if own.origin() == url.origin() && self.nearest_registry(url).is_none() {
                set_for(own)
            } else {
                None
            }
        })
    }

    /// Returns the length of the longest path that covers `url` among the configured registries.
    fn nearest_registry(&self, url: &Url) -> Option<usize> {
        let addresses = self
            .registries
            .iter()
            .map(|entry| &entry.address)
            .chain(self.scopes.values())
            .chain(&self.registry);
        addresses.filter_map(|address| covered_length(&base(&self.locate(address).ok()?)?, url)).max()
    }

    /// Returns the URL prefix of `scope`. Returns `None` for a folder, and for an address that needs an unset
    /// variable, since no request can match those.
    fn base_of(&self, scope: &AddressScope, url: &Url) -> Option<Url> {
        match scope {
            AddressScope::Variable | AddressScope::OwnRegistry(None) => {
                base(&self.default_registry().ok()?.location)
            }
            AddressScope::Prefix(address) | AddressScope::OwnRegistry(Some(address)) => {
                base(&self.locate(address).ok()?)
            }
            AddressScope::Npm(address) => Url::parse(&format!("{}:{address}", url.scheme())),
        }
    }
}

/// Returns whether `url` is plain HTTP on the host of an HTTPS `registry`. `.npmrc` and `.netrc` name no scheme, so
/// the credential must be withheld in that case.
fn is_downgrade(registry: Option<&Url>, url: &Url) -> bool {
    registry.is_some_and(|own| own.is_secure() && !url.is_secure() && own.host() == url.host())
}

fn base(location: &Location) -> Option<Url> {
    if let Location::Url(address) = location { Url::parse(address) } else { None }
}

/// Returns the length of the path of `base`, if `url` is at or below it. For an index, the path of
/// its folder is used.
fn covered_length(base: &Url, url: &Url) -> Option<usize> {
    let folder =
        if base.path().ends_with(".json") { base.folder() } else { base.path() }.trim_end_matches('/');
    if base.origin() != url.origin() {
        return None;
    }
    let rest = url.path().strip_prefix(folder)?;
    (rest.is_empty() || rest.starts_with('/')).then_some(folder.len())
}
