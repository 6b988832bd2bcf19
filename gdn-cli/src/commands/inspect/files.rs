//! Reads the names and sizes of the embedded files from a binary's tables.

use gdn_core::Result;
use gdn_core::model::path::SafePath;
use gdn_core::model::stamp::{self, Binary};
use gdn_embed::format::FileRow;

use super::binary::BinaryFile;
use super::manifest::Manifest;

pub(super) struct File {
    pub(super) path: String,
    pub(super) size: u64,
    pub(super) is_executable: bool,
}

/// Returns the files of each package of `manifest`. `None` if `binary` has no labelled tables for it, or damaged
/// ones.
pub(super) fn list(binary: &BinaryFile, manifest: &Manifest) -> Result<Option<Vec<Vec<File>>>> {
    let find = |label: &str| binary.find(label.as_bytes(), 0..binary.size());
    let label = stamp::paths_label(&manifest.text);
    let (Some(rows_end), Some(strings_end)) = (find(&stamp::files_label(&manifest.text))?, find(&label)?)
    else {
        return Ok(None);
    };
    let row_len = size_of::<FileRow>() as u64;
    let count: u64 = manifest.packages.iter().map(|package| u64::from(package.files)).sum();
    let Some(mut rows_start) = rows_end.checked_sub(count * row_len) else { return Ok(None) };
    let distances_start = strings_end + label.len() as u64;
    let distances = binary.read(distances_start..distances_start + 8 * manifest.packages.len() as u64)?;
    let mut packages = Vec::new();
    for (package, distance) in manifest.packages.iter().zip(distances.chunks(8)) {
        let table = binary.read(rows_start..rows_start + u64::from(package.files) * row_len)?;
        rows_start += table.len() as u64;
        let rows: Vec<FileRow> = (0..package.files).map(|row| FileRow::read(&table, row)).collect();
        let distance =
            std::str::from_utf8(distance).ok().and_then(|digits| u64::from_str_radix(digits, 16).ok());
        let Some(start) = distance.and_then(|it| strings_end.checked_sub(it)) else { return Ok(None) };
        let len =
            rows.last().map_or(0, |row| u64::from(row.path_end)).min((rows.len() * SafePath::MAX_LEN) as u64);
        packages.extend(files(&rows, &binary.read(start..strings_end.min(start + len))?));
    }
    Ok((packages.len() == manifest.packages.len()).then_some(packages))
}

fn files(rows: &[FileRow], paths: &[u8]) -> Option<Vec<File>> {
    let mut start = 0;
    let file = |row: &FileRow| {
        let end = row.path_end as usize;
        let path = std::str::from_utf8(paths.get(std::mem::replace(&mut start, end)..end)?).ok()?.to_owned();
        Some(File {
            path,
            size: row.len.into(),
            is_executable: row.offset_and_flags & FileRow::EXECUTABLE != 0,
        })
    };
    rows.iter().map(file).collect()
}
