//! A COFF object, for Windows.
//!
//! In order: the file header, one section header, the blob, one symbol, its name.

use super::Frame;
use super::bytes::{BLOB_ALIGNMENT, Bytes};

/// The file header and the section header fit before this offset, which is aligned.
const BLOB_AT: u64 = 64;

/// A processor, as its `IMAGE_FILE_MACHINE_…` number. Neither of these puts a prefix on symbols.
#[derive(Clone, Copy)]
pub(crate) enum Machine {
    X86_64 = 0x8664,
    Aarch64 = 0xAA64,
}

pub(super) fn object(machine: Machine, symbol: &str, len: u64) -> Frame {
    // Linkers leave an empty section out of the program, and its symbol with it.
    let section_len = len.max(1).next_multiple_of(BLOB_ALIGNMENT);
    let mut tail = Bytes::default();
    tail.zeros(section_len - len);
    symbol_and_name(&mut tail, symbol);

    let mut head = Bytes::default();
    file_header(&mut head, machine, BLOB_AT + section_len);
    section_header(&mut head, section_len);
    head.align(BLOB_AT);
    Frame { head: head.into(), tail: tail.into() }
}

fn file_header(out: &mut Bytes, machine: Machine, symbols_at: u64) {
    let (section_count, symbol_count) = (1, 1);
    let (time, optional_header_len, characteristics) = (0, 0, 0);
    out.u16(machine as u16);
    out.u16(section_count);
    out.u32(time);
    out.size32(symbols_at);
    out.u32(symbol_count);
    out.u16(optional_header_len);
    out.u16(characteristics);
}

fn section_header(out: &mut Bytes, len: u64) {
    const NAME_LEN: u64 = 8;
    const INITIALIZED_DATA: u32 = 0x40;
    const READABLE: u32 = 0x4000_0000;
    /// The field at bit 20 holds one more than the logarithm.
    const ALIGNED: u32 = (BLOB_ALIGNMENT.ilog2() + 1) << 20;
    let (virtual_len, virtual_address) = (0, 0);
    let (relocations_at, relocation_count, lines_at, line_count) = (0, 0, 0, 0);
    out.fixed_string(".rdata", NAME_LEN);
    out.u32(virtual_len);
    out.u32(virtual_address);
    out.size32(len);
    out.size32(BLOB_AT);
    out.u32(relocations_at);
    out.u32(lines_at);
    out.u16(relocation_count);
    out.u16(line_count);
    out.u32(INITIALIZED_DATA | READABLE | ALIGNED);
}

/// The symbol table, and the string table that must follow it.
fn symbol_and_name(out: &mut Bytes, symbol: &str) {
    /// In place of a short name's first bytes, this says that the name is in the string table.
    const LONG_NAME: u32 = 0;
    /// The string table starts with its own length, which counts these bytes too.
    const FIRST_NAME_AT: u64 = 4;
    const BLOB_SECTION: u16 = 1;
    const NOT_A_FUNCTION: u16 = 0;
    const EXTERNAL: u8 = 2;
    let (offset_in_section, auxiliary_count) = (0, 0);
    out.u32(LONG_NAME);
    out.size32(FIRST_NAME_AT);
    out.u32(offset_in_section);
    out.u16(BLOB_SECTION);
    out.u16(NOT_A_FUNCTION);
    out.u8(EXTERNAL);
    out.u8(auxiliary_count);

    let mut names = Bytes::default();
    names.c_string(symbol);
    out.size32(FIRST_NAME_AT + names.len());
    out.raw(names);
}
