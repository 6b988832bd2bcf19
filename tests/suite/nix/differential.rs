//! The Nix reader against the Rust one, on generated lockfiles.

use fastrand::Rng;
use gdn_core::model::integrity::{Algorithm, Integrity};
use gdn_core::model::name::PackageId;
use gdn_core::model::source::Source;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_tests::sri;
use serde_json::Value;

use super::support::{Nix, pins_by_rust};

const PIECES: [&str; 34] = [
    "\"", "'", "''", "\\", "#", " #", ": ", ":", " ", "  ", "\t", "\n", "\n  ", "\r", "${x}", "{}", "[", "]",
    ",", "&a ", "*a", "!!str ", "|", ">", "- ", "? ", "---\n", "%41", "한", "😀", "\u{85}", "\u{2028}",
    "\\u0041", "~",
];

fn random_lockfile(rng: &mut Rng) -> Lockfile {
    let mut lockfile = Lockfile::default();
    for index in 0..rng.usize(0..5) {
        let name = rng.choice(["a", "@scope/b", "com.unity.c", "_d~", "packages", "1"]).unwrap();
        let version = rng.choice(["1.0.0", "0.0.3-alpha17", "2.0.0+build.5"]).unwrap();
        let id = PackageId::parse(&format!("{name}{index}@{version}")).unwrap();
        let odd: String = (0..rng.usize(0..3)).map(|_| rng.choice(PIECES).unwrap()).collect();
        let start = rng.choice(["https://example.com/%40", "HTTP://h:1/", "file:../", "file:///"]).unwrap();
        let digests: Vec<_> = (0..rng.usize(1..3)).map(|_| sri(&rng.u64(..).to_le_bytes())).collect();
        let others = lockfile.packages.values().filter(|_| rng.bool());
        let dependencies =
            others.map(|other| (other.id.name.clone(), other.id.version.to_string())).collect();
        if rng.bool() {
            lockfile.requirements.insert(id.name.clone(), format!("^{version}{odd}"));
        }
        let locked = Locked {
            kind: gdn_core::project::lockfile::Kind::Package,
            resolved: Source::parse(&format!("{start}{odd}{index}.tgz")).unwrap(),
            integrity: Integrity::parse(&digests.join(" ")).unwrap(),
            sha256: rng.bool().then(|| Algorithm::Sha256.digest(b"")),
            dependencies,
            id,
        };
        lockfile.packages.insert(locked.id.name.clone(), locked);
    }
    lockfile
}

fn mutate(rng: &mut Rng, text: &str) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    for _ in 0..rng.usize(1..3) {
        let (at, other) = (rng.usize(..lines.len()), rng.usize(..lines.len()));
        let (line, piece) = (lines[at].clone(), rng.choice(PIECES).unwrap());
        match rng.usize(0..11) {
            0 => lines[at] = line.replace('"', "'"),
            1 => lines[at] = line.replace('"', ""),
            2 => lines[at] = format!("{line}{piece}"),
            3 => lines[at] = format!("{piece}{line}"),
            4 => lines[at] = line.replacen(": ", &format!(": {piece}"), 1),
            5 => lines[at] = line.replacen("  ", "", 1),
            6 => lines[at] = line.replace("==", rng.choice(["", "==?x", "== sha384-x"]).unwrap()),
            7 => lines.swap(at, other),
            8 => lines.insert(other, line),
            9 => lines[at].clear(),
            _ => {
                let place = rng.choice(line.char_indices().collect::<Vec<_>>()).map_or(0, |(place, _)| place);
                lines[at].insert_str(place, piece);
            }
        }
    }
    lines.join("\n")
}

/// The pins of each text, or null where the library threw. Any other failure of Nix fails the test.
fn pins_by_nix(texts: &[String]) -> Vec<Value> {
    let nix = Nix::new();
    for (index, text) in texts.iter().enumerate() {
        nix.write(&index.to_string(), text);
    }
    let read = "let tried = builtins.tryEval (gdn.readLockFile (./. + \"/${toString index}\")); \
                in if tried.success then tried.value else null";
    let all = nix.eval(&format!("builtins.genList (index: {read}) {}", texts.len())).ok().json();
    all.as_array().unwrap().clone()
}

#[test]
#[ignore = "needs Nix"]
fn nix_reads_whatever_gdn_writes() {
    let mut rng = Rng::with_seed(1);
    let texts: Vec<String> = (0..500).map(|_| random_lockfile(&mut rng).to_yaml()).collect();
    for (text, pins) in texts.iter().zip(pins_by_nix(&texts)) {
        assert_eq!(Some(pins), pins_by_rust(text.as_bytes()), "{text}");
    }
}

#[test]
#[ignore = "needs Nix"]
fn nix_finds_the_same_pins_as_gdn_or_refuses() {
    let mut rng = Rng::with_seed(2);
    let generate = |_| {
        let canonical = random_lockfile(&mut rng).to_yaml();
        let value: serde_yaml::Value = serde_yaml::from_str(&canonical).unwrap();
        let text = if rng.bool() { canonical } else { serde_yaml::to_string(&value).unwrap() };
        mutate(&mut rng, &text)
    };
    let texts: Vec<String> =
        (0..4000).map(generate).filter(|text| pins_by_rust(text.as_bytes()).is_some()).collect();
    let (mut agreed, mut refused) = (0, 0);
    for (text, pins) in texts.iter().zip(pins_by_nix(&texts)) {
        if pins.is_null() {
            refused += 1;
        } else {
            assert_eq!(Some(pins), pins_by_rust(text.as_bytes()), "{text}");
            agreed += 1;
        }
    }
    println!("{agreed} agreed, {refused} refused");
    assert!(agreed > 1000 && refused > 50, "{agreed} agreed, {refused} refused");
}
