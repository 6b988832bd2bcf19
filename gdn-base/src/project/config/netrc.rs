//! The passwords of `.netrc`, read as curl reads them.
//!
//! A `default` entry is left out, since it would send one password to every address.

use std::iter::Peekable;
use std::path::PathBuf;
use std::str::Chars;

use super::{Credential, Setting};
use crate::model::url::Url;
use crate::support::env::Env;
use crate::support::error::{Code, Place};
use crate::support::fs;
use crate::support::limits::Limits;
use crate::syntax::encoding::Text;

/// One `machine` entry.
#[derive(Clone)]
pub(super) struct Machine {
    /// In lower case.
    pub(super) host: String,
    pub(super) credential: Credential,
}

impl Machine {
    pub(super) fn is_for(&self, url: &Url) -> bool {
        self.host == url.host().trim_matches(['[', ']'])
    }
}

/// Reads the file that `NETRC` names, else the user's. The file is shared with other programs, so nothing in it is
/// an error.
pub(super) fn read(env: &Env) -> Vec<Machine> {
    let names: &[&str] = if cfg!(windows) { &[".netrc", "_netrc"] } else { &[".netrc"] };
    let in_home =
        || names.iter().filter_map(|name| Some(env.user_home()?.join(name))).find(|it| it.is_file());
    let Some(path) = env.unwatched("NETRC").map(PathBuf::from).or_else(in_home) else { return Vec::new() };
    let (bytes, place) =
        (fs::read_if_exists(&path, Limits::default().yaml_size), Place::file(path.display()));
    let bytes = bytes.ok().flatten().unwrap_or_default();
    // A comment in a legacy code page must not hide the other entries.
    let decoded = Text::decode(&bytes, &place, Code::ConfigInvalid);
    parse(&decoded.map_or_else(|_| String::from_utf8_lossy(&bytes).into_owned(), |text| text.content), &place)
}

#[derive(Default)]
struct Entry {
    host: Option<String>,
    login: String,
    password: String,
    line: usize,
}

fn parse(text: &str, place: &Place) -> Vec<Machine> {
    let (mut entries, mut entry) = (Vec::new(), Entry::default());
    // A value may be on the line after its keyword.
    let (mut keyword, mut is_in_macro) = (None::<String>, false);
    for (text, line) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
        is_in_macro &= !text.trim().is_empty();
        let mut chars = text.chars().peekable();
        while let Some(word) = next_word(&mut chars) {
            if is_in_macro {
                break;
            }
            match keyword.take().as_deref() {
                Some("machine") => entry.host = Some(word.to_lowercase()),
                Some("login") => entry.login = word,
                Some("password") => entry.password = word,
                Some(_) => {}
                None if word.starts_with('#') => break,
                None => {
                    let word = word.to_ascii_lowercase();
                    if word == "machine" || word == "default" {
                        entries.push(std::mem::replace(&mut entry, Entry { line, ..Entry::default() }));
                    }
                    is_in_macro = word == "macdef";
                    let takes_value = matches!(word.as_str(), "machine" | "login" | "password" | "account");
                    keyword = takes_value.then_some(word);
                }
            }
        }
    }
    entries.push(entry);
    let machine = |Entry { host, login, password, line }| {
        if login.is_empty() && password.is_empty() {
            return None;
        }
        let [username, password] = [login, password].map(|text| Setting::literal(&text, place.line(line)));
        Some(Machine { host: host?, credential: Credential::Basic { username, password } })
    };
    entries.into_iter().filter_map(machine).collect()
}

/// Reads the next word, which ends at white space unless it is in double quotes.
fn next_word(chars: &mut Peekable<Chars<'_>>) -> Option<String> {
    let first = chars.find(|c| !c.is_whitespace())?;
    if first != '"' {
        return Some([first].into_iter().chain(chars.take_while(|c| !c.is_whitespace())).collect());
    }
    let mut word = String::new();
    while let Some(c) = chars.next().filter(|&c| c != '"') {
        word.push(match (c == '\\').then(|| chars.next()).flatten() {
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            escaped => escaped.unwrap_or(c),
        });
    }
    Some(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_comments_and_macros_are_understood_and_the_default_is_left_out() {
        let text = "# machine no.test login no\r\nmachine A.test\r\n  login me\r\n  password \"a \\\"b\\\" ${C}\"\r\n\
                    macdef init\nmachine no.test login no\n\n\
                    machine b.test account machine password\n#hash login DOM\\me # why\n\
                    machine empty.test\ndefault login anonymous password any";
        let show = |Machine { host, credential }| {
            let Credential::Basic { username, password } = credential else { unreachable!() };
            let [login, secret] = [&username, &password].map(|it| it.expand(&Env::default()).unwrap());
            format!("{host} {login} {secret} {}", password.place())
        };
        let machines: Vec<_> = parse(text, &Place::file("f")).into_iter().map(show).collect();
        assert_eq!(machines, ["a.test me a \"b\" ${C} f:2", r"b.test DOM\me #hash f:8"]);
    }
}
