//! Reads request bodies within bounds of size, memory and patience.

use std::io::{Read, Seek, Write};
use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, BodyDataStream, HttpBody};
use futures_util::StreamExt;
use gdn_core::support::error::IoContext;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::block_in_place;
use tokio::time::{Instant, timeout, timeout_at};

use super::answer::{Answer, Refusal};

/// How many bodies are held at once. One of the largest size counts as half of them.
pub(super) const SHARES: u32 = 8;

/// Room for the JSON around an archive, such as a README.
const ENVELOPE: u64 = 4 << 20;
/// A body must bring [`LEAST_PER_PERIOD`] bytes in each such time, or end.
const PERIOD: Duration = Duration::from_secs(30);
const LEAST_PER_PERIOD: u64 = 64 << 10;
/// A larger body waits in a file until it is whole.
const IN_MEMORY: usize = 64 << 10;
const LONGEST_DISCARD: Duration = Duration::from_secs(10);

/// A whole body, with its share of the memory.
pub(super) struct Received {
    pub(super) bytes: Vec<u8>,
    pub(super) share: Option<OwnedSemaphorePermit>,
}

/// Reads a body that may hold an archive of `largest` bytes in base64. It takes its share only once it is whole, so a
/// slow client holds up nobody else.
pub(super) async fn receive(body: Body, largest: u64, shares: &Arc<Semaphore>) -> Answer<Received> {
    let most = largest.div_ceil(3) * 4 + ENVELOPE;
    let announced = body.size_hint().upper().unwrap_or(most);
    let mut stream = body.into_data_stream();
    if announced > most {
        discard(stream).await;
        return Err(Refusal::too_large(largest));
    }
    let scratch = std::env::temp_dir();
    let mut spool = tempfile::spooled_tempfile_in(IN_MEMORY, &scratch);
    let (mut received, mut due, mut deadline) = (0, LEAST_PER_PERIOD, Instant::now() + PERIOD);
    while let Some(piece) = timeout_at(deadline, stream.next()).await.map_err(|_| Refusal::too_slow())? {
        let piece = piece.map_err(|_| Refusal::invalid("the request's body was cut off"))?;
        received += piece.len() as u64;
        if received > most {
            discard(stream).await;
            return Err(Refusal::too_large(largest));
        }
        spool.write_all(&piece).doing("write to", &scratch)?;
        if received >= due {
            (due, deadline) = (received + LEAST_PER_PERIOD, Instant::now() + PERIOD);
        }
    }
    let count = (received * u64::from(SHARES / 2)).div_ceil(most).max(1);
    let share = shares.clone().acquire_many_owned(count as u32).await.ok();
    let mut bytes = Vec::with_capacity(received as usize);
    block_in_place(|| spool.rewind().and_then(|()| spool.read_to_end(&mut bytes)))
        .doing("read in", &scratch)?;
    Ok(Received { bytes, share })
}

/// Lets a refused client finish sending. Most would otherwise report a broken connection, and not the refusal.
pub(super) async fn discard(mut stream: BodyDataStream) {
    _ = timeout(LONGEST_DISCARD, async { while let Some(Ok(_)) = stream.next().await {} }).await;
}
