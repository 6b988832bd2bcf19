//! Changes packages on a registry server, in Goondan's protocol or npm's.
//!
//! Every read here skips the cache and the mirrors: npm's changes are edits of the document, and one made from
//! an old copy would remove the versions that it lacks.

mod access;
mod dependents;
mod edit;
mod listing;
mod otp;
mod upload;

use gdn_core::model::name::PackageName;
use gdn_core::project::config::{Config, Protocol, Registry};
use gdn_core::supply::http::{Http, Reply, Request};
use gdn_core::supply::transport::Method;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
pub(crate) use listing::Listing;
use otp::Otp;
pub(crate) use otp::OtpOption;
use serde_json::Value;
pub(crate) use upload::Upload;

use super::npm::{document_urls, escaped, parse_json};
use super::offline_error;
use crate::context::Context;

/// Without this query, npm's registry answers from a cache.
const WRITE_QUERY: &str = "?write=true";
const MAX_OTP_ATTEMPTS: usize = 3;

const RAISE_VERSION_HINT: &str = "raise `metadata.version`, which in a goondan.yaml is `spec.version`";

/// One package on the server that its name is routed to.
pub(crate) struct Remote<'a> {
    pub(crate) name: PackageName,
    pub(crate) registry: Registry,
    context: &'a Context,
    config: &'a Config,
    http: Http<'a>,
    otp: Otp,
}

impl<'a> Remote<'a> {
    /// Finds the server for a package. It fails for a static index, which has no server.
    pub(crate) fn new(
        context: &'a Context,
        config: &'a Config,
        name: &PackageName,
        otp: &OtpOption,
    ) -> Result<Self> {
        let registry = config.registry_for(name)?;
        if registry.is_static() {
            let message =
                format!("the registry of `{name}` is the static index `{registry}`, which takes no requests");
            let hint =
                "change the index where it is kept, with `gdn index add` or `gdn index yank`, then upload it";
            return Err(Error::new(Code::ConfigInvalid, message, hint));
        }
        if context.flags.registry.is_some() && config.default_registry()? != registry {
            context.warn(
                Warning::IgnoredFlag,
                format!("the scope of `{name}` is routed to {registry}, so `--registry` does not apply"),
            );
        }
        Ok(Self {
            name: name.clone(),
            registry,
            context,
            config,
            http: context.http(config),
            otp: Otp::new(otp)?,
        })
    }

    /// Fetches the package's current document. A missing package is an error.
    pub(crate) fn listing(&self) -> Result<Listing> {
        self.find(&self.name)?.ok_or_else(|| super::not_found(self.config, &self.registry, &self.name))
    }

    fn find(&self, name: &PackageName) -> Result<Option<Listing>> {
        let urls = document_urls(&self.registry, name);
        // A 400 may only mean that the server rejects this encoding of the name. It is an error if every URL gets one.
        let mut remaining_urls = urls.len() - 1;
        for url in urls {
            let reply = self.send(Method::Get, &format!("{url}{WRITE_QUERY}"), None)?;
            match reply.status.code {
                404 | 410 => continue,
                400 if remaining_urls > 0 => {
                    remaining_urls -= 1;
                    continue;
                }
                _ => {}
            }
            let document = parse_json(&self.accepted(reply)?.body, &url)?;
            return Ok(Listing::new(url, document));
        }
        Ok(None)
    }

    /// Detects the server's protocol with read requests only. Trying one protocol's `DELETE` on the other's server
    /// could remove more than intended.
    fn protocol(&self, listing: &Listing) -> Result<Protocol> {
        if let Some(protocol) = self.registry.protocol {
            return Ok(protocol);
        }
        if listing.offers_goondan() {
            return Ok(Protocol::Goondan);
        }
        if listing.revision().is_some() {
            return Ok(Protocol::Npm);
        }
        let ping = self.send(Method::Get, &format!("{}/-/ping", self.registry), None)?;
        Ok(if ping.status.is_success() { Protocol::Npm } else { Protocol::Goondan })
    }

    fn send(&self, method: Method, url: &str, body: Option<&Value>) -> Result<Reply> {
        if self.config.is_offline() {
            return Err(offline_error(self.config, format!("`{}` must be asked", self.registry)));
        }
        let mut request = Request::new(method, url, Some(&self.registry));
        request.mirrors = false;
        request.headers.push(("accept", "application/json".to_owned()));
        request.body = body.map(|body| body.to_string().into_bytes());
        request.verbatim = method == Method::Get && url.ends_with(WRITE_QUERY);
        for codes_typed in 0.. {
            request.otp = self.otp.current();
            let reply = self.http.send(&request)?;
            if !reply.wants_otp() {
                return Ok(reply);
            }
            if codes_typed == MAX_OTP_ATTEMPTS {
                break;
            }
            self.otp.ask(&self.registry)?;
        }
        Err(self.otp.refusal(&self.registry))
    }

    /// Sends a change, which must be accepted.
    fn change(&self, method: Method, url: &str, body: Option<&Value>) -> Result<()> {
        self.accepted(self.send(method, url, body)?).map(drop)
    }

    fn accepted(&self, reply: Reply) -> Result<Reply> {
        if reply.status.is_success() {
            return reply.success();
        }

        let hint = match reply.status.code {
            // npm's registry answers 403 when the version exists already.
            403 if is_version_conflict(&reply) => RAISE_VERSION_HINT,
            400 | 422 => "correct what the registry objects to, then try again",
            404 | 405 | 501 => {
                "check the address and the token, and set this registry's `protocol` in `.goondanrc`"
            }
            409 => "look at the package with `gdn info`, then try again or choose another name or version",
            _ => return Err(reply.error()),
        };
        let error = reply.error();
        let fault = &error.faults()[0];
        Err(Error::new(Code::Rejected, &fault.message, hint).with_details(fault.details.clone()))
    }
}

fn is_version_conflict(reply: &Reply) -> bool {
    let response_text = String::from_utf8_lossy(&reply.body).to_lowercase();
    ["already exist", "previously published", "publish over"]
        .iter()
        .any(|words| response_text.contains(words))
}
