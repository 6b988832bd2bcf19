//! A small HTTP server on loopback, for injecting faults, and a client for asking other servers.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;

/// A request that a [`Server`] got.
#[derive(Clone, Debug)]
pub struct Request {
    /// Its method.
    pub method: String,
    /// Its target, as sent.
    pub path: String,
    /// Its headers, with names in lower case.
    pub headers: BTreeMap<String, String>,
    /// Its body.
    pub body: Vec<u8>,
}

/// A whole answer.
#[derive(Clone, Debug)]
pub struct Response {
    /// Its status.
    pub status: u16,
    /// Its headers, with names in lower case.
    pub headers: BTreeMap<String, String>,
    /// Its body.
    pub body: Vec<u8>,
}

impl Response {
    /// An answer with no headers yet.
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: BTreeMap::new(), body: body.into() }
    }

    /// Adds a header.
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.insert(name.to_lowercase(), value.to_owned());
        self
    }

    /// Its bytes on the wire.
    pub fn to_bytes(&self) -> Vec<u8> {
        let headers: String =
            self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!(
            "HTTP/1.1 {} X\r\n{headers}content-length: {}\r\nconnection: close\r\n\r\n",
            self.status,
            self.body.len()
        );
        [head.as_bytes(), &self.body].concat()
    }

    /// Its body, as JSON.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body)
            .unwrap_or_else(|error| panic!("{error}: {}", String::from_utf8_lossy(&self.body)))
    }
}

/// A server that records its requests, and stops when dropped.
pub struct Server {
    address: SocketAddr,
    requests: Arc<Mutex<Vec<Request>>>,
    stopped: Arc<AtomicBool>,
    acceptor: Option<thread::JoinHandle<()>>,
}

impl Server {
    /// Answers with `handler`.
    pub fn new(handler: impl Fn(&Request) -> Response + Send + Sync + 'static) -> Self {
        Self::raw(move |request, stream| stream.write_all(&handler(request).to_bytes()))
    }

    /// Serves each body at its path.
    pub fn files(files: impl IntoIterator<Item = (impl Into<String>, Vec<u8>)>) -> Self {
        let files: BTreeMap<String, Vec<u8>> =
            files.into_iter().map(|(path, body)| (path.into(), body)).collect();
        Self::new(move |request| {
            files.get(&request.path).map_or(Response::new(404, ""), |body| Response::new(200, body.clone()))
        })
    }

    /// Leaves the connection to `handler`, which may stall, drip or hang up.
    pub fn raw(handler: impl Fn(&Request, &mut TcpStream) -> io::Result<()> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, handler) = (listener.local_addr().unwrap(), Arc::new(handler));
        let (requests, stopped) = (Arc::<Mutex<Vec<Request>>>::default(), Arc::<AtomicBool>::default());
        let (log, stop) = (requests.clone(), stopped.clone());
        let acceptor = thread::spawn(move || {
            for mut stream in listener.incoming().flatten().take_while(|_| !stop.load(Ordering::SeqCst)) {
                let (handler, log) = (handler.clone(), log.clone());
                thread::spawn(move || -> io::Result<()> {
                    let mut reader = BufReader::new(stream.try_clone()?);
                    let (line, headers) = read_head(&mut reader)?;
                    let mut body =
                        vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
                    reader.read_exact(&mut body)?;
                    let request = Request { method: line[0].clone(), path: line[1].clone(), headers, body };
                    log.lock().unwrap().push(request.clone());
                    handler(&request, &mut stream)
                });
            }
        });
        Self { address, requests, stopped, acceptor: Some(acceptor) }
    }

    /// The URL of `path`, which is empty or begins with `/`.
    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// Removes and returns the requests so far.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        _ = TcpStream::connect(self.address);
        _ = self.acceptor.take().map(thread::JoinHandle::join);
    }
}

/// A loopback port that was free a moment ago.
pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Sends one HTTP/1.0 request, whose answer is never chunked, to a loopback `url`, exactly as it is written.
pub fn http(method: &str, url: &str, headers: &[(&str, &str)], body: &[u8]) -> io::Result<Response> {
    let rest = url.strip_prefix("http://127.0.0.1:").expect("a loopback URL");
    let (port, path) = rest.split_once('/').unwrap_or((rest, ""));
    let mut stream = TcpStream::connect(format!("127.0.0.1:{port}"))?;
    let has_host = headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("host"));
    let host = if has_host { String::new() } else { format!("host: 127.0.0.1:{port}\r\n") };
    let headers: String = headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    let head = format!("{method} /{path} HTTP/1.0\r\n{host}{headers}content-length: {}\r\n\r\n", body.len());
    // A server may answer before it has read everything.
    _ = stream.write_all(&[head.as_bytes(), body].concat());
    let mut reader = BufReader::new(stream);
    let (line, headers) = read_head(&mut reader)?;
    let mut body = Vec::new();
    let length = headers.get("content-length").and_then(|length| length.parse().ok()).unwrap_or(u64::MAX);
    reader.take(length).read_to_end(&mut body)?;
    Ok(Response { status: line[1].parse().map_err(io::Error::other)?, headers, body })
}

fn read_head(reader: &mut impl BufRead) -> io::Result<(Vec<String>, BTreeMap<String, String>)> {
    let mut lines = reader.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let first: Vec<String> = lines.next().unwrap_or_default().split(' ').map(str::to_owned).collect();
    let headers = lines.filter_map(|line| {
        line.split_once(':').map(|(name, value)| (name.to_lowercase(), value.trim().to_owned()))
    });
    if first.len() < 2 { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok((first, headers.collect())) }
}
