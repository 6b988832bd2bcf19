//! The `gdn` command.

fn main() -> std::process::ExitCode {
    gdn_cli::run(std::env::args_os())
}
