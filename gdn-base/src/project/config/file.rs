//! Merges one configuration file over the settings so far.

use std::path::Path;
use std::time::Duration;

use super::Credential;
use super::access::{Access, AddressScope};
use super::{Config, Header, Location, Protocol, RegistryEntry, Setting, policy};
use crate::model::name::PackageName;
use crate::model::url::{is_http, redacted_url};
use crate::support::error::{Code, Error, Place, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::map::SortedMap;
use crate::support::warning::{Warning, Warnings};
use crate::syntax::node::{Node, Value};
use crate::syntax::quantity;
use crate::syntax::yaml::{self, Checker};

/// The top-level fields of `.goondanrc`.
pub const FIELDS: [&str; 11] = [
    "registry",
    "token",
    "registries",
    "scopedRegistries",
    "mirrors",
    "remoteStores",
    "limits",
    "network",
    "minimumReleaseAge",
    "minimumReleaseAgeExclude",
    "audit",
];

/// More levels than this would overflow the stack of the code that walks a document.
const MAX_DEPTH: u64 = 512;

/// Checks a scope: `@myorg`, or the leading parts of a dotted name.
pub fn check_scope(scope: &str) -> Result<()> {
    let sample =
        if scope.starts_with('@') && !scope.contains('/') { format!("{scope}/a") } else { scope.to_owned() };
    if PackageName::parse(&sample).is_ok() && !scope.ends_with('.') {
        return Ok(());
    }
    let hint = "write `@myorg`, or whole parts of a dotted name such as `com.example`, with no wildcard";
    Err(Error::new(Code::ConfigInvalid, format!("`{scope}` is not a scope"), hint))
}

pub(super) fn apply(config: &mut Config, bytes: &[u8], path: &Path, warnings: &Warnings) -> Result<()> {
    let place = Place::file(path.display());
    let root = yaml::single_document(bytes, &place, Code::ConfigInvalid, Limits::default())?;
    let check = Checker::new(&place, Code::ConfigInvalid);
    let mut file = File { check, place: &place, folder: crate::support::fs::parent(path), warnings };
    if !root.is_null() && file.check.mapping(&root, "the configuration").is_some() {
        file.check.warn_unknown(&root, "", &FIELDS, warnings);
        let registry = file.field(&root, "registry");
        if let Some(token) = file.field(&root, "token") {
            config.accesses.push(Access::new(
                AddressScope::OwnRegistry(registry.clone()),
                Some(Credential::Token(token)),
            ));
        }
        config.registry = registry.or(config.registry.take());
        file.remote_stores(config, root.get("remoteStores"));
        file.registries(config, &root);
        config.scopes.extend(file.scopes(root.get("scopedRegistries")));
        for entry in file.check.entries(root.get("mirrors"), "mirrors") {
            let real = file.setting(&entry.key, entry.start.line);
            if real.expand(&config.env).is_ok_and(|text| !is_http(&text)) {
                file.warn_about_key(&real, "mirrors");
            }
            config.mirrors.extend(file.value(&entry.value, "a mirror").map(|mirror| (real, mirror)));
        }
        file.limits(config, root.get("limits"));
        file.network(config, root.get("network"));
        let written = |key| Some((key, root.get(key)?.clone(), place.clone()));
        config.policy.goondanrc.extend(policy::FIELDS.into_iter().filter_map(written));
    }
    file.check.finish(Some(()))
}

struct File<'a> {
    check: Checker<'a>,
    place: &'a Place,
    folder: &'a Path,
    warnings: &'a Warnings,
}

