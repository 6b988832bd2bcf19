//! Publishes with one body that both protocols accept.

use base64::Engine;
use gdn_core::config::Config;
use gdn_core::integrity::Algorithm;
use gdn_core::manifest::Access;
use gdn_core::name::parse_version;
use gdn_core::net::{Http, Method, Reply, Request};
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use super::Remote;
use crate::pack::{Packed, version_fields};
use crate::ui::size;

impl Remote<'_> {
    /// Holds a publish against the package as it is now, and gives the access that it would have and the addresses to
    /// try. Only `asked` makes a restricted package public.
    pub(crate) fn preview(
        &self,
        packed: &Packed,
        tag: &str,
        asked: Option<Access>,
    ) -> Result<(Access, Vec<String>)> {
        let id = &packed.package.id;
        let Some(listing) = self.find(&self.name)? else {
            return Ok((asked.unwrap_or(packed.access()), self.urls(&self.name)));
        };
        if listing.has(&id.version.to_string()) {
            let message = format!("{id} is already published on `{}`, and cannot change", self.registry);
            return Err(Error::new(Code::Rejected, message, "raise `metadata.version`"));
        }
        let tagged = listing.tags().get(tag).and_then(|version| parse_version(version.as_str()?).ok());
        if let Some(higher) = tagged.filter(|tagged| *tagged > id.version) {
            self.context
                .ui
                .warn(format!("`{tag}` moves down from {higher} to {id}; another `--tag` would leave it"));
        }
        let kept = if listing.is_restricted() { Access::Restricted } else { packed.access() };
        Ok((asked.unwrap_or(kept), vec![listing.url]))
    }

    /// Uploads `packed`, and gives the access that it has.
    pub(crate) fn publish(&self, packed: &Packed, tag: &str, asked: Option<Access>) -> Result<Access> {
        let (mut access, urls) = self.preview(packed, tag, asked)?;
        let mut body = self.body(packed, tag, access)?;
        body["accessIsDefault"] = json!(asked.is_none());
        for (index, url) in urls.iter().enumerate() {
            let reply = self.send(Method::PUT, url, Some(&body)).map_err(|error| cut_off(error, packed))?;
            let answer = match reply.status.as_u16() {
                404 | 405 if index + 1 < urls.len() => continue,
                413 => return Err(self.too_large(reply, packed, body.to_string().len())),
                _ => self.accepted(reply)?.body,
            };
            // gdn's server remembers the access of a package whose versions were all unpublished.
            if serde_json::from_slice::<Value>(&answer).is_ok_and(|answer| answer["access"] == "restricted") {
                access = Access::Restricted;
            }
            if access == Access::Restricted && self.is_open_to_all(url) {
                self.context.warnings.push(format!(
                    "anyone can read {}: `{}` ignores `access`, so restrict the package in its own settings",
                    packed.package.id, self.registry
                ));
            }
            break;
        }
        Ok(access)
    }

    fn body(&self, packed: &Packed, tag: &str, access: Access) -> Result<Value> {
        let (name, version) = (self.name.as_str(), packed.package.id.version.to_string());
        let file = format!("{}-{version}.tgz", self.name.base());
        let mut entry = json!({ "name": name, "version": version, "_id": format!("{name}@{version}") });
        for (key, value) in version_fields(&packed.package, self.config.limits)? {
            entry[key] = value;
        }
        entry["dist"] = json!({
            "tarball": format!("{}/{name}/-/{file}", self.registry),
            "shasum": Algorithm::Sha1.digest(&packed.bytes).to_hex(),
            "integrity": packed.integrity.to_string(),
        });
        let mut body = json!({
            "_id": name, "name": name, "version": version, "access": access.as_str(),
            "description": packed.package.description.as_deref().unwrap_or_default(),
            "dependencies": entry["dependencies"], "dist-tags": { tag: version }, "versions": { &version: entry },
        });
        body["_attachments"][&file] =
            json!({ "content_type": "application/octet-stream", "length": packed.bytes.len() });
        body["_attachments"][&file]["data"] =
            base64::engine::general_purpose::STANDARD.encode(&packed.bytes).into();
        Ok(body)
    }

    fn too_large(&self, mut reply: Reply, packed: &Packed, encoded: usize) -> Error {
        reply.body = self.without_tokens(&reply.body);
        let message = format!(
            "`{}` refuses the upload as too large (413): the archive is {}, which base64 makes a request of {}",
            self.registry,
            size(packed.bytes.len() as u64),
            size(encoded as u64)
        );
        let hint = "ship fewer files, or raise the limit: `--max-upload` for gdn's server, `max_body_size` for \
                    Verdaccio, and that of any proxy in front";
        Error::new(Code::LimitExceeded, message, hint).with_details(reply.error().faults()[0].details.clone())
    }

    /// Whether a client with no token gets the document at `url`.
    fn is_open_to_all(&self, url: &str) -> bool {
        let mut stranger = Config::default();
        stranger.network = self.config.network;
        stranger.network.retries = 0;
        Http::new(&stranger).send(&Request::new(Method::GET, url, None)).and_then(Reply::success).is_ok()
    }
}

/// An upload that got no answer may have arrived, and some servers hang up on one that is too large.
fn cut_off(error: Error, packed: &Packed) -> Error {
    if error.code() != Code::Network {
        return error;
    }
    error.with_hint(format!(
        "see with `gdn package info {}` whether it arrived; if not, check that the server takes a request of {}",
        packed.package.id,
        size(packed.bytes.len() as u64 * 4 / 3)
    ))
}
