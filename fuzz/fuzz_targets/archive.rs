//! A ZIP or a tar, bare or compressed, unpacked and loaded as a package.
#![no_main]

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use gdn_core::archive::{self, Codec, Container};
use gdn_core::model::unpack::Unpack;
use gdn_core::model::integrity::{Algorithm};
use gdn_core::support::limits::{Limits};
use gdn_core::model::name::PackageName;
use gdn_core::package::{Package};
use gdn_core::model::path::{SafePath};

/// Mends the checksum of each header and adds the gzip layer, since hardly a mutation would get past those.
fn tgz(tar: &[u8]) -> Vec<u8> {
    let mut tar = tar.to_vec();
    for block in tar.chunks_exact_mut(512).filter(|block| &block[257..262] == b"ustar") {
        block[148..156].fill(b' ');
        let sum: u32 = block.iter().copied().map(u32::from).sum();
        block[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    let mut encoder = GzEncoder::new(Vec::new(), Compression::none());
    encoder.write_all(&tar).unwrap();
    encoder.finish().unwrap()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let limits = Limits { unpacked_size: 1 << 19, files: 200, yaml_size: 1 << 16, ..Limits::default() };
    _ = Container::detect(std::io::Cursor::new(bytes));
    let has_own_layer = bytes.starts_with(b"PK") || bytes.starts_with(b"#!") || Codec::detect(bytes).is_some();
    let bytes = if has_own_layer { bytes.to_vec() } else { tgz(bytes) };
    let (digest, name) = (Algorithm::Sha512.digest(b""), PackageName::parse("a").unwrap());
    if let Ok(unpacked) = archive::unpack_unpinned(std::io::Cursor::new(&bytes), Some(Unpack::Archive), &std::env::temp_dir(), limits) {
        _ = Package::from_address(unpacked, &digest, &name, limits);
    }
    let Ok(unpacked) = archive::unpack_unpinned(std::io::Cursor::new(&bytes), Some(Unpack::Archive), &std::env::temp_dir(), limits) else { return };
    let tree = &unpacked.tree;
    assert!(tree.files().len() as u64 <= limits.files);
    assert!(tree.files().map(|(_, item)| item.len).sum::<u64>() <= limits.unpacked_size);
    for (path, item) in tree.files() {
        assert!(
            SafePath::parse(path.as_str()).unwrap() == *path && !path.is_root() && !tree.has_folder(path)
        );
        assert_eq!(tree.read(item, u64::MAX).unwrap().len() as u64, item.len);
    }
    if let Ok(package) = Package::from_registry_archive(unpacked, &digest, None, limits) {
        let mut named = package.required_files();
        assert!(named.all(|path| package.tree.get(path.as_str()).is_some()));
    }
});
