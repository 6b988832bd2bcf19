//! Reads the names and sizes of the embedded files from a binary's tables.

use gdn_core::model::stamp;
use gdn_embed::format::FileRow;
use memchr::memmem;

use super::manifest::Manifest;

pub(super) struct File<'a> {
    pub(super) path: &'a str,
    pub(super) size: u64,
    pub(super) is_executable: bool,
}

/// Returns the files of each package of `manifest`. `None` if `binary` has no labelled tables for it, or damaged
/// ones.
pub(super) fn list<'a>(binary: &'a [u8], manifest: &Manifest) -> Option<Vec<Vec<File<'a>>>> {
    let count: usize = manifest.packages.iter().map(|package| package.files as usize).sum();
    let rows_end = memmem::find(binary, stamp::files_label(&manifest.text).as_bytes())?;
    let table = &binary[rows_end.checked_sub(count.checked_mul(size_of::<FileRow>())?)?..rows_end];
    let mut rows = (0..).map(|row| FileRow::read(table, row));

    let label = stamp::paths_label(&manifest.text);
    let (strings, rest) = binary.split_at(memmem::find(binary, label.as_bytes())?);
    let mut distances = rest[label.len()..].chunks(8);
    let mut packages = Vec::new();
    for package in &manifest.packages {
        let distance = usize::from_str_radix(std::str::from_utf8(distances.next()?).ok()?, 16).ok()?;
        let (paths, mut start) = (&strings[strings.len().checked_sub(distance)?..], 0);
        let file = |row: FileRow| {
            let end = row.path_end as usize;
            let path = std::str::from_utf8(paths.get(std::mem::replace(&mut start, end)..end)?).ok()?;
            Some(File {
                path,
                size: row.len.into(),
                is_executable: row.offset_and_flags & FileRow::EXECUTABLE != 0,
            })
        };
        packages.push(rows.by_ref().take(package.files as usize).map(file).collect::<Option<_>>()?);
    }
    Some(packages)
}
