//! `gdn registry serve`.

use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};

use gdn_core::model::url::Url;
use gdn_core::project::config::Location;
use gdn_core::support::env::Var;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::context::Context;
use crate::server::{Address, Server, Settings, Tokens};

/// Run a registry for gdn and npm, with all its state in one folder
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn registry serve ./registry
  gdn registry serve /srv/gdn --listen 127.0.0.1:8080 --public-url https://example.com/packages")]
pub(crate) struct Args {
    /// The registry's folder; it is created if need be
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// HOST:PORT, or a port on loopback; port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:4873")]
    listen: String,
    /// The address that clients use [default: from each request's Host and X-Forwarded headers]
    #[arg(long, value_name = "URL")]
    public_url: Option<String>,
    /// Serve under this path, for a proxy that does not strip it
    #[arg(long, value_name = "PATH")]
    prefix: Option<String>,
    /// The largest archive to accept, in MiB
    #[arg(long, value_name = "MIB", default_value_t = 64, value_parser = clap::value_parser!(u64).range(1..=4096))]
    max_upload: u64,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (prefix, public_url) = (self.checked_prefix()?, self.checked_public_url()?);
        let limits = Limits { packed_size: self.max_upload << 20, ..context.config(&self.folder)?.limits };
        let tokens = Tokens::new(&self.folder, context.env.text(Var::RegistryToken));
        let can_write = tokens.can_anyone_write()?;
        let bound = match self.listen.parse::<u16>() {
            Ok(port) => TcpListener::bind((Ipv4Addr::LOCALHOST, port)),
            Err(_) => TcpListener::bind(&self.listen),
        };
        let (local, listener) =
            bound.and_then(|listener| Ok((listener.local_addr()?, listener))).map_err(|cause| {
                let code =
                    if cause.kind() == std::io::ErrorKind::InvalidInput { Code::Usage } else { Code::Io };
                let hint = "give a free address, such as `--listen 127.0.0.1:8080`";
                Error::new(code, format!("cannot listen on `{}`: {cause}", self.listen), hint)
            })?;
        let url = format!("http://{local}{prefix}");
        let settings = Settings { address: Address { local, prefix, public_url }, limits, tokens };
        let server = Server::open(&self.folder, settings, &context.warnings)?;
        if !can_write {
            let folder = self.folder.display();
            context.warnings.push(
                Warning::RegistryFolder,
                format!("no one can publish until you run `gdn registry token create {folder}`"),
            );
        }
        if !local.ip().is_loopback() {
            context.warnings.push(
                Warning::Exposed,
                "this server has no TLS, so tokens cross the network in the clear unless a proxy adds it",
            );
        }
        server.run(listener, &context.ui, || {
            context.ui.report(&json!({ "url": url }), [format!("Listening on {url}")]);
            context.flush_warnings();
        })
    }

    fn checked_prefix(&self) -> Result<String> {
        let path = format!("/{}", self.prefix.as_deref().unwrap_or_default().trim_matches('/'));
        if !Address::is_prefix(&path) {
            return Err(Error::new(
                Code::Usage,
                "`--prefix` is not a plain path",
                "write it as `--prefix /packages`",
            ));
        }
        Ok(path.trim_end_matches('/').to_owned())
    }

    fn checked_public_url(&self) -> Result<Option<String>> {
        let Some(text) = &self.public_url else { return Ok(None) };
        match Location::parse(text, Path::new(".")) {
            Ok(Location::Url(url)) if Url::parse(&url).is_some() => Ok(Some(url)),
            _ => {
                let hint = "write it as `https://example.com/packages`, with no credentials or query";
                Err(Error::new(Code::Usage, "`--public-url` is not a plain URL", hint))
            }
        }
    }
}
