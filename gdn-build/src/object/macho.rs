//! A 64-bit Mach-O object, for macOS and iOS.
//!
//! In order: the file header, the load commands, the blob, one symbol, its name.

use super::Frame;
use super::bytes::{BLOB_ALIGNMENT, Bytes, padding};

const HEADER_LEN: u64 = 32;
const NAME_LEN: u64 = 16;
const TABLE_ALIGNMENT: u64 = 8;
const SYMBOL_COUNT: u32 = 1;

const LC_SYMTAB: u32 = 0x2;
const LC_DYSYMTAB: u32 = 0xB;
const LC_SEGMENT_64: u32 = 0x19;
const LC_BUILD_VERSION: u32 = 0x32;

/// The platform of an object. Apple's linker rejects an object for another system, even with the same processor.
#[derive(Clone, Copy)]
pub(crate) struct Platform {
    pub(super) cpu: Cpu,
    pub(super) system: System,
}

#[derive(Clone, Copy)]
pub(super) enum Cpu {
    X86_64,
    Arm64,
}

/// A system, as its `PLATFORM_…` number.
#[derive(Clone, Copy)]
pub(super) enum System {
    MacOs = 1,
    Ios = 2,
    MacCatalyst = 6,
    IosSimulator = 7,
}

/// The offsets and lengths of the parts that follow the load commands.
#[derive(Default)]
struct Layout {
    blob_offset: u64,
    blob_len: u64,
    symbols_offset: u64,
    strings_offset: u64,
    strings_len: u64,
}

pub(super) fn object(platform: Platform, symbol: &str, len: u64) -> Frame {
    let mut strings = Bytes::default();
    strings.c_string("");
    let name_offset = strings.c_string(symbol);
    strings.align(TABLE_ALIGNMENT);

    // The load commands hold the blob's offset, which depends on their length. A first pass measures that.
    let blob_offset = head(platform, &Layout::default()).len();
    let mut tail = Bytes::default();
    tail.zeros(padding(len, TABLE_ALIGNMENT));
    let symbols_offset = blob_offset + len + tail.len();
    symbol_entry(&mut tail, name_offset);
    let strings_offset = blob_offset + len + tail.len();
    let layout =
        Layout { blob_offset, blob_len: len, symbols_offset, strings_offset, strings_len: strings.len() };
    tail.raw(strings);
    Frame { head: head(platform, &layout).into(), tail: tail.into() }
}

/// Builds the file header and the load commands, padded up to the blob.
fn head(platform: Platform, layout: &Layout) -> Bytes {
    const MAGIC: u32 = 0xFEED_FACF;
    const MH_OBJECT: u32 = 1;
    /// Lets the linker drop a blob that nothing uses.
    const MH_SUBSECTIONS_VIA_SYMBOLS: u32 = 0x2000;
    /// A command starts with its kind and its length.
    const COMMAND_HEADER_LEN: u64 = 8;
    let (cpu_type, cpu_subtype) = match platform.cpu {
        Cpu::X86_64 => (0x0100_0007, 3),
        Cpu::Arm64 => (0x0100_000C, 0),
    };
    let commands = [
        (LC_SEGMENT_64, segment(layout)),
        (LC_BUILD_VERSION, build_version(platform)),
        (LC_SYMTAB, symbol_table(layout)),
        (LC_DYSYMTAB, dynamic_symbol_table()),
    ];

    let mut out = Bytes::default();
    out.u32(MAGIC);
    out.u32(cpu_type);
    out.u32(cpu_subtype);
    out.u32(MH_OBJECT);
    out.size32(commands.len() as u64);
    out.size32(commands.iter().map(|(_, body)| COMMAND_HEADER_LEN + body.len()).sum());
    out.u32(MH_SUBSECTIONS_VIA_SYMBOLS);
    out.align(HEADER_LEN);
    for (kind, body) in commands {
        out.u32(kind);
        out.size32(COMMAND_HEADER_LEN + body.len());
        out.raw(body);
    }
    out.align(BLOB_ALIGNMENT);
    out
}

