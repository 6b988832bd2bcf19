//! A stream in gzip, xz, Zstandard or bzip2, read as a lone file and as a tar.
#![no_main]

use gdn_core::archive::{self, Container};
use gdn_core::model::unpack::Unpack;
use gdn_core::support::limits::Limits;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let limits = Limits { unpacked_size: 1 << 19, files: 200, ..Limits::default() };
    let scratch = std::env::temp_dir();
    if let Ok(Some(_)) = Container::detect(std::io::Cursor::new(bytes)) {
        _ = archive::unpack_unpinned(std::io::Cursor::new(&bytes), Some(Unpack::Archive), &scratch, limits);
    }
    let Ok(unpacked) = archive::unpack_unpinned(std::io::Cursor::new(bytes), Some(Unpack::Compressed), &scratch, limits) else { return };
    let item = unpacked.tree.get("content").unwrap();
    assert!(item.len <= limits.unpacked_size);
    assert_eq!(unpacked.tree.read(item, u64::MAX).unwrap().len() as u64, item.len);
});
