//! The same bytes are kept once: in the binary, and in the home.

use gdn_tests::{Host, Run, Server, files_in, noise};

use super::empty_crate;
use crate::build::support::{Setup, use_compiled_script};
use crate::programs::Programs;

#[test]
fn equal_files_are_stored_once_and_each_keeps_its_name_and_content() {
    let (host, library) = (Host::new("equal-files"), [noise(100_000), vec![0; 100_000]].concat());
    let other = [&library[..199_999], b"!"].concat();
    host.project(&["sdk@file:sdk"], "dist: []").write("sdk/l.so", &library).write("sdk/l.so.1", &library);
    host.write("sdk/l.so.0", &other)
        .write("sdk/z/copy", &library)
        .write("sdk/empty", "")
        .write("sdk/void", "");
    for option in ["compress = false", "compress = true"] {
        host.cargo_toml("compress", &format!("[package.metadata.gdn.packages.sdk]\n{option}"));
        use_compiled_script(&host);
        host.build().ok();
        let out = host.path(&format!("../{option}"));
        host.command(host.binary("debug")).arg(&out).run().ok();
        assert_eq!(files_in(&out.join("sdk")), files_in(&host.path("sdk")));
        let binary = std::fs::read(host.binary("debug")).unwrap();
        assert_eq!(binary.windows(32).filter(|bytes| *bytes == &library[1000..1032]).count(), 2, "{option}");
    }
}

#[test]
fn a_large_download_is_in_the_home_once() {
    let (server, sandbox) = (Server::files([("/model.onnx", vec![7; 9 << 20])]), empty_crate());
    sandbox.gdn(&format!("add model@{}", server.url("/model.onnx"))).ok();
    let in_home = || files_in(&sandbox.home()).values().map(Vec::len).sum::<usize>() >> 20;
    assert_eq!(in_home(), 9);
    sandbox.gdn("install").ok().has("already in place");
    sandbox.gdn("package cache verify").ok();
    sandbox.gdn("package cache clean model").ok();
    assert_eq!(in_home(), 0);
}
