//! Decodes the name of a ZIP's member.

use flate2::Crc;

use super::fields::extra_field;
use crate::archive::errors::utf8_name;
use crate::support::error::Result;

/// The flag that says that the name is UTF-8.
const UTF8_FLAG: u16 = 1 << 11;

/// The id of Info-ZIP's extra field that repeats the name in UTF-8.
const UNICODE_PATH_EXTRA: u16 = 0x7075;

/// The characters of code page 437 from 128 up.
const CP437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";

/// Decodes the `raw` name of a member that has these `flags` and `extra` fields.
pub(super) fn decode(raw: &[u8], flags: u16, extra: &[u8]) -> Result<String> {
    if flags & UTF8_FLAG != 0 {
        return utf8_name(raw);
    }
    if let Some(name) = unicode_path(raw, extra) {
        return utf8_name(&name);
    }
    // Many programs write UTF-8 without setting the flag. A name in a legacy code page is rarely valid UTF-8.
    Ok(utf8_name(raw).unwrap_or_else(|_| raw.iter().map(|&byte| from_cp437(byte)).collect()))
}

/// Returns the name in the Unicode Path field, unless the field's checksum does not match the `raw` name.
fn unicode_path(raw: &[u8], extra: &[u8]) -> Option<Vec<u8>> {
    let field = extra_field(extra, UNICODE_PATH_EXTRA)?;
    let (stated, name) = field.strip_prefix(&[1])?.split_first_chunk()?;
    let mut crc = Crc::new();
    crc.update(raw);
    (crc.sum() == u32::from_le_bytes(*stated) && !name.is_empty()).then(|| name.to_vec())
}

fn from_cp437(byte: u8) -> char {
    byte.checked_sub(128).and_then(|index| CP437.chars().nth(index.into())).unwrap_or(byte.into())
}
