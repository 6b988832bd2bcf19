//! Publishes with one body that both protocols accept.

use base64::Engine;
use gdn_core::model::integrity::Algorithm;
use gdn_core::model::name::PackageId;
use gdn_core::model::name::parse_version;
use gdn_core::project::manifest::Access;
use gdn_core::supply::http::Reply;
use gdn_core::supply::transport::Method;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::{Map, Value, json};

use super::Remote;
use super::listing::stated_access;
use crate::client::npm::document_urls;
use crate::ui::size;

/// One version that is ready to be published.
pub(crate) struct Upload<'a> {
    pub(crate) id: &'a PackageId,
    pub(crate) description: Option<&'a str>,
    /// The access that its manifest states, if any.
    pub(crate) access: Option<Access>,
    /// The fields of its version's document, besides `name`, `version` and `dist`.
    pub(crate) fields: Map<String, Value>,
    /// Its tarball.
    pub(crate) bytes: &'a [u8],
}

impl Remote<'_> {
    /// Checks an upload against the published package, and returns the access to send and the URLs to try. Only
    /// `access_flag`, from `--access`, can make an existing package public. npm's documents do not state the access, so
    /// a manifest's `public` is not sent there; without an access in the request, a registry keeps the current one.
    pub(crate) fn preview(
        &self,
        upload: &Upload<'_>,
        tag: &str,
        access_flag: Option<Access>,
    ) -> Result<(Option<Access>, Vec<String>)> {
        let id = upload.id;
        let Some(listing) = self.find(&self.name)? else {
            return Ok((access_flag.or(upload.access), document_urls(&self.registry, &self.name)));
        };
        if listing.has(&id.version.to_string()) {
            let message = format!("{id} is already published on `{}`, and cannot change", self.registry);
            return Err(Error::new(Code::Rejected, message, super::RAISE_VERSION_HINT));
        }
        let tagged = listing.tags().get(tag).and_then(|version| parse_version(version.as_str()?).ok());
        if let Some(higher) = tagged.filter(|tagged| *tagged > id.version) {
            self.context.warn(
                Warning::Tag,
                format!("`{tag}` moves down from {higher} to {id}; another `--tag` would leave it"),
            );
        }
        let default_access = match listing.access() {
            Some(Access::Restricted) => Some(Access::Restricted),
            Some(Access::Public) => upload.access,
            None => upload.access.filter(|access| *access == Access::Restricted),
        };
        Ok((access_flag.or(default_access), vec![listing.url]))
    }

    /// Uploads `upload`, and returns the access that it has, if that is known.
    pub(crate) fn publish(
        &self,
        upload: &Upload<'_>,
        tag: &str,
        access_flag: Option<Access>,
    ) -> Result<Option<Access>> {
        let (mut access, urls) = self.preview(upload, tag, access_flag)?;
        let mut body = self.body(upload, tag);
        if let Some(access) = access {
            body["access"] = json!(access.as_str());
            // Older gdn servers, which lack the access route, make a package public unless this is true.
            body["accessIsDefault"] = json!(access_flag.is_none());
        }
        for (index, url) in urls.iter().enumerate() {
            let reply =
                self.put(url, &body, upload).map_err(|error| interrupted_upload_error(error, upload))?;
            let answer = match reply.status.code {
                400 | 404 | 405
                    if index + 1 < urls.len() && (reply.status.code != 400 || self.rejects_url(url)) =>
                {
                    continue;
                }
                413 => return Err(self.too_large(reply, upload, body.to_string().len())),
                _ => self.accepted(reply)?.body,
            };
            // gdn's server remembers the access of a package whose versions were all unpublished.
            let answer: Value = serde_json::from_slice(&answer).unwrap_or_default();
            access = stated_access(&answer).or(access);
            if access_flag == Some(Access::Public) && access == Some(Access::Restricted) {
                self.send_access(Access::Public).map_err(|error| still_restricted_error(error, upload))?;
                access = access_flag;
            }
            if access == Some(Access::Restricted) {
                self.warn_if_readable(url, upload.id);
            }
            break;
        }
        Ok(access)
    }

    /// Sends the upload. As in npm, the attachment's name includes the scope. Early versions of Goondan's server reject
    /// that, so the upload is then sent again without the scope.
    fn put(&self, url: &str, body: &Value, upload: &Upload<'_>) -> Result<Reply> {
        let reply = self.send(Method::Put, url, Some(body))?;
        let [with_scope, without] =
            [self.name.as_str(), self.name.base()].map(|name| format!("{name}-{}.tgz", upload.id.version));
        let response_text = String::from_utf8_lossy(&reply.body).to_lowercase();
        if reply.status.code != 400 || !response_text.contains("attachment") || with_scope == without {
            return Ok(reply);
        }
        let mut renamed = body.clone();
        renamed["_attachments"] = json!({ without: body["_attachments"][with_scope] });
        self.send(Method::Put, url, Some(&renamed))
    }

    /// Returns whether the server refuses this spelling of the package's address even for a read.
    fn rejects_url(&self, url: &str) -> bool {
        self.send(Method::Get, url, None).is_ok_and(|reply| reply.status.code == 400)
    }

    fn body(&self, upload: &Upload<'_>, tag: &str) -> Value {
        let (name, version) = (self.name.as_str(), upload.id.version.to_string());
        let file = format!("{}-{version}.tgz", self.name.base());
        let mut entry = json!({ "name": name, "version": version, "_id": format!("{name}@{version}") });
        for (key, value) in upload.fields.clone() {
            entry[key] = value;
        }
        entry["dist"] = json!({
            "tarball": format!("{}/{name}/-/{file}", self.registry),
            "shasum": Algorithm::Sha1.digest(upload.bytes).to_hex(),
            "integrity": Algorithm::Sha512.digest(upload.bytes).to_string(),
        });
        let mut body = json!({
            "_id": name, "name": name, "version": version,
            "description": upload.description.unwrap_or_default(),
            "dependencies": entry["dependencies"], "dist-tags": { tag: version }, "versions": { &version: entry },
        });
        let file = format!("{name}-{version}.tgz");
        body["_attachments"][&file] =
            json!({ "content_type": "application/octet-stream", "length": upload.bytes.len() });
        body["_attachments"][&file]["data"] =
            base64::engine::general_purpose::STANDARD.encode(upload.bytes).into();
        body
    }

    fn too_large(&self, reply: Reply, upload: &Upload<'_>, request_size: usize) -> Error {
        let message = format!(
            "`{}` refuses the upload as too large (413): the archive is {}, which base64 makes a request of {}",
            self.registry,
            size(upload.bytes.len() as u64),
            size(request_size as u64)
        );
        let hint = "ship fewer files, or raise the limit: `--max-upload` for gdn's server, `max_body_size` for \
                    Verdaccio, and that of any proxy in front";
        Error::new(Code::LimitExceeded, message, hint).with_details(reply.error().faults()[0].details.clone())
    }
}

/// Returns the error for a version that was published but is still restricted. Publishing it again would fail.
fn still_restricted_error(error: Error, upload: &Upload<'_>) -> Error {
    error
        .with_details([format!("{} is published, but still restricted", upload.id)])
        .with_hint(format!("open it with `gdn access {} public`", upload.id.name))
}

/// Returns the error for an upload that got no response. It may have arrived, and some servers hang up on one that is
/// too large.
fn interrupted_upload_error(error: Error, upload: &Upload<'_>) -> Error {
    if error.code() != Code::Network {
        return error;
    }
    error.with_hint(format!(
        "see with `gdn info {}` whether it arrived; if not, check that the server takes a request of {}",
        upload.id,
        size(upload.bytes.len() as u64 * 4 / 3)
    ))
}
