//! Unpublishing, deprecating and tagging. Goondan has a route for each; npm edits the whole document.

use gdn_core::project::config::Protocol;
use gdn_core::supply::http::Reply;
use gdn_core::supply::transport::Method;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use super::{Listing, Remote, escaped};
use crate::latest_tag::latest_after;

impl Remote<'_> {
    /// Removes one version, spelt as the registry spells it.
    pub(crate) fn unpublish_version(&self, version: &str) -> Result<()> {
        // Reads the document again, since the confirmation prompt may have been open for minutes.
        let listing = self.listing()?;
        if !listing.has(version) {
            return Err(listing.no_match(&self.name, version));
        }
        match self.protocol(&listing)? {
            Protocol::Goondan => self.change(Method::Delete, &format!("{}/{version}", listing.url), None)?,
            // npm has no packages without versions, so removing the last version removes the package.
            Protocol::Npm if listing.versions() == [version] => {
                self.change(Method::Delete, &self.revision_url(&listing)?, None)?
            }
            Protocol::Npm => self.remove_from_document(&listing, version)?,
        }
        self.confirm_removal(|current| current.is_none_or(|current| !current.has(version)))
    }

    /// Removes the package, if it still has only the versions in `seen`.
    pub(crate) fn unpublish_all(&self, seen: &Listing) -> Result<()> {
        let listing = self.listing()?;
        if let Some(new) = listing.versions().iter().find(|version| !seen.has(version)) {
            let message = format!("{}@{new} was published meanwhile, so nothing was removed", self.name);
            return Err(Error::new(Code::Rejected, message, "run this again to remove it too"));
        }
        let url = match self.protocol(&listing)? {
            Protocol::Goondan => listing.url.clone(),
            Protocol::Npm => self.revision_url(&listing)?,
        };
        self.change(Method::Delete, &url, None)?;
        self.confirm_removal(|current| {
            current.is_none_or(|current| seen.versions().iter().all(|old| !current.has(old)))
        })
    }

    /// Sets the message of each of `versions`; an empty one lifts the deprecation.
    pub(crate) fn deprecate(&self, listing: &Listing, versions: &[String], message: &str) -> Result<()> {
        if self.protocol(listing)? == Protocol::Goondan {
            let body = json!({ "message": message });
            let deprecate = |version| {
                let reply =
                    self.send(Method::Put, &format!("{}/{version}/deprecate", listing.url), Some(&body))?;
                if is_mistaken_for_publish(&reply) {
                    let message = format!("`{}` has no route for deprecating a version", self.registry);
                    return Err(Error::new(
                        Code::Rejected,
                        message,
                        "upgrade that server, or unpublish the version",
                    ));
                }
                self.accepted(reply).map(drop)
            };
            return versions.iter().try_for_each(deprecate);
        }
        let mut document = editable(listing);
        for version in versions {
            if let Some(entry) = document["versions"][version].as_object_mut() {
                entry.insert("deprecated".into(), json!(message));
            }
        }
        self.change(Method::Put, &self.npm_url(), Some(&document))
    }

    /// Points `tag` at `version`, or for `None` removes it.
    pub(crate) fn set_tag(&self, tag: &str, version: Option<&str>) -> Result<()> {
        let method = if version.is_some() { Method::Put } else { Method::Delete };
        let (path, body) = (format!("dist-tags/{tag}"), version.map(|version| json!(version)));
        self.change_setting(method, &path, body, "a tag", "publish a new version with `--tag`")
    }

    /// Changes a setting through `/-/package/<name>/<path>`, which not every server has. The package is known to exist,
    /// so a 404 means that the route is missing. `what` and `hint` go into that error.
    pub(super) fn change_setting(
        &self,
        method: Method,
        path: &str,
        body: Option<Value>,
        what: &str,
        hint: &str,
    ) -> Result<()> {
        let url = format!("{}/-/package/{}/{path}", self.registry, escaped(&self.name));
        let reply = self.send(method, &url, body.as_ref())?;
        if matches!(reply.status.code, 404 | 405 | 501) || is_mistaken_for_publish(&reply) {
            let message = format!("`{}` has no route for changing {what}", self.registry);
            return Err(Error::new(Code::Rejected, message, hint));
        }
        self.accepted(reply).map(drop)
    }

    /// Unpublishes `version` as npm does: uploads the document without it, then deletes its archive.
    fn remove_from_document(&self, listing: &Listing, version: &str) -> Result<()> {
        let mut document = editable(listing);
        document["versions"].as_object_mut().and_then(|versions| versions.shift_remove(version));
        let mut tags = listing.tags();
        tags.retain(|_, tagged| tagged != version);
        tags.entry("latest").or_insert(json!(latest_after(version, &listing.versions())));
        document["dist-tags"] = tags.into();
        self.change(Method::Put, &self.revision_url(listing)?, Some(&document))?;

        // The address is built here: the document's own link could name any file, on any host.
        let current = self.listing()?;
        let (base, revision) = (self.name.base(), current.revision().unwrap_or("0"));
        let reply = self.send(
            Method::Delete,
            &format!("{}/-/{base}-{version}.tgz/-rev/{revision}", self.npm_url()),
            None,
        )?;
        if !reply.status.is_success() && reply.status.code != 404 {
            let (name, status) = (&self.name, reply.status);
            self.context.warnings.push(
                Warning::Exposed,
                format!("{name}@{version} is unlisted, but the registry kept its archive: {status}"),
            );
        }
        Ok(())
    }

    /// Checks that a removal took effect, since some registries acknowledge an edit that they do not support.
    fn confirm_removal(&self, is_removed: impl FnOnce(Option<Listing>) -> bool) -> Result<()> {
        match self.find(&self.name).map(is_removed) {
            Ok(false) => {
                let message = format!(
                    "`{}` accepted the unpublish, but still lists what it should remove",
                    self.registry
                );
                Err(Error::new(
                    Code::Rejected,
                    message,
                    "check this registry's `protocol` in `.goondanrc`, or use its own tools",
                ))
            }
            // A failed check is not an error, since the registry has acknowledged the change.
            Ok(true) | Err(_) => Ok(()),
        }
    }

    fn npm_url(&self) -> String {
        format!("{}/{}", self.registry, escaped(&self.name))
    }

    fn revision_url(&self, listing: &Listing) -> Result<String> {
        let revision = listing.revision().ok_or_else(|| {
            let message =
                format!("`{}` gives no `_rev`, which npm's protocol needs for an unpublish", self.registry);
            Error::new(
                Code::Rejected,
                message,
                "use the registry's own tools, or set its `protocol` to `goondan` in `.goondanrc`",
            )
        })?;
        Ok(format!("{}/-rev/{revision}", self.npm_url()))
    }
}

/// Returns the document without its attachments, which would make a registry treat the edit as a publish.
fn editable(listing: &Listing) -> Value {
    let mut document = listing.document.clone();
    if let Some(fields) = document.as_object_mut() {
        fields.retain(|key, _| key != "_attachments" && key != "_revisions");
    }
    document
}

/// Returns whether the server mistook an edit for a publish. Early versions of Goondan's server do so for every PUT,
/// and answer "name mismatch".
fn is_mistaken_for_publish(reply: &Reply) -> bool {
    reply.status.code == 400 && String::from_utf8_lossy(&reply.body).to_lowercase().contains("name mismatch")
}
