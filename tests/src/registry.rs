//! A read-only registry whose answers a test can bend.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::{Request, Response, Server, manifest, sha256_hex, sri, tgz};

/// Serves package documents with ETags, and their archives.
pub struct MockRegistry {
    server: Server,
    state: Arc<Mutex<State>>,
}

type Hook = Arc<dyn Fn(&Request) -> Option<Response> + Send + Sync>;

#[derive(Default)]
struct State {
    documents: BTreeMap<String, Value>,
    archives: BTreeMap<String, Vec<u8>>,
    hook: Option<Hook>,
}

impl Default for MockRegistry {
    fn default() -> Self {
        Self::new()
    }
}

impl MockRegistry {
    /// An empty one.
    pub fn new() -> Self {
        let state = Arc::<Mutex<State>>::default();
        let shared = state.clone();
        let server = Server::new(move |request| {
            let hook = shared.lock().unwrap().hook.clone();
            if let Some(response) = hook.and_then(|hook| hook(request)) {
                return response;
            }
            let state = shared.lock().unwrap();
            if let Some(archive) = state.archives.get(&request.path) {
                return Response::new(200, archive.clone());
            }
            let Some(document) =
                state.documents.get(request.path[1..].trim_end_matches("?write=true")).map(Value::to_string)
            else {
                return Response::new(404, r#"{"error":"not found"}"#);
            };
            let etag = format!("\"{}\"", sha256_hex(document.as_bytes()));
            let is_fresh = request.headers.get("if-none-match") == Some(&etag);
            if is_fresh { Response::new(304, "") } else { Response::new(200, document) }.header("etag", &etag)
        });
        Self { server, state }
    }

    /// Publishes a small bundle `name@version` with `dependencies` such as `other@^1.0.0`.
    pub fn bundle(&self, id: &str, dependencies: &[&str]) -> &Self {
        let files =
            [("package.yaml", manifest(id, dependencies, "resources: []")), ("dist/id.txt", id.to_owned())];
        self.archive(id, dependencies, tgz(&files))
    }

    /// Publishes `archive` as `name@version`. It becomes `latest` unless it is a pre-release.
    pub fn archive(&self, id: &str, dependencies: &[&str], archive: Vec<u8>) -> &Self {
        let (name, version) = id.rsplit_once('@').unwrap();
        let path = format!("/{name}/-/{}-{version}.tgz", name.rsplit('/').next().unwrap());
        let dependencies: BTreeMap<_, _> =
            dependencies.iter().map(|text| text.rsplit_once('@').unwrap()).collect();
        let dist = json!({ "tarball": self.url(&path), "integrity": sri(&archive) });
        self.state.lock().unwrap().archives.insert(path, archive);
        self.edit(name, |document| {
            document["versions"][version] =
                json!({ "name": name, "version": version, "dependencies": dependencies, "dist": dist });
            if !version.contains('-') {
                document["dist-tags"]["latest"] = json!(version);
            }
        })
    }

    /// Changes the document of `name`.
    pub fn edit(&self, name: &str, change: impl FnOnce(&mut Value)) -> &Self {
        change(
            self.state
                .lock()
                .unwrap()
                .documents
                .entry(name.to_owned())
                .or_insert_with(|| json!({ "name": name })),
        );
        self
    }

    /// Lets `hook` answer first; `None` leaves a request to the registry.
    pub fn intercept(&self, hook: impl Fn(&Request) -> Option<Response> + Send + Sync + 'static) -> &Self {
        self.state.lock().unwrap().hook = Some(Arc::new(hook));
        self
    }
}

impl Deref for MockRegistry {
    type Target = Server;

    fn deref(&self) -> &Server {
        &self.server
    }
}
