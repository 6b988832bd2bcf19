//! Detects whether a URL or a file is an archive or a single file, when it is pinned.

use std::io::Read;

use gdn_core::archive::{Codec, Container};
use gdn_core::model::name::PackageName;
use gdn_core::model::source::{Source, has_file_extension};
use gdn_core::model::unpack::Unpack;
use gdn_core::project::download::{Download, Variant};
use gdn_core::supply::store::VerifiedArchive;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::syntax::escape::url_component;
use gdn_core::{Code, Error, Result};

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

/// Returns how the fetched file of `variant` is unpacked: as the manifest says, or else by its format.
pub(super) fn choose(
    download: &Download,
    variant: &Variant,
    archive: &mut VerifiedArchive,
    warnings: &Warnings,
) -> Result<Unpack> {
    let (name, source) = (&download.id.name, &variant.source);
    let is_single_compressed_file = Codec::detect(archive.reader()?).is_some()
        && !matches!(Container::detect(archive.reader()?), Ok(Some(_)));
    let unpack = match download.unpack {
        Some(Unpack::Archive) => {
            require_archive(archive, source).map_err(|error| error.at(&download.place_of("unpack")))?
        }
        // With several variants, `unpack: decompress` applies only to those that are a single compressed file.
        Some(Unpack::Compressed) if download.variants.len() > 1 && !is_single_compressed_file => {
            detect(archive, name, source, warnings)?
        }
        Some(unpack) => unpack,
        None => detect(archive, name, source, warnings)?,
    };
    let lacks_name =
        unpack != Unpack::Archive && !has_file_extension(source.file_name().unwrap_or_default().as_str());
    if let Some(suggested) =
        archive.served().file_name.as_deref().filter(|it| lacks_name && has_file_extension(it))
    {
        warnings.push_about(Warning::SingleFile, name, format!(
            "the server calls the file of `{name}` `{suggested}`; to embed it under that name, end its address with `#gdn-file={}`",
            url_component(suggested)
        ));
    }
    Ok(unpack)
}

/// Fails unless the fetched file is an archive.
fn require_archive(archive: &mut VerifiedArchive, source: &Source) -> Result<Unpack> {
    if Container::detect(archive.reader()?)?.is_some() || Container::ends_in_zip(archive.reader()?) {
        return Ok(Unpack::Archive);
    }
    let message = format!("the download has `unpack: true`, but `{source}` is no archive that gdn reads");
    Err(Error::new(
        Code::SchemaInvalid,
        message,
        "check the address, or remove `unpack` to keep it as a single file",
    ))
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
    if source.is_named_as_archive() {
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
    warnings.push_about(Warning::SingleFile, name, format!(
        "`{name}` is not unpacked and stays a single file, since {reason}; run `gdn add {name}` with `--no-unpack` if \
         that is meant{other_choice}"
    ));
    Ok(Unpack::File)
}

fn lower_case_name(source: &Source) -> String {
    source.file_name().unwrap_or_default().as_str().to_lowercase()
}
