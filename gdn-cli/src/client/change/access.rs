//! Changes who may read a package, on npm's route for that.

use gdn_core::project::manifest::Access;
use gdn_core::supply::http::{Reply, Request};
use gdn_core::supply::transport::Method;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use super::edit::is_missing_route;
use super::{Listing, Remote, escaped};

impl Remote<'_> {
    /// Sets the access of every version of the package that `listing` describes.
    pub(crate) fn set_access(&self, listing: &Listing, access: Access) -> Result<()> {
        self.send_access(access)?;
        if access == Access::Restricted {
            self.warn_if_readable(&listing.url, &self.name);
        }
        Ok(())
    }

    pub(super) fn send_access(&self, access: Access) -> Result<()> {
        let url = format!("{}/-/package/{}/access", self.registry, escaped(&self.name));
        let reply = self.send(Method::Post, &url, Some(&json!({ "access": access.as_str() })))?;
        if is_missing_route(&reply) {
            let message = format!("`{}` has no route for changing a package's access", self.registry);
            let hint = "change it in the registry's own settings, or publish a new version with `--access`";
            return Err(Error::new(Code::Rejected, message, hint));
        }
        self.accepted(reply).map(drop)
    }

    /// Warns if a client with no token gets the document at `url`, although `what` should be restricted.
    pub(super) fn warn_if_readable(&self, url: &str, what: impl std::fmt::Display) {
        let mut stranger = self.config.anonymous();
        stranger.network.retries = 0;
        let reply = self.context.http(&stranger).send(&Request::new(Method::Get, url, None));
        if reply.and_then(Reply::success).is_ok() {
            self.context.warnings.push(format!(
                "anyone can read {what}: `{}` ignores `access`, so restrict the package in its own settings",
                self.registry
            ));
        }
    }
}
