//! A wrong value in a download's field is refused at its line, before anything is asked or written.

use super::site::{Site, line_of, refused};
use crate::programs::Programs;

const ONE: &str = "url: SITE/it.tgz";
const MANY: &str = "url: SITE/{variant}.tgz\nvariants:\n  a: cfg(unix)";
const HASH: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";

#[test]
fn each_is_refused_at_its_line() {
    let site = Site::new();
    // The fault is on the last line.
    for (start, end, says) in [
        ("", "url: []", "empty list"),
        ("", "url: {a: b}", "must be text"),
        ("url:\n  - SITE/it.tgz", "  - SITE/it.tgz", "list each"),
        ("url:\n  - SITE/it.tgz", "  - file:it.tgz", "stands alone"),
        ("url:\n  - SITE/it.tgz", "  - example.com/it.tgz", "scheme"),
        ("url:\n  - SITE/it.tgz", "  - SITE/{os}.tgz", "`{os}`"),
        ("url:\n  - SITE/it.tgz", "  - [nested]", "must be text"),
        ("variants: {a: manual}\nurl:\n  - SITE/{variant}.tgz", "  - SITE/it.tgz", "holds `{variant}`"),
        (ONE, "sha256: abc", "64 hexadecimal digits"),
        (ONE, &format!("sha256: [{HASH}]"), "must be text"),
        (MANY, &format!("sha256: {HASH}"), "`VARIANT: HASH`"),
        (MANY, &format!("sha256:\n  b: {HASH}"), "not a variant"),
        (MANY, "sha256:\n  a: sha512-AAAA", "is not a SHA-256"),
        (ONE, "for: build", "`target` or `host`"),
        (ONE, "strip: -1", "whole number"),
        (ONE, "strip: 33", "whole number"),
        (ONE, "strip: 1.5", "whole number"),
        (ONE, "strip: true", "whole number"),
        (ONE, "unpack: false\nstrip: 0", "no effect"),
        (MANY, "  b: []", "empty list"),
        (MANY, "  b: Manual", "`manual` alone"),
        (MANY, "  b: [cfg(windows), manual]", "`manual` alone"),
        (MANY, "  b:\n    - cfg(windows)\n    - linux", "neither a target triple"),
        (&format!("for: host\n{MANY}"), "  b: cfg(target_feature = \"avx2\")", "only the host's triple"),
    ] {
        let sandbox = site.user(&format!("version: 1\n{start}\n{end}"));
        let line = line_of(&sandbox, "\n") + "\n";
        refused(&sandbox, "install", says).has(&line);
        sandbox.script().fails(says).has(&line);
    }
    assert!(site.take_requests().is_empty());
}

#[test]
fn no_command_that_edits_gets_past_one() {
    let site = Site::new();
    let sandbox = site.serve("/1", "one").serve("/2", "two").user("version: 1\nurl: SITE/{version}");
    sandbox.write("other.txt", "").gdn("install").ok();
    sandbox.write("package.yaml", sandbox.read("package.yaml") + "      for: guest\n");
    for command in ["add other@file:other.txt", "update it --to 2", "validate", "list", "sbom"] {
        refused(&sandbox, command, "PKG_SCHEMA_INVALID").has(&line_of(&sandbox, "guest"));
    }
}
