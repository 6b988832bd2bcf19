//! The PAX records and the content of one tar entry, which a NUL separates. Each line becomes a `GNU.sparse` record
//! of the right length, since hardly a mutation of a whole tar would keep that.
#![no_main]

use gdn_core::archive;
use gdn_core::model::unpack::Unpack;
use gdn_core::support::limits::Limits;

fn entry(type_flag: u8, content: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0; 512];
    bytes[0] = b'a';
    bytes[124..135].copy_from_slice(format!("{:011o}", content.len()).as_bytes());
    bytes[148..156].fill(b' ');
    bytes[156] = type_flag;
    let sum: u32 = bytes.iter().copied().map(u32::from).sum();
    bytes[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    bytes.extend(content);
    bytes.resize(bytes.len().next_multiple_of(512), 0);
    bytes
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let (lines, content) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    let mut records = Vec::new();
    for line in lines.split(|&byte| byte == b'\n') {
        let len = "00000000 GNU.sparse.\n".len() + line.len();
        records.extend([format!("{len:08} GNU.sparse.").as_bytes(), line, b"\n"].concat());
    }
    let tar = [entry(b'x', &records), entry(b'0', content)].concat();
    let limits = Limits { unpacked_size: 1 << 19, ..Limits::default() };
    let Ok(unpacked) = archive::unpack_unpinned(std::io::Cursor::new(&tar), Some(Unpack::Archive), &std::env::temp_dir(), limits) else { return };
    for (_, item) in unpacked.tree.files() {
        let file = unpacked.tree.read(item, u64::MAX).unwrap();
        assert!(file.len() as u64 == item.len && item.len <= limits.unpacked_size);
        // Apart from the zeros of its holes, the file is the end of what was stored.
        let without_zeros = |bytes: &[u8]| bytes.iter().copied().filter(|&byte| byte != 0).collect::<Vec<_>>();
        assert!(without_zeros(content).ends_with(&without_zeros(&file)));
    }
});
