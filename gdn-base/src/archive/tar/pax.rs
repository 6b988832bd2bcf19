//! The records of a PAX extended header.

use crate::archive::errors::damaged;
use crate::support::error::{Error, Result};

/// The name, size and layout that extended headers give the next entry.
#[derive(Default, PartialEq, Eq)]
pub(super) struct Pax {
    pub(super) path: Option<Vec<u8>>,
    pub(super) link_target: Option<Vec<u8>>,
    /// The number of bytes that the entry has in the archive.
    pub(super) size: Option<u64>,
    pub(super) sparse: SparseKeys,
}

/// The values of the `GNU.sparse` keys, in any of their three versions.
#[derive(Default, PartialEq, Eq)]
pub(super) struct SparseKeys {
    pub(super) name: Option<Vec<u8>>,
    pub(super) major: Option<u64>,
    pub(super) minor: Option<u64>,
    /// The size of the file with its holes.
    pub(super) real_size: Option<u64>,
    /// The number of segments in `map`.
    pub(super) count: Option<u64>,
    /// The offset and the length of each segment in turn.
    pub(super) map: Vec<u64>,
}

impl Pax {
    /// Applies the records of one header. A later record replaces an earlier one.
    pub(super) fn read(&mut self, header: &[u8]) -> Result<()> {
        records(header, |key, value| self.set(key, value))
    }

    /// Checks that a global header, which applies to all later entries, does not affect names or
    /// content.
    pub(super) fn check_global(header: &[u8]) -> Result<()> {
        records(header, |key, value| {
            let mut pax = Self::default();
            pax.set(key, value)?;
            if pax == Self::default() {
                return Ok(());
            }
            Err(damaged(format!("a global header sets the PAX key `{key}`, which gdn does not support")))
        })
    }

    fn set(&mut self, key: &str, value: &[u8]) -> Result<()> {
        // An empty value unsets the key.
        let given = Some(value).filter(|value| !value.is_empty());
        let number = |text: &[u8]| {
            decimal(text).ok_or_else(|| damaged(format!("the PAX key `{key}` has a malformed number")))
        };
        let sparse = &mut self.sparse;
        match key {
            "path" => self.path = given.map(<[u8]>::to_vec),
            "linkpath" => self.link_target = given.map(<[u8]>::to_vec),
            "size" => self.size = given.map(number).transpose()?,
            "GNU.sparse.name" => sparse.name = given.map(<[u8]>::to_vec),
            "GNU.sparse.major" => sparse.major = Some(number(value)?),
            "GNU.sparse.minor" => sparse.minor = Some(number(value)?),
            "GNU.sparse.size" | "GNU.sparse.realsize" => sparse.real_size = Some(number(value)?),
            "GNU.sparse.numblocks" => sparse.count = Some(number(value)?),
            "GNU.sparse.offset" if sparse.map.len() % 2 == 0 => sparse.map.push(number(value)?),
            "GNU.sparse.numbytes" if sparse.map.len() % 2 == 1 => sparse.map.push(number(value)?),
            "GNU.sparse.map" => {
                let numbers = given.into_iter().flat_map(|list| list.split(|&byte| byte == b','));
                sparse.map = numbers.map(number).collect::<Result<_>>()?;
            }
            _ if may_change_file(key, value) => {
                let message = format!("it uses the PAX key `{key}`, which gdn does not support");
                return Err(damaged(message));
            }
            _ => {}
        }
        Ok(())
    }
}

/// Returns whether ignoring a record could change a file's name or content. Most keys hold times,
/// owners or vendor data, which POSIX lets a reader ignore.
fn may_change_file(key: &str, value: &[u8]) -> bool {
    let (vendor, name) = key.split_once('.').unwrap_or(("", key));
    match (vendor, name) {
        ("", "mtime" | "atime" | "ctime" | "uid" | "gid" | "uname" | "gname") => false,
        ("", "hdrcharset") => !matches!(value, b"" | b"BINARY" | b"ISO-IR 10646 2000 UTF-8"),
        ("GNU", _) => !matches!(name, "dumpdir" | "volume.label"),
        ("SCHILY", "offset") => true,
        ("SCHILY", "filetype") => !matches!(value, b"regular" | b"directory" | b"symlink" | b"hardlink"),
        // These keys end in free text (an attribute's name, or a `package.json` field written by
        // old npm), so the search for words below would misjudge them.
        _ if vendor == "NODETAR" || name.starts_with("xattr.") => false,
        _ => {
            let name = name.to_ascii_lowercase();
            ["sparse", "holes", "realsize", "compress", "encrypt"].iter().any(|word| name.contains(word))
        }
    }
}

/// Calls `visit` with each key and value. A record is `LENGTH KEY=VALUE\n`, and its value may hold any byte.
fn records(mut rest: &[u8], mut visit: impl FnMut(&str, &[u8]) -> Result<()>) -> Result<()> {
    while rest.first().is_some_and(|&byte| byte != 0) {
        let (digits, _) = split_at(rest, b' ').ok_or_else(malformed)?;
        let len = decimal(digits).and_then(|len| usize::try_from(len).ok()).ok_or_else(malformed)?;
        let record = rest.get(digits.len() + 1..len).and_then(|record| record.strip_suffix(b"\n"));
        let (key, value) = record.and_then(|record| split_at(record, b'=')).ok_or_else(malformed)?;
        visit(&String::from_utf8_lossy(key), value)?;
        rest = &rest[len..];
    }
    Ok(())
}

pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    std::str::from_utf8(digits).ok()?.parse().ok()
}

fn split_at(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = bytes.iter().position(|&byte| byte == separator)?;
    Some((&bytes[..at], &bytes[at + 1..]))
}

fn malformed() -> Error {
    damaged("a PAX header is malformed")
}
