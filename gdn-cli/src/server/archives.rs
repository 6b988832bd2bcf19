//! Archives as response bodies: small ones from a bounded cache, large ones straight from disk.

use std::collections::HashMap;
use std::io;
use std::path::Path;
use std::sync::{PoisonError, RwLock};

use axum::body::{Body, Bytes};
use futures_util::stream;
use tokio::fs::File;
use tokio::io::AsyncReadExt;

use super::record::Release;

const MAX_CACHED_SIZE: u64 = 256 << 10;
const CACHE_SIZE: usize = 16 << 20;
const CHUNK_SIZE: usize = 128 << 10;

#[derive(Default)]
pub(super) struct Archives(RwLock<Cache>);

#[derive(Default)]
struct Cache {
    by_integrity: HashMap<String, Bytes>,
    size: usize,
}

impl Archives {
    pub(super) fn cached(&self, release: &Release) -> Option<Body> {
        let cache = self.0.read().unwrap_or_else(PoisonError::into_inner);
        cache.by_integrity.get(&release.integrity).cloned().map(Body::from)
    }

    pub(super) async fn load(&self, release: &Release, path: &Path) -> io::Result<Body> {
        let mut file = File::open(path).await?;
        if file.metadata().await?.len() != release.size {
            return Err(io::Error::other("it does not have the size that it was published with"));
        }
        if release.size > MAX_CACHED_SIZE {
            return Ok(Body::from_stream(stream::try_unfold(file, next_chunk)));
        }
        let mut bytes = vec![0; release.size as usize];
        file.read_exact(&mut bytes).await?;
        let bytes = Bytes::from(bytes);
        let mut cache = self.0.write().unwrap_or_else(PoisonError::into_inner);
        // A full cache is simply emptied. That costs one disk read for each archive in use, but hits need no LRU
        // bookkeeping.
        if cache.size + bytes.len() > CACHE_SIZE {
            *cache = Cache::default();
        }
        cache.size += bytes.len();
        cache.by_integrity.insert(release.integrity.clone(), bytes.clone());
        Ok(bytes.into())
    }
}

async fn next_chunk(mut file: File) -> io::Result<Option<(Vec<u8>, File)>> {
    let mut chunk = Vec::with_capacity(CHUNK_SIZE);
    Ok((file.read_buf(&mut chunk).await? > 0).then_some((chunk, file)))
}