/// Builds `LC_SEGMENT_64`: the object's one unnamed segment, with the blob's section in it.
fn segment(&Layout { blob_offset, blob_len, .. }: &Layout) -> Bytes {
    /// The linker takes the real protection from the segment that the section names.
    const VM_PROT_ALL: u32 = 0b111;
    const S_REGULAR: u32 = 0;
    const RESERVED_LEN: u64 = 12;
    let (address, len_in_memory, len_in_file) = (0, blob_len, blob_len);
    let (max_protection, initial_protection) = (VM_PROT_ALL, VM_PROT_ALL);
    let (section_count, segment_flags) = (1, 0);
    let (relocations_offset, relocation_count) = (0, 0);

    let mut out = Bytes::default();
    out.fixed_string("", NAME_LEN);
    out.u64(address);
    out.u64(len_in_memory);
    out.u64(blob_offset);
    out.u64(len_in_file);
    out.u32(max_protection);
    out.u32(initial_protection);
    out.u32(section_count);
    out.u32(segment_flags);

    out.fixed_string("__const", NAME_LEN);
    out.fixed_string("__TEXT", NAME_LEN);
    out.u64(address);
    out.u64(blob_len);
    out.size32(blob_offset);
    out.u32(BLOB_ALIGNMENT.ilog2());
    out.u32(relocations_offset);
    out.u32(relocation_count);
    out.u32(S_REGULAR);
    out.zeros(RESERVED_LEN);
    out
}

/// Builds `LC_BUILD_VERSION` with the oldest OS version that Rust supports. The linker warns if an object requires
/// a newer version than the program does.
fn build_version(Platform { cpu, system }: Platform) -> Bytes {
    let (major, minor) = match (system, cpu) {
        (System::MacOs, Cpu::X86_64) => (10, 12),
        (System::MacOs, Cpu::Arm64) => (11, 0),
        (System::Ios, _) | (System::IosSimulator, Cpu::X86_64) => (10, 0),
        (System::MacCatalyst, Cpu::X86_64) => (13, 1),
        (System::MacCatalyst | System::IosSimulator, Cpu::Arm64) => (14, 0),
    };
    let (no_sdk, tool_count) = (0, 0);
    let mut out = Bytes::default();
    out.u32(system as u32);
    out.u32((major << 16) | (minor << 8));
    out.u32(no_sdk);
    out.u32(tool_count);
    out
}

fn symbol_table(layout: &Layout) -> Bytes {
    let mut out = Bytes::default();
    out.size32(layout.symbols_offset);
    out.u32(SYMBOL_COUNT);
    out.size32(layout.strings_offset);
    out.size32(layout.strings_len);
    out
}

/// Builds `LC_DYSYMTAB`, which gives the ranges of the local, the external and the undefined symbols.
fn dynamic_symbol_table() -> Bytes {
    /// The offsets and counts of six more tables, which a data-only object does not need.
    const OTHER_TABLES_LEN: u64 = 48;
    let (local, defined, undefined) = (0..0, 0..SYMBOL_COUNT, SYMBOL_COUNT..SYMBOL_COUNT);
    let mut out = Bytes::default();
    for group in [local, defined, undefined] {
        out.u32(group.start);
        out.u32(group.end - group.start);
    }
    out.zeros(OTHER_TABLES_LEN);
    out
}

fn symbol_entry(out: &mut Bytes, name_offset: u32) {
    const N_SECT: u8 = 0xE;
    const N_EXT: u8 = 0x1;
    const BLOB_SECTION: u8 = 1;
    let (description, address) = (0, 0);
    out.u32(name_offset);
    out.u8(N_SECT | N_EXT);
    out.u8(BLOB_SECTION);
    out.u16(description);
    out.u64(address);
}
