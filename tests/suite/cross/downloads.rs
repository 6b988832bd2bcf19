//! A cross build whose script runs a pinned tool of the host, and links a pinned library of the target.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use gdn_tests::cross::Target;
use gdn_tests::{Run, Sandbox, tgz};

use super::support::CrossHost;
use crate::cli::asked;
use crate::nix::sandboxed::build_in_sandbox;
use crate::nix::support::Nix;
use crate::programs::Programs;
use crate::sources::site::{Site, empty_home};

const TARGET: Target = Target::Aarch64Linux;

const BUILD_SCRIPT: &str = r#"fn main() {
    let output = std::process::Command::new(gdn_build::unpack("tool").join("tool")).output().unwrap();
    println!("cargo:rustc-env=TOOL={}", String::from_utf8(output.stdout).unwrap());
    println!("cargo:rustc-link-search=native={}", gdn_build::unpack("sdk").join("lib").display());
    println!("cargo:rustc-link-lib=static=sdk");
}"#;

const MAIN: &str = r#"unsafe extern "C" {
    fn sdk_machine() -> *const std::ffi::c_char;
}

fn main() {
    let library = unsafe { std::ffi::CStr::from_ptr(sdk_machine()) };
    println!("tool of {}, library of {}", env!("TOOL"), library.to_str().unwrap());
}"#;

const EXPECTED: &str = "tool of x86_64, library of aarch64\n";

/// Compiles the tool and the library for both machines, and serves them.
fn releases() -> Site {
    let (site, work) = (Site::new(), Sandbox::new());
    work.write("tool.c", "#include <stdio.h>\nint main(void) { return fputs(MACHINE, stdout) < 0; }");
    work.write("sdk.c", "const char *sdk_machine(void) { return MACHINE; }");
    for (machine, compiler) in [("x86_64", "cc".into()), ("aarch64", TARGET.linker())] {
        for arguments in [["tool.c", "-o", "tool"], ["sdk.c", "-fPIC", "-c"]] {
            work.command(&compiler).arg(format!("-DMACHINE=\"{machine}\"")).args(arguments).run().ok();
        }
        work.command("ar").args(["rcs", "libsdk.a", "sdk.o"]).run().ok();
        let read = |name| fs::read(work.path(name)).unwrap();
        site.serve(&format!("/{machine}/tool"), read("tool"));
        site.serve(&format!("/{machine}/sdk.tgz"), tgz(&[("lib/libsdk.a", read("libsdk.a"))]));
    }
    site
}

/// A crate that has pinned both downloads, and has an empty home.
fn pinned(name: &str, site: &Site) -> CrossHost {
    let host = CrossHost::new(name);
    let variants = "{ x86_64: [x86_64-unknown-linux-gnu, x86_64-unknown-linux-musl], aarch64: 'cfg(target_arch = \"aarch64\")' }";
    let spec = format!(
        "dist: []\ndownloads:\n  tool:\n    version: 1\n    url: {0}/{{variant}}/tool\n    for: host\n    variants: {variants}\n  \
         sdk:\n    version: 1\n    url: {0}/{{variant}}/sdk.tgz\n    variants: {variants}",
        site.url("")
    );
    host.cargo_toml("", "[package.metadata.gdn.packages]\ntool.embed = false\nsdk.embed = false");
    host.write("build.rs", BUILD_SCRIPT).write("src/main.rs", MAIN);
    host.write("package.yaml", gdn_tests::manifest("app@1.0.0", &[], &spec))
        .gdn("install")
        .ok()
        .lacks("warning");
    empty_home(&host);
    asked(site);
    host
}

#[test]
#[ignore = "needs Rust 1.85, a cross GCC and qemu"]
fn it_downloads_one_file_of_each_or_builds_offline_from_a_vendor_folder() {
    let site = releases();
    let host = pinned("two_machines_plain", &site);
    let printed = || TARGET.command(&host, &TARGET.output_dir().join(&host.name)).run().ok().stdout;
    TARGET.cargo(&host, "build").run().ok();
    assert_eq!(printed(), EXPECTED);
    assert_eq!(asked(&site), ["/aarch64/sdk.tgz", "/x86_64/tool"]);

    host.gdn("vendor").ok().has("4 archives");
    drop(site);
    empty_home(&host);
    TARGET.cargo(&host, &format!("clean --package {} --target {}", host.name, TARGET.name())).run().ok();
    assert!(!TARGET.output_dir().join(&host.name).exists());
    TARGET.cargo(&host, "build").env("GDN_OFFLINE", "1").run().ok();
    assert_eq!(printed(), EXPECTED);
}

#[test]
#[ignore = "needs Rust 1.85, a cross GCC, qemu and Nix, and compiles gdn-build"]
fn it_builds_in_the_sandbox_of_nix() {
    let (nix, site) = (Nix::new(), releases());
    let host = pinned("two_machines_nix", &site);
    let mut cargo = std::process::Command::new("cargo");
    TARGET.set_up(&mut cargo);
    let variables: BTreeMap<_, _> = cargo
        .get_envs()
        .map(|(name, value)| (name.to_str().unwrap(), value.unwrap().to_str().unwrap()))
        .collect();
    let flags = &variables["CARGO_ENCODED_RUSTFLAGS"];
    let libraries = flags.split('\x1F').find_map(|flag| flag.strip_prefix("--sysroot=")).unwrap();
    nix.write("variables.json", serde_json::to_string(&variables).unwrap());
    let arguments = format!(
        "name = {:?}; variables = builtins.fromJSON (builtins.readFile ./variables.json); \
         runner = \"qemu-aarch64 -L /usr/aarch64-linux-gnu\";",
        host.name
    );
    let rustc = gdn_tests::cross::old_rust("rustc");
    let out = build_in_sandbox(&nix, &host, (&rustc, libraries), &arguments, &[]).stdout;
    assert_eq!(fs::read_to_string(PathBuf::from(out.trim()).join("listing")).unwrap(), EXPECTED);
}
