use super::*;

/// Scans on the stack that the command gives the parser.
fn script(text: &str) -> Result<Scan, Unreadable> {
    crate::entries::on_parser_stack(|| Ok(scan_script(text))).unwrap()
}

fn specifiers(scan: &Scan) -> Vec<&str> {
    scan.references.iter().map(|reference| reference.specifier.as_str()).collect()
}

#[test]
fn text_that_only_looks_like_an_import_is_not_followed() {
    let text = "// import 'a'\nconst b = \"import 'b'\", c = /import 'c'/, d = `import('d') ${import('e')}`;
        other.import('f'); new URL('g', location.href); export * from 'h'";
    assert_eq!(specifiers(&script(text).unwrap()), ["e", "h"]);
    let text =
        "/* url(a) */ @namespace url(b); @import 'c'; p { content: 'url(d)'; mask: image-set('e' 1x) }";
    assert_eq!(specifiers(&scan_stylesheet(text).unwrap()), ["c", "e"]);
}

#[test]
fn a_dialect_is_told_by_what_surely_runs() {
    for (text, dialect) in [
        ("window.a = 1", Dialect::Plain),
        ("(function (module) { module.exports = 1 })({})", Dialect::Plain),
        ("try { module.exports = 1 } catch {}", Dialect::Plain),
        ("if (typeof exports == 'object') module.exports = 1", Dialect::Umd),
        ("\nconst a = require('a')", Dialect::CommonJs(2)),
        ("Object.defineProperty(exports, '__esModule', {})", Dialect::CommonJs(1)),
        ("export const load = () => require('a')", Dialect::Module),
    ] {
        assert_eq!(script(text).unwrap().dialect, dialect, "{text}");
    }
}

/// The longest chain of each kind that passes the bound must fit on the stack, or this test aborts.
#[test]
fn every_chain_is_either_parsed_or_refused_as_too_deep() {
    let chains = [
        ("(", "a", ")"),
        ("[", "a", "]"),
        ("{", "a", "}"),
        ("a = {b:", "a", "}"),
        ("`${", "a", "}`"),
        ("function a() {", "a", "}"),
        ("//\u{2028}(", "a", ")"),
        ("!", "a", ""),
        ("a=", "a", ""),
        ("a=>", "a", ""),
        ("new ", "a", ""),
        ("a:", "a", ""),
        ("a?", "a", ":a"),
        ("", "a", ".a"),
        ("", "a", "+a"),
        ("if (a) a, a; else ", "a", ""),
        ("do ", "a", "; while (a)"),
    ];
    for (open, middle, close) in chains {
        let text = |count: usize| format!("{}{middle}{}", open.repeat(count), close.repeat(count));
        assert_eq!(script(&text(200_000)).err(), Some(Unreadable::TooDeep { line: 1 }), "{open}{close}");
        let counts: Vec<usize> = (0..200_000).step_by(100).collect();
        let passing = counts.partition_point(|&count| nesting::too_deep_at(text(count).as_bytes()).is_none());
        assert!(counts[passing - 1] >= 900, "{open}{close}");
        assert!(!matches!(script(&text(counts[passing - 1])), Err(Unreadable::TooDeep { .. })));
    }
    assert_eq!(scan_stylesheet(&"a{".repeat(100_000)).err(), Some(Unreadable::TooDeep { line: 1 }));
}
