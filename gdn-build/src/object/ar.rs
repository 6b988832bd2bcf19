//! The `ar` archive around an object, with the index by which a linker finds its symbol.

use super::Frame;
use super::bytes::{Bytes, padding, to_u32};

const MAGIC: &str = "!<arch>\n";
const HEADER_LEN: u64 = 60;
const SYMBOL_COUNT: u32 = 1;
/// Apple's linker wants an object to start at a multiple of this.
const DARWIN_ALIGNMENT: u64 = 8;

/// The flavours differ in the index, in where a long name goes, and in alignment.
#[derive(Clone, Copy)]
pub(super) enum Flavour {
    Gnu,
    Microsoft,
    Darwin,
}

/// The one object of an archive.
pub(super) struct Member<'a> {
    pub(super) name: &'a str,
    /// The symbol that the object defines, with the platform's prefix.
    pub(super) symbol: &'a str,
    pub(super) object: Frame,
    pub(super) blob_len: u64,
}

pub(super) fn archive(flavour: Flavour, member: Member<'_>) -> Frame {
    // The index holds the object's offset, which depends on the index's length. A first pass measures that.
    let object_offset = preamble(flavour, &member, 0).len();
    let mut head = preamble(flavour, &member, to_u32(object_offset));

    let Frame { head: object_head, mut tail } = member.object;
    let object_len = object_head.len() as u64 + member.blob_len + tail.len() as u64;
    match flavour {
        Flavour::Gnu | Flavour::Microsoft => {
            // `/0` refers to the name at offset 0 of the table of long names.
            header(&mut head, "/0", object_len);
            tail.extend((object_len % 2 == 1).then_some(b'\n'));
        }
        Flavour::Darwin => {
            let padding = padding(object_len, DARWIN_ALIGNMENT);
            darwin_header(&mut head, member.name, object_len + padding);
            tail.resize(tail.len() + padding as usize, b'\n');
        }
    }
    head.raw(object_head);
    Frame { head: head.into(), tail }
}

/// Builds everything before the object's own header, which is at `object_offset`.
fn preamble(flavour: Flavour, &Member { name, symbol, .. }: &Member<'_>, object_offset: u32) -> Bytes {
    let mut out = Bytes::default();
    out.raw(MAGIC);
    match flavour {
        Flavour::Gnu => {
            special_member(&mut out, "/", gnu_index(symbol, object_offset));
            special_member(&mut out, "//", format!("{name}/\n"));
        }
        Flavour::Microsoft => {
            special_member(&mut out, "/", gnu_index(symbol, object_offset));
            special_member(&mut out, "/", microsoft_index(symbol, object_offset));
            special_member(&mut out, "//", format!("{name}\0"));
        }
        Flavour::Darwin => {
            let index = darwin_index(symbol, object_offset);
            darwin_header(&mut out, "__.SYMDEF SORTED", index.len());
            out.raw(index);
        }
    }
    out
}

fn gnu_index(symbol: &str, object_offset: u32) -> Bytes {
    let mut out = Bytes::default();
    out.raw(SYMBOL_COUNT.to_be_bytes());
    out.raw(object_offset.to_be_bytes());
    out.c_string(symbol);
    out.align(2);
    out
}

/// Builds the "second linker member", which lists the members and then the member of each symbol.
fn microsoft_index(symbol: &str, object_offset: u32) -> Bytes {
    const MEMBER_COUNT: u32 = 1;
    const FIRST_MEMBER: u16 = 1;
    let mut out = Bytes::default();
    out.u32(MEMBER_COUNT);
    out.u32(object_offset);
    out.u32(SYMBOL_COUNT);
    out.u16(FIRST_MEMBER);
    out.c_string(symbol);
    out.align(2);
    out
}

fn darwin_index(symbol: &str, object_offset: u32) -> Bytes {
    let mut strings = Bytes::default();
    let name_offset = strings.c_string(symbol);
    strings.align(DARWIN_ALIGNMENT);
    let mut entries = Bytes::default();
    entries.u32(name_offset);
    entries.u32(object_offset);

    let mut out = Bytes::default();
    for part in [entries, strings] {
        out.size32(part.len());
        out.raw(part);
    }
    out
}

/// Writes a symbol index or the table of long names, padded so that the next member starts at an even offset.
fn special_member(out: &mut Bytes, name: &str, contents: impl AsRef<[u8]>) {
    let len = contents.as_ref().len() as u64;
    header(out, name, len);
    out.raw(contents);
    if len % 2 == 1 {
        out.u8(b'\n');
    }
}

/// Writes a BSD header and the name after it. The name is padded so that the contents are aligned.
fn darwin_header(out: &mut Bytes, name: &str, contents_len: u64) {
    let name_offset = out.len() + HEADER_LEN;
    let name_len = (name_offset + name.len() as u64).next_multiple_of(DARWIN_ALIGNMENT) - name_offset;
    header(out, &format!("#1/{name_len}"), name_len + contents_len);
    out.fixed_string(name, name_len);
}

/// Writes a member's header. The time and the owner are zero, so that builds are reproducible.
fn header(out: &mut Bytes, name: &str, len: u64) {
    let (time, user, group, mode) = (0, 0, 0, "644");
    out.raw(format!("{name:<16}{time:<12}{user:<6}{group:<6}{mode:<8}{len:<10}`\n"));
}
