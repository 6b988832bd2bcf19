//! The pins that outlast a git conflict in the lockfile.

use gdn_tests::{Run, Server, manifest, tgz};

use super::{LOCKFILE, asked, diamond, locked, project};
use crate::programs::Programs;

#[test]
fn an_undisputed_pin_is_kept_without_asking_its_source() {
    let registry = diamond();
    let server =
        Server::files(["/both.bin", "/mine.bin", "/yours.bin"].map(|path| (path, path.as_bytes().to_vec())));
    let [both, mine, yours] =
        ["both", "mine", "yours"].map(|name| format!("{name}@{}", server.url(&format!("/{name}.bin"))));
    let sandbox = project(&registry, &[]);
    let mut lockfiles = Vec::new();
    for own in [&[][..], &[&*yours], &[&*mine]] {
        let dependencies = [&["base@^1", &both], own].concat();
        sandbox.write("package.yaml", manifest("app@1.0.0", &dependencies, "")).gdn("install").ok();
        lockfiles.push(sandbox.read(LOCKFILE));
    }
    sandbox.write("../base", &lockfiles[0]).write("../theirs", &lockfiles[1]);
    sandbox.write("package.yaml", manifest("app@1.0.0", &["base@^1", &both, &mine, &yours], ""));
    drop(server);
    for style in [&[][..], &["--diff3"]] {
        sandbox.write(LOCKFILE, &lockfiles[2]);
        sandbox.command("git").arg("merge-file").args(style).args([LOCKFILE, "../base", "../theirs"]).run();
        assert!(sandbox.read(LOCKFILE).contains("<<<<<<<"));
        asked(&registry);
        sandbox.gdn("install").ok().has("two sides were merged");
        assert_eq!(locked(&sandbox), "base@1.1.0 both@0.0.0 mine@0.0.0 yours@0.0.0");
        assert!(asked(&registry).is_empty());
    }
}

#[test]
fn a_bundle_at_an_address_keeps_its_dependencies_on_an_empty_cache() {
    let registry = diamond();
    let server =
        Server::files([("/own.tgz", tgz(&[("package.yaml", manifest("own@1.0.0", &["base@^1"], ""))]))]);
    let sandbox = project(&registry, &[&format!("own@{}", server.url("/own.tgz"))]);
    sandbox.gdn("install").ok();
    let whole = sandbox.read(LOCKFILE);
    sandbox.write(LOCKFILE, format!("<<<<<<< ours\n# a\n=======\n# b\n>>>>>>> theirs\n{whole}"));
    sandbox.gdn("package lock --state-root ../fresh").ok();
    assert_eq!(sandbox.read(LOCKFILE), whole);
}
