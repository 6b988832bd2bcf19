//! Changes who may read a package, through npm's access route.

use gdn_core::Result;
use gdn_core::project::manifest::Access;
use gdn_core::supply::http::{Reply, Request};
use gdn_core::supply::transport::Method;
use gdn_core::support::warning::Warning;
use serde_json::json;

use super::{Listing, Remote};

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
        let hint = "change it in the registry's own settings, or publish a new version with `--access`";
        let body = json!({ "access": access.as_str() });
        self.change_setting(Method::Post, "access", Some(body), "a package's access", hint)
    }

    /// Warns if a client with no token gets the document at `url`, although `what` should be restricted.
    pub(super) fn warn_if_readable(&self, url: &str, what: impl std::fmt::Display) {
        let mut anonymous = self.config.anonymous();
        anonymous.network.retries = 0;
        let reply = self.context.http(&anonymous).send(&Request::new(Method::Get, url, None));
        if reply.and_then(Reply::success).is_ok() {
            self.context.warnings.push(Warning::Exposed, format!(
                "anyone can read {what}: `{}` ignores `access`, so restrict the package in its own settings",
                self.registry
            ));
        }
    }
}
