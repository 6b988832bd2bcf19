//! Files as people save them give the same result, and near misses name their cause and line.

use gdn_tests::{Response, Sandbox, Server, sri};

use super::support::{Package, assert_faults, column};
use crate::programs::Programs;

const MANIFEST: &str = "apiVersion: agents.example.io/v1alpha1
kind: Package
metadata:
  name: host
  version: \"1.0.0\"
spec:
  dependencies:
    - \"@s/a@^1\"
  resources:
    - 도구/café.yaml
  values:
    greeting: 안녕, señor
";

const RESOURCE: &str = "apiVersion: agents.example.io/v1alpha1
kind: Agent
metadata:
  name: 비서
spec:
  prompts:
    systemRef: 도구/résumé.md
    system: |
      première
      둘째
";

const FILES: [&str; 4] = ["package.yaml", "도구/café.yaml", "packages.lock.yaml", ".goondanrc"];

type Save = fn(&str) -> Vec<u8>;

const WAYS_TO_SAVE: [(&str, Save); 15] = [
    ("BOM", |text| format!("\u{feff}{text}").into()),
    ("UTF-16 LE with CRLF", |text| {
        utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes)
    }),
    ("UTF-16 BE", |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
    ("UTF-16 without a mark", |text| utf16(text, u16::to_le_bytes)),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("mixed line ends", |text| text.replacen('\n', "\r\n", 3).into()),
    ("no final newline", |text| text.trim_end().into()),
    ("comments", |text| format!("# 주석\n\n{}# é", text.replace(":\n", ":  # why: so\n\n")).into()),
    ("empty documents", |text| format!("---\n# nothing\n---\n{text}...\n---\n").into()),
    ("a directive", |text| format!("%YAML 1.2\n---\n{text}").into()),
    ("a merge key", |text| format!("<<: &all\n{}", indented(text)).into()),
    ("an indented file", |text| indented(text).into()),
    ("trailing blanks", |text| text.replace(":\n", ": \t\n").into()),
    ("JSON", |text| {
        serde_json::to_vec_pretty(&serde_yaml::from_str::<serde_yaml::Value>(text).unwrap()).unwrap()
    }),
];

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}\n")).collect()
}

/// A project that builds only if all four files are understood: its archive needs a mirror and a token.
fn project() -> (Sandbox, Server) {
    let (sandbox, archive) = (Sandbox::new(), Package::plain("@s/a@1.0.0").archive);
    let integrity = sri(&archive);
    let server = Server::new(move |request| match (&*request.path, request.headers.get("authorization")) {
        ("/mirror/a.tgz", Some(token)) if token == "Bearer t" => Response::new(200, archive.clone()),
        _ => Response::new(403, ""),
    });
    let url = server.url("");
    let lockfile = format!(
        "lockfileVersion: 1\npackages:\n  \"@s/a@1.0.0\":\n    version: \"1.0.0\"\n    resolved: {url}/real/a.tgz\n    integrity: {integrity}\n"
    );
    let config = format!(
        "mirrors:\n  \"{url}/real\": {url}/mirror\nscopedRegistries:\n  \"@s\": {url}\nregistries:\n  \"{url}\":\n    token: t\n"
    );
    for (path, text) in FILES.into_iter().zip([MANIFEST, RESOURCE, &lockfile, &config]) {
        sandbox.write(path, text);
    }
    sandbox.write("도구/résumé.md", "");
    (sandbox, server)
}

/// Builds, and gives what was understood. The strings of the index hold the paths, documents and values.
#[track_caller]
fn understood(sandbox: &Sandbox) -> [String; 3] {
    sandbox.script().ok().lacks("cargo:warning");
    let generated = sandbox.generated();
    let of_saved_bytes = generated["packages"][1]["fingerprint"].as_str().unwrap();
    [
        column(&generated["packages"], "integrity"),
        generated["resources"].to_string(),
        // The label at their end follows that fingerprint too.
        sandbox.read("../out/gdn/strings.txt").split('\0').next().unwrap().replace(of_saved_bytes, ""),
    ]
}

