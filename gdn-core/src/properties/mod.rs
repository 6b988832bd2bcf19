//! Seeded property tests of the parsers, against another implementation or a plain model where there is one.

mod documents;
mod encodings;
mod names;
mod ranges;
mod urls;

use fastrand::Rng;

/// Runs `check` with `count` seeds, and names the one that fails.
fn for_seeds(count: u64, check: impl Fn(&mut Rng)) {
    for seed in 0..count {
        let run = std::panic::AssertUnwindSafe(|| check(&mut Rng::with_seed(seed)));
        assert!(std::panic::catch_unwind(run).is_ok(), "seed {seed} fails");
    }
}

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Up to `max` of the `chunks`, joined.
fn text(rng: &mut Rng, chunks: &[&str], max: usize) -> String {
    (0..rng.usize(..=max)).map(|_| pick(rng, chunks)).collect()
}

/// Text that is hard to quote.
fn awkward(rng: &mut Rng) -> String {
    let chunks = [
        "a",
        "1",
        " ",
        "\"",
        "'",
        "\\",
        "\n",
        "\r",
        "\t",
        ": ",
        " #",
        "- ",
        "@",
        "*",
        "&",
        "{",
        "]",
        ",",
        "한",
        "é",
        "😀",
        "\u{1b}",
        "\u{7f}",
        "\u{85}",
        "\u{2028}",
        "\u{202e}",
        "x\u{feff}",
        "\u{ffff}",
        "null",
        "true",
    ];
    text(rng, &chunks, 6)
}
