//! A host's `build.rs`, compiled once, for tests that need no compiled host.
//!
//! With no argument it embeds. Given the name of a package, it unpacks that and prints its folder. After `--request`
//! come the calls on a `Request`, each as `METHOD` or `METHOD=ARGUMENT`. Among them, `embed` embeds, and
//! `own=NAME` unpacks a package of any kind.

use gdn_build::{Request, Unpacked};
use serde_json::{Value, json};

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.split_first() {
        None => gdn_build::embed(),
        Some((flag, calls)) if flag == "--request" => request(calls),
        Some((package, _)) => {
            let folder = gdn_build::unpack(package);
            let kind = if gdn_build::is_placeholder(&folder) { "placeholder" } else { "unpacked" };
            println!("{kind}={}", folder.display());
        }
    }
}

/// Makes the `calls`, and prints the outcome of each request as JSON.
fn request(calls: &[String]) {
    let mut request = Request::new("");
    for call in calls {
        let (method, argument) = call.split_once('=').unwrap_or((call, ""));
        let outcome = match method {
            "unpack" => request.unpack().map(describe),
            "unpack_to" => request.unpack_to(argument).map(describe),
            "unpack_shared" => request.unpack_shared().map(describe),
            "embed" => gdn_build::Builder::new().try_embed().map(|()| Value::Null),
            "own" => gdn_build::try_unpack(argument).map(|path| json!({ "path": path })),
            "archive" => request.archive().map(|path| json!({ "path": path })),
            _ => {
                request = configure(request, method, argument);
                continue;
            }
        };
        match outcome {
            Ok(description) => println!("outcome={description}"),
            Err(error) => {
                eprintln!("{error}\ncode {}, status {:?}", error.code(), error.http_status());
                std::process::exit(1);
            }
        }
    }
}

fn configure(request: Request, method: &str, argument: &str) -> Request {
    match (method, argument.split_once(',')) {
        ("new", _) => Request::new(argument),
        ("variant", _) => request.variant(argument),
        ("mirror", Some((from, to))) => request.mirror(from, to),
        ("store", _) => request.store(argument),
        ("vendor", _) => request.vendor(argument),
        ("override_with", _) => request.override_with(argument),
        ("manifest", _) => request.manifest(argument),
        _ => panic!("a request has no method `{method}`"),
    }
}

fn describe(unpacked: Unpacked) -> Value {
    json!({
        "path": unpacked.path(), "version": unpacked.version(), "variant": unpacked.variant(),
        "integrity": unpacked.integrity(), "override": unpacked.is_override(), "placeholder": unpacked.is_placeholder(),
    })
}
