//! An ELF object, for Linux, Android and the BSDs.
//!
//! In order: the file header, the blob, the tables, the section headers.

use super::Frame;
use super::bytes::{BLOB_ALIGNMENT, Bytes, padding};

/// The 32-bit and the 64-bit file header both fit before this offset, which is aligned.
const BLOB_OFFSET: u64 = 64;

// The sections, by their index. Index 0 is reserved.
const BLOB_SECTION: u16 = 1;
const STRTAB_SECTION: u16 = 2;

const SHT_PROGBITS: u32 = 1;
const SHT_SYMTAB: u32 = 2;
const SHT_STRTAB: u32 = 3;
const SHT_NOTE: u32 = 7;
const SHF_ALLOC: u64 = 2;

/// A processor, with the ABI that its targets use.
#[derive(Clone, Copy)]
pub(crate) struct Machine {
    class: Class,
    /// `e_machine`.
    number: u16,
    /// `e_flags`. A linker refuses to mix objects whose ABI flags differ.
    flags: u32,
    control_flow: Option<ControlFlowFeatures>,
}

pub(super) const X86_64: Machine = Machine { class: Class::Elf64, number: 62, ..X86 };
pub(super) const X86: Machine =
    Machine { class: Class::Elf32, number: 3, flags: 0, control_flow: Some(X86_CONTROL_FLOW) };
pub(super) const AARCH64: Machine =
    Machine { class: Class::Elf64, number: 183, flags: 0, control_flow: Some(AARCH64_CONTROL_FLOW) };
/// The float ABI flags are unset, so the object links with both soft-float and hard-float code.
pub(super) const ARM: Machine =
    Machine { class: Class::Elf32, number: 40, flags: EF_ARM_EABI_VER5, control_flow: None };
pub(super) const RISCV64GC: Machine = Machine {
    class: Class::Elf64,
    number: 243,
    flags: EF_RISCV_RVC | EF_RISCV_FLOAT_ABI_DOUBLE,
    control_flow: None,
};

const EF_ARM_EABI_VER5: u32 = 0x0500_0000;
const EF_RISCV_RVC: u32 = 0x1;
const EF_RISCV_FLOAT_ABI_DOUBLE: u32 = 0x4;

/// The control-flow protections that an object declares support for. A linker disables one for the whole program
/// unless every object declares it. An object with no code supports them all.
#[derive(Clone, Copy)]
struct ControlFlowFeatures {
    property: u32,
    bits: u32,
}

/// `GNU_PROPERTY_X86_FEATURE_1_AND`: indirect branch tracking and the shadow stack.
const X86_CONTROL_FLOW: ControlFlowFeatures = ControlFlowFeatures { property: 0xC000_0002, bits: 0b11 };
/// `GNU_PROPERTY_AARCH64_FEATURE_1_AND`: branch targets, pointer authentication and the guarded stack.
const AARCH64_CONTROL_FLOW: ControlFlowFeatures = ControlFlowFeatures { property: 0xC000_0000, bits: 0b111 };

#[derive(Clone, Copy)]
enum Class {
    Elf32 = 1,
    Elf64 = 2,
}

/// A section header. Its address is always 0.
#[derive(Default)]
struct Section {
    name_offset: u32,
    kind: u32,
    flags: u64,
    offset: u64,
    len: u64,
    link: u32,
    info: u32,
    alignment: u64,
    entry_len: u64,
}

pub(super) fn object(machine: Machine, symbol: &str, len: u64) -> Frame {
    let class = machine.class;
    let word = class.word_len();
    let mut strings = Bytes::default();
    strings.c_string("");
    let symbol_name_offset = strings.c_string(symbol);
    // A section of its own lets the linker drop a blob that nothing uses.
    let [blob_name, strtab_name, symtab_name, stack_name, note_name] =
        [&format!(".rodata.{symbol}"), ".strtab", ".symtab", ".note.GNU-stack", ".note.gnu.property"]
            .map(|name| strings.c_string(name));

    let tail_offset = BLOB_OFFSET + len;
    let mut tail = Bytes::default();
    let mut append_section = |contents: Bytes, section: Section| {
        tail.zeros(padding(tail_offset + tail.len(), word));
        let header = Section { offset: tail_offset + tail.len(), len: contents.len(), ..section };
        tail.raw(contents);
        header
    };
    let section =
        |name_offset, kind, alignment| Section { name_offset, kind, alignment, ..Section::default() };
    let mut sections = vec![
        Section::default(),
        Section {
            flags: SHF_ALLOC,
            offset: BLOB_OFFSET,
            len,
            ..section(blob_name, SHT_PROGBITS, BLOB_ALIGNMENT)
        },
        append_section(strings, section(strtab_name, SHT_STRTAB, 1)),
        append_section(
            symbols(class, symbol_name_offset, len),
            Section {
                link: STRTAB_SECTION.into(),
                // The index of the first symbol that is not local.
                info: 1,
                entry_len: class.symbol_len(),
                ..section(symtab_name, SHT_SYMTAB, word)
            },
        ),
        // Without this empty note, the linker would make the stack executable.
        append_section(Bytes::default(), section(stack_name, SHT_PROGBITS, 1)),
    ];
    if let Some(control_flow) = machine.control_flow {
        let header = Section { flags: SHF_ALLOC, ..section(note_name, SHT_NOTE, word) };
        sections.push(append_section(property_note(class, control_flow), header));
    }

    // Every section after the string table is a whole number of words long, so the headers are aligned.
    let sections_offset = tail_offset + tail.len();
    sections.iter().for_each(|section| section.write(class, &mut tail));
    Frame { head: file_header(machine, sections_offset, sections.len() as u16).into(), tail: tail.into() }
}

