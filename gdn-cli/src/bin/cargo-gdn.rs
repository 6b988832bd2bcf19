//! The `gdn` command as `cargo gdn`.

fn main() -> std::process::ExitCode {
    // Cargo passes the name of the subcommand as the first argument.
    let arguments = std::env::args_os().enumerate().filter(|(index, word)| *index != 1 || word != "gdn");
    gdn_cli::run(arguments.map(|(_, word)| word))
}
