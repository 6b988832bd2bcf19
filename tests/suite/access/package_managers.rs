//! The registry that `gdn init` finds on a machine without npm.

use std::os::unix::fs::symlink;

use gdn_tests::cross::Packed;
use gdn_tests::{Outcome, Response, Run, Sandbox, Server};

use crate::programs::Programs;

/// A sandbox whose only programs are node and `tools`, each a name, an npm package and its file.
fn machine_with(tools: &[(&str, &str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    let node = sandbox.command("node").args(["-p", "process.execPath"]).run().ok().stdout;
    let bin = sandbox.path("../bin");
    std::fs::create_dir(&bin).unwrap();
    // A copy, since pnpm finds the npm that is beside node.
    sandbox.command("cp").arg(node.trim()).arg(&bin).run().ok();
    for (name, id, file) in tools {
        let program = Packed::fetch(id).folder.join(file);
        sandbox.command("chmod").arg("+x").arg(&program).run().ok();
        symlink(program, bin.join(name)).unwrap();
    }
    sandbox
}

/// Runs `gdn init` afresh, with `variables`, and asserts that nothing reaches its proxy.
fn init(sandbox: &Sandbox, variables: &[(&str, &str)]) -> Outcome {
    _ = std::fs::remove_file(sandbox.path(".goondanrc"));
    let proxy = Server::new(|_| Response::new(502, ""));
    let mut gdn = sandbox.gdn_command("init");
    gdn.env("PATH", sandbox.path("../bin")).envs(variables.iter().copied());
    let outcome = gdn.envs(["http_proxy", "https_proxy"].map(|name| (name, proxy.url("")))).run().ok();
    assert_eq!(proxy.take_requests().len(), 0);
    outcome
}

#[test]
fn init_says_how_to_set_a_registry_when_it_finds_none() {
    let sandbox = Sandbox::new();
    init(&sandbox, &[]).has("no registry is set").has("gdn init --registry https://registry.npmjs.org");
    assert!(!sandbox.path(".goondanrc").exists());
    sandbox.write("../home/.goondanrc", "registry: http://127.0.0.1:1");
    init(&sandbox, &[]).lacks("warning");
}

#[test]
#[ignore = "needs npm"]
fn init_asks_pnpm_which_does_not_install_the_version_that_a_project_names() {
    let (sandbox, registry) =
        (machine_with(&[("pnpm", "pnpm@10.16.1", "bin/pnpm.cjs")]), Server::new(|_| Response::new(404, "")));
    sandbox.write("package.json", r#"{"packageManager": "pnpm@9.0.0"}"#);
    init(&sandbox, &[]).has("https://registry.npmjs.org, from pnpm");
    // gdn reads this file itself.
    sandbox.write("../home/.config/pnpm/rc", format!("registry={}", registry.url("")));
    init(&sandbox, &[]).has(&format!("the registry {}", registry.url("")));
    assert_eq!(registry.take_requests().len(), 0);
}

#[test]
#[ignore = "needs npm"]
fn init_asks_either_yarn() {
    for (id, file, setting) in [
        ("yarn@1.22.22", "../home/.yarnrc", "registry \"http://127.0.0.1:2/\"\n"),
        ("@yarnpkg/cli-dist@4.10.3", ".yarnrc.yml", "npmRegistryServer: http://127.0.0.1:2/\n"),
    ] {
        let sandbox = machine_with(&[("yarn", id, "bin/yarn.js")]);
        init(sandbox.write(file, setting), &[("FORCE_COLOR", "1")]).has("http://127.0.0.1:2, from Yarn");
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
#[ignore = "needs npm"]
fn init_reads_the_settings_of_bun() {
    let sandbox = machine_with(&[("bun", "@oven/bun-linux-x64-baseline@1.3.0", "bin/bun")]);
    init(&sandbox, &[]).has("https://registry.npmjs.org, from bun");
    sandbox.write("../home/.bunfig.toml", "install.registry = 'http://127.0.0.1:2/'");
    init(&sandbox, &[]).has("http://127.0.0.1:2, from bun");
    sandbox.write("bunfig.toml", "[install]\nregistry = { url = '$OWN', token = 'secret' }");
    init(&sandbox, &[("OWN", "http://127.0.0.1:3")]).has("http://127.0.0.1:3, from bun");
    init(&sandbox, &[("BUN_CONFIG_REGISTRY", "http://127.0.0.1:4")]).has("http://127.0.0.1:4, from bun");
    for refused in ["install.registry = 'http://me:secret@127.0.0.1:5'", "[install"] {
        init(sandbox.write("bunfig.toml", refused), &[])
            .has("not copied")
            .has("no registry is set")
            .lacks("secret");
    }
}

#[test]
#[ignore = "needs npm"]
fn init_does_not_let_corepack_download_a_tool() {
    let shims = [("pnpm", "corepack@0.31.0", "dist/pnpm.js"), ("yarn", "corepack@0.31.0", "dist/yarn.js")];
    let (sandbox, registry) = (machine_with(&shims), Server::new(|_| Response::new(404, "")));
    init(&sandbox, &[("COREPACK_NPM_REGISTRY", &registry.url(""))]).has("no registry is set");
    assert_eq!(registry.take_requests().len(), 0);
}
