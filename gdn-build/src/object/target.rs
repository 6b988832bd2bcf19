//! Which targets get a linked object, and in which format.
//!
//! Targets are listed by their full names, since a similar target may have another ABI. `cargo xtask cross` links
//! a program for each of them.

use gdn_core::support::env::Var;

use super::macho::{Cpu, Platform, System};
use super::{Format, coff, elf};
use gdn_fetch::cargo::Host;

/// Chooses the format from Cargo's target variables, never from the machine that runs the build script.
pub(super) fn format(host: &Host) -> Option<Format> {
    // Miri cannot link native libraries.
    if host.env.is_on(Var::Portable) || host.env.unwatched("MIRI_SYSROOT").is_some() {
        return None;
    }
    let target = host.cargo_variable("TARGET");
    // A custom target is named after its JSON file, so it may have the name of a target for another processor.
    let arch = host.cargo_variable("CARGO_CFG_TARGET_ARCH");
    let matches_arch = match arch {
        "x86" => target.starts_with("i586-") || target.starts_with("i686-"),
        _ => target.starts_with(arch),
    };
    if matches_arch { by_name(target) } else { None }
}

fn by_name(target: &str) -> Option<Format> {
    let apple = |cpu, system| Format::MachO(Platform { cpu, system });
    Some(match target {
        "x86_64-unknown-linux-gnu"
        | "x86_64-unknown-linux-musl"
        | "x86_64-linux-android"
        | "x86_64-unknown-dragonfly"
        | "x86_64-unknown-freebsd"
        | "x86_64-unknown-netbsd"
        | "x86_64-unknown-openbsd" => Format::Elf(elf::X86_64),

        "aarch64-unknown-linux-gnu"
        | "aarch64-unknown-linux-musl"
        | "aarch64-linux-android"
        | "aarch64-unknown-freebsd"
        | "aarch64-unknown-netbsd"
        | "aarch64-unknown-openbsd" => Format::Elf(elf::AARCH64),

        "riscv64gc-unknown-linux-gnu"
        | "riscv64gc-unknown-linux-musl"
        | "riscv64-linux-android"
        | "riscv64gc-unknown-freebsd"
        | "riscv64gc-unknown-netbsd"
        | "riscv64gc-unknown-openbsd" => Format::Elf(elf::RISCV64GC),

        "i586-unknown-linux-gnu"
        | "i586-unknown-linux-musl"
        | "i686-unknown-linux-gnu"
        | "i686-unknown-linux-musl"
        | "i686-linux-android"
        | "i686-unknown-freebsd"
        | "i686-unknown-netbsd"
        | "i686-unknown-openbsd" => Format::Elf(elf::X86),

        "arm-unknown-linux-gnueabi"
        | "arm-unknown-linux-gnueabihf"
        | "arm-unknown-linux-musleabi"
        | "arm-unknown-linux-musleabihf"
        | "arm-linux-androideabi"
        | "armv6-unknown-freebsd"
        | "armv6-unknown-netbsd-eabihf"
        | "armv7-unknown-linux-gnueabi"
        | "armv7-unknown-linux-gnueabihf"
        | "armv7-unknown-linux-musleabi"
        | "armv7-unknown-linux-musleabihf"
        | "armv7-linux-androideabi"
        | "armv7-unknown-freebsd"
        | "armv7-unknown-netbsd-eabihf" => Format::Elf(elf::ARM),

        "x86_64-pc-windows-msvc" => Format::CoffMsvc(coff::Machine::X86_64),
        "aarch64-pc-windows-msvc" => Format::CoffMsvc(coff::Machine::Aarch64),
        "x86_64-pc-windows-gnu" | "x86_64-pc-windows-gnullvm" => Format::CoffGnu(coff::Machine::X86_64),
        "aarch64-pc-windows-gnullvm" => Format::CoffGnu(coff::Machine::Aarch64),

        "aarch64-apple-darwin" => apple(Cpu::Arm64, System::MacOs),
        "x86_64-apple-darwin" => apple(Cpu::X86_64, System::MacOs),
        "aarch64-apple-ios" => apple(Cpu::Arm64, System::Ios),
        "aarch64-apple-ios-sim" => apple(Cpu::Arm64, System::IosSimulator),
        "x86_64-apple-ios" => apple(Cpu::X86_64, System::IosSimulator),
        "aarch64-apple-ios-macabi" => apple(Cpu::Arm64, System::MacCatalyst),
        "x86_64-apple-ios-macabi" => apple(Cpu::X86_64, System::MacCatalyst),

        "wasm32-unknown-unknown"
        | "wasm32-wasip1"
        | "wasm32-wasip1-threads"
        | "wasm32-wasip2"
        | "wasm32v1-none" => Format::Wasm32,

        _ => return None,
    })
}
