//! Detects whether a URL or a file is an archive or a single file, when it is pinned.

use std::io::Read;

use gdn_core::archive::{Codec, Container};
use gdn_core::model::name::PackageName;
use gdn_core::model::source::{Source, has_file_extension};
use gdn_core::model::unpack::Unpack;
use gdn_core::project::manifest::{Download, Variant};
use gdn_core::supply::store::VerifiedArchive;
use gdn_core::support::error::Warnings;
use gdn_core::syntax::escape::url_component;
use gdn_core::{Code, Error, Result};

/// The extensions of archives. A file that has one but is not an archive is refused, since it is usually an error
/// page.
const ARCHIVE_ENDINGS: [&str; 13] = [
    ".zip", ".whl", ".jar", ".tgz", ".tar", ".tar.gz", ".tar.xz", ".txz", ".tar.zst", ".tzst", ".tar.bz2",
    ".tbz2", ".tbz",
];

/// The first bytes of formats that a user may expect to be unpacked, and that gdn does not read.
const UNSUPPORTED_FORMATS: [(&[u8], &str); 11] = [
    (b"7z\xBC\xAF\x27\x1C", "7-Zip"),
    (b"Rar!\x1A\x07", "RAR"),
    (b"\x04\x22\x4D\x18", "LZ4"),
    (b"\x02\x21\x4C\x18", "LZ4"),
    (b"LZIP\x01", "lzip"),
    (b"\x89LZO\0", "lzop"),
    (b"\x1F\x9D\x90", "compress"),
    (b"!<arch>\ndebian", "Debian package"),
    (b"\xED\xAB\xEE\xDB", "RPM"),
    (b"070701", "cpio"),
    (b"MSCF\0\0\0\0", "Cabinet"),
];

/// Returns whether the file at `source` has an archive's ending.
pub(super) fn is_named_as_archive(source: &Source) -> bool {
    let file_name = lower_case_name(source);
    ARCHIVE_ENDINGS.iter().any(|end| file_name.ends_with(end))
}

/// Returns how the fetched file of `variant` is unpacked: as the manifest says, or else by its format.
pub(super) fn choose(
    download: &Download,
    variant: &Variant,
    archive: &mut VerifiedArchive,
    warnings: &Warnings,
) -> Result<Unpack> {
    let (name, source) = (&download.id.name, &variant.source);
    let unpack = download.unpack.map_or_else(|| detect(archive, name, source, warnings), Ok)?;
    let lacks_name =
        unpack != Unpack::Archive && !has_file_extension(source.file_name().unwrap_or_default().as_str());
    if let Some(suggested) = archive.suggested_name().filter(|it| lacks_name && has_file_extension(it)) {
        warnings.push(format!(
            "the server calls the file of `{name}` `{suggested}`; to embed it under that name, end its address with `#gdn-file={}`",
            url_component(suggested)
        ));
    }
    Ok(unpack)
}

/// Detects whether a fetched file is an archive or a single file. It warns when a file looks packed but will not be
/// unpacked.
fn detect(
    archive: &mut VerifiedArchive,
    name: &PackageName,
    source: &Source,
    warnings: &Warnings,
) -> Result<Unpack> {
    let detected = Container::detect(archive.reader()?);
    if let Ok(Some(_)) = detected {
        return Ok(Unpack::Archive);
    }
    let mut start = Vec::new();
    _ = archive.reader()?.take(16).read_to_end(&mut start);
    let unsupported =
        UNSUPPORTED_FORMATS.iter().find(|(magic, _)| start.starts_with(magic)).map(|(_, format)| format);
    let is_compressed = Codec::detect(start.as_slice()).is_some();
    if is_named_as_archive(source) {
        let hint = "check the address; `gdn add` with `--no-unpack` takes it as it is";
        detected.map_err(|error| error.with_hint(hint))?;
        // Only the file name distinguishes a ZIP with a script in front from a program that contains a ZIP.
        if Container::ends_in_zip(archive.reader()?) {
            return Ok(Unpack::Archive);
        }
        let reason = match unsupported {
            Some(format) => format!("is in the {format} format, which gdn does not read"),
            None if is_compressed => "is not one: it is compressed, and holds no tar".to_owned(),
            None => "is not one".to_owned(),
        };
        let message = format!("`{source}` is named as an archive, but {reason}");
        return Err(Error::new(Code::SchemaInvalid, message, hint));
    }
    let file_name = lower_case_name(source);
    let is_named_as_tar = file_name.rsplit('.').nth(1) == Some("tar") && file_name.matches('.').count() > 1;
    let (reason, can_decompress) = match (unsupported, &detected) {
        (Some(format), _) => (format!("gdn does not read the {format} format"), false),
        (None, Err(error)) => (error.faults()[0].message.clone(), false),
        _ if is_compressed => ("it is compressed but holds no tar".to_owned(), true),
        _ if is_named_as_tar => ("gdn does not read its format".to_owned(), false),
        _ => return Ok(Unpack::File),
    };
    let other_choice = if can_decompress { ", or with `--decompress` for its content" } else { "" };
    warnings.push(format!(
        "`{name}` is not unpacked and stays a single file, since {reason}; run `gdn add {name}` with `--no-unpack` if \
         that is meant{other_choice}"
    ));
    Ok(Unpack::File)
}

fn lower_case_name(source: &Source) -> String {
    source.file_name().unwrap_or_default().as_str().to_lowercase()
}
