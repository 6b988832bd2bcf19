//! Files as people save them, edited and saved the same way.

use gdn_tests::{MockRegistry, Sandbox};
use serde_json::json;

use super::{LOCKFILE, diamond, locked, project};
use crate::programs::Programs;

type Encode = fn(&str) -> Vec<u8>;

const ENCODINGS: [(&str, Encode); 7] = [
    ("UTF-8", |text| text.into()),
    ("BOM", |text| format!("\u{feff}{text}").into()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("no final newline", |text| text.trim_end().into()),
    ("UTF-16LE", |text| {
        format!("\u{feff}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect()
    }),
    ("UTF-16BE", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ("UTF-16 with no mark", |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
];

const MANIFEST: &str = "# 번들 목록, déjà vu
---
---
x-meta: &meta { name: app }
kind: Package
metadata:
    <<: *meta
    version: '1.0.0'   # keep
spec:
    values:
    dependencies:
    # the first
    - 'left@^1'  # 왼쪽
";

#[test]
fn edits_keep_encoding_line_ends_comments_and_quotes() {
    let registry = diamond();
    for (name, encode) in ENCODINGS {
        let sandbox = project(&registry, &[]);
        sandbox
            .write(".goondanrc", encode(&sandbox.read(".goondanrc")))
            .write("package.yaml", encode(MANIFEST));
        let saved = || std::fs::read(sandbox.path("package.yaml")).unwrap();
        sandbox.gdn("package add @acme/right").ok();
        assert!(saved() == encode(&format!("{MANIFEST}    - '@acme/right@^1.0.0'\n")), "{name}");
        sandbox
            .write(LOCKFILE, encode(&sandbox.read(LOCKFILE)))
            .gdn("package install --frozen-lockfile")
            .ok();
        sandbox.gdn("package remove @acme/right").ok();
        assert!(saved() == encode(MANIFEST), "{name}");
        assert_eq!(locked(&sandbox), "base@1.1.0 left@1.0.0");
    }
}

#[test]
fn a_unity_manifest_is_read_in_every_encoding() {
    let url = MockRegistry::new().url("");
    let unity = json!({ "scopedRegistries": [{ "name": "사내 é", "url": url, "scopes": ["kr.co"] }], "dependencies": { "kr.co.a": "1.0.0" } });
    let results = ENCODINGS.map(|(_, encode)| {
        let sandbox = Sandbox::new();
        sandbox.write("m.json", encode(&format!("{unity:#}\n"))).gdn("import unity m.json").ok();
        sandbox.read("package.yaml") + &sandbox.read(".goondanrc")
    });
    assert!(
        results[0].contains("kr.co.a@1.0.0")
            && results[0].contains("사내 é")
            && results.iter().all(|result| *result == results[0])
    );
}

#[test]
fn near_misses_name_the_cause_and_the_line_and_are_left_as_they_are() {
    let registry = diamond();
    let with = |from: &str, to: &str| MANIFEST.replace(from, to).into_bytes();
    let cases = [
        (with("'left@^1'", "@acme/right"), "quote", 13),
        (with("'1.0.0'", "1.0"), "three numbers", 8),
        (with("    values:", "\tvalues:"), "tab", 10),
        (with("    values:", "    dependencies:"), "duplicate key", 11),
        (with("kind: Package", "kind: package"), "`Package`", 5),
        ([b"#\n# \xb9\xf8\xb5\xe9\n", MANIFEST.as_bytes()].concat(), "code page", 2),
    ];
    for (bytes, cause, line) in cases {
        let sandbox = project(&registry, &[]);
        sandbox
            .write("package.yaml", &bytes)
            .gdn("package add base")
            .fails(cause)
            .has(&format!("package.yaml:{line}"))
            .exits(4);
        assert!(std::fs::read(sandbox.path("package.yaml")).unwrap() == bytes);
    }
    Sandbox::new()
        .write("package.yml", MANIFEST)
        .gdn("package install")
        .fails("rename `package.yml` to `package.yaml`");
}
