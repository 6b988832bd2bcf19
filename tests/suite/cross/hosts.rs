//! Two embedding crates with real packages, built for each target in each shape that people ship.

use std::fs;
use std::path::Path;

use gdn_tests::cross::{Target, ld64, macos_libraries};
use gdn_tests::{MockRegistry, Run};

use super::support::{CrossHost, RealPackage, real_package};
use crate::programs::Programs;

/// A program, or a library that a program in C is linked with.
#[derive(Clone, Copy, Debug)]
enum Shape {
    Program,
    /// With the value of `-Clto`.
    Optimised(&'static str),
    Cdylib,
    Staticlib,
    /// A program that Apple's own linker links.
    LinkedByLd64,
}

use Shape::{Cdylib, LinkedByLd64, Optimised, Program, Staticlib};

#[test]
#[ignore = "needs Rust 1.85, npm, a cross GCC and qemu"]
fn aarch64_linux_gives_the_same_bytes_under_qemu() {
    Crates::new(Target::Aarch64Linux).check(&[Program, Optimised("fat"), Cdylib, Staticlib]);
}

#[test]
#[ignore = "needs Rust 1.85, npm and musl-gcc"]
fn musl_gives_the_same_bytes() {
    Crates::new(Target::Musl).check(&[Program, Optimised("thin"), Staticlib]);
}

#[test]
#[ignore = "needs Rust 1.85, npm, MinGW and Wine"]
fn windows_gives_the_same_bytes_under_wine() {
    Crates::new(Target::Windows).check(&[Program, Optimised("fat"), Cdylib, Staticlib]);
}

#[test]
#[ignore = "needs Rust 1.85, npm and Node"]
fn wasm32_gives_the_same_bytes_under_node() {
    Crates::new(Target::Wasm).check(&[Program, Optimised("fat"), Cdylib, Staticlib]);
}

#[test]
#[ignore = "needs Rust 1.85, npm, pip and micromamba"]
fn macos_links_and_holds_the_locked_packages() {
    Crates::new(Target::MacOs).check(&[Program, Optimised("fat"), Cdylib, Staticlib, LinkedByLd64]);
}

#[test]
#[ignore = "needs Rust 1.85, npm and Node"]
fn a_custom_target_gives_the_same_bytes_on_the_portable_path() {
    Crates::new(Target::Custom).check(&[Program]);
}

/// A crate with two packages, one of them compressed, and a library of its own with a third.
struct Crates {
    target: Target,
    outer: CrossHost,
    inner: CrossHost,
    /// In the order of the listing.
    packages: [RealPackage; 3],
    _registry: MockRegistry,
}

impl Crates {
    fn new(target: Target) -> Self {
        let registry = MockRegistry::new();
        let packages = ["lodash@4.17.21", "swagger-ui-dist@5.17.14", "htmx.org@2.0.4"];
        let packages = packages.map(|id| real_package(&registry, id));
        let [outer, inner] =
            ["outer", "inner"].map(|role| CrossHost::new(&format!("{role}_{target:?}").to_lowercase()));

        fs::remove_file(inner.path("src/main.rs")).unwrap();
        inner.write("src/lib.rs", "pub static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();");
        let more = format!(
            "inner = {{ package = {:?}, path = {:?} }}\n\
             [package.metadata.gdn.packages.lodash]\ncompress = true\n",
            inner.name,
            inner.path("")
        );
        let main = format!("fn main() {{ std::fs::write(\"listing\", {}::listing()).unwrap() }}", outer.name);
        outer
            .cargo_toml("compress", &more)
            .write("src/main.rs", main)
            .write("src/lib.rs", include_str!("programs/lib.rs.txt"))
            .write("caller.c", include_str!("programs/caller.c"))
            .write("loader.mjs", include_str!("programs/loader.mjs"));
        for (host, names) in [(&outer, "lodash swagger-ui-dist"), (&inner, "htmx.org")] {
            host.write(".goondanrc", format!("registry: {:?}", registry.url("")));
            host.gdn(&format!("package add {names}")).ok();
        }
        Self { target, outer, inner, packages, _registry: registry }
    }

    fn check(&self, shapes: &[Shape]) {
        for &shape in shapes {
            eprintln!("building {shape:?} for {:?}", self.target);
            let [program, holder] = self.build(shape);
            self.inspect(&holder);
            if self.target != Target::MacOs {
                assert!(self.run(&program) == self.listing(), "the listing differs");
            }
        }
        assert_eq!(self.is_on_fast_path(), self.target != Target::Custom);
    }

