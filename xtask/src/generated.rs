//! The committed files that gdn itself makes. With `--check`, they are compared and not written.

use std::collections::BTreeMap;
use std::fs;
use std::process::ExitCode;

use gdn_core::support::warning::Warning;
use gdn_tests::{Run, Sandbox, files_in, repository};

/// The date in the fixtures' index, 2026-01-01. A fixed one makes the index reproducible.
const EPOCH: &str = "1767225600";

pub(crate) fn fixtures(arguments: &[String]) -> ExitCode {
    let sandbox = Sandbox::new();
    let sources = ["bundles", "hello"].map(|folder| repository().join("fixtures").join(folder));
    sandbox.command("cp").arg("-R").args(sources).arg(".").run().ok();
    _ = fs::remove_file(sandbox.path("hello/packages.lock.yaml"));
    gdn(&sandbox, "index init registry");
    for bundle in ["common", "count", "greet"] {
        gdn(
            &sandbox,
            &format!("package publish --manifest-path bundles/{bundle} --registry registry/index.json"),
        );
    }
    gdn(&sandbox, "package install --lockfile-only --manifest-path hello");
    let is_generated = |path: &String| path.starts_with("registry/") || path == "hello/packages.lock.yaml";
    let [new, old] = [sandbox.path(""), repository().join("fixtures")].map(|folder| {
        files_in(&folder)
            .into_iter()
            .filter(|(path, _)| is_generated(path))
            .map(|(path, bytes)| (format!("fixtures/{path}"), bytes))
            .collect()
    });
    write_or_check("fixtures", &old, &new, arguments)
}

pub(crate) fn docs(arguments: &[String]) -> ExitCode {
    let mut page = String::from(
        "# Command reference\n\nThis is the help of every command; `cargo xtask docs` generates it. The global options apply to all.\n",
    );
    describe(&Sandbox::new(), "", &mut page);
    let new = [("docs/cli.md", page), ("docs/warnings.md", warnings_page())];
    let old =
        new.iter().filter_map(|(path, _)| Some((path.to_string(), fs::read(repository().join(path)).ok()?)));
    write_or_check(
        "docs",
        &old.collect(),
        &new.map(|(path, page)| (path.to_owned(), page.into_bytes())).into(),
        arguments,
    )
}

fn warnings_page() -> String {
    let rows =
        Warning::ALL.iter().map(|warning| format!("| `{}` | {} |\n", warning.name(), warning.summary()));
    include_str!("warnings.md").to_owned() + &rows.collect::<String>()
}

fn describe(sandbox: &Sandbox, command: &str, page: &mut String) {
    let [short, long] = ["-h", "--help"].map(|flag| gdn(sandbox, &format!("{command} {flag}")));
    let about = long.split("\nUsage:").next().unwrap_or_default().trim().replace("\n\n", ".\n\n");
    let mut sections: Vec<&str> = short.split("\n\n").skip(1).collect();
    if command.is_empty() {
        // Only the long help lists every command, but it also spreads each option over several lines.
        let is_before_options = |section: &&str| !section.starts_with("Options:");
        let options = sections.into_iter().skip_while(is_before_options);
        sections = long.split("\n\n").skip(1).take_while(is_before_options).chain(options).collect();
    } else {
        sections.retain(|section| !section.starts_with("Global options:"));
    }
    let is_shown = |line: &&str| !line.trim_start().starts_with("-h, --help") && !line.starts_with("  help ");
    let sections = sections
        .iter()
        .map(|section| section.lines().filter(is_shown).map(str::trim_end).collect::<Vec<_>>().join("\n"));
    let help = sections.filter(|section| section != "Options:").collect::<Vec<_>>().join("\n\n");
    page.push_str(&format!(
        "\n## gdn{command}\n\n{}.\n\n```text\n{help}\n```\n",
        about.replace("..\n", ".\n").trim_end_matches('.')
    ));
    let is_list = |section: &&str| {
        section.starts_with("Commands:") || command.is_empty() && !section.contains("ptions:")
    };
    let lists = help.split("\n\n").take_while(|section| !section.starts_with("Examples:")).filter(is_list);
    let listed =
        lists.flat_map(|list| list.lines().skip(1)).filter_map(|line| line.split_whitespace().next());
    // The commands under `package` are those that are listed without it.
    listed
        .filter(|name| *name != "package")
        .for_each(|name| describe(sandbox, &format!("{command} {name}"), page));
}

/// Runs this program as gdn.
fn gdn(sandbox: &Sandbox, arguments: &str) -> String {
    let mut command = sandbox.command(std::env::current_exe().unwrap());
    command.args(arguments.split_whitespace()).env("SOURCE_DATE_EPOCH", EPOCH).run().ok().stdout
}

fn write_or_check(
    chore: &str,
    old: &BTreeMap<String, Vec<u8>>,
    new: &BTreeMap<String, Vec<u8>>,
    arguments: &[String],
) -> ExitCode {
    let is_check = arguments.iter().any(|argument| argument == "--check");
    let gone = old.keys().filter(|path| !new.contains_key(*path));
    for path in new.keys().filter(|path| old.get(*path) != new.get(*path)).chain(gone) {
        let file = repository().join(path);
        match new.get(path) {
            _ if is_check => {
                eprintln!("{path} is out of date; run `cargo xtask {chore}`");
                return ExitCode::FAILURE;
            }
            Some(bytes) => {
                fs::create_dir_all(file.parent().unwrap()).and_then(|()| fs::write(file, bytes)).unwrap()
            }
            None => fs::remove_file(file).unwrap(),
        }
        eprintln!("updated {path}");
    }
    ExitCode::SUCCESS
}
