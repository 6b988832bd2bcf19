//! The latest version of one package needs more of another than the project allows.

use gdn_tests::{MockRegistry, manifest};

use super::{LOCKFILE, locked, project};
use crate::programs::Programs;

fn registry() -> MockRegistry {
    let registry = MockRegistry::new();
    registry.bundle("@o/a@1.0.0", &[]).bundle("@o/a@2.0.0", &[]).bundle("other@1.0.0", &[]);
    registry.bundle("@o/b@1.0.0", &["@o/a@^1"]).bundle("@o/b@2.0.0", &["@o/a@^2"]);
    registry
}

#[test]
fn the_tag_is_a_conflict() {
    let registry = registry();
    for (dependencies, command) in
        [(&["@o/a@^1", "@o/b@latest"][..], "install"), (&["@o/a@^1"], "add @o/b@latest")]
    {
        let sandbox = project(&registry, dependencies);
        sandbox.gdn(command).fails("PKG_VERSION_CONFLICT").has("@o/b@2.0.0 requires @o/a@^2");
        assert!(!sandbox.path(LOCKFILE).exists());
    }
}

#[test]
fn a_bare_name_gets_one_warning_when_it_is_locked() {
    let registry = registry();
    for (dependencies, command) in [(&["@o/a@^1", "@o/b"][..], "install"), (&["@o/a@^1"], "add @o/b")] {
        let sandbox = project(&registry, dependencies);
        let printed = sandbox.gdn(command).ok().has("@o/b@2.0.0 does not fit").text();
        assert_eq!(printed.matches("warning").count(), 1, "{printed}");
        assert_eq!(locked(&sandbox), "@o/a@1.0.0 @o/b@1.0.0");
        sandbox.gdn("add other").ok().lacks("warning");
    }
    project(&registry, &["@o/b"]).gdn("install").ok().lacks("warning");
}

#[test]
fn a_lockfile_with_the_older_version_stays() {
    let registry = registry();
    let sandbox = project(&registry, &["@o/a@^1", "@o/b"]);
    sandbox.gdn("install").ok();
    let lockfile = sandbox.read(LOCKFILE);
    sandbox.write("package.yaml", manifest("app@1.0.0", &["@o/a@^1", "@o/b@latest"], ""));
    sandbox.gdn("install").ok().lacks("warning");
    assert_eq!(sandbox.read(LOCKFILE), lockfile);
    sandbox.gdn("add other").ok();
    assert_eq!(locked(&sandbox), "@o/a@1.0.0 @o/b@1.0.0 other@1.0.0");
}
