//! A COFF object, for Windows.
//!
//! In order: the file header, one section header, the blob, the symbol table, the string table.
//!
//! The section is a COMDAT, because Microsoft's linker and LLVM's discard no other kind of unused section.

use super::Frame;
use super::bytes::{BLOB_ALIGNMENT, Bytes};

/// The file header and the section header fit before this offset, which is aligned.
const BLOB_OFFSET: u64 = 64;

const SECTION_NAME: &str = ".rdata";
const NAME_LEN: u64 = 8;
const BLOB_SECTION: u16 = 1;
const NOT_A_FUNCTION: u16 = 0;

/// A processor, as its `IMAGE_FILE_MACHINE_…` number. Neither of these puts a prefix on symbols.
#[derive(Clone, Copy)]
pub(crate) enum Machine {
    X86_64 = 0x8664,
    Aarch64 = 0xAA64,
}

pub(super) fn object(machine: Machine, symbol: &str, len: u64) -> Frame {
    // Linkers drop an empty section and its symbol, so an empty blob is padded.
    let section_len = len.max(1).next_multiple_of(BLOB_ALIGNMENT);
    let mut tail = Bytes::default();
    tail.zeros(section_len - len);
    section_symbol(&mut tail, section_len);
    blob_symbol_and_string_table(&mut tail, symbol);

    let mut head = Bytes::default();
    file_header(&mut head, machine, BLOB_OFFSET + section_len);
    section_header(&mut head, section_len);
    head.align(BLOB_OFFSET);
    Frame { head: head.into(), tail: tail.into() }
}

fn file_header(out: &mut Bytes, machine: Machine, symbols_offset: u64) {
    // The auxiliary record of the section's symbol counts as a symbol.
    let (section_count, symbol_count) = (1, 3);
    let (time, optional_header_len, characteristics) = (0, 0, 0);
    out.u16(machine as u16);
    out.u16(section_count);
    out.u32(time);
    out.size32(symbols_offset);
    out.u32(symbol_count);
    out.u16(optional_header_len);
    out.u16(characteristics);
}

fn section_header(out: &mut Bytes, len: u64) {
    const INITIALIZED_DATA: u32 = 0x40;
    const COMDAT: u32 = 0x1000;
    const READABLE: u32 = 0x4000_0000;
    /// `IMAGE_SCN_ALIGN_…` is the alignment's base-2 logarithm plus one, at bit 20.
    const ALIGNED: u32 = (BLOB_ALIGNMENT.ilog2() + 1) << 20;
    let (virtual_len, virtual_address) = (0, 0);
    let (relocations_offset, relocation_count, lines_offset, line_count) = (0, 0, 0, 0);
    out.fixed_string(SECTION_NAME, NAME_LEN);
    out.u32(virtual_len);
    out.u32(virtual_address);
    out.size32(len);
    out.size32(BLOB_OFFSET);
    out.u32(relocations_offset);
    out.u32(lines_offset);
    out.u16(relocation_count);
    out.u16(line_count);
    out.u32(INITIALIZED_DATA | COMDAT | READABLE | ALIGNED);
}

/// Writes the section's own symbol, and the auxiliary record that holds its COMDAT selection.
fn section_symbol(out: &mut Bytes, section_len: u64) {
    const STATIC: u8 = 3;
    const SELECT_NO_DUPLICATES: u8 = 1;
    const UNUSED_LEN: u64 = 3;
    let (offset_in_section, auxiliary_count) = (0, 1);
    out.fixed_string(SECTION_NAME, NAME_LEN);
    out.u32(offset_in_section);
    out.u16(BLOB_SECTION);
    out.u16(NOT_A_FUNCTION);
    out.u8(STATIC);
    out.u8(auxiliary_count);

    let (relocation_count, line_count, checksum, associated_section) = (0, 0, 0, 0);
    out.size32(section_len);
    out.u16(relocation_count);
    out.u16(line_count);
    out.u32(checksum);
    out.u16(associated_section);
    out.u8(SELECT_NO_DUPLICATES);
    out.zeros(UNUSED_LEN);
}

/// Writes the blob's symbol, which also names the COMDAT, and the string table that must follow the last symbol.
fn blob_symbol_and_string_table(out: &mut Bytes, symbol: &str) {
    /// In place of a short name's first bytes, this says that the name is in the string table.
    const LONG_NAME: u32 = 0;
    /// The string table starts with its own length, which counts these bytes too.
    const FIRST_NAME_OFFSET: u64 = 4;
    const EXTERNAL: u8 = 2;
    let (offset_in_section, auxiliary_count) = (0, 0);
    out.u32(LONG_NAME);
    out.size32(FIRST_NAME_OFFSET);
    out.u32(offset_in_section);
    out.u16(BLOB_SECTION);
    out.u16(NOT_A_FUNCTION);
    out.u8(EXTERNAL);
    out.u8(auxiliary_count);

    let mut strings = Bytes::default();
    strings.c_string(symbol);
    out.size32(FIRST_NAME_OFFSET + strings.len());
    out.raw(strings);
}
