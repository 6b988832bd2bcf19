//! Accepts connections, with limits so that no client can keep one open indefinitely or take them all.

use std::collections::HashMap;
use std::convert::Infallible;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::body::Body;
use futures_util::future::{Either, select};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;
use tokio_io_timeout::TimeoutStream;

use super::{Shared, handle};

/// How long a connection may take to send the head of its next request, and so how long it may stay idle.
const HEADER_TIMEOUT: Duration = Duration::from_secs(20);
/// How long writing a response may stall because the client is not reading.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_CONNECTIONS: u64 = 4096;
/// How long the requests in progress may take to finish once the server is told to stop.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(5);

/// Serves until `stop` completes, then finishes the requests in progress.
pub(super) async fn serve(listener: TcpListener, shared: Arc<Shared>, stop: impl Future<Output = ()>) {
    let (open, graceful, mut stop) = (Arc::new(OpenConnections::new()), GracefulShutdown::new(), pin!(stop));
    for id in 0.. {
        let stream = match select(pin!(listener.accept()), stop.as_mut()).await {
            Either::Left((Ok((stream, _)), _)) => stream,
            // The process has most likely run out of file descriptors.
            Either::Left((Err(_), _)) => {
                open.close_longest_idle();
                tokio::time::sleep(Duration::from_millis(10)).await;
                continue;
            }
            Either::Right(_) => break,
        };
        let Some(closing) = open.admit(id) else { continue };
        let (shared, table) = (shared.clone(), open.clone());
        let service = hyper::service::service_fn(move |request: hyper::Request<hyper::body::Incoming>| {
            let (shared, table) = (shared.clone(), table.clone());
            async move {
                table.set_idle_since(id, None);
                let response = handle(shared, request.map(Body::new)).await;
                table.set_idle_since(id, Some(Instant::now()));
                Ok::<_, Infallible>(response)
            }
        });
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT);
        let (connection, open) =
            (graceful.watch(builder.serve_connection(with_deadline(stream), service)), open.clone());
        tokio::spawn(async move {
            select(pin!(connection), pin!(closing.notified())).await;
            open.table().remove(&id);
        });
    }
    drop(listener);
    _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, graceful.shutdown()).await;
}

fn with_deadline(stream: TcpStream) -> TokioIo<std::pin::Pin<Box<TimeoutStream<TcpStream>>>> {
    _ = stream.set_nodelay(true);
    let mut stream = TimeoutStream::new(stream);
    stream.set_write_timeout(Some(WRITE_TIMEOUT));
    TokioIo::new(Box::pin(stream))
}

/// The open connections.
struct OpenConnections {
    max_connections: usize,
    table: Mutex<HashMap<u64, Connection>>,
}

struct Connection {
    /// `None` while one of its requests is being handled. Sending the answer's body counts as idle, so that clients which
    /// stop reading cannot hold every connection.
    idle_since: Option<Instant>,
    closing: Arc<Notify>,
}

impl OpenConnections {
    fn new() -> Self {
        // Each connection may need a second file descriptor, for an archive or an upload.
        let wanted = 2 * MAX_CONNECTIONS + 64;
        let files = rlimit::increase_nofile_limit(wanted).unwrap_or(wanted).min(wanted);
        Self { max_connections: (files.saturating_sub(64) / 2).max(8) as usize, table: Mutex::default() }
    }

    /// Admits a connection, and returns the signal that tells it to close. At the limit, an idle connection is closed
    /// to make room; if all are busy, it returns `None`.
    fn admit(&self, id: u64) -> Option<Arc<Notify>> {
        if self.table().len() >= self.max_connections && !self.close_longest_idle() {
            return None;
        }
        let closing = Arc::new(Notify::new());
        self.table().insert(id, Connection { idle_since: Some(Instant::now()), closing: closing.clone() });
        Some(closing)
    }

    /// Closes the connection that has been idle longest. Returns whether there was one.
    fn close_longest_idle(&self) -> bool {
        let mut table = self.table();
        let longest = table.iter().filter_map(|(id, connection)| Some((connection.idle_since?, *id))).min();
        longest
            .and_then(|(_, id)| table.remove(&id))
            .map(|connection| connection.closing.notify_one())
            .is_some()
    }

    fn set_idle_since(&self, id: u64, time: Option<Instant>) {
        self.table().entry(id).and_modify(|connection| connection.idle_since = time);
    }

    fn table(&self) -> MutexGuard<'_, HashMap<u64, Connection>> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
