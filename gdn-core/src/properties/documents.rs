//! YAML, JSON and the lockfile.

use fastrand::Rng;
use serde_json::{Value, json};

use super::{awkward, for_seeds, pick, text};
use crate::model::integrity::Algorithm;
use crate::model::name::PackageId;
use crate::model::source::Source;
use crate::model::unpack::Unpack;
use crate::project::lockfile::Kind;
use crate::project::lockfile::{Locked, Lockfile, PinnedFile};
use crate::support::error::{Code, Place, Result};
use crate::support::limits::Limits;
use crate::syntax::json::parse_text;
use crate::syntax::yaml;

fn ours(text: &str) -> Result<Value> {
    let node =
        yaml::single_document(text.as_bytes(), &Place::file("x"), Code::SchemaInvalid, Limits::default())?;
    Ok(serde_json::from_str(&node.to_json()).unwrap())
}

fn theirs(text: &str) -> Value {
    let mut value: serde_yaml::Value =
        serde_yaml::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"));
    value.apply_merge().unwrap();
    serde_json::to_value(value).unwrap()
}

fn value(rng: &mut Rng, depth: u8) -> Value {
    match rng.u8(..if depth == 0 { 5 } else { 9 }) {
        0 => [json!(null), json!(true), json!(false)][rng.usize(..3)].clone(),
        1 => json!(rng.i64(..)),
        2 => json!(f64::from(rng.i32(..)) / 8.0),
        3 | 4 => json!(awkward(rng)),
        5 | 6 => (0..rng.u8(..4)).map(|_| value(rng, depth - 1)).collect(),
        _ => Value::Object((0..rng.u8(..4)).map(|_| (awkward(rng), value(rng, depth - 1))).collect()),
    }
}

#[test]
fn what_serde_yaml_writes_is_read_as_the_same_value() {
    for_seeds(2000, |rng| {
        let value = json!({ "root": value(rng, 3) });
        let text = serde_yaml::to_string(&value).unwrap();
        // serde_yaml writes this as a line break, which it is only in YAML 1.1.
        if !text.contains('\u{2028}') {
            assert_eq!(ours(&text).unwrap(), value, "{text}");
        }
    });
}

#[test]
fn scalars_anchors_and_merge_keys_agree_with_serde_yaml() {
    let scalars = [
        "1",
        "-7",
        "+3",
        "0x1f",
        "0o17",
        "1.5",
        "1e3",
        "1.0.0",
        "007",
        "yes",
        "no",
        "~",
        "Null",
        "TRUE",
        "",
        "'1'",
        "\"a\\tb\"",
        "!!str 5",
        "a b # note",
        "2026-01-02",
        "[1, {a: b}]",
        "|\n    x\n    y",
        ">-\n    x\n    y",
    ];
    for_seeds(1000, |rng| {
        let mut map = || -> String {
            let keys: Vec<_> = ["a", "b", "c"].into_iter().filter(|&key| key == "a" || rng.bool()).collect();
            keys.iter().map(|key| format!("  {key}: {}\n", pick(rng, &scalars))).collect()
        };
        let (one, two, own) = (map(), map(), map());
        let merge = pick(rng, &["*one", "[*one, *two]", "[*two, *one]"]);
        let text = format!("one: &one\n{one}two: &two\n{two}copy: *two\nmerged:\n  <<: {merge}\n{own}");
        assert_eq!(ours(&text).unwrap(), theirs(&text), "{text}");
    });
}

#[test]
fn any_text_gives_a_value_or_an_error_with_its_line() {
    let chunks = [
        "a", ": ", "- ", "\n", "  ", "\t", "[", "]", "{", "}", ",", "&a ", "*a", "<<", "? ", "|", ">", "\"",
        "'", "!", "%", "#", "---", "é",
    ];
    for_seeds(10_000, |rng| {
        let text = text(rng, &chunks, 12);
        if let Err(error) = ours(&text) {
            let line = error.faults()[0].place.line.unwrap_or_else(|| panic!("{text:?}: {error}"));
            assert!((1..=text.lines().count() + 1).contains(&line), "{text:?}: {error}");
        }
    });
}

