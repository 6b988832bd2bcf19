//! Every target that gets a library, linked by each linker into a program that needs no standard library.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;
use std::sync::LazyLock;

use gdn_tests::cross::{ld64, mold, old_rust, rust_lld};
use gdn_tests::{Host, Run, Sandbox, manifest};
use object::{BinaryFormat, Object, ObjectSection, SectionKind};

use super::objects::{CONTENTS, indexed_object, libraries, linked_targets, position, project};

/// Makes the command that links `program` for a target, with an entry point, and drops what is not used.
type Linker = fn(&Sandbox, &str, &str) -> Command;

static TARGETS: LazyLock<Vec<String>> = LazyLock::new(|| linked_targets(&project()));

#[test]
#[ignore = "needs Rust 1.85"]
fn lld_links_every_target() {
    assert!(check_targets(lld, |_| true) > 50);
}

#[test]
#[ignore = "needs Rust 1.85 and micromamba"]
fn mold_links_every_elf_target() {
    assert!(check_targets(mold_ld, |target| format_of(target) == BinaryFormat::Elf) > 40);
}

#[test]
#[ignore = "needs Rust 1.85 and micromamba"]
fn ld64_links_every_apple_target() {
    assert!(check_targets(apple_ld, |target| format_of(target) == BinaryFormat::MachO) > 6);
}

#[test]
#[ignore = "needs Rust 1.85 and MinGW"]
fn gnu_ld_links_for_mingw() {
    assert_eq!(check_targets(mingw_ld, |target| target == "x86_64-pc-windows-gnu"), 1);
}

#[test]
#[ignore = "needs micromamba"]
fn a_whole_host_that_mold_links_has_its_files() {
    let host = Host::new("linked-by-mold");
    host.write("package.yaml", manifest("host@1.0.0", &["a@file:a", "b@file:b"], ""));
    host.write("a/file.txt", "first").write("b/file.txt", "second");
    let folder = format!("-Clink-arg=-B{}", mold().parent().unwrap().display());
    host.cargo("rustc -- -Clink-arg=-fuse-ld=mold").arg(folder).run().ok();

    let binary = fs::read(host.binary("debug")).unwrap();
    let comment = object::File::parse(&*binary).unwrap().section_by_name(".comment").unwrap().data().unwrap();
    assert!(position(comment, b"mold").is_some(), "another linker was used");
    host.command(host.binary("debug")).arg("../files").run().ok();
    assert_eq!([host.read("../files/a/file.txt"), host.read("../files/b/file.txt")], ["first", "second"]);
}

/// Checks `linker` on the targets that `is_supported` selects, and returns their number.
fn check_targets(linker: Linker, is_supported: fn(&str) -> bool) -> usize {
    let sandbox = project();
    let targets: Vec<_> = TARGETS.iter().filter(|target| is_supported(target)).collect();
    targets.iter().for_each(|target| check(&sandbox, target, linker));
    targets.len()
}

