//! Adds the call to a build script, and keeps all else as it is.

use std::path::Path;

use gdn_core::error::{Place, Warnings};
use gdn_core::{Code, Error, Result, fs};

const CALL: &str = "gdn_build::embed();";

/// The script at `path` with the call at the start of `main`; `None` when it uses gdn-build already.
pub(super) fn with_call(path: &Path, warnings: &Warnings) -> Result<Option<String>> {
    let new = format!("fn main() {{\n    {CALL}\n}}\n");
    let Some(bytes) = fs::read_if_exists(path, u64::MAX)? else { return Ok(Some(new)) };
    let refusal = || {
        let hint = format!("add `{CALL}` to its `main` by hand, then run `gdn init` again");
        Error::new(Code::ConfigInvalid, "the build script does not have exactly one `fn main`", hint)
            .at(&Place::file(path.display()))
    };
    let source = String::from_utf8(bytes).map_err(|_| refusal())?;
    let code = only_code(&source);
    if code.contains("gdn_build") {
        return Ok(None);
    }
    if code.trim().is_empty() {
        return Ok(Some(format!(
            "{source}{}{new}",
            if source.is_empty() || source.ends_with('\n') { "" } else { "\n" }
        )));
    }
    let body = body_of_main(&code).ok_or_else(refusal)?;
    if !source.contains("rerun-if-") {
        warnings.push(format!(
            "`{}` may rely on rerunning at every change, which ends once gdn names what to watch; \
             print `cargo::rerun-if-changed=PATH` for its own inputs",
            path.display()
        ));
    }
    let (before, after) = source.split_at(body);
    let newline = if source.contains("\r\n") { "\r\n" } else { "\n" };
    let (line, _) = code[body..].split_once('\n').unwrap_or((&code[body..], ""));
    // A comment after the brace stays on its line.
    let is_line_end = line.trim().is_empty() && !after[..line.len()].contains("/*");
    Ok(Some(match after.split_at(after[..line.len()].trim_end().len()) {
        (comment, rest) if is_line_end => format!("{before}{comment}{newline}    {CALL}{rest}"),
        _ if after.starts_with('}') => format!("{before}{newline}    {CALL}{newline}{after}"),
        _ => format!("{before} {CALL}{after}"),
    }))
}

/// The offset after the opening brace of the only top-level `fn main`, and after its inner attributes.
fn body_of_main(code: &str) -> Option<usize> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let is_main = |&at: &usize| {
        let (before, after) = (&code[..at], &code[at + "main".len()..]);
        let keyword = before.trim_end().strip_suffix("fn").filter(|_| before.ends_with(char::is_whitespace));
        keyword.is_some_and(|start| !start.ends_with(is_word))
            && after.trim_start().starts_with('(')
            && before.matches('{').count() == before.matches('}').count()
    };
    let [main] = code.match_indices("main").map(|(at, _)| at).filter(is_main).collect::<Vec<_>>()[..] else {
        return None;
    };
    let mut body = main + code[main..].find('{')? + 1;
    while code[body..].trim_start().starts_with("#![") {
        body += code[body..].find(']')? + 1;
    }
    Some(body)
}

/// `source` with its comments and literals blanked, byte for byte.
fn only_code(source: &str) -> String {
    let mut code = String::with_capacity(source.len());
    while let Some(first) = source[code.len()..].chars().next() {
        let rest = &source[code.len()..];
        match hidden_len(rest) {
            Some(len) => {
                code.extend(rest.bytes().take(len).map(|byte| if byte == b'\n' { '\n' } else { ' ' }))
            }
            None => code.push(first),
        }
    }
    code
}

/// The length of the comment or literal that `rest` begins with.
fn hidden_len(rest: &str) -> Option<usize> {
    let bytes = rest.as_bytes();
    let until = |from: usize, end: &str| {
        rest.get(from..).and_then(|tail| tail.find(end)).map_or(rest.len(), |at| from + at + end.len())
    };
    let hashes = bytes.iter().skip(1).take_while(|&&byte| byte == b'#').count();
    match bytes {
        [b'/', b'/', ..] => Some(until(2, "\n")),
        [b'/', b'*', ..] => {
            let (mut at, mut depth) = (2, 1);
            while depth > 0 && at < bytes.len() {
                match bytes[at..] {
                    [b'/', b'*', ..] => (at, depth) = (at + 2, depth + 1),
                    [b'*', b'/', ..] => (at, depth) = (at + 2, depth - 1),
                    _ => at += 1,
                }
            }
            Some(at)
        }
        [b'r', ..] if bytes.get(1 + hashes) == Some(&b'"') => {
            Some(until(2 + hashes, &format!("\"{}", "#".repeat(hashes))))
        }
        [b'"', ..] => {
            let mut at = 1;
            while bytes.get(at).is_some_and(|&byte| byte != b'"') {
                at += if bytes[at] == b'\\' { 2 } else { 1 };
            }
            Some((at + 1).min(bytes.len()))
        }
        [b'\'', b'\\', ..] => Some(until(3, "'")),
        // Without the closing quote it is a lifetime.
        [b'\'', ..] => rest.char_indices().nth(2).filter(|&(_, c)| c == '\'').map(|(at, _)| at + 1),
        _ => None,
    }
}
