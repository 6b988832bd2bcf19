//! Lays one configuration file over the settings so far.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use super::Credential;
use super::access::{Access, Reach};
use super::{Config, Protocol, RegistryEntry, Setting};
use crate::model::name::PackageName;
use crate::model::url::{is_http, redacted_url};
use crate::support::error::{Code, Error, Place, Result, Warnings};
use crate::support::limits::{Limit, Limits};
use crate::syntax::node::{Node, Value};
use crate::syntax::yaml::{self, Checker};

/// The top-level fields of `.goondanrc`.
pub const FIELDS: [&str; 8] =
    ["registry", "token", "registries", "scopedRegistries", "mirrors", "remoteStores", "limits", "network"];

/// More levels than this would overflow the stack of the code that walks a document.
const DEEPEST: u64 = 512;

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
            config
                .accesses
                .push(Access::new(Reach::OwnRegistry(registry.clone()), Some(Credential::Token(token))));
        }
        config.registry = registry.or(config.registry.take());
        file.remote_stores(config, root.get("remoteStores"));
        file.registries(config, &root);
        config.scopes.extend(file.scopes(root.get("scopedRegistries")));
        for entry in file.check.entries(root.get("mirrors"), "mirrors") {
            let real = file.setting(&entry.key, entry.start.line);
            config.mirrors.extend(file.value(&entry.value, "a mirror").map(|mirror| (real, mirror)));
        }
        file.limits(config, root.get("limits"));
        file.network(config, root.get("network"));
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
                &["token", "username", "password", "certFile", "keyFile", "caFile", "protocol", "publicKey"],
                self.warnings,
            );
            // Elsewhere a key with no value is absent. Here that would turn the check of signatures off.
            if let Some(empty) = options.entry("publicKey").filter(|field| field.value.is_null()) {
                self.check.fault(
                    empty.start.line,
                    "`publicKey` has no value".to_owned(),
                    "give the key, or remove the line",
                );
            }
            let protocols = [("goondan", Protocol::Goondan), ("npm", Protocol::Npm)];
            let address = self.setting(&entry.key, entry.start.line);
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

    fn access(&mut self, address: &Setting, options: &Node) -> Access {
        let basic = self.both(options, "username", "password");
        let basic = basic.map(|(username, password)| Credential::Basic { username, password });
        let token = self.field(options, "token").map(Credential::Token);
        if token.is_some() && basic.is_some() {
            self.check.fault(
                options.start.line,
                "a registry has both a `token` and a `password`",
                "keep one of them",
            );
        }
        Access {
            ca_file: self.field(options, "caFile"),
            client: self.both(options, "certFile", "keyFile"),
            ..Access::new(Reach::Prefix(address.clone()), token.or(basic))
        }
    }

    /// Two fields that mean nothing without each other.
    fn both(&mut self, options: &Node, first: &str, second: &str) -> Option<(Setting, Setting)> {
        options.get(first).or(options.get(second))?;
        let mut required = |key| self.check.required(options, key).and_then(|node| self.value(node, key));
        required(first).zip(required(second))
    }

    /// A stronger file's list replaces a weaker one's.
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

    fn scopes(&mut self, node: Option<&Node>) -> BTreeMap<String, Setting> {
        let mut claims = Vec::new();
        if matches!(node.map(|node| &node.value), Some(Value::List(_))) {
            for item in self.check.items(node, "scopedRegistries") {
                let Some(item) = self.check.mapping(item, "an item of `scopedRegistries`") else { continue };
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
        let mut scopes: BTreeMap<String, Setting> = BTreeMap::new();
        for (scope, line, url) in claims {
            let (Some(scope), Some(url)) = (scope, url) else { continue };
            self.check.keep(line, check_scope(scope));
            if scopes.get(scope).is_some_and(|first| !first.is_written_like(&url)) {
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
            let most = if limit == Limit::YamlDepth { DEEPEST } else { 1 << 48 };
            if let Some(value) = self.number(node, limit.key(), 1, most) {
                *config.limits.slot(limit) = value;
            }
        }
    }

    fn network(&mut self, config: &mut Config, node: Option<&Node>) {
        let Some(node) = node.and_then(|node| self.check.mapping(node, "network")) else { return };
        self.check.warn_unknown(node, "network.", &["timeout", "retries"], self.warnings);
        let network = &mut config.network;
        network.timeout = self.number(node, "timeout", 1, 3600).map_or(network.timeout, Duration::from_secs);
        network.retries = self.number(node, "retries", 0, 20).map_or(network.retries, |count| count as u32);
    }

    /// A whole number, with an optional unit such as `MiB`.
    fn number(&mut self, parent: &Node, key: &str, least: u64, most: u64) -> Option<u64> {
        self.check.parsed(parent.get(key)?, key, |text| {
            let (digits, unit) =
                text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
            let units = [("", 1), ("B", 1), ("KiB", 1 << 10), ("MiB", 1 << 20), ("GiB", 1 << 30)];
            let mut units =
                units.into_iter().chain([("KB", 1_000), ("MB", 1_000_000), ("GB", 1_000_000_000)]);
            let scale =
                units.find(|(name, _)| name.eq_ignore_ascii_case(unit.trim())).map(|(_, scale)| scale);
            let value =
                digits.parse::<u64>().ok().zip(scale).and_then(|(count, scale)| count.checked_mul(scale));
            value.filter(|value| (least..=most).contains(value)).ok_or_else(|| {
                let hint =
                    format!("write a whole number from {least} to {most}; a size may end in KiB, MiB or GiB");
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
