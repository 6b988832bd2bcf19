//! Removes every configured secret from a response, before anything can print it, cache it or write
//! it to the lockfile.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::project::config::ResolvedCredential;
use crate::support::error::Error;
use crate::syntax::escape::{percent_encoded, quoted, url_component};

/// The placeholder for a token or a password in a document. A URL is locked with the placeholder,
/// and the secret is restored when the URL is fetched from an address that the secret is configured
/// for.
const SECRET_MARK: &str = "GDN_SECRET";
/// The same for the encoded `user:password` of Basic authentication.
const BASIC_MARK: &str = "GDN_BASIC";

/// Shorter secrets are not scrubbed, since they occur in any text by chance.
const MIN_SECRET_LEN: usize = 4;

pub(super) struct Scrubber {
    /// Longest first, so that replacing a short spelling cannot leave part of a longer one.
    spellings: Vec<Spelling>,
}

/// One way in which a server may write a secret.
#[cfg_attr(not(feature = "command"), expect(dead_code, reason = "a build scrubs no document"))]
struct Spelling {
    text: String,
    mark: &'static str,
    /// Whether it could also be an ordinary name or version in a document, which must not be
    /// changed.
    is_ordinary: bool,
}

impl Scrubber {
    pub(super) fn new(secrets: impl IntoIterator<Item = ResolvedCredential>) -> Self {
        let mut spellings = Vec::new();
        for ResolvedCredential { secret, basic } in secrets {
            spellings.extend(spellings_of(secret.expose(), SECRET_MARK));
            // An `.npmrc` holds a password in this form.
            spellings.extend(spellings_of(&STANDARD.encode(secret.expose()), SECRET_MARK));
            spellings.extend(basic.iter().flat_map(|pair| spellings_of(pair.expose(), BASIC_MARK)));
        }
        spellings.sort_by(|a, b| b.text.len().cmp(&a.text.len()).then_with(|| a.text.cmp(&b.text)));
        spellings.dedup_by(|a, b| a.text == b.text);
        Self { spellings }
    }

    /// Replaces every secret in `text` with `***`. Use it for text that is only displayed.
    pub(super) fn text(&self, text: &str) -> String {
        self.spellings.iter().fold(text.to_owned(), |text, secret| text.replace(&secret.text, "***"))
    }

    pub(super) fn error(&self, error: Error) -> Error {
        error.map_text(|text| self.text(text))
    }

    /// Replaces the secrets in a document with placeholders. A password that could be an ordinary word, such as
    /// `acme`, is replaced only in query strings.
    #[cfg(feature = "command")]
    pub(super) fn document(&self, mut body: Vec<u8>) -> Vec<u8> {
        for Spelling { text: secret, mark, is_ordinary } in &self.spellings {
            let text = String::from_utf8_lossy(&body);
            if !text.contains(secret) {
                continue;
            }
            let in_query =
                |text: String, end| text.replace(&format!("={secret}{end}"), &format!("={mark}{end}"));
            let scrubbed = match is_ordinary {
                true => ['&', '"', '#', '\\'].into_iter().fold(text.to_string(), in_query),
                false => text.replace(secret, mark),
            };
            if scrubbed != text {
                body = scrubbed.into_bytes();
            }
        }
        body
    }
}

/// Returns `url` with the secrets of `resolved` in place of their marks, or `None` when it has no mark.
pub(super) fn restored(url: &str, resolved: &ResolvedCredential) -> Option<String> {
    let pair = resolved.basic.as_ref().map_or(BASIC_MARK.to_owned(), |pair| url_component(pair.expose()));
    (url.contains(SECRET_MARK) || url.contains(BASIC_MARK)).then(|| {
        url.replace(BASIC_MARK, &pair).replace(SECRET_MARK, &url_component(resolved.secret.expose()))
    })
}

/// Returns the ways to write `secret`: literally, in JSON and in a URL, each also without base64 padding.
fn spellings_of(secret: &str, mark: &'static str) -> Vec<Spelling> {
    let is_word = secret.bytes().all(|byte| byte.is_ascii_lowercase() || b"-.".contains(&byte));
    let is_ordinary = secret.len() < if is_word { 16 } else { 8 };
    let mut texts = Vec::new();
    for secret in [secret, secret.trim_end_matches('=')] {
        let json = quoted(secret);
        let json = &json[1..json.len() - 1];
        let encoded = percent_encoded(secret, "\"#$%&+,/:;<=>?@[\\]^`{|}");
        let mut escapes = encoded.split('%');
        let start = escapes.next().unwrap_or_default().to_owned();
        let lower =
            escapes.fold(start, |text, rest| format!("{text}%{}{}", rest[..2].to_lowercase(), &rest[2..]));
        texts.extend([
            secret.to_owned(),
            json.to_owned(),
            json.replace('/', "\\/"),
            url_component(secret),
            encoded,
            lower,
        ]);
    }
    texts
        .into_iter()
        .filter(|text| text.len() >= MIN_SECRET_LEN)
        .map(|text| Spelling { text, mark, is_ordinary })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_found_however_it_is_escaped() {
        let scrubber = Scrubber::new([ResolvedCredential::basic("me", "p/ss+w\"rd=")]);
        for spelling in [
            r#"p/ss+w"rd="#,
            r#"p\/ss+w\"rd="#,
            "p%2Fss%2Bw%22rd%3D",
            "p%2fss%2bw%22rd",
            "bWU6cC9zcyt3InJkPQ",
        ] {
            assert_eq!(scrubber.text(&format!("<{spelling}>")), "<***>");
        }
    }

    #[test]
    fn an_ordinary_word_stays_in_a_document_but_not_in_its_queries() {
        let document = br#"{"@acme/a": "https://acme.test/a.tgz?key=acme"}"#;
        let scrubbed = Scrubber::new([ResolvedCredential::basic("me", "acme")]).document(document.to_vec());
        assert_eq!(scrubbed, br#"{"@acme/a": "https://acme.test/a.tgz?key=GDN_SECRET"}"#);
    }
}
