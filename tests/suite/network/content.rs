//! What is pinned is the file that the server means, or nothing.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::{DeflateEncoder, ZlibEncoder};
use gdn_tests::bad::gzip;
use gdn_tests::{Response, Server, files_in, noise, sri};

use super::{add, assert_pins, empty_store, project};
use crate::cli::LOCKFILE;
use crate::programs::Programs;

const FILE: &[u8] = b"the first half, and the second half";

fn read(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn zlib(bytes: &[u8]) -> Vec<u8> {
    read(ZlibEncoder::new(bytes, Compression::default()))
}

fn two_members() -> Vec<u8> {
    [gzip(&FILE[..15]), gzip(&FILE[15..])].concat()
}

fn serving(encoding: &'static str, body: Vec<u8>) -> Server {
    Server::new(move |_| Response::new(200, body.clone()).header("content-encoding", encoding))
}

#[track_caller]
fn assert_refused(url: &str, code: &str, says: &str) {
    let sandbox = project("limits: {packedSize: 1MiB}");
    add(&sandbox, url).fails(code).has(says);
    assert!(!sandbox.path(LOCKFILE).exists());
    assert!(files_in(&sandbox.home().join(".goondan/store/v1")).is_empty());
}

#[test]
fn an_encoding_is_decoded_whole() {
    for (encoding, body) in [
        ("gzip", two_members()),
        ("X-Gzip", [gzip(FILE), vec![0; 9]].concat()),
        ("deflate", zlib(FILE)),
        ("deflate", read(DeflateEncoder::new(FILE, Compression::default()))),
        ("deflate, gzip", gzip(&zlib(FILE))),
        ("gzip, gzip", gzip(&gzip(FILE))),
        ("UTF-8", FILE.to_vec()),
    ] {
        assert_pins(&project(""), &serving(encoding, body).url("/m.onnx"), FILE);
    }
    assert_pins(&project(""), &serving("br", FILE.to_vec()).url("/app.js.br"), FILE);
}

#[test]
fn an_unknown_or_damaged_encoding_is_refused() {
    let (whole, deflated) = (gzip(&noise(5000)), zlib(&noise(5000)));
    let mut flipped = whole.clone();
    flipped[2000] ^= 1;
    for (encoding, body, says) in [
        ("br", FILE.to_vec(), "encoding `br`"),
        ("zstd", FILE.to_vec(), "encoding `zstd`"),
        ("compress, gzip", gzip(FILE), "encoding `compress`"),
        ("gzip", flipped, "damaged"),
        ("gzip", whole[..3000].to_vec(), "damaged"),
        ("gzip", [&whole, FILE].concat(), "damaged"),
        ("deflate", deflated[..3000].to_vec(), "damaged"),
    ] {
        assert_refused(&serving(encoding, body).url("/m.onnx"), "PKG_NETWORK", says);
    }
    assert_refused(&serving("gzip", whole[..3000].to_vec()).url("/data.gz"), "PKG_NETWORK", "damaged");
    assert_refused(
        &serving("gzip", gzip(&vec![0; 2 << 20])).url("/m.onnx"),
        "PKG_LIMIT_EXCEEDED",
        "packedSize",
    );
}

#[test]
fn an_encoding_on_a_second_header_line_counts() {
    let server = Server::raw(|_, stream| {
        stream
            .write_all(b"HTTP/1.0 200 OK\r\ncontent-encoding: identity\r\ncontent-encoding: br\r\n\r\nbytes")
    });
    assert_refused(&server.url("/m.onnx"), "PKG_NETWORK", "encoding `br`");
}

#[test]
fn a_pin_of_undecoded_bytes_or_of_one_member_still_fetches() {
    let damaged = gzip(FILE)[..20].to_vec();
    for (encoding, body, pinned) in [
        ("br", FILE.to_vec(), FILE.to_vec()),
        ("deflate", zlib(FILE), zlib(FILE)),
        ("gzip", damaged.clone(), damaged),
        ("gzip", two_members(), FILE[..15].to_vec()),
    ] {
        let (sandbox, plain, server) =
            (project(""), serving("identity", pinned.clone()), serving(encoding, body));
        add(&sandbox, &plain.url("/m.onnx")).ok();
        for file in ["package.yaml", LOCKFILE] {
            sandbox.write(file, sandbox.read(file).replace(&plain.url(""), &server.url("")));
        }
        assert!(sandbox.read(LOCKFILE).contains(&sri(&pinned)));
        empty_store(&sandbox).script().ok();
        assert_eq!(server.take_requests().len(), 1);
    }
}

#[test]
fn a_compressed_login_page_is_refused() {
    let page = b"<!doctype html><title>Sign in</title>";
    for (encoding, body) in [("gzip", gzip(page)), ("identity", gzip(page)), ("deflate", zlib(page))] {
        assert_refused(&serving(encoding, body).url("/m.onnx"), "PKG_NETWORK", "login page");
    }
    assert_pins(&project(""), &serving("gzip", gzip(page)).url("/a.html"), page);
    assert_pins(&project(""), &serving("identity", gzip(page)).url("/a.html.gz"), &gzip(page));
}

#[test]
fn a_git_lfs_pointer_is_refused() {
    let pointer =
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{}\nsize 9\n", "a".repeat(64));
    assert_refused(
        &serving("identity", pointer.clone().into()).url("/m.onnx"),
        "PKG_SCHEMA_INVALID",
        "Git LFS",
    );
    let manual = format!("A pointer looks like this:\n{pointer}");
    assert_pins(&project(""), &serving("identity", manual.clone().into()).url("/lfs.md"), manual.as_bytes());
}

#[test]
fn a_private_release_asset_of_github_is_pinned_and_never_its_description() {
    const ASSET: &str = "/repos/me/app/releases/assets/7";
    let storage = Server::new(|_| Response::new(200, FILE));
    let location = storage.url("/signed?key=1");
    let api = Server::new(move |request| {
        match (request.headers.get("authorization"), &*request.headers["accept"]) {
            _ if request.path != ASSET => Response::new(404, ""),
            (None, _) => Response::new(401, ""),
            (_, "application/octet-stream") => Response::new(302, "").header("location", &location),
            _ => Response::new(200, format!(r#"{{"url": "http://127.0.0.1{ASSET}", "id": 7}}"#)),
        }
    });
    let (url, key) = (api.url(ASSET), api.url("/"));
    let with =
        |options: &str| project(&format!("registries: {{'{key}': {{token: s3cret-token, {options}}}}}"));

    add(&project(""), &url)
        .fails("PKG_AUTH_REQUIRED")
        .has(&format!("\"{key}\" under `registries`"))
        .lacks("GOONDAN_");
    assert_pins(&with(""), &url, FILE);
    assert!(storage.take_requests().iter().all(|request| !request.headers.contains_key("authorization")));
    add(&with("headers: {Accept: application/json}"), &url).fails("PKG_SCHEMA_INVALID").has("description");
    add(&with(""), &api.url("/me/app/releases/download/v1/m.onnx")).fails("/repos/me/app/releases/assets/ID");
}

#[test]
fn the_name_that_a_server_suggests_is_offered() {
    let server = Server::new(|_| {
        Response::new(200, FILE).header("content-disposition", "attachment; filename=\"my m.onnx\"")
    });
    add(&project(""), &server.url("/download?id=7"))
        .ok()
        .snapshot("single-file")
        .has("`#gdn-file=my%20m.onnx`");
    add(&project(""), &server.url("/get.php?id=7")).ok().has("`#gdn-file=my%20m.onnx`");
    add(&project(""), &server.url("/model.bin")).ok().lacks("#gdn-file");

    let sandbox = project("");
    add(&sandbox, &server.url("/download?id=7#gdn-file=my%20m.onnx")).ok().lacks("the server calls");
    sandbox.gdn("package files it").ok().has("my m.onnx");
    empty_store(&sandbox).script().ok();
    assert_eq!(server.take_requests().pop().unwrap().path, "/download?id=7");
}

#[test]
fn a_login_page_is_told_from_a_file_that_only_looks_like_html() {
    let serving = |name: &'static str, value: &'static str, body: String| {
        Server::new(move |_| Response::new(200, body.clone()).header(name, value))
    };
    for (kind, page) in [
        ("Text/HTML", "<title>Sign in</title>".to_owned()),
        ("text/html", "Notice: no session\n<html><form>".to_owned()),
        ("text/plain", format!("\u{feff}\u{feff}{}<!doctype html><svg>", "\n".repeat(2000))),
        ("text/plain", format!("<!-- {} --><html lang=en><svg >", "x".repeat(2000))),
    ] {
        assert_refused(&serving("content-type", kind, page).url("/m.xml"), "PKG_NETWORK", "`--sha256`");
    }
    for (path, name, value, file) in [
        ("/a.dat", "content-type", "text/plain", "<header><format>1</format></header>"),
        ("/a.js", "content-type", "text/html", "document.write('<html>')"),
        ("/a.hbs", "content-type", "text/plain", "<html>{{body}}</html>"),
        ("/get", "content-disposition", "attachment", "<html>A report</html>"),
    ] {
        assert_pins(&project(""), &serving(name, value, file.to_owned()).url(path), file.as_bytes());
    }
}

#[test]
fn a_gzip_label_on_a_gzip_file_is_no_encoding_whoever_names_the_file() {
    let server = Server::new(|request| {
        let labelled = Response::new(200, gzip(FILE)).header("content-encoding", "gzip");
        match &*request.path {
            "/moved" | "/moved.csv" => Response::new(302, "").header("location", "/a.csv.gz"),
            "/get.php" | "/1.2.3" => labelled.header("content-disposition", "attachment; filename=a.csv.gz"),
            _ => labelled,
        }
    });
    for path in ["/moved", "/get.php", "/1.2.3", "/get#gdn-file=a.csv.gz"] {
        assert_pins(&project(""), &server.url(path), &gzip(FILE));
    }
    assert_pins(&project(""), &server.url("/moved.csv"), FILE);
}
