//! Every target that gets a library, linked by LLVM's linker into a program that needs no standard library.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use gdn_tests::cross::{old_rust, rust_lld};
use gdn_tests::{Run, Sandbox};
use object::{BinaryFormat, Object, ObjectSection, SectionKind};

use super::objects::{CONTENTS, indexed_object, libraries, linked_targets, position, project};

#[test]
#[ignore = "needs Rust 1.85"]
fn every_target_with_a_library_links_without_a_warning() {
    let sandbox = project();
    let targets = linked_targets(&sandbox);
    assert!(targets.len() > 50, "{targets:?}");
    for target in &targets {
        eprintln!("linking for {target}");
        let libraries = libraries(&sandbox, target);
        let own_object = compile(&sandbox, target, &libraries);
        let own_object = object::File::parse(&*own_object).unwrap();
        for library in libraries.values() {
            let (object, _) = indexed_object(library);
            assert_eq!(object.architecture(), own_object.architecture());
            if object.format() == BinaryFormat::Elf {
                assert_eq!(object.flags(), without_os(own_object.flags()));
            }
        }

        let mut linker = linker(&sandbox, target, own_object.format());
        linker.arg("program.o").args(libraries.keys().map(|path| format!("../out/gdn/{path}")));
        assert_eq!(linker.run().ok().text(), "");

        let program = fs::read(sandbox.path("program")).unwrap();
        let program = object::File::parse(&*program).unwrap();
        let holder = |section| Some((position(ObjectSection::data(&section).ok()?, CONTENTS)?, section));
        let (offset, section) = program.sections().find_map(holder).expect("the program has the bytes");
        // WebAssembly has one section for all data, and no memory that is read-only.
        if program.format() != BinaryFormat::Wasm {
            assert_eq!(section.kind(), SectionKind::ReadOnlyData);
            assert_eq!((section.address() + offset as u64) % 16, 0);
        }
    }
}

/// Compiles code that refers to each library, and gives its object. rustc must find and bundle them all.
fn compile(sandbox: &Sandbox, target: &str, libraries: &BTreeMap<String, Vec<u8>>) -> Vec<u8> {
    let (mut declarations, mut uses) = (String::new(), String::new());
    for library in libraries.values() {
        let name = indexed_object(library).1.trim_start_matches('_');
        declarations +=
            &format!("#[link(name = {name:?}, kind = \"static\")] extern \"C\" {{ static {name}: u8; }}\n");
        uses += &format!("*out = &raw const {name};\n");
    }
    let source =
        include_str!("programs/no_core.rs.txt").replace("DECLARATIONS", &declarations).replace("USES", &uses);
    rustc(sandbox.write("program.rs", source), target)
        .args(["program.rs", "--crate-type=rlib", "--emit=obj,link", "-Cpanic=abort", "-Lnative=../out/gdn"])
        .run()
        .ok();
    fs::read(sandbox.path("program.o")).unwrap()
}

fn rustc(sandbox: &Sandbox, target: &str) -> Command {
    let mut command = sandbox.command(old_rust("rustc"));
    command.args(["--target", target]).env("RUSTC_BOOTSTRAP", "1");
    command
}

/// A command that links `program`, and drops what is not used.
fn linker(sandbox: &Sandbox, target: &str, format: BinaryFormat) -> Command {
    let arguments = match format {
        BinaryFormat::Elf => {
            // Code for ARM names the unwinder, which is in the C library.
            let unwinder = "--defsym=__aeabi_unwind_cpp_pr0=start --defsym=__aeabi_unwind_cpp_pr1=start";
            format!("gnu -o program -e start --gc-sections {unwinder}")
        }
        BinaryFormat::Coff if target.ends_with("-msvc") => {
            "link /out:program /entry:start /subsystem:console /nodefaultlib /opt:ref".to_owned()
        }
        BinaryFormat::Coff => {
            "link -lldmingw /out:program /entry:start /subsystem:console /opt:ref".to_owned()
        }
        BinaryFormat::MachO => {
            let arch = if target.starts_with("aarch64-") { "arm64" } else { "x86_64" };
            let system = match target.split_once("-apple-").unwrap().1 {
                "darwin" => "macos",
                "ios-macabi" => "mac-catalyst",
                "ios" if arch == "arm64" => "ios",
                _ => "ios-simulator",
            };
            let oldest = rustc(sandbox, target).arg("--print=deployment-target").run().ok().stdout;
            let oldest = oldest.trim().split_once('=').unwrap().1;
            format!(
                "darwin -o program -e _start -dead_strip -arch {arch} -platform_version {system} {oldest} {oldest}"
            )
        }
        BinaryFormat::Wasm if target.ends_with("-threads") => {
            "wasm -o program --entry start --shared-memory --max-memory=1048576".to_owned()
        }
        BinaryFormat::Wasm => "wasm -o program --entry start".to_owned(),
        other => panic!("no linker is known for {other:?}"),
    };
    let mut command = sandbox.command(rust_lld());
    command.arg("-flavor").args(arguments.split(' '));
    command
}

/// An object of data names no operating system, while rustc's may.
fn without_os(flags: object::FileFlags) -> object::FileFlags {
    match flags {
        object::FileFlags::Elf { abi_version, e_flags, .. } => {
            object::FileFlags::Elf { os_abi: 0, abi_version, e_flags }
        }
        other => other,
    }
}