#[test]
fn a_lockfile_reads_back_here_and_in_serde_yaml() {
    let id = |rng: &mut Rng| {
        let name = pick(rng, &["a", "@s/a", "true", "1", "a.b", "null"]);
        PackageId::parse(&format!("{name}@{}", pick(rng, &["1.0.0", "0.1.0-rc.1", "2.0.0+b5"]))).unwrap()
    };
    for_seeds(500, |rng| {
        let mut lockfile = Lockfile::default();
        for _ in 0..rng.u8(..4) {
            lockfile.requirements.insert(id(rng).name, awkward(rng));
            let locked = Locked {
                id: id(rng),
                resolved: Source::parse(&format!(
                    "{}{}",
                    pick(rng, &["file:", "https://example.com/"]),
                    awkward(rng)
                ))
                .unwrap(),
                integrity: Algorithm::Sha512.digest(&[rng.u8(..)]).into(),
                kind: match Unpack::ALL.get(rng.usize(..5)) {
                    Some(&unpack) => Kind::Download(PinnedFile::new(unpack)),
                    None if rng.bool() => Kind::Alias(id(rng).name),
                    None => Kind::Package,
                },
                sha256: rng.bool().then(|| Algorithm::Sha256.digest(&[rng.u8(..)])),
                dependencies: (0..rng.u8(..3))
                    .map(|_| id(rng))
                    .map(|id| (id.name, id.version.to_string()))
                    .collect(),
            };
            if lockfile.get(&locked.id.name).is_none() {
                lockfile.insert(locked);
            }
        }
        let text = lockfile.to_yaml();
        let read =
            |text: &str| Lockfile::parse(text.as_bytes(), &Place::file("x"), Limits::default()).unwrap();
        assert_eq!(read(&text), lockfile);
        assert_eq!(ours(&text).unwrap(), theirs(&text));
    });
}

#[test]
fn text_is_json_exactly_when_serde_json_says_so_and_then_has_the_same_value() {
    let chunks = [
        "", "\"", "\\", "\\u00e9", "\\ud83d", "\\ude00", "\\u+123", "\\n", ",", ":", "[", "]", "{", "}", "0",
        "-", ".", "e", "\n", " ", "é", "null", "\"a\":1,",
    ];
    for_seeds(30_000, |rng| {
        let mut text = if rng.bool() { value(rng, 3).to_string() } else { format!("{:#}", value(rng, 3)) };
        for _ in 0..rng.u8(..3) {
            let places: Vec<usize> = text.char_indices().map(|(at, _)| at).chain([text.len()]).collect();
            let start = rng.usize(..places.len());
            let end = (start + rng.usize(..2)).min(places.len() - 1);
            text.replace_range(places[start]..places[end], pick(rng, &chunks));
        }
        let theirs = serde_json::from_str::<Value>(&text);
        // JSON itself sets no bound on numbers.
        if !theirs.as_ref().is_err_and(|error| error.to_string().contains("out of range")) {
            let ours = parse_text(&text).ok().map(|node| serde_json::from_str(&node.to_json()).unwrap());
            assert_eq!(ours.map(rounded), theirs.ok().map(rounded), "{text}");
        }
    });
    assert!(parse_text(&"[".repeat(100_000)).unwrap_err().why.contains("nested"));
}

/// `value` with its fractions as `f32`, since serde_json may read the last digit of one differently.
fn rounded(value: Value) -> Value {
    match value {
        Value::Number(number) if number.is_f64() => json!(number.as_f64().unwrap() as f32),
        Value::Array(items) => items.into_iter().map(rounded).collect(),
        Value::Object(map) => map.into_iter().map(|(key, value)| (key, rounded(value))).collect(),
        other => other,
    }
}