    /// Gives the names of the program and of the file that holds the packages, both in the outer crate's folder.
    fn build(&self, shape: Shape) -> [String; 2] {
        let (target, name) = (self.target, &self.outer.name);
        let cargo = |arguments: &str, file: &str| {
            let printed = target.cargo(&self.outer, arguments).run().ok();
            fs::copy(target.output_dir().join(file), self.outer.path(file)).unwrap();
            printed
        };
        let (program, caller) = (target.program(name), target.program("caller"));
        match shape {
            Program => drop(cargo("build", &program)),
            Optimised(kind) => {
                // The profile would have gdn-build compiled again, so the flags go to rustc.
                cargo(&format!("rustc --bin {name} -- -Clto={kind} -Copt-level=1"), &program);
            }
            LinkedByLd64 => {
                let flags = [
                    format!("-Clinker={}", ld64().display()),
                    "-Clinker-flavor=ld".to_owned(),
                    format!("-L{}", macos_libraries().display()),
                ];
                let mut command = target.cargo(&self.outer, "build");
                target.set_up_with(&mut command, &flags);
                // Without this variable, rustc would ask Xcode where the SDK is.
                command.env("SDKROOT", macos_libraries()).run().ok();
                fs::copy(target.output_dir().join(&program), self.outer.path(&program)).unwrap();
            }
            Cdylib => {
                let library = match target {
                    Target::Windows => format!("{name}.dll"),
                    Target::MacOs => format!("lib{name}.dylib"),
                    Target::Wasm | Target::Custom => program.clone(),
                    Target::Aarch64Linux | Target::Musl => format!("lib{name}.so"),
                };
                cargo("rustc --lib --crate-type cdylib", &library);
                if library != program {
                    self.link_caller(&format!("./{library}"), "");
                    return [caller, library];
                }
            }
            Staticlib => {
                let library = format!("lib{name}.a");
                let printed =
                    cargo("rustc --lib --crate-type staticlib -- --print=native-static-libs", &library);
                let needed =
                    printed.stderr.lines().find_map(|line| line.strip_prefix("note: native-static-libs:"));
                self.link_caller(&library, needed.unwrap_or_default());
                return [caller.clone(), caller];
            }
        }
        [program.clone(), program]
    }

    /// Links the program `caller` with `library` and the system's libraries that it `needs`.
    fn link_caller(&self, library: &str, needs: &str) {
        let arguments = match self.target {
            Target::Wasm => "-flavor wasm --no-entry --export=exported_listing --allow-undefined",
            Target::Musl => "caller.c -static",
            Target::Aarch64Linux => "caller.c -Wl,-rpath,$ORIGIN",
            _ => "caller.c",
        };
        let mut linker = self.outer.command(self.target.linker());
        linker.args(arguments.split(' ')).args([library, "-o", &self.target.program("caller")]);
        linker.args(self.target.library_folders()).args(needs.split_whitespace());
        assert_eq!(linker.run().ok().text(), "");
    }

    /// Asserts that `file` holds what both lockfiles pin, and the bytes of the packages that are not compressed.
    fn inspect(&self, file: &str) {
        let mut inspect =
            self.outer.gdn_command(&format!("inspect {file} --json --check packages.lock.yaml --check"));
        let report = inspect.arg(self.inner.path("packages.lock.yaml")).run().ok().json();
        let packages = report["packages"].as_array().unwrap();
        let compressed: Vec<_> =
            packages.iter().filter(|it| it["compressed"] == true).map(|it| &it["name"]).collect();
        assert_eq!(compressed, ["lodash"]);

        let binary = fs::read(self.outer.path(file)).unwrap();
        for package in &self.packages[1..] {
            let sample = &package.files["package.json"];
            assert!(super::objects::position(&binary, sample).is_some(), "{} is not in {file}", package.name);
        }
    }

    /// The listing that `program` writes.
    fn run(&self, program: &str) -> Vec<u8> {
        _ = fs::remove_file(self.outer.path("listing"));
        match self.target {
            Target::Wasm | Target::Custom => {
                self.outer.command("node").args(["loader.mjs", program]).run().ok()
            }
            target => target.command(&self.outer, &self.outer.path(program)).run().ok(),
        };
        fs::read(self.outer.path("listing")).unwrap()
    }

    /// What the listing must be.
    fn listing(&self) -> Vec<u8> {
        let mut listing = Vec::new();
        for package in &self.packages {
            for (path, bytes) in &package.files {
                listing.extend(format!("{} {path} {}\n", package.name, bytes.len()).bytes());
                listing.extend_from_slice(bytes);
            }
        }
        listing
    }

    /// Whether the outer crate's build script wrote a library.
    fn is_on_fast_path(&self) -> bool {
        let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
        entries(&self.target.output_dir().join("build"))
            .filter(|folder| folder.file_name().to_string_lossy().starts_with(&self.outer.name))
            .flat_map(|folder| gdn_tests::files_in_optional(&folder.path().join("out")).into_keys())
            .any(|path| path.ends_with(".a"))
    }
}
