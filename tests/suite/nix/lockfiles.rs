//! Which lockfiles `readLockFile` reads, and what it says of the others.

use std::fs;

use gdn_tests::{Pin, Run, lockfile, sri, tools};

use super::support::{FETCH, Nix, derivation, pins_by_rust};

const READ: &str = "gdn.readLockFile ./packages.lock.yaml";
const REMEDY: &str = "gdn install --lockfile-only";

fn sample() -> String {
    lockfile(&[
        Pin::new("@scope/a@1.0.0", "https://example.com/a.tgz", b"a").needing("b@2.0.0-rc.1+x"),
        Pin::new("b@2.0.0-rc.1+x", "file:../b.scoda", b"b"),
    ])
}

#[track_caller]
fn assert_reads(nix: &Nix, text: &str, count: usize) {
    nix.write("packages.lock.yaml", text);
    let pins = nix.eval(READ).ok().json();
    assert_eq!(pins.as_array().unwrap().len(), count, "{text}");
    assert_eq!(Some(pins), pins_by_rust(text.as_bytes()), "{text}");
}

#[test]
#[ignore = "needs Nix and the corpus"]
fn reads_the_corpus_lockfiles_of_goondans_cli() {
    let nix = Nix::new();
    for name in ["encoded-scope.yaml", "unquoted.yaml", "v1.yaml"] {
        let text = fs::read_to_string(tools::corpus().join("goondan/lockfiles").join(name)).unwrap();
        assert_reads(&nix, &text, 1);
        nix.eval(FETCH).ok().has("-goondan-base-0.0.");
    }
}

