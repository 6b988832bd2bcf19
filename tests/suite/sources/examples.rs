//! The programs in `examples/` that use a file for each target, or a ZIP by its URL.

use std::process::Command;

use gdn_tests::tools::cached;
use gdn_tests::{MockRegistry, Run, Server, files_in};

use crate::cli::asked;
use crate::host::examples::example;
use crate::programs::Programs;

#[test]
#[ignore = "needs npm"]
fn the_esbuild_example_runs_the_real_binary_for_its_target_and_fetches_no_other() {
    let platforms = ["linux-x64", "linux-arm64", "darwin-x64", "darwin-arm64", "win32-x64"];
    let ids = platforms.map(|platform| format!("@esbuild/{platform}@0.28.2"));
    let folder = cached("esbuild", |folder| {
        _ = Command::new("npm").arg("pack").args(&ids).current_dir(folder).run().ok()
    });
    let (host, registry) = (example("esbuild-tool"), MockRegistry::new());
    for (id, platform) in ids.iter().zip(platforms) {
        registry.archive(
            id,
            &[],
            std::fs::read(folder.join(format!("esbuild-{platform}-0.28.2.tgz"))).unwrap(),
        );
    }
    host.gdn(&format!("install --lockfile-only --registry {}", registry.url(""))).ok();
    registry.take_requests();
    host.write("in.ts", "const answer: number = 6 * 7; console.log(answer)");
    assert_eq!(
        host.cargo("run -q -- in.ts --minify").run().ok().stdout,
        "const answer=42;console.log(42);\n"
    );
    assert_eq!(asked(&registry).len(), 1);
    host.build().ok().lacks("Compiling");
    host.gdn("validate --deny-warnings").ok();
}

#[test]
#[ignore = "builds an example"]
fn the_zip_example_builds_from_its_url_and_then_offline_from_a_vendor_folder() {
    let host = example("pinned-zip");
    let server =
        Server::files([("/units-1.0.zip", std::fs::read(host.path("release/units-1.0.zip")).unwrap())]);
    host.write(".goondanrc", format!("mirrors: {{'http://127.0.0.1:8000': '{}'}}", server.url("")));
    host.build_and_run().has("1 foot = 0.3048 m");
    host.build().ok().lacks("Compiling");
    host.gdn("install --frozen-lockfile").ok();
    host.gdn("validate --deny-warnings").ok();
    host.gdn("package vendor").ok();
    drop(server);
    std::fs::remove_dir_all(host.home().join(".goondan")).unwrap();
    host.build_dirs().into_iter().for_each(|folder| std::fs::remove_dir_all(folder).unwrap());
    host.cargo("run").env("GDN_OFFLINE", "1").run().ok().has("Compiling pinned-zip").has("1 foot = 0.3048 m");
}

#[test]
#[ignore = "builds an example"]
fn the_sys_example_builds_on_docs_rs_with_an_own_copy_and_from_its_pin() {
    let host = example("adder-sys");
    let server = Server::files(
        files_in(&host.path("release")).into_iter().map(|(path, bytes)| (format!("/{path}"), bytes)),
    );
    host.write(".goondanrc", format!("mirrors: {{'http://127.0.0.1:8000': '{}'}}", server.url("")));
    host.cargo("doc --lib --no-deps").env("DOCS_RS", "1").run().ok().has("empty folder");

    host.write("own.c", "unsigned adder_add(unsigned a, unsigned b) { return a * b; }");
    let compile = "mkdir -p own/lib && cc -c own.c && ar rcs own/lib/libadder.a own.o";
    host.command("sh").args(["-c", compile]).run().ok();
    host.cargo("run").env("ADDER_DIR", host.path("own")).run().ok().has("2 + 3 = 6");
    assert_eq!(server.take_requests().len(), 0);

    host.build_and_run().has("2 + 3 = 5");
    host.build().ok().lacks("Compiling");
    assert_eq!(server.take_requests().len(), 1);
    host.gdn("install --frozen-lockfile").ok().lacks("warning");
    host.gdn("validate --deny-warnings").ok();
}
