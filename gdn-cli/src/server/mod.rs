//! A registry server for a team. It speaks Goondan's protocol and npm's, and keeps its data in one folder.
//!
//! Every package's record is in memory, so a read never waits for a write. A change is on disk, archive first,
//! before it is visible or acknowledged.

mod address;
mod archives;
mod body;
mod connections;
mod folder;
mod precondition;
mod read;
mod record;
mod render;
mod response;
mod route;
mod search;
mod tokens;
mod upload;
mod write;

use std::net::TcpListener;
use std::path::Path;
use std::sync::{Arc, mpsc};

pub(crate) use address::Address;
use axum::extract::Request;
use axum::http::Method;
use axum::response::Response;
use futures_util::future::select;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::{Code, Error, Result};
pub(crate) use tokens::{Grant, Tokens};
use tokio::sync::Semaphore;

use crate::ui::Ui;
use archives::Archives;
use folder::Folder;
use response::ApiError;
use route::Route;

/// How a server is set up.
pub(crate) struct Settings {
    pub(crate) address: Address,
    /// For uploads; `packed_size` is the largest archive.
    pub(crate) limits: Limits,
    pub(crate) tokens: Tokens,
}

/// A registry that has locked its folder, and is ready to listen.
pub(crate) struct Server {
    shared: Arc<Shared>,
    events: mpsc::Receiver<Event>,
}

impl Server {
    /// Reads the folder, and creates it if it is missing. It fails if another server has locked it.
    pub(crate) fn open(path: &Path, settings: Settings, warnings: &Warnings) -> Result<Self> {
        let (log, events) = mpsc::channel();
        let shared = Shared {
            folder: Folder::open(path, warnings)?,
            archives: Archives::default(),
            uploads: Arc::new(Semaphore::new(body::MEMORY_PERMITS as usize)),
            settings,
            log,
        };
        Ok(Self { shared: Arc::new(shared), events })
    }

    /// Serves until SIGINT or SIGTERM, and logs each change. `on_ready` runs once the signal handlers are installed.
    pub(crate) fn run(self, listener: TcpListener, ui: &Ui, on_ready: impl FnOnce()) -> Result<()> {
        let failed = |cause: std::io::Error| {
            Error::new(
                Code::Io,
                format!("cannot start the server: {cause}"),
                "check the limits on threads and files",
            )
        };
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().map_err(failed)?;
        let _entered = runtime.enter();
        listener.set_nonblocking(true).map_err(failed)?;
        let listener = tokio::net::TcpListener::from_std(listener).map_err(failed)?;
        let (signal, log) = (stop_signal().map_err(failed)?, self.shared.log.clone());
        runtime.spawn(async move {
            connections::serve(listener, self.shared, signal).await;
            _ = log.send(Event::Stopped);
        });
        on_ready();
        // Only this thread prints, so a blocked terminal holds up no request.
        for event in self.events {
            match event {
                Event::Changed(verb, what) => ui.status(verb, what),
                Event::Failed(error) => ui.warn(&Warning::RegistryFolder.saying(&error.faults()[0].message)),
                Event::Stopped => break,
            }
        }
        Ok(())
    }
}

struct Shared {
    folder: Folder,
    archives: Archives,
    /// Bounds the memory of the bodies that are being checked.
    uploads: Arc<Semaphore>,
    settings: Settings,
    log: mpsc::Sender<Event>,
}

enum Event {
    Changed(&'static str, String),
    Failed(Error),
    Stopped,
}

async fn handle(shared: Arc<Shared>, request: Request) -> Response {
    let (head, body) = request.into_parts();
    let is_read = matches!(head.method, Method::GET | Method::HEAD);
    let path = shared.settings.address.own_path(head.uri.path());
    // A trailing slash is ignored only for reads: with the variable unset, `DELETE /name/$VERSION` must not be treated
    // as `DELETE /name`.
    let route = path.and_then(|path| Route::parse(if is_read { path.trim_end_matches('/') } else { path }));
    let outcome = match route {
        // This is a 403 because npm prints the message of a 403, but replaces that of a 400 with its own.
        None if path.is_some_and(route::is_login) => Err(ApiError::forbidden(
            "this registry has tokens and no passwords; get one from its operator, then run `gdn login`, or for npm \
             `npm config set //HOST:PORT/:_authToken TOKEN`",
        )),
        None => Err(ApiError::no_route()),
        Some(route) if !route.methods().split(", ").any(|method| head.method == method) => {
            Err(ApiError::WrongMethod(route.methods()))
        }
        Some(route) if is_read => read::handle(&shared, route, &head).await,
        Some(route) => write::handle(&shared, route, &head, body).await,
    };
    outcome.unwrap_or_else(|error| error.into_response(|cause| _ = shared.log.send(Event::Failed(cause))))
}

#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move { _ = select(Box::pin(interrupt.recv()), Box::pin(terminate.recv())).await })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c};
    let (mut interrupt, mut terminate) = (ctrl_c()?, ctrl_break()?);
    Ok(async move { _ = select(Box::pin(interrupt.recv()), Box::pin(terminate.recv())).await })
}