#[test]
#[ignore = "needs Nix"]
fn reads_a_lockfile_however_an_editor_saved_it() {
    let (nix, text) = (Nix::new(), sample());
    for variant in [
        text.clone(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        format!("\u{feff}{text}"),
        text.trim_end().to_owned(),
        text.replace('"', "'"),
        text.replace("  ", "    "),
        text.replace('\n', " \t\n\n"),
        text.replace('\n', " # packages: {}\n  # \"c@1.0.0\":\n"),
        format!("# first\n---\n{text}...\n"),
        format!("requirements:\n  packages: ^1 || ~2\n{text}future:\n  \"c@1.0.0\":\n    resolved: x\n"),
    ] {
        assert_reads(&nix, &variant, 2);
    }
}

#[test]
#[ignore = "needs Nix"]
fn an_empty_lockfile_gives_an_empty_value() {
    let nix = Nix::new();
    for text in [gdn_core::project::lockfile::Lockfile::default().to_yaml(), lockfile(&[])] {
        assert_reads(&nix, &text, 0);
        assert_eq!(nix.eval(FETCH).ok().json(), "");
    }
}

#[test]
#[ignore = "needs Nix"]
fn other_forms_of_yaml_are_refused_with_their_line_and_the_remedy() {
    let (nix, text) = (Nix::new(), sample());
    let entry = format!("{{ version: 1.0.0, resolved: \"file:c.tgz\", integrity: \"{}\" }}", sri(b"c"));
    for (variant, line) in [
        (format!("{text}  c@1.0.0: {entry}\n"), 13),
        (format!("lockfileVersion: 1\npackages: {{ c@1.0.0: {entry} }}\n"), 2),
        ("lockfileVersion: 1\n\"<<\":\n  packages:\n    c@1.0.0: {}\n".to_owned(), 2),
        (
            text.replace(
                "resolved: \"https://example.com/a.tgz\"",
                "resolved: >-\n      https://example.com",
            ),
            5,
        ),
        (text.replace("\"https://example.com/a.tgz\"", "https://example.com/a\n      b.tgz"), 6),
        (text.replace("/a.tgz", "/\\\n      a.tgz"), 5),
        (text.replace("/a.tgz", "/\\x61.tgz"), 5),
        (text.replace("/a.tgz", &"/a".repeat(100_000)), 5),
        (text.replace("\"@scope/a@1.0.0\":", "\"@scope/a@1.0.0\": &a"), 3),
        (text.replace("  \"b@2", " \"b@2"), 9),
        (format!("{text}packages: {{}}\n"), 13),
        (format!("{text}---\n{text}"), 13),
        (format!("{text}<<<<<<< HEAD\n"), 13),
    ] {
        nix.write("packages.lock.yaml", variant);
        nix.eval(FETCH).fails(&format!("packages.lock.yaml:{line}: ")).has(REMEDY);
    }
}

#[test]
#[ignore = "needs Nix"]
fn faulty_pins_and_arguments_say_what_is_wrong() {
    let (nix, text) = (Nix::new(), sample());
    nix.eval(FETCH).fails("does not exist").has("git add");
    nix.eval("gdn.fetchBundles { }").fails("no lockfile is given");
    for (from, to, message) in [
        ("lockfileVersion: 1", "lockfileVersion: 2", "`lockfileVersion` is not 1"),
        (&text, "", "`lockfileVersion` is missing"),
        ("    resolved: \"file:../b.scoda\"\n", "", ":9: `b@2.0.0-rc.1+x` has no `resolved`"),
        ("https:", "ftp:", "the `resolved` of `@scope/a@1.0.0` is not"),
        (&sri(b"a"), "", "the `integrity` of `@scope/a@1.0.0` is not a sha512"),
        (&sri(b"a"), "sha1-2jmj7l5rSw0yVb/vlWAYkK/YBwk=", "is not a sha512"),
        (&sri(b"a"), &format!("{} sha512-short", sri(b"a")), "is not a sha512"),
    ] {
        nix.write("packages.lock.yaml", text.replace(from, to));
        nix.eval(FETCH).fails(message);
    }
}

#[test]
#[ignore = "needs Nix"]
fn quotes_interpolation_and_newlines_stay_text() {
    let nix = Nix::new();
    let name = "a\"b'' ${abort \"x\"} $(false) \\n #c: 한\n  \"d@1.0.0\":\u{7}.tgz";
    let written = gdn_core::syntax::escape::quoted(&format!("file:{name}"));
    let text = lockfile(&[Pin::new("a@1.0.0", "ADDRESS", b"a")]).replace("\"ADDRESS\"", &written);
    assert_reads(&nix, &text, 1);
    nix.write(name, "a");
    assert_eq!(nix.archives(FETCH), [b"a"]);

    nix.write("packages.lock.yaml", text.replace("file:", "https://example.com/").replace(" #c", " c"));
    let url = nix.eval("gdn.fetchBundles { lockFile = ./packages.lock.yaml; fetcher = a: a.url; }").ok();
    let decoded = gdn_core::syntax::escape::percent_decoded(url.json().as_str().unwrap());
    assert_eq!(decoded, format!("https://example.com/{}", name.replace(" #c", " c")));
}

#[test]
#[ignore = "needs Nix"]
fn two_thousand_packages_evaluate_and_point_to_a_link_farm() {
    let nix = Nix::new();
    let pin = |n| Pin::new(&format!("@scope/p{n}@1.0.0"), &format!("http://127.0.0.1:1/{n}"), b"x");
    nix.lock(&(0..2000).map(pin).collect::<Vec<_>>());
    let value = nix.eval(FETCH).ok().has("2000 archives are too many").has("linkFarm").json();
    let paths: std::collections::HashSet<_> = value.as_str().unwrap().split(':').collect();
    assert_eq!(paths.len(), 2000);
}

#[test]
#[ignore = "needs Nix"]
fn the_warning_begins_where_a_builder_no_longer_starts() {
    let nix = Nix::new();
    nix.lock(&[Pin::new("a@1.0.0", "http://127.0.0.1:1/a", b"a")]);
    let build = |length: usize| {
        nix.write("value", "x".repeat(length - "GDN_VENDOR=".len()));
        let vendor = "GDN_VENDOR = gdn.fetchBundles \
                      { lockFile = ./packages.lock.yaml; fetcher = _: builtins.readFile ./value; };";
        nix.build_command(&derivation("long", vendor, ": > $out")).run()
    };
    build(128 * 1024 - 1).ok().lacks("too many");
    build(128 * 1024).fails("Argument list too long").has("too many");
}
