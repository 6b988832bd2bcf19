//! Finds a stylesheet's `@import` rules and URLs, with cssparser. CSS has no fatal syntax errors.

use cssparser::{ParseError, Parser, Token};

use super::{Form, Reference, Scan, Unreadable};

/// The deepest nesting of blocks and functions. It is below cssparser's own limit.
const MAX_DEPTH: usize = 64;

/// The functions in which a string is a URL.
const URL_FUNCTIONS: [&str; 4] = ["url", "src", "image-set", "-webkit-image-set"];

pub(in crate::entries) fn scan(text: &str) -> Result<Scan, Unreadable> {
    let mut scan = Scan::default();
    scan_block(&mut Parser::new(text), None, 0, &mut scan.references)?;
    Ok(scan)
}

/// Scans the rest of a block. If the block holds the arguments of a URL function, `string_form` is the form of
/// reference that its strings have.
fn scan_block(
    parser: &mut Parser<'_>,
    string_form: Option<Form>,
    depth: usize,
    references: &mut Vec<Reference>,
) -> Result<(), Unreadable> {
    let mut at_keyword = String::new();
    while let Ok(token) = parser.next().cloned() {
        let line = parser.current_source_location().line as usize + 1;
        let is_import = at_keyword == "import";
        let form = if is_import { Form::StyleImport } else { Form::Url };
        let mut add = |specifier: &str, form| {
            references.push(Reference { specifier: specifier.to_owned(), line, form, has_type: false });
        };
        match token {
            Token::AtKeyword(name) => at_keyword = name.to_ascii_lowercase(),
            Token::Semicolon => at_keyword.clear(),
            // A namespace's URL is only a name.
            _ if at_keyword == "namespace" => {}
            Token::UnquotedUrl(url) => add(&url, form),
            Token::QuotedString(url) if is_import => add(&url, form),
            Token::QuotedString(url) => string_form.into_iter().for_each(|form| add(&url, form)),
            Token::Function(_)
            | Token::ParenthesisBlock
            | Token::SquareBracketBlock
            | Token::CurlyBracketBlock => {
                if depth == MAX_DEPTH {
                    return Err(Unreadable::TooDeep { line });
                }
                let takes_urls = |name: &str| URL_FUNCTIONS.iter().any(|it| it.eq_ignore_ascii_case(name));
                let string_form = matches!(&token, Token::Function(name) if takes_urls(name)).then_some(form);
                let mut outcome = Ok(());
                _ = parser.parse_nested_block(|inner| {
                    outcome = scan_block(inner, string_form, depth + 1, references);
                    Ok::<(), ParseError<()>>(())
                });
                outcome?;
            }
            _ => {}
        }
    }
    Ok(())
}
