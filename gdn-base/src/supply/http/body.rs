//! Reads a body within bounds of size and time.

use std::io::{self, Read};
use std::time::Instant;

use super::resume::Partial;
use super::{Failure, Response, explain};
use crate::project::config::Config;
use crate::supply::transport::root_cause;
use crate::support::error::{Code, Error, Result};
use crate::support::limits::{Limit, Limits};
use crate::support::stream;

/// The rate, in bytes per second, below which a download counts as stalled, so that it cannot hang a build.
pub(super) const MIN_DOWNLOAD_RATE: u64 = 1024;

/// Passes the body to `sink` in chunks. `offset` is the number of bytes that earlier attempts received.
pub(super) fn read(
    response: &mut Response,
    config: &Config,
    (limits, limit): (Limits, Limit),
    offset: u64,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<(), Failure> {
    let (url, announced) =
        (response.url.clone(), response.content_length().map(|len| len.saturating_add(offset)));
    let broken =
        |how: String| Failure::Retryable(Error::new(Code::Network, how, explain::CHECK_CONNECTION), None);
    let mut buffer = vec![0; 128 << 10];
    let mut received = offset;
    let (mut window_start, mut received_before) = (Instant::now(), offset);
    loop {
        if received.max(announced.unwrap_or(0)) > limits.get(limit) {
            return Err(limits.exceeded(limit, &format!("the answer from `{url}` is too large")).into());
        }
        let count = response.raw.body.read(&mut buffer).map_err(|cause| {
            let of = announced.map(|total| format!(" of {total}")).unwrap_or_default();
            let is_timeout = cause.kind() == io::ErrorKind::TimedOut;
            let why = if is_timeout { "timed out".to_owned() } else { root_cause(&cause) };
            broken(format!("the download of `{url}` was cut off after {received}{of} bytes: {why}"))
        })?;
        if count == 0 {
            return Ok(());
        }
        sink(&buffer[..count])?;
        received += count as u64;
        if window_start.elapsed() >= config.network.timeout {
            if received - received_before < MIN_DOWNLOAD_RATE * config.network.timeout.as_secs() {
                return Err(broken(format!(
                    "the download of `{url}` is too slow: under {MIN_DOWNLOAD_RATE} bytes a second"
                )));
            }
            (window_start, received_before) = (Instant::now(), received);
        }
    }
}

/// Appends the body to `partial`, and fails unless the file is then complete.
pub(super) fn read_into(
    response: &mut Response,
    config: &Config,
    limits: Limits,
    partial: &mut Partial,
    progress: &dyn Fn(u64, Option<u64>),
) -> Result<(), Failure> {
    let (mut size, total) = (partial.pending.size(), partial.total);
    partial.pending.append_stream(|append| {
        read(response, config, (limits, Limit::PackedSize), size, |chunk| {
            append(chunk)?;
            size += chunk.len() as u64;
            progress(size, total);
            Ok(())
        })
    })?;
    check_complete(response, partial, limits)
}

/// Fails if a download is empty, or was truncated without an error. It would otherwise be reported as a hash
/// mismatch.
fn check_complete(
    response: &Response,
    Partial { pending, total, .. }: &Partial,
    limits: Limits,
) -> Result<(), Failure> {
    let has_framing = total.is_some() || response.raw.headers.get("transfer-encoding").is_some();
    let is_cut = match stream::head(pending.reader()?, 2)[..] {
        [] | [0x1F] => true,
        [0x1F, 0x8B] if !has_framing => {
            stream::skip(flate2::read::GzDecoder::new(pending.reader()?), limits.unpacked_size)
                .is_err_and(|error| error.kind() == io::ErrorKind::UnexpectedEof)
        }
        _ => {
            response.raw.headers.get("content-range").is_some()
                && total.is_some_and(|it| it != pending.size())
        }
    };
    if is_cut {
        let url = &response.url;
        let (message, hint) = match pending.size() {
            0 => (
                format!("the download of `{url}` is empty, or was cut off after 0 bytes"),
                "check that the file has content, since an empty download is never taken",
            ),
            size => {
                (format!("the download of `{url}` was cut off after {size} bytes"), explain::CHECK_CONNECTION)
            }
        };
        return Err(Failure::Retryable(Error::new(Code::Network, message, hint), None));
    }
    Ok(())
}
