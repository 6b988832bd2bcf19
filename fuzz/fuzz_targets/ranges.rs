//! A range, then a version on the next line: the range means the same when it is shown and read again.
#![no_main]

use gdn_core::{Version};
use gdn_core::model::name::{parse_version};
use gdn_core::model::range::{Range};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (range, version) = text.split_once('\n').unwrap_or((text, ""));
    let version = parse_version(version).unwrap_or(Version::new(1, 0, 0));
    assert!(Range::parse(&version.to_string()).unwrap().contains(&version));
    if let Some(range) = Range::parse(range) {
        assert_eq!(Range::parse(&range.to_string()).unwrap().contains(&version), range.contains(&version));
    }
});
