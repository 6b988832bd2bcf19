//! The proxy and the certificate authorities that Cargo uses, so that gdn reaches whatever `cargo fetch` does.
//!
//! These files are Cargo's and Git's, so one that cannot be read is skipped. A build watches none of them: they
//! cannot change what is embedded, and a proxy's address may hold a password.

use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

use crate::support::env::Env;
use crate::support::fs;
use crate::support::limits::Limits;

/// The most files that are read, which also ends a loop of `include`.
const MAX_FILES: usize = 64;

/// Cargo's `[http]` settings. It has no `Debug`: it may hold a password.
#[derive(Clone, Default)]
pub(crate) struct CargoHttp {
    /// The proxy as it is written, and the setting's name for messages.
    pub(crate) proxy: Option<(String, String)>,
    /// The files of `cainfo` and `proxy-cainfo`.
    pub(super) authorities: Vec<PathBuf>,
}

impl CargoHttp {
    /// Reads the settings for a project in `folder`.
    pub(super) fn read(folder: &Path, env: &Env) -> Self {
        let cargo_home = env.unwatched("CARGO_HOME").map(PathBuf::from);
        let cargo_home = cargo_home.or_else(|| Some(env.user_home()?.join(".cargo")));
        let cargo_home = cargo_home.map(|home| fs::absolute(&home));
        let folders = search_folders(folder, cargo_home.as_deref(), env);
        let own =
            folders.iter().map(|folder| folder.join(".cargo")).filter(|it| Some(it) != cargo_home.as_ref());
        let mut files = Vec::new();
        for folder in own.chain(cargo_home.clone()) {
            if let Some(path) =
                ["config", "config.toml"].map(|it| folder.join(it)).iter().find(|it| it.is_file())
            {
                read_with_includes(path, &mut files);
            }
        }
        let in_files = |key| files.iter().find_map(|(path, text)| Some((http_value(text, key)?, path)));

        // An empty value says that there is no proxy, whatever a weaker source has.
        let proxy = if env.is_defined("CARGO_HTTP_PROXY") {
            let value = env.unwatched("CARGO_HTTP_PROXY").unwrap_or_default().to_string_lossy();
            Some((value.into_owned(), "the variable `CARGO_HTTP_PROXY`".to_owned()))
        } else {
            let found =
                in_files("proxy").map(|(value, path)| (value, path.clone())).or_else(|| git_proxy(env));
            found.map(|(value, path)| (value, format!("`http.proxy` in `{}`", path.display())))
        };
        let authority = |(key, variable)| match env.unwatched(variable) {
            Some(path) => {
                let bases =
                    env.unwatched("PWD").map(Path::new).into_iter().chain(folders.iter().map(|it| &**it));
                bases.map(|base| base.join(path)).chain([path.into()]).find(|path| path.is_file())
            }
            None => in_files(key).map(|(value, file)| fs::parent(fs::parent(file)).join(value)),
        };
        let keys = [("cainfo", "CARGO_HTTP_CAINFO"), ("proxy-cainfo", "CARGO_HTTP_PROXY_CAINFO")];
        Self {
            proxy: proxy.filter(|(value, _)| !value.trim().is_empty()),
            authorities: keys.into_iter().filter_map(authority).filter(|path| path.is_file()).collect(),
        }
    }
}

/// Returns the folders whose `.cargo` counts, highest precedence first.
///
/// Cargo searches upwards from where it was started, and does not tell a build script where that was. A dependency
/// lies elsewhere, but its `OUT_DIR` is usually inside the workspace, and a shell leaves its folder in `PWD`.
fn search_folders(project: &Path, cargo_home: Option<&Path>, env: &Env) -> Vec<PathBuf> {
    let project =
        Some(fs::absolute(project)).filter(|it| cargo_home.is_none_or(|home| !it.starts_with(home)));
    let others =
        ["PWD", "OUT_DIR"].into_iter().filter_map(|name| Some(fs::absolute(env.unwatched(name)?.as_ref())));
    let mut folders: Vec<PathBuf> = Vec::new();
    for start in project.into_iter().chain(others) {
        // A folder outranks those above it, also when it was reached from a later start.
        let known = |folder: &Path| folders.iter().position(|known| known == folder);
        let at = start.ancestors().find_map(known).unwrap_or(folders.len());
        let new: Vec<_> =
            start.ancestors().take_while(|it| known(it).is_none()).map(Path::to_owned).collect();
        folders.splice(at..at, new);
    }
    folders
}

/// Adds the file at `path`, and then those that it includes, highest precedence first.
fn read_with_includes(path: &Path, files: &mut Vec<(PathBuf, String)>) {
    let Some(text) = read_text(path).filter(|_| files.len() < MAX_FILES) else { return };
    files.push((path.to_owned(), text.clone()));
    let Ok(root) = DeTable::parse(&text) else { return };
    let Some(DeValue::Array(includes)) = root.get_ref().get("include").map(|it| it.get_ref()) else { return };
    for include in includes.iter().rev() {
        if let Some(name) = include.get_ref().get("path").unwrap_or(include).get_ref().as_str() {
            read_with_includes(&fs::parent(path).join(name), files);
        }
    }
}

fn http_value(toml: &str, key: &str) -> Option<String> {
    let root = DeTable::parse(toml).ok()?;
    Some(root.get_ref().get("http")?.get_ref().get(key)?.get_ref().as_str()?.to_owned())
}

/// Returns the `http.proxy` of the user's Git configuration, which Cargo falls back on, and its file.
fn git_proxy(env: &Env) -> Option<(String, PathBuf)> {
    let in_home = |name| Some(env.user_home()?.join(name));
    let folder = env.unwatched("XDG_CONFIG_HOME").map(PathBuf::from).or_else(|| in_home(".config"));
    let mut files = in_home(".gitconfig").into_iter().chain(folder.map(|it| it.join("git").join("config")));
    files.find_map(|path| Some((proxy_in_git_config(&read_text(&path)?)?, path)))
}

fn proxy_in_git_config(text: &str) -> Option<String> {
    let (mut is_http, mut proxy) = (false, None);
    for mut line in text.lines().map(str::trim) {
        if let Some((section, rest)) = line.strip_prefix('[').and_then(|line| line.split_once(']')) {
            (is_http, line) = (section.trim().eq_ignore_ascii_case("http"), rest);
        }
        match line.split_once('=') {
            Some((key, value)) if is_http && key.trim().eq_ignore_ascii_case("proxy") => proxy = Some(value),
            _ => {}
        }
    }
    let (mut value, mut is_quoted, mut chars) = (String::new(), false, proxy?.chars());
    while let Some(c) = chars.next() {
        match c {
            '"' => is_quoted = !is_quoted,
            '\\' => value.extend(chars.next()),
            '#' | ';' if !is_quoted => break,
            _ => value.push(c),
        }
    }
    Some(value.trim().to_owned())
}

fn read_text(path: &Path) -> Option<String> {
    let bytes = fs::read_if_exists(path, Limits::default().yaml_size).ok()??;
    Some(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_general_proxy_of_git_counts() {
        let text = "[HTTP]\n proxy = old\n Proxy = \"DOM\\\\me:p#w@proxy:8\" ; why\n[http \"https://a.test\"]\nproxy = no";
        assert_eq!(proxy_in_git_config(text).unwrap(), r"DOM\me:p#w@proxy:8");
        assert_eq!(proxy_in_git_config("[https]\nproxy = no"), None);
    }
}
