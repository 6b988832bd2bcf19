//! Wraps a blob as a static library, so that the linker copies it and rustc never sees it.
//!
//! A library is an `ar` archive with a symbol index and one object, which has one read-only symbol and no code.
//! Only the bytes before and after the blob are built here, so that the blob can be streamed in between.

mod ar;
mod bytes;
mod coff;
mod elf;
mod macho;
mod target;
mod wasm;

use gdn_fetch::cargo::Host;

/// The object and archive format that a target's linkers expect.
#[derive(Clone, Copy)]
pub(crate) enum Format {
    Elf(elf::Machine),
    /// COFF, for the linkers of MinGW.
    CoffGnu(coff::Machine),
    /// COFF, for Microsoft's linker.
    CoffMsvc(coff::Machine),
    MachO(macho::Platform),
    Wasm32,
}

/// A static library without its blob. The file is `head`, the blob, then `tail`.
pub(crate) struct Library {
    /// The file name that `#[link(name = SYMBOL, kind = "static")]` looks for.
    pub(crate) file_name: String,
    pub(crate) head: Vec<u8>,
    pub(crate) tail: Vec<u8>,
}

/// The bytes of a file before and after its blob.
struct Frame {
    head: Vec<u8>,
    tail: Vec<u8>,
}

impl Format {
    /// Returns the format for the target that `host` is built for, or `None` if it must use `include_bytes!`.
    pub(crate) fn of(host: &Host) -> Option<Self> {
        target::format(host)
    }

    /// Builds a library in which `symbol` names an aligned blob of `len` bytes. `len` must be below 2 GiB.
    ///
    /// Every name in it comes from `symbol`, so a program can link any number of libraries whose symbols differ.
    pub(crate) fn library(self, symbol: &str, len: u64) -> Library {
        let linker_symbol = match self {
            Self::MachO(_) => format!("_{symbol}"),
            _ => symbol.to_owned(),
        };
        let (object, flavour) = match self {
            Self::Elf(machine) => (elf::object(machine, &linker_symbol, len), ar::Flavour::Gnu),
            Self::CoffGnu(machine) => (coff::object(machine, &linker_symbol, len), ar::Flavour::Gnu),
            Self::CoffMsvc(machine) => (coff::object(machine, &linker_symbol, len), ar::Flavour::Microsoft),
            Self::MachO(platform) => (macho::object(platform, &linker_symbol, len), ar::Flavour::Darwin),
            Self::Wasm32 => (wasm::object(&linker_symbol, len), ar::Flavour::Gnu),
        };
        let file_name = match self {
            Self::CoffMsvc(_) => format!("{symbol}.lib"),
            _ => format!("lib{symbol}.a"),
        };
        let member =
            ar::Member { name: &format!("{symbol}.o"), symbol: &linker_symbol, object, blob_len: len };
        let Frame { head, tail } = ar::archive(flavour, member);
        Library { file_name, head, tail }
    }
}
