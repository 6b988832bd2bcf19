//! Property tests on random HTTP answers that are complete, truncated or corrupted, and are read in pieces of random
//! size.

use std::io::{self, BufReader, ErrorKind, Read};

use fastrand::Rng;

use super::{Framing, Head, head};

/// An answer on the wire, and what it means.
struct Sample {
    wire: Vec<u8>,
    code: u16,
    body: Vec<u8>,
    /// The length of the shortest prefix of `wire` in which the body is known to be complete.
    needed: usize,
}

fn sample(rng: &mut Rng) -> Sample {
    let end = if rng.u8(..4) == 0 { "\n" } else { "\r\n" };
    let code = rng.choice([200, 206, 302, 404, 599]).unwrap();
    let body: Vec<u8> = (0..rng.usize(..200)).map(|_| rng.choice(*b"\r\n0a;: \0\xFF").unwrap()).collect();
    let mut head = format!("HTTP/1.1 103 Early Hints{end}Content-Length: 7{end}{end}").repeat(rng.usize(..3));
    head += &format!("HTTP/1.1 {code}{}{end}", rng.choice(["", " ", " Any words"]).unwrap());
    head += &format!("X-Folded: a{end}\tb{end}");
    if rng.bool() {
        let wire = [format!("{head}Content-LENGTH: {} {end}{end}", body.len()).as_bytes(), &body].concat();
        return Sample { needed: wire.len(), wire, code, body };
    }
    let mut wire = format!("{head}transfer-encoding:Chunked{end}{end}").into_bytes();
    for chunk in body.chunks(rng.usize(1..80)) {
        let start = format!("{:02X}{}{end}", chunk.len(), rng.choice(["", " ", ";a=\"b\""]).unwrap());
        wire.extend([start.as_bytes(), chunk, end.as_bytes()].concat());
    }
    wire.extend(format!("0{end}").bytes());
    let needed = wire.len();
    wire.extend((format!("Trailer: x{end}").repeat(rng.usize(..3)) + end).bytes());
    Sample { wire, code, body, needed }
}

/// Returns the status, the body and the bytes that are left.
fn parse(wire: &[u8], rng: &mut Rng) -> io::Result<(u16, Vec<u8>, Vec<u8>)> {
    let mut source = BufReader::with_capacity(rng.usize(1..100), wire);
    let head = Head::read(&mut source)?;
    let (mut framing, mut body, mut rest) = (head.framing()?, Vec::new(), Vec::new());
    loop {
        let mut buffer = vec![0; rng.usize(1..100)];
        match framing.read(&mut source, &mut buffer)? {
            0 => break,
            count => body.extend_from_slice(&buffer[..count]),
        }
    }
    source.read_to_end(&mut rest)?;
    Ok((head.status.code, body, rest))
}

#[test]
fn an_answer_is_read_to_its_end_and_no_further() {
    for seed in 0..1000 {
        let mut rng = Rng::with_seed(seed);
        let Sample { wire, code, body, .. } = sample(&mut rng);
        let parsed = parse(&[&wire[..], b"next"].concat(), &mut rng).unwrap();
        assert_eq!(parsed, (code, body, b"next".to_vec()), "seed {seed}");
    }
}

#[test]
fn a_cut_at_any_byte_is_an_error_until_the_body_is_whole() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let Sample { wire, body, needed, .. } = sample(&mut rng);
        for len in 0..wire.len() {
            let expected = if len < needed { Err(ErrorKind::UnexpectedEof) } else { Ok(body.clone()) };
            let parsed = parse(&wire[..len], &mut rng).map(|it| it.1).map_err(|error| error.kind());
            assert_eq!(parsed, expected, "seed {seed}, {len} bytes");
        }
    }
}

#[test]
fn a_damaged_answer_means_the_same_in_pieces_of_any_size() {
    let insertions: [&[u8]; 9] =
        [b"\r", b"\n", b":", b" ", b"-", b"\xFF", b"ffffffffffffffff", b"18446744073709551615", b""];
    for seed in 0..5000 {
        let mut rng = Rng::with_seed(seed);
        let mut wire = sample(&mut rng).wire;
        for _ in 0..rng.usize(1..4) {
            let start = rng.usize(..wire.len());
            let end = wire.len().min(start + rng.usize(..3));
            wire.splice(start..end, rng.choice(insertions).unwrap().iter().copied());
        }
        let [first, second] = [(); 2].map(|()| parse(&wire, &mut rng).map_err(|error| error.to_string()));
        assert_eq!(first, second, "seed {seed}");
    }
}

#[test]
fn an_endless_head_or_trailer_is_refused() {
    let chunked = "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n";
    for (start, repeated) in
        [("", "\n"), ("HTTP/1.1 200 ", "a"), ("HTTP/1.1 200\n", "a:b\n"), (chunked, "0"), (chunked, "0\n")]
    {
        let wire = start.to_owned() + &repeated.repeat(head::MAX_LEN + 1);
        let error = parse(wire.as_bytes(), &mut Rng::with_seed(0)).unwrap_err();
        assert!(error.to_string().contains("too long"), "{start}{repeated}: {error}");
    }
}

#[test]
fn the_head_decides_the_framing_and_the_reuse() {
    for (lines, expected) in [
        ("1.1 200\ncontent-length: 5, 5\ncontent-length: 5", Some((Framing::Length(5), true))),
        ("1.1 200\ncontent-length: 5\ncontent-length: 6", None),
        ("1.1 200\ncontent-length: +5", None),
        ("1.1 200\ncontent-length: 18446744073709551616", None),
        ("1.1 200\ncontent-length: 5\ntransfer-encoding: chunked", Some((Framing::ChunkStart, false))),
        ("1.1 200\ncontent-length: 5\nconnection: TE, Close", Some((Framing::Length(5), false))),
        ("1.1 304\ncontent-length: 5", Some((Framing::Length(0), true))),
        ("1.1 101", Some((Framing::Length(0), false))),
        ("1.0 200\ntransfer-encoding: chunked", Some((Framing::UntilClose, false))),
        ("1.0 200\ncontent-length: 5\nconnection: keep-alive", Some((Framing::Length(5), true))),
        ("1.1 2000", None),
        ("1.1 099", None),
        ("2 200", None),
        ("1.1 200\nno colon", None),
        ("1.1 200\nlocation: a\rb", None),
    ] {
        let head = Head::read(&mut format!("HTTP/{lines}\n\n").as_bytes());
        assert_eq!(head.and_then(|it| Ok((it.framing()?, it.keeps_alive()))).ok(), expected, "{lines}");
    }
}
