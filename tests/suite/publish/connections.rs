//! The server under clients that are slow, idle or behind the times.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use gdn_tests::http;

use super::{TOKEN, Team};

#[test]
#[ignore = "waits for the server's deadlines"]
fn idle_connections_and_stalled_uploads_hold_up_nobody_and_are_closed() {
    rlimit::increase_nofile_limit(4096).unwrap();
    let team = Team::new("");
    let open = |sent: &str| {
        let mut stream = TcpStream::connect(team.server.url.trim_start_matches("http://")).unwrap();
        stream.write_all(sent.as_bytes()).unwrap();
        // Only a guard against a hang: it is far above every deadline.
        stream.set_read_timeout(Some(Duration::from_secs(300))).unwrap();
        stream
    };
    let upload = format!(
        "PUT /slow HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {TOKEN}\r\ncontent-length: 80000000\r\n\r\n{{"
    );
    let uploads: Vec<_> = (0..8).map(|_| open(&upload)).collect();
    let starts = ["", "GET / HTTP/1.1\r\nhost:", "GET / HTTP/1.1\r\nhost: x\r\n\r\n"];
    let idle: Vec<_> = (0..1000).map(|index| open(starts[index % starts.len()])).collect();

    assert_eq!(team.put("a@1.0.0", "public").status, 201);
    assert_eq!(team.get("/a").status, 200);
    for stream in &uploads {
        stream.set_nonblocking(true).unwrap();
        assert!(stream.peek(&mut [0]).is_err(), "the publish did not wait for this upload to end");
        stream.set_nonblocking(false).unwrap();
    }
    let rest = |mut stream: TcpStream| {
        let mut text = String::new();
        stream.read_to_string(&mut text).map(|_| text).unwrap()
    };
    idle.into_iter().for_each(|stream| _ = rest(stream));
    uploads.into_iter().for_each(|stream| assert!(rest(stream).starts_with("HTTP/1.1 408")));
}

#[cfg(unix)]
#[test]
fn when_every_place_is_taken_the_longest_idle_connection_makes_room() {
    let (sandbox, port) = (gdn_tests::Sandbox::new(), gdn_tests::free_port());
    let mut command = sandbox.command("sh");
    command.args([
        "-c",
        &format!("ulimit -n 100; exec \"$0\" -q registry serve registry --listen {port}"),
        super::GDN,
    ]);
    let _server = gdn_tests::tools::Daemon::start(&mut command, port);
    let idle: Vec<_> = (0..120).map(|_| TcpStream::connect(("127.0.0.1", port)).unwrap()).collect();
    assert_eq!(http("GET", &format!("http://127.0.0.1:{port}/-/ping"), &[], b"").unwrap().status, 200);
    let mut newest = idle.last().unwrap();
    newest.write_all(b"GET /-/ping HTTP/1.0\r\n\r\n").unwrap();
    assert!(std::io::read_to_string(newest).unwrap().contains(" 200 "));
    assert_eq!((&idle[0]).read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_change_with_a_stale_etag_is_refused() {
    let team = Team::new("");
    team.put("a@1.0.0", "public");
    let stale = team.get("/a").headers["etag"].clone();
    team.put("a@1.1.0", "public");
    let delete = |path: &str, etag: &str| {
        let headers = [("authorization", &*format!("Bearer {TOKEN}")), ("if-match", etag)];
        http("DELETE", &format!("{}{path}", team.server.url), &headers, b"").unwrap().status
    };
    assert_eq!([delete("/a", &stale), delete("/a/1.0.0", &stale)], [412, 412]);
    assert_eq!(delete("/a/1.0.0", &team.get("/a/1.0.0").headers["etag"]), 200);
    assert_eq!(delete("/a", &team.get("/a").headers["etag"]), 200);
}

#[test]
fn a_wrong_method_is_told_the_right_ones() {
    let team = Team::new("");
    for (method, path, allowed) in [
        ("PATCH", "/a", "GET, HEAD, PUT, POST, DELETE"),
        ("PUT", "/-/ping", "GET, HEAD"),
        ("GET", "/a/1.0.0/deprecate", "PUT, POST"),
    ] {
        let answer = team.server.ask(method, path, TOKEN, b"");
        assert_eq!((answer.status, &*answer.headers["allow"]), (405, allowed));
    }
}
