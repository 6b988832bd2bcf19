//! Tar and ZIP, byte by byte, with none of the checks that a library would make.

use std::io::Write;

use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};

/// The entries of a tar so far.
#[derive(Clone, Default)]
pub struct Tar(pub Vec<u8>);

impl Tar {
    /// One header block. `kind` is tar's type flag, such as `b'0'` for a file. Its mode lets nobody in.
    pub fn header(kind: u8, name: &str, target: &str, size: u64) -> Vec<u8> {
        let mut header = tar::Header::new_ustar();
        let fields = header.as_old_mut();
        fields.name[..name.len()].copy_from_slice(name.as_bytes());
        fields.linkname[..target.len()].copy_from_slice(target.as_bytes());
        fields.linkflag = [kind];
        header.set_mode(0);
        header.set_size(size);
        header.set_cksum();
        header.as_bytes().to_vec()
    }

    /// Adds an entry of any kind.
    pub fn entry(mut self, kind: u8, name: &str, target: &str, content: &[u8]) -> Self {
        self.0.extend(Self::header(kind, name, target, content.len() as u64));
        self.0.extend(content);
        self.0.resize(self.0.len().next_multiple_of(512), 0);
        self
    }

    /// Adds a file.
    pub fn file(self, name: &str, content: &str) -> Self {
        self.entry(b'0', name, "", content.as_bytes())
    }

    /// Adds a symbolic link.
    pub fn symlink(self, name: &str, target: &str) -> Self {
        self.entry(b'2', name, target, b"")
    }

    /// Adds a PAX header, which applies to the next entry.
    pub fn pax(self, key: &str, value: &str) -> Self {
        self.pax_records(&[(key, value)])
    }

    /// Adds a PAX header with several records.
    pub fn pax_records(self, records: &[(&str, &str)]) -> Self {
        let record = |(key, value): &(&str, &str)| {
            let rest = format!(" {key}={value}\n");
            let len = (rest.len()..).find(|len| *len == rest.len() + len.to_string().len()).unwrap();
            format!("{len}{rest}")
        };
        self.entry(b'x', "pax", "", records.iter().map(record).collect::<String>().as_bytes())
    }

    /// Adds a sparse file in version 1.0, whose content begins with the text `map`.
    pub fn sparse(self, name: &str, real_size: u64, map: &str, segments: &[u8]) -> Self {
        let mut content = map.as_bytes().to_vec();
        content.resize(content.len().next_multiple_of(512), 0);
        content.extend(segments);
        self.pax_records(&[
            ("GNU.sparse.major", "1"),
            ("GNU.sparse.minor", "0"),
            ("GNU.sparse.name", name),
            ("GNU.sparse.realsize", &real_size.to_string()),
        ])
        .entry(b'0', "package/GNUSparseFile.0/file", "", &content)
    }

    /// The finished .tgz.
    pub fn gz(self) -> Vec<u8> {
        super::gzip(&[self.0, vec![0; 1024]].concat())
    }
}

/// A member of a ZIP. Its fields need not agree.
#[derive(Clone)]
pub struct ZipEntry {
    /// Its name.
    pub name: Vec<u8>,
    /// Its bytes in the archive.
    pub packed: Vec<u8>,
    /// Its compression method.
    pub method: u16,
    /// Its stated size.
    pub size: u32,
    /// Its stated checksum.
    pub crc: u32,
    /// Its Unix type and permissions.
    pub mode: u32,
    /// Its attributes for DOS and Windows.
    pub dos_attributes: u8,
    /// Its general purpose flags.
    pub flags: u16,
    /// Its extra fields.
    pub extra: Vec<u8>,
}

impl ZipEntry {
    /// A sound, deflated file.
    pub fn new(name: &str, content: impl AsRef<[u8]>) -> Self {
        let (mut encoder, mut crc) = (DeflateEncoder::new(Vec::new(), Compression::fast()), Crc::new());
        encoder.write_all(content.as_ref()).unwrap();
        crc.update(content.as_ref());
        let packed = encoder.finish().unwrap();
        Self {
            name: name.into(),
            packed,
            method: 8,
            size: crc.amount(),
            crc: crc.sum(),
            mode: 0o100_644,
            dos_attributes: 0,
            flags: 0,
            extra: Vec::new(),
        }
    }
}

/// A ZIP of `entries`.
pub fn zip(entries: &[ZipEntry]) -> Vec<u8> {
    let numbers = |fields: &[(u32, usize)]| -> Vec<u8> {
        fields.iter().flat_map(|(value, width)| value.to_le_bytes()[..*width].to_vec()).collect()
    };
    let (mut body, mut directory) = (Vec::new(), Vec::new());
    for entry in entries {
        let (name, packed_size) = (entry.name.as_slice(), entry.packed.len() as u32);
        // Version needed, flags, method, time, checksum, both sizes, and the lengths of the name and the extras.
        let mut shared =
            numbers(&[(20, 2), (entry.flags.into(), 2), (entry.method.into(), 2), (0, 4), (entry.crc, 4)]);
        shared.extend(numbers(&[
            (packed_size, 4),
            (entry.size, 4),
            (name.len() as u32, 2),
            (entry.extra.len() as u32, 2),
        ]));
        let place = numbers(&[
            (0, 2),
            (0, 4),
            (entry.mode << 16 | u32::from(entry.dos_attributes), 4),
            (body.len() as u32, 4),
        ]);
        directory.extend([b"PK\x01\x02\x14\x03", &shared[..], &place, name, &entry.extra].concat());
        body.extend([b"PK\x03\x04", &shared[..], name, &entry.extra, &entry.packed].concat());
    }
    let count = (entries.len() as u32, 2);
    let end = numbers(&[(0, 4), count, count, (directory.len() as u32, 4), (body.len() as u32, 4), (0, 2)]);
    [&body[..], &directory, b"PK\x05\x06", &end].concat()
}
