//! Reads a body within bounds of size and time.

use std::io::{self, Read};
use std::time::Instant;

use super::{Failure, Response, explain};
use crate::model::url::Url;
use crate::project::config::Config;
use crate::supply::store::Incoming;
use crate::supply::transport::root_cause;
use crate::support::error::{Code, Error, Result};
use crate::support::limits::{Limit, Limits};

/// Bytes per second below which a transfer counts as stalled, so that a slow drip cannot hang a build.
const SLOWEST: u64 = 1024;

/// Hands the body to `sink`, piece by piece.
pub(super) fn read(
    response: &mut Response,
    config: &Config,
    limit: Limit,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<(), Failure> {
    let (url, announced) = (response.url.clone(), announced_len(response));
    let broken =
        |how: String| Failure::Passing(Error::new(Code::Network, how, explain::CHECK_CONNECTION), None);
    let mut buffer = vec![0; 128 << 10];
    let mut received = 0;
    let (mut window_start, mut received_before) = (Instant::now(), 0);
    loop {
        if received.max(announced.unwrap_or(0)) > config.limits.get(limit) {
            return Err(config
                .limits
                .exceeded(limit, &format!("the answer from `{url}` is too large"))
                .into());
        }
        let count = response.answer.body.read(&mut buffer).map_err(|cause| {
            let of = announced.map(|total| format!(" of {total}")).unwrap_or_default();
            let is_silence = cause.kind() == io::ErrorKind::TimedOut;
            let why = if is_silence { "timed out".to_owned() } else { root_cause(&cause) };
            broken(format!("the download of `{url}` was cut off after {received}{of} bytes: {why}"))
        })?;
        if count == 0 {
            return Ok(());
        }
        sink(&buffer[..count])?;
        received += count as u64;
        if window_start.elapsed() >= config.network.timeout {
            if received - received_before < SLOWEST * config.network.timeout.as_secs() {
                return Err(broken(format!(
                    "the download of `{url}` is too slow: under {SLOWEST} bytes a second"
                )));
            }
            (window_start, received_before) = (Instant::now(), received);
        }
    }
}

/// Fails for a download that is empty, or cut off with no length to show it. Else it would pass for a changed archive.
pub(super) fn check_whole(response: &Response, incoming: &Incoming, limits: Limits) -> Result<(), Failure> {
    let has_framing = ["content-length", "transfer-encoding"]
        .iter()
        .any(|name| response.answer.headers.get(name).is_some());
    let mut magic = Vec::new();
    _ = incoming.reader()?.take(2).read_to_end(&mut magic);
    let is_cut = match magic[..] {
        [] | [0x1F] => true,
        [0x1F, 0x8B] if !has_framing => {
            let mut inflated = flate2::read::GzDecoder::new(incoming.reader()?).take(limits.unpacked_size);
            io::copy(&mut inflated, &mut io::sink())
                .is_err_and(|error| error.kind() == io::ErrorKind::UnexpectedEof)
        }
        _ => false,
    };
    if is_cut {
        let url = &response.url;
        let message = format!("the download of `{url}` was cut off after {} bytes", incoming.size());
        return Err(Failure::Passing(Error::new(Code::Network, message, explain::CHECK_CONNECTION), None));
    }
    Ok(())
}

/// Whether the server says that it compressed the body.
pub(super) fn is_encoded(response: &Response) -> bool {
    response
        .answer
        .headers
        .get("content-encoding")
        .is_some_and(|value| value.to_ascii_lowercase().contains("gzip"))
}

/// The length that the server gives for the body.
pub(super) fn announced_len(response: &Response) -> Option<u64> {
    response.answer.headers.get("content-length")?.parse().ok()
}

/// A body without its gzip layer, if it really has one.
pub(super) fn decoded(body: Vec<u8>, url: &Url, limits: Limits) -> Result<Vec<u8>> {
    if !body.starts_with(&[0x1F, 0x8B]) {
        return Ok(body);
    }

    let mut plain = Vec::new();
    let mut decoder = flate2::bufread::GzDecoder::new(body.as_slice());
    let damaged = |cause| {
        Error::new(Code::Network, format!("the answer from `{url}` is damaged: {cause}"), "try again")
    };
    decoder.by_ref().take(limits.metadata_size).read_to_end(&mut plain).map_err(damaged)?;
    if decoder.read(&mut [0]).map_err(damaged)? > 0 {
        return Err(limits.exceeded(Limit::MetadataSize, &format!("the answer from `{url}` is too large")));
    }
    Ok(plain)
}
