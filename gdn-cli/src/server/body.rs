//! Reads request bodies within bounds of size, memory and patience.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, BodyDataStream, HttpBody};
use futures_util::StreamExt;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::answer::{Answer, Refusal};

/// How many bodies are held at once. One of the largest size counts as half of them.
pub(super) const SHARES: u32 = 8;

/// Room for the JSON around an archive, such as a README.
const ENVELOPE: u64 = 4 << 20;
const LONGEST_SILENCE: Duration = Duration::from_secs(30);
const LONGEST_DISCARD: Duration = Duration::from_secs(10);

/// A whole body, with its share of the memory.
pub(super) struct Received {
    pub(super) bytes: Vec<u8>,
    pub(super) share: Option<OwnedSemaphorePermit>,
}

/// Reads a body that may hold an archive of `largest` bytes in base64.
pub(super) async fn receive(body: Body, largest: u64, shares: &Arc<Semaphore>) -> Answer<Received> {
    let most = largest.div_ceil(3) * 4 + ENVELOPE;
    let announced = body.size_hint().upper().unwrap_or(most);
    let mut stream = body.into_data_stream();
    if announced > most {
        discard(stream).await;
        return Err(Refusal::too_large(largest));
    }
    let count = (announced * u64::from(SHARES / 2)).div_ceil(most).max(1);
    let share = shares.clone().acquire_many_owned(count as u32).await.ok();
    let mut bytes = Vec::new();
    loop {
        match timeout(LONGEST_SILENCE, stream.next()).await {
            Ok(None) => return Ok(Received { bytes, share }),
            Ok(Some(Ok(piece))) if (bytes.len() + piece.len()) as u64 <= most => {
                bytes.extend_from_slice(&piece)
            }
            Ok(Some(Ok(_))) => break,
            Ok(Some(Err(_))) | Err(_) => return Err(Refusal::invalid("the request's body was cut off")),
        }
    }
    drop((bytes, share));
    discard(stream).await;
    Err(Refusal::too_large(largest))
}

/// Lets a refused client finish sending. Most would otherwise report a broken connection, and not the refusal.
pub(super) async fn discard(mut stream: BodyDataStream) {
    _ = timeout(LONGEST_DISCARD, async { while let Some(Ok(_)) = stream.next().await {} }).await;
}