impl File<'_> {
    fn registries(&mut self, config: &mut Config, root: &Node) {
        for entry in self.check.entries(root.get("registries"), "registries") {
            let options = &entry.value;
            if !options.is_null() && self.check.mapping(options, "an entry of `registries`").is_none() {
                continue;
            }
            self.check.warn_unknown(
                options,
                "registries.….",
                &[
                    "token",
                    "username",
                    "password",
                    "headers",
                    "certFile",
                    "keyFile",
                    "caFile",
                    "protocol",
                    "publicKey",
                ],
                self.warnings,
            );
            // Other keys without a value count as absent. Here that would silently turn off
            // signature checks.
            if let Some(empty) = options.entry("publicKey").filter(|field| field.value.is_null()) {
                self.check.fault(
                    empty.start.line,
                    "`publicKey` has no value".to_owned(),
                    "give the key, or remove the line",
                );
            }
            let protocols = [("goondan", Protocol::Goondan), ("npm", Protocol::Npm)];
            let address = self.setting(&entry.key, entry.start.line);
            let is_invalid = |text: String| Location::parse(&text, self.folder).is_err();
            if address.expand(&config.env).is_ok_and(is_invalid) {
                self.warn_about_key(&address, "registries");
            }
            config.accesses.push(self.access(&address, options));
            config.registries.push(RegistryEntry {
                address,
                protocol: options
                    .get("protocol")
                    .and_then(|node| self.check.choice(node, "protocol", &protocols)),
                public_key: self.field(options, "publicKey"),
            });
        }
    }

    /// Warns of a key of `field` that no request can match. The key is not shown, since it may hold a password.
    fn warn_about_key(&self, key: &Setting, field: &str) {
        self.warnings.push(
            Warning::IgnoredSetting,
            format!(
                "{}: this key of `{field}` matches no address, so the entry is ignored; write it as \
             `https://host/path`, with no credentials or query",
                key.place()
            ),
        );
    }

    fn access(&mut self, address: &Setting, options: &Node) -> Access {
        let basic = self.field_pair(options, "username", "password");
        let basic = basic.map(|(username, password)| Credential::Basic { username, password });
        let token = self.field(options, "token").map(Credential::Token);
        if token.is_some() && basic.is_some() {
            self.check.fault(
                options.start.line,
                "a registry has both a `token` and a `password`",
                "keep one of them",
            );
        }
        let headers = self.headers(options.get("headers"));
        if (token.is_some() || basic.is_some()) && headers.iter().any(Header::is_authorization) {
            let message = "a registry has both an `Authorization` header and a `token` or a `password`";
            self.check.fault(options.start.line, message, "keep one of them");
        }
        Access {
            headers,
            ca_file: self.field(options, "caFile"),
            client: self.field_pair(options, "certFile", "keyFile"),
            ..Access::new(AddressScope::Prefix(address.clone()), token.or(basic))
        }
    }

    fn headers(&mut self, node: Option<&Node>) -> Vec<Header> {
        let mut headers = Vec::new();
        for entry in self.check.entries(node, "headers") {
            let Some(value) = self.value(&entry.value, "a header") else { continue };
            headers.extend(self.check.record(entry.start.line, Header::new(&entry.key, value)));
        }
        headers
    }

    /// Reads two fields that must be given together.
    fn field_pair(&mut self, options: &Node, first: &str, second: &str) -> Option<(Setting, Setting)> {
        options.get(first).or(options.get(second))?;
        let mut required = |key| self.check.required(options, key).and_then(|node| self.value(node, key));
        required(first).zip(required(second))
    }

    /// Reads `remoteStores`. The list replaces that of any file with lower precedence.
    fn remote_stores(&mut self, config: &mut Config, node: Option<&Node>) {
        let Some(node) = node else { return };
        config.remote_stores.clear();
        for item in self.check.items(Some(node), "remoteStores") {
            let Some(address) = self.value(item, "a remote store") else { continue };
            if let Ok(text) = address.expand(&config.env) {
                if !is_http(&text) || redacted_url(&text) != text {
                    let hint = "write `https://…/store`, with no query; a credential goes under `registries`";
                    self.check.fault(item.start.line, "a remote store is not a plain URL", hint);
                }
            }
            config.remote_stores.push(address);
        }
    }

    fn scopes(&mut self, node: Option<&Node>) -> SortedMap<String, Setting> {
        let mut claims = Vec::new();
        if matches!(node.map(|node| &node.value), Some(Value::List(_))) {
            for item in self.check.items(node, "scopedRegistries") {
                let Some(item) = self.check.mapping(item, "an item of `scopedRegistries`") else { continue };
                // `overrideBuiltIns` is Unity's, and comes along when its list is copied.
                let known = ["name", "url", "scopes", "overrideBuiltIns"];
                self.check.warn_unknown(item, "scopedRegistries.….", &known, self.warnings);
                let url = self.check.required(item, "url").and_then(|url| self.value(url, "url"));
                let scopes = self.check.required(item, "scopes");
                for scope in self.check.items(scopes, "scopes") {
                    claims.push((self.check.text(scope, "a scope"), scope.start.line, url.clone()));
                }
            }
        } else {
            for entry in self.check.entries(node, "scopedRegistries") {
                claims.push((Some(&entry.key), entry.start.line, self.value(&entry.value, &entry.key)));
            }
        }
        let mut scopes: SortedMap<String, Setting> = SortedMap::new();
        for (scope, line, url) in claims {
            let (Some(scope), Some(url)) = (scope, url) else { continue };
            self.check.record(line, check_scope(scope));
            if scopes.get(scope).is_some_and(|first| !first.has_same_text(&url)) {
                self.check.fault(
                    line,
                    format!("the scope `{scope}` is claimed twice"),
                    "leave it to one registry",
                );
            }
            scopes.insert(scope.to_owned(), url);
        }
        scopes
    }

    fn limits(&mut self, config: &mut Config, node: Option<&Node>) {
        let Some(node) = node.and_then(|node| self.check.mapping(node, "limits")) else { return };
        self.check.warn_unknown(node, "limits.", &Limit::ALL.map(Limit::key), self.warnings);
        for limit in Limit::ALL {
            let max = if limit == Limit::YamlDepth { MAX_DEPTH } else { 1 << 48 };
            if let Some(value) = self.number(node, limit.key(), 1, max) {
                config.limits.set(limit, value);
            }
        }
    }

    fn network(&mut self, config: &mut Config, node: Option<&Node>) {
        let Some(node) = node.and_then(|node| self.check.mapping(node, "network")) else { return };
        self.check.warn_unknown(node, "network.", &["timeout", "retries"], self.warnings);
        let network = &mut config.network;
        let timeout = node.get("timeout").and_then(|node| self.check.parsed(node, "timeout", parse_timeout));
        network.timeout = timeout.unwrap_or(network.timeout);
        network.retries = self.number(node, "retries", 0, 20).map_or(network.retries, |count| count as u32);
    }

    /// Returns a whole number, with an optional unit such as `MiB`.
    fn number(&mut self, parent: &Node, key: &str, min: u64, max: u64) -> Option<u64> {
        self.check.parsed(parent.get(key)?, key, |text| {
            quantity::size(text).filter(|value| (min..=max).contains(value)).ok_or_else(|| {
                let hint = format!(
                    "write a whole number from {min} to {max}; a size may have a unit, as in 1.5 GiB"
                );
                Error::new(Code::ConfigInvalid, format!("`{key}` cannot be `{text}`"), hint)
            })
        })
    }

    fn field(&mut self, parent: &Node, key: &str) -> Option<Setting> {
        self.value(parent.get(key)?, key)
    }

    fn value(&mut self, node: &Node, name: &str) -> Option<Setting> {
        let text = self.check.text(node, name)?;
        Some(self.setting(text, node.start.line))
    }

    fn setting(&self, text: &str, line: usize) -> Setting {
        Setting::in_file(text, self.place.line(line), self.folder)
    }
}

/// Reads `network.timeout`, where a bare number is seconds.
fn parse_timeout(text: &str) -> Result<Duration> {
    let timeout = text.parse().ok().map(Duration::from_secs).or_else(|| quantity::duration(text));
    timeout.filter(|timeout| (1..=3600).contains(&timeout.as_secs())).ok_or_else(|| {
        let hint = "write from one second to one hour, as in 60, 60s or 2 min";
        Error::new(Code::ConfigInvalid, format!("`timeout` cannot be `{text}`"), hint)
    })
}
