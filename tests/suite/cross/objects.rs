//! The libraries that the build script writes for each target, as the `object` crate reads them.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use gdn_tests::{Pin, Run, Sandbox, files_in, lockfile, manifest, repository, tgz};
use object::read::archive::{ArchiveFile, ArchiveKind};
use object::{Architecture, BinaryFormat, Object, ObjectComdat, ObjectSection, ObjectSymbol, SectionKind};

use crate::programs::Programs;

/// The one file of [`project`]. Its length is odd.
pub(super) const CONTENTS: &[u8] = b"the bytes of the one embedded file.";

/// A project that embeds [`CONTENTS`].
pub(super) fn project() -> Sandbox {
    let (sandbox, archive) = (Sandbox::new(), tgz(&[("file.txt", CONTENTS)]));
    sandbox
        .write("package.yaml", manifest("host@1.0.0", &["a"], ""))
        .write("packages.lock.yaml", lockfile(&[Pin::new("a@1.0.0", "file:a.tgz", &archive)]))
        .write("a.tgz", archive);
    sandbox
}

/// Runs the build script for `target`. Gives its libraries by their paths in `../out/gdn`.
pub(super) fn libraries(sandbox: &Sandbox, target: &str) -> BTreeMap<String, Vec<u8>> {
    libraries_with(sandbox, &[("TARGET", target)])
}

fn libraries_with(sandbox: &Sandbox, variables: &[(&str, &str)]) -> BTreeMap<String, Vec<u8>> {
    sandbox.script_command().envs(variables.iter().copied()).run().ok();
    let mut files = files_in(&sandbox.path("../out/gdn"));
    files.retain(|path, _| path.ends_with(".a") || path.ends_with(".lib"));
    files
}

/// The targets that rustc knows and that get a library.
pub(super) fn linked_targets(sandbox: &Sandbox) -> Vec<String> {
    let all = Command::new("rustc").args(["--print", "target-list"]).run().ok().stdout;
    all.lines().filter(|target| !libraries(sandbox, target).is_empty()).map(str::to_owned).collect()
}

/// The object that a library's index leads to, and the symbol that the index has for it.
pub(super) fn indexed_object(library: &[u8]) -> (object::File<'_>, &str) {
    let archive = ArchiveFile::parse(library).unwrap();
    let index: Vec<_> = archive.symbols().unwrap().expect("it has an index").map(Result::unwrap).collect();
    assert_eq!((index.len(), archive.members().map(Result::unwrap).count()), (1, 1));
    let member = archive.member(index[0].offset()).unwrap();
    (
        object::File::parse(member.data(library).unwrap()).unwrap(),
        std::str::from_utf8(index[0].name()).unwrap(),
    )
}

/// Where `part` starts in `bytes`.
pub(super) fn position(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len()).position(|window| window == part)
}

#[test]
fn each_target_gets_its_own_format_processor_and_archive_flavour() {
    use {Architecture as Cpu, ArchiveKind as Flavour, BinaryFormat as Format};
    let sandbox = project();
    for (target, format, cpu, flavour) in [
        ("x86_64-unknown-linux-musl", Format::Elf, Cpu::X86_64, Flavour::Gnu),
        ("aarch64-linux-android", Format::Elf, Cpu::Aarch64, Flavour::Gnu),
        ("riscv64gc-unknown-linux-gnu", Format::Elf, Cpu::Riscv64, Flavour::Gnu),
        ("i686-unknown-freebsd", Format::Elf, Cpu::I386, Flavour::Gnu),
        ("armv7-unknown-linux-gnueabihf", Format::Elf, Cpu::Arm, Flavour::Gnu),
        ("x86_64-pc-windows-gnu", Format::Coff, Cpu::X86_64, Flavour::Gnu),
        ("x86_64-pc-windows-msvc", Format::Coff, Cpu::X86_64, Flavour::Coff),
        ("aarch64-pc-windows-msvc", Format::Coff, Cpu::Aarch64, Flavour::Coff),
        ("aarch64-apple-darwin", Format::MachO, Cpu::Aarch64, Flavour::Bsd),
        ("x86_64-apple-ios", Format::MachO, Cpu::X86_64, Flavour::Bsd),
        ("wasm32-unknown-unknown", Format::Wasm, Cpu::Wasm32, Flavour::Gnu),
    ] {
        let libraries = libraries(&sandbox, target);
        assert!(libraries.values().any(|library| position(library, CONTENTS).is_some()), "{target}");
        for (path, library) in &libraries {
            let (object, name) = indexed_object(library);
            let kind = ArchiveFile::parse(&**library).unwrap().kind();
            assert_eq!((object.format(), object.architecture(), kind), (format, cpu, flavour), "{target}");
            assert_eq!(path.ends_with(".lib"), target.ends_with("-msvc"), "{target}");
            assert_eq!(name.starts_with('_'), format == Format::MachO, "{target}");
            // The crate reads no symbols from the `linking` section of WebAssembly.
            if format != Format::Wasm {
                let symbol = object.symbol_by_name(name).unwrap();
                let section = object.section_by_index(symbol.section_index().unwrap()).unwrap();
                assert!(symbol.is_global(), "{target}");
                let comdats: Vec<_> = object.comdats().map(|comdat| comdat.symbol()).collect();
                assert_eq!(
                    comdats,
                    Vec::from_iter((format == Format::Coff).then(|| symbol.index())),
                    "{target}"
                );
                assert_eq!((section.kind(), section.align()), (SectionKind::ReadOnlyData, 16), "{target}");
            }
        }
    }
}

#[test]
fn any_other_target_gets_the_portable_path() {
    let sandbox = project();
    let linux = ("TARGET", "x86_64-unknown-linux-gnu");
    assert!(!libraries_with(&sandbox, &[linux, ("CARGO_CFG_TARGET_ARCH", "x86_64")]).is_empty());
    for variables in [
        &[("TARGET", "x86_64-unknown-linux-gnux32")][..],
        &[("TARGET", "aarch64_be-unknown-linux-gnu")],
        &[("TARGET", "arm64e-apple-darwin")],
        &[("TARGET", "i686-pc-windows-msvc")],
        &[("TARGET", "my-board"), ("HOST", "x86_64-unknown-linux-gnu")],
        &[linux, ("CARGO_CFG_TARGET_ARCH", "x86")],
        &[linux, ("GDN_PORTABLE", "1")],
        &[linux, ("MIRI_SYSROOT", "miri")],
    ] {
        assert!(libraries_with(&sandbox, variables).is_empty(), "{variables:?}");
        let files = files_in(&sandbox.path("../out/gdn"));
        assert!(files.values().any(|bytes| position(bytes, CONTENTS).is_some()), "{variables:?}");
    }
}

#[test]
fn the_manual_lists_the_targets_that_get_a_library() {
    let page = std::fs::read_to_string(repository().join("docs/contributing/targets.md")).unwrap();
    let first_cells = page.lines().filter_map(|row| Some(row.split_once("| Linked, ")?.0));
    let listed: BTreeSet<&str> = first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert_eq!(listed, linked_targets(&project()).iter().map(String::as_str).collect());
}
