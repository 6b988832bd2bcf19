//! Keeps connections open for the next request to the same server.

use std::io::{BufRead, BufReader, ErrorKind};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use gdn_base::supply::transport::{RawRequest, Route};

use super::connect::Stream;

const MAX_IDLE_CONNECTIONS: usize = 16;

/// Routers silently drop idle connections, and a request on a dropped one would hang until its timeout.
const MAX_IDLE_TIME: Duration = Duration::from_secs(15);

/// A stream, with the origin and the route that it is connected to.
pub(super) struct Connection {
    pub(super) stream: BufReader<Box<dyn Stream>>,
    origin: String,
    route: Route,
}

impl Connection {
    pub(super) fn new(request: &RawRequest<'_>, stream: Box<dyn Stream>) -> Self {
        Self { stream: BufReader::new(stream), origin: request.url.origin(), route: request.route.clone() }
    }

    /// Returns whether the server has neither closed it nor sent anything since the last answer. Extra bytes would be
    /// mistaken for the start of the next answer.
    fn is_quiet(&mut self) -> bool {
        let socket = self.stream.get_mut().socket();
        socket.allow(MAX_IDLE_TIME);
        socket.set_nonblocking(true).is_ok()
            && self.stream.fill_buf().is_err_and(|cause| cause.kind() == ErrorKind::TimedOut)
            && self.stream.get_mut().socket().set_nonblocking(false).is_ok()
    }
}

/// The idle connections, the oldest first, each with the time of its last use.
#[derive(Default)]
pub(super) struct Pool(Mutex<Vec<(Connection, Instant)>>);

impl Pool {
    /// Removes and returns a connection that can carry `request`.
    pub(super) fn take(&self, request: &RawRequest<'_>) -> Option<Connection> {
        let (mut idle, origin) =
            (self.0.lock().unwrap_or_else(PoisonError::into_inner), request.url.origin());
        loop {
            let index = idle.iter().rposition(|(it, _)| it.origin == origin && it.route == request.route)?;
            let (mut connection, last_use) = idle.remove(index);
            if last_use.elapsed() < MAX_IDLE_TIME && connection.is_quiet() {
                return Some(connection);
            }
        }
    }

    pub(super) fn put(&self, connection: Connection) {
        let mut idle = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if idle.len() == MAX_IDLE_CONNECTIONS {
            idle.remove(0);
        }
        idle.push((connection, Instant::now()));
    }
}
