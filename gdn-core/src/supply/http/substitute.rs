//! Recognises what servers send in place of a file: a web page, a Git LFS pointer, or a description of it.

use super::{explain, github};
use crate::model::url::Url;
use crate::supply::transport::Headers;
use crate::support::error::{Code, Error};

/// How much of a download [`detect`] looks at.
pub(super) const HEAD_LEN: u64 = 1024;

/// Returns the error for a download that begins with `head`, once decoded, if it is not the file that was `asked`
/// for.
pub(super) fn detect(asked: &Url, answered: &Url, headers: &Headers, head: &[u8]) -> Option<Error> {
    if is_unexpected_page(asked, answered, headers, head) {
        return Some(explain::web_page(answered));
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

/// Returns whether `head` is a Git LFS pointer, which is under 1,024 bytes and names its format on the first line.
fn is_lfs_pointer(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    let has_line = |start| text.lines().any(|line| line.starts_with(start));
    ["git-lfs", "hawser"]
        .iter()
        .any(|name| text.starts_with(&format!("version https://{name}.github.com/spec/")))
        && has_line("oid ")
        && has_line("size ")
        && (head.len() as u64) < HEAD_LEN
}

/// Returns whether the response is a web page although `asked` does not name one. SVG and XML are not web pages.
fn is_unexpected_page(asked: &Url, answered: &Url, headers: &Headers, head: &[u8]) -> bool {
    // Without its mark and its zeros, a page in UTF-16 reads as any other.
    if let [0xFF, 0xFE, rest @ ..] | [0xFE, 0xFF, rest @ ..] = head {
        let ascii: Vec<u8> = rest.iter().copied().filter(|byte| (1..0x80).contains(byte)).collect();
        return explain::is_web_page(&ascii) && is_unexpected_page(asked, answered, headers, &ascii);
    }
    let file_name = |url: &Url| url.path().rsplit('/').next().unwrap_or_default().to_lowercase();
    let name = file_name(asked);
    let is_elsewhere = name != file_name(answered);
    let is_labelled = headers.get("content-type").is_some_and(|kind| kind.contains("html"));
    let text = String::from_utf8_lossy(head).to_lowercase();
    let has_tags =
        ["<!doctype html", "<html", "<head", "<body", "<form"].iter().any(|tag| text.contains(tag));
    let is_page = explain::is_web_page(head)
        && (is_labelled || has_tags && !text.contains("<svg") && !text.contains("<?xml"));
    let is_asked_for =
        [".html", ".htm", ".xhtml"].iter().any(|end| name.trim_end_matches(".gz").ends_with(end));
    if is_elsewhere { is_page || is_labelled && !text.contains('\0') } else { is_page && !is_asked_for }
}
