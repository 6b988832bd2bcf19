//! Reads request bodies, with limits on size, memory and time.

use std::io::{Read, Seek, Write};
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, BodyDataStream, HttpBody};
use futures_util::StreamExt;
use gdn_core::support::error::IoContext;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::block_in_place;
use tokio::time::{Instant, timeout, timeout_at};

use super::response::{ApiError, HandlerResult};

/// The number of permits that bound the memory for bodies. A body of the maximum size takes half of them.
pub(super) const MEMORY_PERMITS: u32 = 8;

/// Room for the JSON around an archive, such as a README.
const ENVELOPE: u64 = 4 << 20;
/// A body must deliver [`MIN_BYTES_PER_PERIOD`] bytes in each such period, or end.
const PERIOD: Duration = Duration::from_secs(30);
const MIN_BYTES_PER_PERIOD: u64 = 64 << 10;
/// A larger body is buffered in a temporary file until it is complete.
const MAX_IN_MEMORY_SIZE: usize = 64 << 10;
const DISCARD_TIMEOUT: Duration = Duration::from_secs(10);

/// A complete body, with its memory permits.
pub(super) struct Received {
    pub(super) bytes: Vec<u8>,
    pub(super) permit: Option<OwnedSemaphorePermit>,
}

/// Reads a body that may hold an archive of `max_archive_size` bytes in base64. It takes its permits only once the
/// body is complete, so a slow client blocks nobody else.
pub(super) async fn receive(
    body: Body,
    max_archive_size: u64,
    permits: &Arc<Semaphore>,
) -> HandlerResult<Received> {
    let max_body_size = max_archive_size.div_ceil(3) * 4 + ENVELOPE;
    let content_length = body.size_hint().upper().unwrap_or(max_body_size);
    let mut stream = body.into_data_stream();
    if content_length > max_body_size {
        discard(stream).await;
        return Err(ApiError::too_large(max_archive_size));
    }
    let scratch = std::env::temp_dir();
    let mut spool = tempfile::spooled_tempfile_in(MAX_IN_MEMORY_SIZE, &scratch);
    let (mut received, mut due, mut deadline) = (0, MIN_BYTES_PER_PERIOD, Instant::now() + PERIOD);
    while let Some(chunk) = timeout_at(deadline, stream.next()).await.map_err(|_| ApiError::too_slow())? {
        let chunk = chunk.map_err(|_| ApiError::invalid("the request's body was cut off"))?;
        received += chunk.len() as u64;
        if received > max_body_size {
            discard(stream).await;
            return Err(ApiError::too_large(max_archive_size));
        }
        spool.write_all(&chunk).io_context("write to", &scratch)?;
        if received >= due {
            (due, deadline) = (received + MIN_BYTES_PER_PERIOD, Instant::now() + PERIOD);
        }
    }
    let count = (received * u64::from(MEMORY_PERMITS / 2)).div_ceil(max_body_size).max(1);
    let permit = permits.clone().acquire_many_owned(count as u32).await.ok();
    let mut bytes = Vec::with_capacity(received as usize);
    block_in_place(|| spool.rewind().and_then(|()| spool.read_to_end(&mut bytes)))
        .io_context("read in", &scratch)?;
    Ok(Received { bytes, permit })
}

/// Reads and drops the rest of a refused request's body. Most clients would otherwise report a broken connection
/// instead of the error response.
pub(super) async fn discard(mut stream: BodyDataStream) {
    _ = timeout(DISCARD_TIMEOUT, async { while let Some(Ok(_)) = stream.next().await {} }).await;
}
