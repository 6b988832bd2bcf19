//! The reader behind `gdn inspect`: it finds only stamps that are there, and a sound one before any bytes.
#![no_main]

use gdn_core::model::stamp::{Stamp};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for stamp in Stamp::find_all(bytes) {
        let written = stamp.to_bytes();
        assert!(bytes.windows(written.len()).any(|window| window == written));
    }
    // No mutation would hit on a right checksum, so a stamp is put before the input, which gives its length.
    let blob_len = bytes.first_chunk().map_or(0, |length| u64::from_le_bytes(*length));
    let stamp = Stamp { format: 1, blob_len, manifest: "{}" };
    let binary = [&stamp.to_bytes(), bytes, &stamp.to_bytes()].concat();
    assert_eq!(Stamp::find_all(&binary).first(), Some(&stamp));
});
