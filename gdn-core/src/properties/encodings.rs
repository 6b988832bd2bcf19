//! Hashes, text, times and stamps.

use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use sha2::{Digest as _, Sha256, Sha512};

use super::{awkward, for_seeds, pick};
use crate::model::integrity::{Algorithm, Digest, Hasher, Integrity};
use crate::model::stamp::{HEADER_LEN, MARKER, Stamp};
use crate::support::error::{Code, Place};
use crate::support::printable::{is_unprintable, printable};
use crate::support::time::Timestamp;
use crate::syntax::encoding::Text;
use crate::syntax::escape::quoted;

fn bytes(rng: &mut Rng, max: usize) -> Vec<u8> {
    (0..rng.usize(..=max)).map(|_| rng.u8(..)).collect()
}

#[test]
fn hashes_agree_with_sha2_however_the_input_is_split() {
    for_seeds(200, |rng| {
        let input = bytes(rng, 1000);
        let oracles = [
            (Algorithm::Sha256, format!("{:x}", Sha256::digest(&input))),
            (Algorithm::Sha512, format!("{:x}", Sha512::digest(&input))),
        ];
        for (algorithm, hex) in oracles {
            let mut hasher = Hasher::new(algorithm);
            input.chunks(rng.usize(1..200)).for_each(|chunk| hasher.update(chunk));
            let digest = hasher.finish();
            assert_eq!(digest.to_hex(), hex);
            assert_eq!(Digest::from_hex(algorithm, &hex.to_uppercase()), Some(algorithm.digest(&input)));
            assert_eq!(Digest::from_sri(&digest.to_string()).unwrap(), [digest]);
        }
    });
}

#[test]
fn a_changed_pin_never_accepts_the_bytes() {
    for_seeds(2000, |rng| {
        let digest = Algorithm::Sha512.digest(&bytes(rng, 8));
        let mut pin = digest.to_string().trim_end_matches('=').to_owned();
        let at = rng.usize(..pin.len());
        let new = pick(rng, &["", " ", "A", "-", "?", "AA"]);
        if pin[at..=at] != *new {
            pin.replace_range(at..=at, new);
            assert!(!Integrity::parse_pin(&pin).is_ok_and(|pin| pin.accepts(&digest)), "{pin}");
        }
    });
}

#[test]
fn text_is_saved_again_as_it_was_read() {
    for_seeds(1000, |rng| {
        let content = format!("a{}\n", awkward(rng).replace('\r', ""));
        let saved = format!(
            "{}{}",
            pick(rng, &["", "\u{feff}"]),
            content.replace('\n', pick(rng, &["\n", "\r\n", "\r"]))
        );
        let utf16 = |unit: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        for file in [saved.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            let text = Text::decode(&file, &Place::default(), Code::SchemaInvalid).unwrap();
            assert_eq!(text.content, content);
            assert_eq!(text.encode(&content), file);
        }
    });
}

#[test]
fn quoted_and_printable_text_stays_on_one_line() {
    for_seeds(1000, |rng| {
        let text = awkward(rng);
        assert_eq!(serde_json::from_str::<String>(&quoted(&text)).unwrap(), text);
        assert_eq!(serde_yaml::from_str::<String>(&quoted(&text)).unwrap(), text);
        assert!(!printable(&text).contains(is_unprintable));
    });
}

#[test]
fn timestamps_agree_with_the_julian_day_formula() {
    for_seeds(500, |rng| {
        let (year, month, day, second) =
            (rng.u64(1970..2500), rng.u64(1..=12), rng.u64(1..=28), rng.u64(..86_400));
        let (y, m) = if month < 3 { (year + 4799, month + 9) } else { (year + 4800, month - 3) };
        let julian = day + (153 * m + 2) / 5 + 365 * y + y / 4 - y / 100 + y / 400 - 32_045;
        let time = Timestamp::from(UNIX_EPOCH + Duration::from_secs((julian - 2_440_588) * 86_400 + second));
        let clock = format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
        assert_eq!(time.to_string(), format!("{year}-{month:02}-{day:02}T{clock}Z"));
        let name = &"JanFebMarAprMayJunJulAugSepOctNovDec"[month as usize * 3 - 3..][..3];
        assert_eq!(
            Timestamp::from_http_date(&format!("Mon, {day:02} {name} {year} {clock} GMT")),
            Some(time)
        );
    });
}

#[test]
fn stamps_are_found_among_noise_but_not_inside_a_blob() {
    for_seeds(500, |rng| {
        let manifests: Vec<String> = (0..rng.u8(..4)).map(|_| quoted(&awkward(rng))).collect();
        let (mut binary, mut expected) = (Vec::new(), Vec::new());
        for manifest in &manifests {
            let embedded_file = Stamp { format: 1, blob_len: 66, manifest: "{}" }.to_bytes();
            let stamp = Stamp {
                format: rng.u32(..),
                blob_len: (HEADER_LEN + manifest.len() + embedded_file.len()) as u64,
                manifest,
            };
            let mut damaged = stamp.to_bytes();
            let at = rng.usize(32..damaged.len());
            damaged[at] ^= 1;
            binary.extend(
                [bytes(rng, 300), MARKER.to_vec(), damaged, stamp.to_bytes(), embedded_file].concat(),
            );
            expected.push(stamp);
        }
        assert_eq!(Stamp::find_all(&binary), expected);
        binary.truncate(rng.usize(..=binary.len()));
        let found = Stamp::find_all(&binary);
        assert_eq!(found.first(), if found.is_empty() { None } else { expected.first() });
    });
}
