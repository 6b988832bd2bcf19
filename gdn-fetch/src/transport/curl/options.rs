//! Writes the options of a request in the form of curl's configuration file.

use gdn_base::supply::transport::{RawRequest, SendError};

use crate::transport::message::request_headers;

/// The options that make curl send the address as it is, and pass the answer on as it is.
///
/// The built-in client does not check certificate revocation or use Kerberos, so both are turned off in curl too.
const FIXED: &str = "\
globoff
path-as-is
http1.1
raw
no-buffer
dump-header = \"-\"
suppress-connect-headers
ssl-no-revoke
socks5-basic
";

/// Lines of configuration. It has no `Debug`: it holds secrets.
#[derive(Clone, Default)]
pub(super) struct Options(Vec<u8>);

impl Options {
    /// Returns all options of `request` but those for its certificates.
    pub(super) fn of(request: &RawRequest<'_>) -> Result<Self, SendError> {
        let mut options = Self(FIXED.into());
        options.set("url", request.url.with_query().as_bytes());
        for (name, value) in request_headers(request)? {
            // curl omits a header that is written as `Name:`. `Name;` sends it with an empty value.
            let line = if value.trim().is_empty() { format!("{name};") } else { format!("{name}: {value}") };
            options.set("header", line.as_bytes());
        }
        match &request.route.proxy {
            Some(proxy) => options.set("proxy", proxy.address().as_bytes()),
            None => options.set("noproxy", b"*"),
        }
        // gdn enforces the timeout itself. These longer limits stop a curl that outlives a killed build script.
        let seconds = (request.timeout.as_secs().min(3600) * 2 + 1).to_string();
        options.set("connect-timeout", seconds.as_bytes());
        options.set("speed-time", seconds.as_bytes());
        Ok(options)
    }

    /// Adds an option. Quotes and line breaks in `value` are escaped, so it cannot inject another option.
    pub(super) fn set(&mut self, name: &str, value: &[u8]) {
        self.0.extend_from_slice(format!("{name} = \"").as_bytes());
        for &byte in value {
            match byte {
                b'"' | b'\\' => self.0.extend_from_slice(&[b'\\', byte]),
                b'\n' => self.0.extend_from_slice(b"\\n"),
                b'\r' => self.0.extend_from_slice(b"\\r"),
                _ => self.0.push(byte),
            }
        }
        self.0.extend_from_slice(b"\"\n");
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}
