//! Adds the call of `gdn_build::embed` to a build script, and changes nothing else in it.

use std::path::Path;

use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::{Code, Error, Result};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

const CALL: &str = "gdn_build::embed();";

/// The build script for a crate that only downloads. The call is commented out, since there is no download to name yet.
pub(super) const FOR_DOWNLOADS: &str = "\
fn main() {
    // After `gdn add NAME@URL`, this gives the verified files:
    // let files = gdn_fetch::Request::new(\"NAME\").unpack().unwrap();
}
";

/// Returns the script at `path` with the call at the end of `main`, where it sees all files that the script has
/// generated. Returns `None` when the script uses gdn-build already.
pub(super) fn with_call(path: &Path, warnings: &Warnings) -> Result<Option<String>> {
    let new = format!("fn main() {{\n    {CALL}\n}}\n");
    let Some(bytes) = fs::read_if_exists(path, u64::MAX)? else { return Ok(Some(new)) };
    let refusal = || {
        let message = "gdn cannot tell where the work of the build script's `fn main` ends";
        let hint = format!("add `{CALL}` by hand, after all that writes files, then run `gdn init` again");
        Error::new(Code::ConfigInvalid, message, hint).at(&Place::file(path.display()))
    };
    let source = String::from_utf8(bytes).map_err(|_| refusal())?;
    let tokens = tokens(&source).ok_or_else(refusal)?;
    if mentions(&tokens, "gdn_build") {
        return Ok(None);
    }
    if tokens.is_empty() {
        return Ok(Some(format!(
            "{source}{}{new}",
            if source.is_empty() || source.ends_with('\n') { "" } else { "\n" }
        )));
    }
    let main = Main::find(&tokens).ok_or_else(refusal)?;
    let edited = main.with_call(&source).ok_or_else(refusal)?;
    if ["return", "exit"].iter().any(|word| mentions(&main.statements, word)) {
        warnings.push(
            Warning::BuildScript,
            format!(
                "`main` in `{}` may end before it reaches `{CALL}`; call that on each path that succeeds",
                path.display()
            ),
        );
    }
    if !source.contains("rerun-if-") {
        warnings.push(
            Warning::BuildScript,
            format!(
                "`{}` may rely on rerunning at every change, which ends once gdn names what to watch; \
             print `cargo:rerun-if-changed=PATH` for its own inputs",
                path.display()
            ),
        );
    }
    Ok(Some(edited))
}

/// The only top-level `fn main` of a file.
struct Main {
    /// The tokens between its braces.
    statements: Vec<TokenTree>,
    /// The offset of its closing brace.
    end: usize,
    has_return_type: bool,
}

impl Main {
    fn find(tokens: &[TokenTree]) -> Option<Self> {
        let is_main = |&at: &usize| is_word(&tokens[at - 1], "fn") && is_word(&tokens[at], "main");
        let [name] = (1..tokens.len()).filter(is_main).collect::<Vec<_>>()[..] else { return None };
        let signature_len = tokens[name..].iter().position(is_block)?;
        let TokenTree::Group(body) = &tokens[name + signature_len] else { return None };
        Some(Self {
            statements: body.stream().into_iter().collect(),
            end: body.span_close().byte_range().start,
            // Without a return type, the signature has two tokens: the name and `()`.
            has_return_type: signature_len > 2,
        })
    }

    /// Returns `source` with the call as the last statement. Returns `None` if `main` returns anything but `Ok(())` or
    /// `SUCCESS`, since that expression may write files after the call.
    fn with_call(&self, source: &str) -> Option<String> {
        let tail_start = self.statements.iter().rposition(ends_statement).map_or(0, |last| last + 1);
        let tail = &self.statements[tail_start..];
        if self.has_return_type {
            let text = tail.iter().map(ToString::to_string).collect::<String>().replace(' ', "");
            let calls = text.matches('(').count();
            let is_constant =
                text.ends_with("Ok(())") && calls == 2 || text.ends_with("SUCCESS") && calls == 0;
            return is_constant.then(|| insert_call(source, tail[0].span().byte_range().start));
        }
        let mut edited = insert_call(source, self.end);
        if let Some(last) = tail.last()
            && !is_punctuation(&tail[0], '#')
        {
            edited.insert(last.span().byte_range().end, ';');
        }
        Some(edited)
    }
}

/// Inserts the call before the token at the offset `at`. If that token starts a line, the call gets its own line.
fn insert_call(source: &str, at: usize) -> String {
    let (before, after) = source.split_at(at);
    let newline = if source.contains("\r\n") { "\r\n" } else { "\n" };
    let lines_before = before.trim_end_matches([' ', '\t']);
    if lines_before.ends_with('\n') {
        format!("{lines_before}    {CALL}{newline}{}", &source[lines_before.len()..])
    } else if before.ends_with('{') && after.starts_with('}') {
        format!("{before}{newline}    {CALL}{newline}{after}")
    } else {
        format!("{before}{CALL} {after}")
    }
}

/// Returns the top-level tokens of a file, or `None` when it is not Rust.
fn tokens(source: &str) -> Option<Vec<TokenTree>> {
    // A first line such as `#!/usr/bin/env …` is read as a comment of the same length.
    let has_shebang = source.starts_with("#!") && !source[2..].trim_start().starts_with('[');
    let code = if has_shebang { source.replacen("#!", "//", 1) } else { source.to_owned() };
    Some(code.parse::<TokenStream>().ok()?.into_iter().collect())
}

fn mentions(tokens: &[TokenTree], word: &str) -> bool {
    tokens.iter().any(|token| match token {
        TokenTree::Group(group) => mentions(&Vec::from_iter(group.stream()), word),
        _ => is_word(token, word),
    })
}

fn ends_statement(token: &TokenTree) -> bool {
    is_block(token) || is_punctuation(token, ';')
}

fn is_block(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn is_punctuation(token: &TokenTree, sign: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == sign)
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}
