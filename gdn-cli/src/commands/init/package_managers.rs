//! Asks npm, pnpm, Yarn and bun for their registry, and lets none of them download anything.

use std::path::{Path, PathBuf};
use std::process::Command;

use gdn_core::project::config::Location;
use gdn_core::support::env::Env;
use gdn_core::{Code, Error, Result};
use toml_edit::DocumentMut;

/// npm's public registry, which is also bun's default.
pub(super) const NPM_REGISTRY: &str = "https://registry.npmjs.org";

/// Each tool's name, its program, and the arguments that print its registry.
const QUERIES: [(&str, &str, &str); 4] = [
    ("npm", "npm", "config get registry --no-update-notifier"),
    // Without `--location`, pnpm 10 delegates to npm. Without the last flag, it installs the version of pnpm that a
    // package.json asks for.
    ("pnpm", "pnpm", "config get registry --location=project --config.manage-package-manager-versions=false"),
    // Yarn 2 and later, then Yarn 1.
    ("Yarn", "yarn", "config get npmRegistryServer"),
    ("Yarn", "yarn", "config get registry"),
];

/// Variables that keep the tools offline. Corepack's shims would otherwise download the real tool, and write its
/// version to a package.json.
const NO_SIDE_EFFECTS: [(&str, &str); 6] = [
    ("COREPACK_ENABLE_NETWORK", "0"),
    ("COREPACK_ENABLE_AUTO_PIN", "0"),
    ("YARN_ENABLE_NETWORK", "0"),
    ("YARN_ENABLE_TELEMETRY", "0"),
    ("npm_config_offline", "true"),
    ("pnpm_config_offline", "true"),
];

/// Returns the registry of the first tool that answers, with that tool's name. `folder` is the project's.
pub(super) fn registry(folder: &Path, env: &Env) -> Option<(Result<Location>, &'static str)> {
    let printed =
        QUERIES.iter().find_map(|&(name, program, arguments)| Some((Ok(ask(program, arguments)?), name)));
    let (address, name) =
        printed.or_else(|| ask("bun", "--version").map(|_| (bun_registry(folder, env), "bun")))?;
    Some((address.and_then(|address| Location::parse(&address, Path::new("."))), name))
}

/// Returns the last line that `program` prints, unless it is missing, fails or lacks the setting.
fn ask(program: &str, arguments: &str) -> Option<String> {
    let extensions: &[&str] = if cfg!(windows) { &[".cmd", ".exe"] } else { &[""] };
    let output = extensions.iter().find_map(|extension| {
        let mut command = Command::new(format!("{program}{extension}"));
        command.args(arguments.split(' ')).envs(NO_SIDE_EFFECTS).env("FORCE_COLOR", "0").output().ok()
    })?;
    let printed = String::from_utf8_lossy(&output.stdout);
    let answer = printed.trim().lines().next_back()?;
    (output.status.success() && answer != "undefined").then(|| answer.to_owned())
}

/// Reads bun's settings in bun's order, since it has no command that prints them.
fn bun_registry(folder: &Path, env: &Env) -> Result<String> {
    let variables = ["BUN_CONFIG_REGISTRY", "NPM_CONFIG_REGISTRY", "npm_config_registry"];
    if let Some(address) = variables.iter().find_map(|name| env.unwatched_text(name)) {
        return Ok(address.to_owned());
    }
    let home = env.unwatched("XDG_CONFIG_HOME").map(PathBuf::from).or_else(|| env.user_home());
    for path in [folder.join("bunfig.toml")].into_iter().chain(home.map(|home| home.join(".bunfig.toml"))) {
        let Ok(text) = std::fs::read_to_string(&path) else { continue };
        let document: DocumentMut = text.parse().map_err(|_| {
            Error::new(
                Code::ConfigInvalid,
                format!("`{}` is not valid TOML", path.display()),
                "correct the file",
            )
        })?;
        let setting = document.get("install").and_then(|install| install.get("registry"));
        if let Some(address) = setting.and_then(|setting| setting.get("url").unwrap_or(setting).as_str()) {
            let expanded = address.strip_prefix('$').and_then(|name| env.unwatched_text(name));
            return Ok(expanded.unwrap_or(address).to_owned());
        }
    }
    Ok(NPM_REGISTRY.to_owned())
}
