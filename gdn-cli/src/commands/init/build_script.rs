//! Adds the call to a build script, and keeps all else as it is.

use std::path::Path;

use gdn_core::support::error::{Place, Warnings};
use gdn_core::support::fs;
use gdn_core::{Code, Error, Result};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

const CALL: &str = "gdn_build::embed();";

/// Returns the script at `path` with the call at the start of `main`, or `None` when it uses gdn-build already.
pub(super) fn with_call(path: &Path, warnings: &Warnings) -> Result<Option<String>> {
    let new = format!("fn main() {{\n    {CALL}\n}}\n");
    let Some(bytes) = fs::read_if_exists(path, u64::MAX)? else { return Ok(Some(new)) };
    let refusal = || {
        let hint = format!("add `{CALL}` to its `main` by hand, then run `gdn init` again");
        Error::new(Code::ConfigInvalid, "the build script does not have exactly one `fn main`", hint)
            .at(&Place::file(path.display()))
    };
    let source = String::from_utf8(bytes).map_err(|_| refusal())?;
    let tokens = tokens(&source).ok_or_else(refusal)?;
    if mentions_gdn_build(&tokens) {
        return Ok(None);
    }
    if tokens.is_empty() {
        return Ok(Some(format!(
            "{source}{}{new}",
            if source.is_empty() || source.ends_with('\n') { "" } else { "\n" }
        )));
    }
    let body = body_of_main(&tokens).ok_or_else(refusal)?;
    if !source.contains("rerun-if-") {
        warnings.push(format!(
            "`{}` may rely on rerunning at every change, which ends once gdn names what to watch; \
             print `cargo::rerun-if-changed=PATH` for its own inputs",
            path.display()
        ));
    }
    let (before, after) = source.split_at(body);
    let newline = if source.contains("\r\n") { "\r\n" } else { "\n" };
    let line = after.lines().next().unwrap_or_default().trim_end();
    // A comment after the brace stays on its line.
    let is_line_end = line.is_empty() || line.trim_start().starts_with("//");
    Ok(Some(match after.split_at(line.len()) {
        (comment, rest) if is_line_end && !after.is_empty() => {
            format!("{before}{comment}{newline}    {CALL}{rest}")
        }
        _ if after.starts_with('}') => format!("{before}{newline}    {CALL}{newline}{after}"),
        _ => format!("{before} {CALL}{after}"),
    }))
}

/// Returns the top-level tokens of a file, or `None` when it is not Rust.
fn tokens(source: &str) -> Option<Vec<TokenTree>> {
    // A first line such as `#!/usr/bin/env …` is read as a comment of the same length.
    let has_shebang = source.starts_with("#!") && !source[2..].trim_start().starts_with('[');
    let code = if has_shebang { source.replacen("#!", "//", 1) } else { source.to_owned() };
    Some(code.parse::<TokenStream>().ok()?.into_iter().collect())
}

fn mentions_gdn_build(tokens: &[TokenTree]) -> bool {
    tokens.iter().any(|token| match token {
        TokenTree::Group(group) => mentions_gdn_build(&Vec::from_iter(group.stream())),
        _ => is_word(token, "gdn_build"),
    })
}

/// Returns the offset after the opening brace of the only top-level `fn main`, and after its inner attributes.
fn body_of_main(tokens: &[TokenTree]) -> Option<usize> {
    let is_main = |&at: &usize| is_word(&tokens[at - 1], "fn") && is_word(&tokens[at], "main");
    let [main] = (1..tokens.len()).filter(is_main).collect::<Vec<_>>()[..] else { return None };
    let body = tokens[main..].iter().find_map(|token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
        _ => None,
    })?;
    let mut end = body.span_open().byte_range().end;
    for attribute in Vec::from_iter(body.stream()).chunks(3) {
        match attribute {
            [TokenTree::Punct(hash), TokenTree::Punct(bang), TokenTree::Group(content)]
                if hash.as_char() == '#' && bang.as_char() == '!' =>
            {
                end = content.span().byte_range().end
            }
            _ => break,
        }
    }
    Some(end)
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}
