//! `cargo xtask picture`: draws the README's picture from what the commands really print.

use std::fs;
use std::process::ExitCode;

use gdn_tests::{Host, Run, Sandbox, repository};

use crate::readme::Example;

const PATH: &str = "docs/terminal.svg";

/// They run after the README's example, from which the packages and the code for its URL have been removed.
const COMMANDS: [&str; 4] = [
    "gdn add htmx.org --include dist/htmx.min.js",
    "gdn add static@file:static",
    "cargo run --quiet",
    "gdn inspect --files target/debug/app",
];

const LINE_HEIGHT: usize = 20;
const MAX_COLUMNS: usize = 84;

pub(crate) fn run() -> ExitCode {
    let sandbox = Sandbox::new();
    let example = Example::new(&sandbox);
    fs::create_dir(sandbox.path("../bin")).unwrap();
    std::os::unix::fs::symlink(std::env::current_exe().unwrap(), sandbox.path("../bin/gdn")).unwrap();
    sandbox.write("../.cargo/config.toml", "net.offline = true\nenv.GDN_OFFLINE = '0'");
    let shell = |script: &str| {
        let path = format!("{}:{}", sandbox.path("../bin").display(), std::env::var("PATH").unwrap());
        let mut command = sandbox.command("bash");
        command.args(["-ec", &format!("exec 2>&1\n{script}")]).env("PATH", path);
        command.env("CARGO_TARGET_DIR", Host::target_dir()).run().ok().stdout
    };
    let lockfile = repository().join("Cargo.lock");
    let script = example.script().replace("gdn init", &format!("cp {lockfile:?} .\ngdn init"));
    shell(&format!(
        "{script}gdn remove htmx.org blocks static\ngdn cache clean\n\
         sed -i -e '/Blocks.txt/d' -e 's/ blocks,//' src/main.rs\nln -s $CARGO_TARGET_DIR target"
    ));

    let mut lines = Vec::new();
    for command in COMMANDS {
        lines.push(format!(
            r#"<tspan fill="gray">$</tspan> <tspan font-weight="bold">{}</tspan>"#,
            escaped(command)
        ));
        lines.extend(shell(&format!("cd app && {command}")).lines().map(coloured));
    }
    fs::write(repository().join(PATH), svg(&lines)).unwrap();
    eprintln!("updated {PATH}");
    ExitCode::SUCCESS
}

/// Makes the verb of a status line green, as a terminal shows it.
fn coloured(line: &str) -> String {
    let is_verb = |verb: &str| verb.starts_with(' ') && verb.trim_start().chars().all(char::is_alphabetic);
    match line.split_at_checked(12).filter(|(verb, _)| is_verb(verb)) {
        Some((verb, rest)) => {
            format!(r#"<tspan fill="lightgreen" font-weight="bold">{verb}</tspan>{}"#, escaped(rest))
        }
        None => escaped(line),
    }
}

/// Escapes `text` for XML, and cuts it at the edge of the picture.
fn escaped(text: &str) -> String {
    let cut =
        text.char_indices().nth(MAX_COLUMNS).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]));
    cut.replace('&', "&amp;").replace('<', "&lt;")
}

fn svg(lines: &[String]) -> String {
    let text = |(index, line): (usize, &String)| {
        format!("<text x=\"16\" y=\"{}\" xml:space=\"preserve\">{line}</text>\n", 28 + index * LINE_HEIGHT)
    };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"760\" height=\"{}\" font-family=\"monospace\" font-size=\"14\" \
         fill=\"gainsboro\">\n<rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"#1e1e1e\"/>\n{}</svg>\n",
        24 + lines.len() * LINE_HEIGHT,
        lines.iter().enumerate().map(text).collect::<String>()
    )
}