/// Asserts that `linker` gives no warning, drops an unused blob, and keeps a used one aligned and read-only.
fn check(sandbox: &Sandbox, target: &str, linker: Linker) {
    eprintln!("linking for {target}");
    let libraries = libraries(sandbox, target);
    let own_object = compile(sandbox, target, &libraries);
    let own_object = object::File::parse(&*own_object).unwrap();
    for library in libraries.values() {
        let (object, _) = indexed_object(library);
        assert_eq!(object.architecture(), own_object.architecture());
        if object.format() == BinaryFormat::Elf {
            assert_eq!(object.flags(), without_os(own_object.flags()));
        }
    }

    let link = |entry: &str| {
        let mut linker = linker(sandbox, target, entry);
        linker.arg("program.o").args(libraries.keys().map(|path| format!("../out/gdn/{path}")));
        assert_eq!(linker.run().ok().text(), "");
        fs::read(sandbox.path("program")).unwrap()
    };
    // Only `start` refers to the blobs.
    assert_eq!(position(&link("idle"), CONTENTS), None, "an unused blob is kept");

    let program = link("start");
    let program = object::File::parse(&*program).unwrap();
    let holder = |section| Some((position(ObjectSection::data(&section).ok()?, CONTENTS)?, section));
    let (offset, section) = program.sections().find_map(holder).expect("the program has the bytes");
    // WebAssembly has one section for all data, and no memory that is read-only.
    if program.format() != BinaryFormat::Wasm {
        assert_eq!(section.kind(), SectionKind::ReadOnlyData);
        assert_eq!((section.address() + offset as u64) % 16, 0);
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
        .arg("-Zfunction-sections=yes")
        .run()
        .ok();
    fs::read(sandbox.path("program.o")).unwrap()
}

fn rustc(sandbox: &Sandbox, target: &str) -> Command {
    let mut command = sandbox.command(old_rust("rustc"));
    command.args(["--target", target]).env("RUSTC_BOOTSTRAP", "1");
    command
}

fn format_of(target: &str) -> BinaryFormat {
    match target {
        _ if target.contains("-apple-") => BinaryFormat::MachO,
        _ if target.contains("-windows-") => BinaryFormat::Coff,
        _ if target.starts_with("wasm") => BinaryFormat::Wasm,
        _ => BinaryFormat::Elf,
    }
}

fn lld(sandbox: &Sandbox, target: &str, entry: &str) -> Command {
    let windows = format!("/out:program /entry:{entry} /subsystem:console /opt:ref");
    let arguments = match format_of(target) {
        BinaryFormat::Coff if target.ends_with("-msvc") => format!("link {windows} /nodefaultlib"),
        BinaryFormat::Coff => format!("link -lldmingw {windows}"),
        BinaryFormat::MachO => format!("darwin {}", apple_arguments(sandbox, target, entry)),
        BinaryFormat::Wasm if target.ends_with("-threads") => {
            format!("wasm -o program --entry {entry} --shared-memory --max-memory=1048576")
        }
        BinaryFormat::Wasm => format!("wasm -o program --entry {entry}"),
        _ => format!("gnu {}", elf_arguments(entry)),
    };
    let mut command = sandbox.command(rust_lld());
    command.arg("-flavor").args(arguments.split(' '));
    command
}

fn mold_ld(sandbox: &Sandbox, _: &str, entry: &str) -> Command {
    let mut command = sandbox.command(mold());
    command.args(elf_arguments(entry).split(' '));
    command
}

fn apple_ld(sandbox: &Sandbox, target: &str, entry: &str) -> Command {
    let (arch, system) = apple_platform(target);
    let platform = format!("{arch}-{}", system.replace("mac-catalyst", "maccatalyst"));
    sandbox.write("libSystem.tbd", include_str!("programs/libSystem.tbd").replace("TARGET", &platform));
    let mut command = sandbox.command(ld64());
    command.args(apple_arguments(sandbox, target, entry).split(' ')).args(["-Z", "-L.", "-lSystem"]);
    command
}

fn mingw_ld(sandbox: &Sandbox, _: &str, entry: &str) -> Command {
    let mut command = sandbox.command("x86_64-w64-mingw32-ld");
    command.args(["-o", "program", "-e", entry, "--gc-sections"]);
    command
}

fn elf_arguments(entry: &str) -> String {
    // Code for ARM names the unwinder, which is in the C library.
    let unwinder = "--defsym=__aeabi_unwind_cpp_pr0=idle --defsym=__aeabi_unwind_cpp_pr1=idle";
    format!("-o program -e {entry} --gc-sections {unwinder}")
}

fn apple_arguments(sandbox: &Sandbox, target: &str, entry: &str) -> String {
    let (arch, system) = apple_platform(target);
    let oldest = rustc(sandbox, target).arg("--print=deployment-target").run().ok().stdout;
    let oldest = oldest.trim().split_once('=').unwrap().1;
    format!("-o program -e _{entry} -dead_strip -arch {arch} -platform_version {system} {oldest} {oldest}")
}

/// Returns the names that Apple's tools have for the processor and the system of `target`.
fn apple_platform(target: &str) -> (&'static str, &'static str) {
    let arch = if target.starts_with("aarch64-") { "arm64" } else { "x86_64" };
    let system = match target.split_once("-apple-").unwrap().1 {
        "darwin" => "macos",
        "ios-macabi" => "mac-catalyst",
        "ios" if arch == "arm64" => "ios",
        _ => "ios-simulator",
    };
    (arch, system)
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
