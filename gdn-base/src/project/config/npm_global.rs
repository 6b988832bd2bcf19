//! Finds the files that `npm config set --location=global` and `pnpm config set --global` write.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::Setting;
use crate::support::env::Env;
use crate::support::error::Place;
use crate::support::{fs, platform};
use crate::syntax::ini;

/// Returns the global files that exist, lowest precedence first. `higher` are the other `.npmrc`
/// files, in the same order. Any of them may set the location of npm's global file.
pub(super) fn files(higher: &[PathBuf], env: &Env) -> Vec<PathBuf> {
    [of_npm(higher, env), of_pnpm(env)].into_iter().flatten().filter(|path| path.is_file()).collect()
}

fn of_npm(higher: &[PathBuf], env: &Env) -> Option<PathBuf> {
    let node = node_program(env);
    // Debian, Homebrew and the Windows installer set the prefix in an `npmrc` inside npm's own
    // package.
    let built_in = npm_folder(node.as_deref(), env).map(|folder| folder.join("npmrc"));
    let setting = |key: &str| {
        let variable = format!("npm_config_{key}");
        let in_variable = env.unwatched(&variable).or(env.unwatched(&variable.to_uppercase()));
        let mut files = higher.iter().rev().chain(&built_in);
        in_variable.map(PathBuf::from).or_else(|| files.find_map(|file| path_setting(file, key, env)))
    };
    setting("globalconfig").or_else(|| {
        let prefix = setting("prefix").or_else(|| env.unwatched("PREFIX").map(PathBuf::from));
        Some(prefix.or_else(|| Some(prefix_of(node.as_deref()?).to_owned()))?.join("etc").join("npmrc"))
    })
}

fn of_pnpm(env: &Env) -> Option<PathBuf> {
    let folder = match env.unwatched("XDG_CONFIG_HOME") {
        Some(folder) => Path::new(folder).join("pnpm"),
        None if cfg!(windows) => Path::new(env.unwatched("LOCALAPPDATA")?).join("pnpm").join("config"),
        None if cfg!(target_os = "macos") => env.user_home()?.join("Library/Preferences/pnpm"),
        None => env.user_home()?.join(".config/pnpm"),
    };
    Some(folder.join("rc"))
}

/// Returns the real path of Node. A `node` without npm beside it is taken for a version manager's
/// shim, and is run to get that path.
fn node_program(env: &Env) -> Option<PathBuf> {
    let found = on_path(if cfg!(windows) { "node.exe" } else { "node" }, env)?;
    let real = platform::canonical(&found).ok()?;
    if npm_folder(Some(&real), env).is_some() {
        return Some(real);
    }
    let output = Command::new(found).args(["-p", "process.execPath"]).output().ok()?;
    Some(String::from_utf8(output.stdout).ok()?.trim().into()).filter(|path: &PathBuf| path.is_absolute())
}

/// Returns the folder of npm's own package.
fn npm_folder(node: Option<&Path>, env: &Env) -> Option<PathBuf> {
    let script = on_path("npm", env).and_then(|npm| platform::canonical(&npm).ok());
    let linked = script.as_deref().map(|script| fs::parent(fs::parent(script)).to_owned());
    let bundled = node
        .map(|node| prefix_of(node).join(if cfg!(windows) { "" } else { "lib" }).join("node_modules/npm"));
    [linked, bundled].into_iter().flatten().find(|folder| folder.join("bin/npm-cli.js").is_file())
}

/// Returns the folder that `node` was installed into.
fn prefix_of(node: &Path) -> &Path {
    if cfg!(windows) { fs::parent(node) } else { fs::parent(fs::parent(node)) }
}

fn on_path(program: &str, env: &Env) -> Option<PathBuf> {
    std::env::split_paths(env.unwatched("PATH")?)
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
}

fn path_setting(file: &Path, key: &str, env: &Env) -> Option<PathBuf> {
    let pair = ini::pairs(&fs::read_text_leniently(file)?).into_iter().rfind(|pair| pair.key == key)?;
    Setting::in_npmrc(&pair.value, Place::default(), fs::parent(file)).path(env).ok()
}