#[test]
fn every_way_to_save_a_file_gives_the_same_result() {
    let expected = understood(&project().0);
    assert!(expected[2].contains(r#""première\n둘째\n""#) && expected[2].contains("안녕, señor"));
    for file in FILES {
        for (way, save) in WAYS_TO_SAVE {
            println!("{file}: {way}");
            let (sandbox, _server) = project();
            assert_eq!(understood(sandbox.write(file, save(&sandbox.read(file)))), expected);
        }
    }
}

#[test]
fn empty_keys_and_aliases_change_nothing() {
    let expected = understood(&project().0);
    let edits = [
        (0, "spec:\n", "spec:\n  dist:\n  overrides:\n  dependencyValues:\n  access:\n  onDuplicate:\n"),
        (0, "  resources:\n", "    -\n  resources:\n"),
        (
            0,
            "metadata:\n  name: host\n",
            "x-base: &base {name: host, version: 9.9.9}\nmetadata:\n  <<: *base\n  annotations:\n",
        ),
        (
            1,
            "kind: Agent\nmetadata:\n  name: 비서",
            "kind: Agent\nmetadata:\n  <<: [&one {name: 비서}, *one]",
        ),
        (2, "    version:", "    dependencies:\n    sha256:\n    version:"),
        (2, "packages:", "requirements:\npackages:"),
        (3, "mirrors:", "registry:\ntoken:\nlimits:\nnetwork:\n  timeout:\nmirrors:"),
        (3, "    token: t", "    protocol:\n    <<: &shared {token: t}"),
    ];
    for (file, old, new) in edits {
        let (sandbox, _server) = project();
        assert!(sandbox.read(FILES[file]).contains(old));
        assert_eq!(
            understood(sandbox.write(FILES[file], sandbox.read(FILES[file]).replace(old, new))),
            expected,
            "{new}"
        );
    }
}

#[test]
fn a_near_miss_names_its_cause_and_line() {
    let misses: [(usize, &str, &[u8], &str, usize); 28] = [
        (0, "\"@s/a@^1\"", b"@s/a@^1", "put it in quotes", 8),
        (2, "\"@s/a@1.0.0\"", b"@s/a@1.0.0", "put it in quotes", 3),
        (3, "\"@s\"", b"@s", "put it in quotes", 4),
        (0, "\"1.0.0\"", b"1.0", "`1.0` is not a semantic version", 5),
        (2, "\"1.0.0\"", b"1.0", "`1.0` is not a semantic version", 4),
        (0, "  name", b"\tname", "tab", 4),
        (0, "  version", b"\tversion", "tab", 5),
        (1, "    systemRef", b"\t\tsystemRef", "tab", 7),
        (2, "    resolved", b"\tresolved", "tab", 5),
        (3, "    token", b"\ttoken", "tab", 7),
        (0, "  values:", b"  resources:", "duplicate key `resources`, first given on line 9", 11),
        (1, "spec:", b"kind: Tool\nspec:", "duplicate key `kind`", 5),
        (2, "packages:", b"packages:\npackages:", "duplicate key `packages`", 3),
        (3, "\nregistries:", b"\nmirrors:", "duplicate key `mirrors`", 5),
        (0, "señor", b"se\xF1or", "legacy code page", 12),
        (1, "비서", b"\xBA\xF1\xBC\xAD", "legacy code page", 4),
        (2, "packages:", b"packages: # \xE9", "legacy code page", 2),
        (3, "token: t", b"token: t # \xE9", "legacy code page", 7),
        (0, "kind: Package", "kind:\u{a0}Package".as_bytes(), "no-break", 2),
        (1, "apiVersion", b"```yaml\napiVersion", "Markdown code fence", 1),
        (2, "    integrity:", b"    checksum:", "`integrity` is missing", 3),
        (0, "kind: Package", b"kind: package", "write `Package`", 2),
        (1, "kind: Agent", b"kind: agent", "did you mean `Agent`?", 2),
        (0, "  dependencies", "\u{a0}\u{a0}dependencies:\n  x".as_bytes(), "no-break", 7),
        (0, "- \"@s/a@^1\"", b"\"@s/a\": ^1", "must be a list", 8),
        (0, "  values:", b"<<<<<<< HEAD\n  values:", "conflict markers", 11),
        (2, "packages:", b"<<<<<<< HEAD\npackages:", "conflict markers", 2),
        (2, "lockfileVersion: 1", b"lockfileVersion: 2", "upgrade gdn", 1),
    ];
    for (file, old, new, says, line) in misses {
        let (sandbox, _server) = project();
        let text = sandbox.read(FILES[file]);
        let (before, after) = text.split_once(old).unwrap();
        let outcome =
            sandbox.write(FILES[file], [before.as_bytes(), new, after.as_bytes()].concat()).script();
        assert_faults(&outcome, &[&["PKG_", says, &format!("{}:{line}\n", FILES[file])]]);
    }
}

#[test]
fn a_manifest_with_a_near_name_is_pointed_out() {
    let sandbox = Sandbox::new();
    assert_faults(&sandbox.script(), &[&["PKG_CONFIG_INVALID", "gdn init"]]);
    assert_faults(
        &sandbox.write("package.yml", MANIFEST).script(),
        &[&["rename `package.yml` to `package.yaml`"]],
    );
    sandbox
        .write("package.yaml", MANIFEST.replace("@s/a@^1", "file:../a"))
        .write("../a/package.yml", MANIFEST);
    assert_faults(&sandbox.script(), &[&["rename `package.yml` to `package.yaml`", "package.yaml:8"]]);
}
