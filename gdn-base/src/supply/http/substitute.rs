//! Recognises what servers send in place of a file: a web page, a Git LFS pointer, or a description of it.

use super::{explain, github};
use crate::model::url::Url;
use crate::supply::transport::Headers;
use crate::support::error::{Code, Error};

/// How much of a download [`detect`] looks at.
pub(super) const HEAD_LEN: u64 = 16 << 10;

const MAX_LFS_POINTER_LEN: usize = 1023;

const PAGE_ENDINGS: [&str; 3] = [".html", ".htm", ".xhtml"];

/// The endings of templates, which may begin with HTML but are wanted as files.
const TEMPLATE_ENDINGS: [&str; 10] =
    [".ejs", ".hbs", ".j2", ".jinja", ".mustache", ".svelte", ".tera", ".tmpl", ".tpl", ".vue"];

/// Returns the error for a download that begins with `head`, once decoded, if it is not the file that was `asked`
/// for.
pub(super) fn detect(asked: &Url, answered: &Url, headers: &Headers, head: &[u8]) -> Option<Error> {
    if is_unexpected_page(asked, answered, headers, head) {
        let error = explain::web_page(answered);
        let hint =
            format!("{}; if that page is meant, `gdn add` takes it with `--sha256`", error.faults()[0].hint);
        return Some(error.with_hint(hint));
    }
    let (what, hint) = if is_lfs_pointer(head) {
        (
            "a Git LFS pointer",
            "use the address that serves the content: `/raw/` on github.com and GitLab, `/resolve/` on Hugging Face",
        )
    } else if github::is_asset_description(asked, head) {
        (
            "GitHub's description of the asset",
            "let the request keep `Accept: application/octet-stream`: check `headers` in `.goondanrc`, and any proxy",
        )
    } else {
        return None;
    };
    Some(Error::new(
        Code::SchemaInvalid,
        format!("`{answered}` answered with {what}, and not the file"),
        hint,
    ))
}

/// Returns whether `body` is HTML, for a response that should have no markup. A server script's
/// warning may precede the HTML.
pub(super) fn is_web_page(body: &[u8]) -> bool {
    let text = lower_case_text(&body[..body.len().min(HEAD_LEN as usize)]);
    text.starts_with('<') || text.lines().any(opens_document)
}

/// Returns whether `head` is a Git LFS pointer, which is short and names its format on the first line.
pub fn is_lfs_pointer(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    let has_line = |start| text.lines().any(|line| line.starts_with(start));
    ["git-lfs", "hawser"]
        .iter()
        .any(|name| text.starts_with(&format!("version https://{name}.github.com/spec/")))
        && has_line("oid ")
        && has_line("size ")
        && head.len() <= MAX_LFS_POINTER_LEN
}

/// Returns whether the response is a web page although `asked` does not name one. SVG and XML are not web pages.
fn is_unexpected_page(asked: &Url, answered: &Url, headers: &Headers, head: &[u8]) -> bool {
    let header = |name| headers.get(name).unwrap_or_default().to_ascii_lowercase();
    // No browser would show an attachment, so it is not a login page.
    if header("content-disposition").starts_with("attachment") {
        return false;
    }
    let text = lower_case_text(head);
    let is_labelled = header("content-type").contains("html") && !text.contains('\0');
    let file_name = |url: &Url| url.path().rsplit('/').next().unwrap_or_default().to_lowercase();
    let name = file_name(asked);
    if name != file_name(answered) {
        return is_labelled || begins_as_html(&text);
    }
    let ends_in = |endings: &[&str]| endings.iter().any(|end| name.trim_end_matches(".gz").ends_with(end));
    match (ends_in(&PAGE_ENDINGS), is_labelled) {
        (true, _) => false,
        (false, true) => is_web_page(head),
        (false, false) => begins_as_html(&text) && !ends_in(&TEMPLATE_ENDINGS),
    }
}

/// Returns `head` in lower case, from its first visible character on.
fn lower_case_text(head: &[u8]) -> String {
    let text = match head {
        // UTF-16: dropping the zero bytes leaves its ASCII text.
        [0xFF, 0xFE, rest @ ..] | [0xFE, 0xFF, rest @ ..] => {
            rest.iter().filter(|byte| (1..0x80).contains(*byte)).map(|&byte| char::from(byte)).collect()
        }
        _ => String::from_utf8_lossy(head).into_owned(),
    };
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}').to_lowercase()
}

fn opens_document(text: &str) -> bool {
    text.starts_with("<!doctype html") || text.starts_with("<html")
}

fn begins_as_html(text: &str) -> bool {
    // SVG can contain HTML tags and HTML can contain `<svg>`, so whichever comes first decides.
    let before_svg = text.split("<svg").next().unwrap_or(text);
    let has_page_tags = ["html", "head", "body", "form"].iter().any(|name| has_tag(before_svg, name));
    opens_document(text) || text.starts_with('<') && has_page_tags && !text.starts_with("<?xml")
}

fn has_tag(text: &str, name: &str) -> bool {
    text.split(&format!("<{name}"))
        .skip(1)
        .any(|rest| rest.starts_with(|c: char| c == '>' || c.is_whitespace()))
}
