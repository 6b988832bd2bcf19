//! The proxy in the user's Git configuration, which Cargo falls back on.

use std::path::PathBuf;

use crate::support::env::Env;
use crate::support::fs;

/// Returns the value of `http.proxy`, and the file that has it.
pub(super) fn proxy(env: &Env) -> Option<(String, PathBuf)> {
    let in_home = |name| Some(env.user_home()?.join(name));
    let folder = env.unwatched("XDG_CONFIG_HOME").map(PathBuf::from).or_else(|| in_home(".config"));
    let mut files = in_home(".gitconfig").into_iter().chain(folder.map(|it| it.join("git").join("config")));
    files.find_map(|path| Some((proxy_in_git_config(&fs::read_text_leniently(&path)?)?, path)))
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
