//! Seeded property tests of the parsers for these settings.

use fastrand::Rng;
use gdn_core::Version;
use gdn_core::model::name::PackageName;

use super::exemption::Exemption;
use super::time::{parse_duration, parse_time};

#[test]
fn a_time_means_the_same_in_each_spelling() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        let seconds = rng.u64(..4_000_000_000);
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds);
        let iso = gdn_core::support::time::Timestamp::from(time).to_string();
        let read = |text: &str| parse_time(text).map(|time| time.as_second() as u64);
        for zone in ["Z", ".000Z", "+00:00", ""] {
            assert_eq!(read(&iso.replace('Z', zone)), Some(seconds), "{iso} {zone}");
        }
        assert_eq!(read(&iso.replace('Z', "-02:00")), Some(seconds + 7200));
        assert_eq!(read(&iso[..10]), Some(seconds - seconds % 86_400));
    }
    assert_eq!(parse_time("Thu, 01 Jan 1970 00:01:00 GMT").map(|time| time.as_second()), Some(60));
}

#[test]
fn a_duration_is_its_number_times_its_unit() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..500 {
        let number = rng.u64(..) >> rng.u32(..64);
        let (unit, seconds) = rng.choice([("m", 60), ("h", 3600), ("d", 86_400), ("w", 604_800)]).unwrap();
        let read = parse_duration(&format!("{number}{unit}")).ok().map(|it| it.as_secs());
        assert_eq!(read, number.checked_mul(seconds));
        assert!(parse_duration(&number.to_string()).is_err());
    }
}

#[test]
fn only_a_wildcard_or_the_name_itself_exempts_a_package() {
    let chunks = ["a", "b", "@s", "/", "@", "1.0.0", "||", ",", "{", "}", "!", " ", ".", "é", "*"];
    let (mut rng, mut covered) = (Rng::with_seed(3), 0);
    for _ in 0..20_000 {
        let text: String = (0..rng.usize(..6)).map(|_| rng.choice(chunks).unwrap()).collect();
        let Ok(list) = Exemption::parse_list(&text) else { continue };
        for name in ["a", "@s/a"] {
            let name = PackageName::parse(name).unwrap();
            if list.iter().any(|it| it.covers(&name, &Version::new(1, 0, 0))) {
                let is_named = text.replace(['{', '}', ','], "").contains(name.as_str());
                assert!(is_named || text.contains('*'), "`{text}` exempts {name}");
                covered += 1;
            }
        }
    }
    assert!(covered > 500, "{covered}");
}
