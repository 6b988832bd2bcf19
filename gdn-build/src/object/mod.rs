//! Wraps the blob as a static library, so that the linker copies it and rustc never sees it.
//!
//! The library is an `ar` archive with an index and one ELF object, which has one read-only symbol. Only what
//! goes before and after the blob is made here, so the blob can be streamed in between.

/// The one target whose linkers this is tested with. All others use `include_bytes!`.
pub(crate) const TARGET: &str = "x86_64-unknown-linux-gnu";

const ELF_HEADER_LEN: u64 = 64;
const SYMBOL_LEN: u64 = 24;
const SECTION_HEADER_LEN: u64 = 64;

/// What surrounds a blob of `len` bytes, a multiple of 16, that is to be called `symbol`.
pub(crate) fn frame(symbol: &str, len: u64) -> (Vec<u8>, Vec<u8>) {
    let (tail, section_headers_at) = elf_tail(symbol, len);
    let mut index = [1u32.to_be_bytes().as_slice(), &[0; 4], symbol.as_bytes(), &[0]].concat();
    index.resize(index.len().next_multiple_of(2), 0);
    let object_at = 8 + 60 + index.len() as u32;
    index[4..8].copy_from_slice(&object_at.to_be_bytes());
    let member = |name: &str, size: u64| {
        format!("{name:<16}{:<12}{:<6}{:<6}{:<8}{size:<10}`\n", 0, 0, 0, 644).into_bytes()
    };
    let object = member("bundles.o/", ELF_HEADER_LEN + len + tail.len() as u64);
    let head = [
        b"!<arch>\n".to_vec(),
        member("/", index.len() as u64),
        index,
        object,
        elf_header(section_headers_at),
    ];
    (head.concat(), tail)
}

fn elf_header(section_headers_at: u64) -> Vec<u8> {
    const RELOCATABLE: u64 = 1;
    const X86_64: u64 = 62;
    // 64 bits, little-endian, version 1.
    let mut out = b"\x7FELF\x02\x01\x01\0\0\0\0\0\0\0\0\0".to_vec();
    put(&mut out, &[(RELOCATABLE, 2), (X86_64, 2), (1, 4), (0, 8), (0, 8), (section_headers_at, 8), (0, 4)]);
    // No program headers; five sections, of which the last holds the names.
    put(&mut out, &[(ELF_HEADER_LEN, 2), (0, 2), (0, 2), (SECTION_HEADER_LEN, 2), (5, 2), (4, 2)]);
    out
}

/// The symbols, the names and the section headers; and where those headers start in the object.
fn elf_tail(symbol: &str, len: u64) -> (Vec<u8>, u64) {
    const PROGBITS: u64 = 1;
    const SYMTAB: u64 = 2;
    const STRTAB: u64 = 3;
    const ALLOC: u64 = 2;
    const GLOBAL_OBJECT: u64 = 0x11;

    let mut names = vec![0];
    let [symbol_name, data, stack, symtab, strtab] =
        [symbol, &format!(".rodata.{symbol}"), ".note.GNU-stack", ".symtab", ".strtab"].map(|name| {
            let at = names.len() as u64;
            names.extend(name.bytes().chain([0]));
            at
        });
    names.resize(names.len().next_multiple_of(8), 0);
    let symbols_at = ELF_HEADER_LEN + len;
    let (names_at, names_len) = (symbols_at + 2 * SYMBOL_LEN, names.len() as u64);

    let mut out = vec![0; SYMBOL_LEN as usize];
    put(&mut out, &[(symbol_name, 4), (GLOBAL_OBJECT, 1), (0, 1), (1, 2), (0, 8), (len, 8)]);
    out.extend(names);
    // Name, type, flags, offset, size, link, info, alignment, entry size.
    let sections = [
        [0; 9],
        [data, PROGBITS, ALLOC, ELF_HEADER_LEN, len, 0, 0, 16, 0],
        // Without this one, the linker would make the stack executable.
        [stack, PROGBITS, 0, symbols_at, 0, 0, 0, 1, 0],
        [symtab, SYMTAB, 0, symbols_at, 2 * SYMBOL_LEN, 4, 1, 8, SYMBOL_LEN],
        [strtab, STRTAB, 0, names_at, names_len, 0, 0, 1, 0],
    ];
    for [name, kind, flags, offset, size, link, info, alignment, entry_size] in sections {
        put(&mut out, &[(name, 4), (kind, 4), (flags, 8), (0, 8), (offset, 8), (size, 8)]);
        put(&mut out, &[(link, 4), (info, 4), (alignment, 8), (entry_size, 8)]);
    }
    (out, names_at + names_len)
}

/// Appends numbers, each with its width in bytes.
fn put(out: &mut Vec<u8>, fields: &[(u64, usize)]) {
    fields.iter().for_each(|(value, width)| out.extend(&value.to_le_bytes()[..*width]));
}
