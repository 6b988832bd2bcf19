//! A WebAssembly object, as LLVM's linker reads them.
//!
//! In order: the import of the memory, a data section that ends with the blob, and the `linking` section.

use super::Frame;
use super::bytes::{BLOB_ALIGNMENT, Bytes};

const MAGIC: &[u8] = b"\0asm";
const VERSION: u32 = 1;
const PAGE_LEN: u64 = 64 << 10;

const CUSTOM_SECTION: u8 = 0;
const IMPORT_SECTION: u8 = 2;
const DATA_SECTION: u8 = 11;

/// Every list here has one item: one import, one segment, one symbol.
const COUNT: u64 = 1;

pub(super) fn object(symbol: &str, len: u64) -> Frame {
    let mut head = Bytes::default();
    head.raw(MAGIC);
    head.u32(VERSION);
    section(&mut head, IMPORT_SECTION, memory_import(len));
    let segment = segment_header(len);
    head.u8(DATA_SECTION);
    leb128(&mut head, segment.len() + len);
    head.raw(segment);

    let mut tail = Bytes::default();
    section(&mut tail, CUSTOM_SECTION, linking(symbol, len));
    Frame { head: head.into(), tail: tail.into() }
}

fn memory_import(len: u64) -> Bytes {
    const MEMORY: u8 = 2;
    const NO_MAXIMUM: u8 = 0;
    let mut out = Bytes::default();
    leb128(&mut out, COUNT);
    name(&mut out, "env");
    name(&mut out, "__linear_memory");
    out.raw([MEMORY, NO_MAXIMUM]);
    leb128(&mut out, len.div_ceil(PAGE_LEN));
    out
}

/// Builds the data section's contents up to the blob.
fn segment_header(len: u64) -> Bytes {
    const ACTIVE: u8 = 0;
    const I32_CONST: u8 = 0x41;
    const END: u8 = 0x0B;
    // The linker assigns the real address.
    let address = 0;
    let mut out = Bytes::default();
    leb128(&mut out, COUNT);
    out.raw([ACTIVE, I32_CONST, address, END]);
    leb128(&mut out, len);
    out
}

fn linking(symbol: &str, len: u64) -> Bytes {
    const LINKING_VERSION: u64 = 2;
    const SEGMENT_INFO: u8 = 5;
    const SYMBOL_TABLE: u8 = 8;
    const DATA_SYMBOL: u8 = 1;
    /// For a symbol, this means defined and global.
    const NO_FLAGS: u64 = 0;
    let (segment_index, offset_in_segment) = (0, 0);

    let mut symbols = Bytes::default();
    leb128(&mut symbols, COUNT);
    symbols.u8(DATA_SYMBOL);
    leb128(&mut symbols, NO_FLAGS);
    name(&mut symbols, symbol);
    leb128(&mut symbols, segment_index);
    leb128(&mut symbols, offset_in_segment);
    leb128(&mut symbols, len);

    let mut segments = Bytes::default();
    leb128(&mut segments, COUNT);
    name(&mut segments, &format!(".rodata.{symbol}"));
    leb128(&mut segments, BLOB_ALIGNMENT.ilog2().into());
    leb128(&mut segments, NO_FLAGS);

    let mut out = Bytes::default();
    name(&mut out, "linking");
    leb128(&mut out, LINKING_VERSION);
    section(&mut out, SYMBOL_TABLE, symbols);
    section(&mut out, SEGMENT_INFO, segments);
    out
}

/// Writes a section, or a subsection of `linking`, which has the same layout.
fn section(out: &mut Bytes, kind: u8, contents: Bytes) {
    out.u8(kind);
    leb128(out, contents.len());
    out.raw(contents);
}

fn name(out: &mut Bytes, text: &str) {
    leb128(out, text.len() as u64);
    out.raw(text);
}

/// Writes an unsigned LEB128 number: seven bits in each byte, the lowest first.
fn leb128(out: &mut Bytes, mut value: u64) {
    const CONTINUATION_BIT: u8 = 0x80;
    while value >= CONTINUATION_BIT.into() {
        out.u8(value as u8 | CONTINUATION_BIT);
        value >>= 7;
    }
    out.u8(value as u8);
}
