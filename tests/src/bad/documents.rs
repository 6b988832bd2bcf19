//! YAML that is small to send and huge to read.

use super::{Bad, LIMIT, bad};

/// Files that are past a limit, whether they stand for a manifest, a resource, a lockfile or a configuration.
pub fn bad_yaml() -> Vec<Bad> {
    let doubling = |start: &str, line: fn(usize, usize) -> String| {
        (1..60).fold(format!("a0: &a0 {start}\n"), |text, level| text + &line(level, level - 1))
    };
    let indented: String = (0..1000).map(|level| format!("{}a:\n", " ".repeat(level))).collect();
    let aliases = doubling("[x]", |new, old| format!("a{new}: &a{new} [*a{old}, *a{old}]\n"));
    let merges = doubling("{x: y}", |new, old| format!("a{new}: &a{new} {{<<: *a{old}, k{new}: *a{old}}}\n"));
    let deepening = doubling("x", |new, old| format!("a{new}: &a{new} [[[[*a{old}]]]]\n"));
    let long_text = format!("a: &a {}\nb: [{}]", "x".repeat(100_000), "*a, ".repeat(50_000));
    vec![
        bad("alias bomb", LIMIT, "limits.yamlSize", aliases),
        bad("merge bomb", LIMIT, "limits.yamlSize", merges),
        bad("aliases of a long text", LIMIT, "limits.yamlSize", long_text),
        bad("nesting by aliases", LIMIT, "nested too deeply", deepening),
        bad("nested brackets", LIMIT, "nested too deeply", "[".repeat(1_000_000)),
        bad("nested braces", LIMIT, "nested too deeply", "{a: ".repeat(1_000_000)),
        bad("nested dashes", LIMIT, "nested too deeply", "- ".repeat(1_000_000)),
        bad("nested indents", LIMIT, "nested too deeply", indented),
        bad("long file", LIMIT, "limits.yamlSize", "# 한".repeat(2_000_000)),
        bad("many values", LIMIT, "limits.yamlSize", format!("[{}]", "1,".repeat(4_000_000))),
        bad("many brackets", LIMIT, "limits.yamlSize", format!("[{}]", "[],".repeat(2_500_000))),
        bad("many colons", LIMIT, "limits.yamlSize", format!("[{}]", "a: ,".repeat(2_000_000))),
        bad("many documents", LIMIT, "limits.yamlSize", "---\n".repeat(2_000_000)),
    ]
}