fn file_header(
    Machine { class, number, flags, .. }: Machine,
    sections_offset: u64,
    section_count: u16,
) -> Bytes {
    const LITTLE_ENDIAN: u8 = 1;
    const VERSION: u8 = 1;
    const IDENTIFICATION_LEN: u64 = 16;
    const RELOCATABLE: u16 = 1;
    let (header_len, section_header_len) = match class {
        Class::Elf32 => (52, 40),
        Class::Elf64 => (64, 64),
    };
    let (entry_point, segments_offset, segment_header_len, segment_count) = (0, 0, 0, 0);

    let mut out = Bytes::default();
    out.raw(b"\x7FELF");
    out.raw([class as u8, LITTLE_ENDIAN, VERSION]);
    // These zeros are `ELFOSABI_NONE`, which every system's linker accepts.
    out.align(IDENTIFICATION_LEN);
    out.u16(RELOCATABLE);
    out.u16(number);
    out.u32(VERSION.into());
    class.word(&mut out, entry_point);
    class.word(&mut out, segments_offset);
    class.word(&mut out, sections_offset);
    out.u32(flags);
    out.u16(header_len);
    out.u16(segment_header_len);
    out.u16(segment_count);
    out.u16(section_header_len);
    out.u16(section_count);
    out.u16(STRTAB_SECTION);
    out.align(BLOB_OFFSET);
    out
}

/// Builds the symbol table: the reserved null symbol, then the blob's.
fn symbols(class: Class, name_offset: u32, len: u64) -> Bytes {
    const GLOBAL_OBJECT: u8 = 0x11;
    /// A hidden symbol could not be reached from outside a Rust `dylib`.
    const DEFAULT_VISIBILITY: u8 = 0;
    let offset_in_section = 0;
    let value_and_size = |out: &mut Bytes| {
        class.word(out, offset_in_section);
        class.word(out, len);
    };
    let attributes = |out: &mut Bytes| {
        out.raw([GLOBAL_OBJECT, DEFAULT_VISIBILITY]);
        out.u16(BLOB_SECTION);
    };

    let mut out = Bytes::default();
    out.zeros(class.symbol_len());
    out.u32(name_offset);
    match class {
        Class::Elf32 => {
            value_and_size(&mut out);
            attributes(&mut out);
        }
        Class::Elf64 => {
            attributes(&mut out);
            value_and_size(&mut out);
        }
    }
    out
}

fn property_note(class: Class, ControlFlowFeatures { property, bits }: ControlFlowFeatures) -> Bytes {
    const OWNER: &[u8] = b"GNU\0";
    const NT_GNU_PROPERTY_TYPE_0: u32 = 5;
    let mut descriptor = Bytes::default();
    descriptor.u32(property);
    descriptor.size32(size_of_val(&bits) as u64);
    descriptor.u32(bits);
    descriptor.align(class.word_len());

    let mut out = Bytes::default();
    out.size32(OWNER.len() as u64);
    out.size32(descriptor.len());
    out.u32(NT_GNU_PROPERTY_TYPE_0);
    out.raw(OWNER);
    out.raw(descriptor);
    out
}

impl Section {
    fn write(&self, class: Class, out: &mut Bytes) {
        let address = 0;
        out.u32(self.name_offset);
        out.u32(self.kind);
        class.word(out, self.flags);
        class.word(out, address);
        class.word(out, self.offset);
        class.word(out, self.len);
        out.u32(self.link);
        out.u32(self.info);
        class.word(out, self.alignment);
        class.word(out, self.entry_len);
    }
}

impl Class {
    /// Writes a field that is as wide as an address.
    fn word(self, out: &mut Bytes, value: u64) {
        match self {
            Self::Elf32 => out.size32(value),
            Self::Elf64 => out.u64(value),
        }
    }

    fn word_len(self) -> u64 {
        match self {
            Self::Elf32 => 4,
            Self::Elf64 => 8,
        }
    }

    fn symbol_len(self) -> u64 {
        match self {
            Self::Elf32 => 16,
            Self::Elf64 => 24,
        }
    }
}
