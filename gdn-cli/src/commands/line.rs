//! Parses the command line, and lays out the top-level help.

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches};

use super::Command;
use crate::context::Global;

/// Puts versioned third-party files inside a Rust binary.
#[derive(clap::Parser)]
#[command(
    name = "gdn",
    bin_name = "gdn",
    version,
    after_help = "Examples:
  gdn init
  gdn add htmx.org
  cargo build"
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) global: Global,
}

/// The commands that `gdn -h` lists, by job.
const EVERYDAY: [(&str, &[&str]); 4] = [
    ("Choose packages", &["init", "add", "remove", "update", "install", "outdated"]),
    ("See what is embedded", &["list", "files", "why", "validate", "inspect"]),
    ("Review it before a release", &["audit", "licenses", "sbom"]),
    ("Build without a network", &["fetch", "vendor", "sources"]),
];

/// The commands that only `gdn --help` lists.
const FURTHER: [(&str, &[&str]); 4] = [
    ("Look into a registry", &["info", "search", "login", "logout"]),
    ("Publish a package", &["pack", "publish", "unpublish", "deprecate", "tag", "access"]),
    ("Run a registry", &["index", "registry"]),
    ("Other commands", &["cache", "lock", "import", "schema", "completion", "package"]),
];

/// Returns the definition of the whole command line.
pub(crate) fn command() -> clap::Command {
    Cli::command()
}

/// Parses `args`, of which the first is the program's name.
pub(crate) fn parse(args: impl Iterator<Item = OsString>) -> Result<Cli, clap::Error> {
    Cli::from_arg_matches(&with_grouped_help(command()).try_get_matches_from(args)?)
}

/// Replaces clap's one list of subcommands, which cannot have headings, by [`EVERYDAY`] and [`FURTHER`].
fn with_grouped_help(command: clap::Command) -> clap::Command {
    let (everyday, further) = (listing(&command, &EVERYDAY), listing(&command, &FURTHER));
    let pointer = "`gdn --help` also lists the commands for registries, publishing and the cache.";
    command
        .mut_subcommands(|subcommand| subcommand.hide(true))
        .override_usage("gdn [OPTIONS] <COMMAND>")
        .help_template("{about-with-newline}\n{usage-heading} {usage}\n\n{before-help}{all-args}{after-help}")
        .before_help(format!("{everyday}\n\n{pointer}"))
        .before_long_help(format!("{everyday}\n\n{further}"))
}

fn listing(command: &clap::Command, groups: &[(&str, &[&str])]) -> String {
    let (header, literal) = (command.get_styles().get_header(), command.get_styles().get_literal());
    let line = |name: &&str| {
        let about = command.find_subcommand(name).and_then(clap::Command::get_about).cloned();
        format!("\n  {literal}{name:10}{literal:#}  {}", about.unwrap_or_default())
    };
    let group = |(job, names): &(&str, &[&str])| {
        format!("{header}{job}:{header:#}{}", names.iter().map(line).collect::<String>())
    };
    groups.iter().map(group).collect::<Vec<_>>().join("\n\n")
}

/// Reads a `--scope`. A word with no dot means `@word`.
pub(crate) fn scope(text: &str) -> Result<String, String> {
    let scope = if text.contains(['@', '.']) { text.to_owned() } else { format!("@{text}") };
    gdn_core::project::config::check_scope(&scope)
        .map(|()| scope)
        .map_err(|error| error.faults()[0].hint.clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_command_is_in_one_group() {
        let mut grouped: Vec<_> =
            EVERYDAY.iter().chain(&FURTHER).flat_map(|(_, names)| *names).copied().collect();
        let command = command();
        let mut defined: Vec<_> = command.get_subcommands().map(clap::Command::get_name).collect();
        grouped.sort_unstable();
        defined.sort_unstable();
        assert_eq!(grouped, defined);
    }
}
