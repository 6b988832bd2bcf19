//! Detects files that probably contain secrets. It prefers missing one to a false alarm, since users ignore noisy
//! warnings.

use memchr::memmem;

const NAMES: [&str; 10] = [
    "id_rsa",
    "id_dsa",
    "id_ecdsa",
    "id_ed25519",
    ".netrc",
    ".htpasswd",
    ".pypirc",
    ".git-credentials",
    "credentials",
    "credentials.json",
];
const ENDINGS: [&str; 7] = [".pem", ".key", ".p12", ".pfx", ".jks", ".keystore", ".env"];

/// A prefix, how many characters of a token must follow it, and whose token it is.
const TOKENS: [(&str, usize, &str); 8] = [
    ("AKIA", 16, "an AWS access key"),
    ("ghp_", 36, "a GitHub token"),
    ("github_pat_", 60, "a GitHub token"),
    ("npm_", 36, "an npm token"),
    ("gdn_", 64, "a registry token"),
    ("xoxb-", 40, "a Slack token"),
    ("sk-ant-", 60, "an API key"),
    ("sk-proj-", 60, "an API key"),
];

/// Returns the kind of secret that the file appears to contain. The result never quotes the file.
pub(super) fn suspect(path: &str, content: &[u8]) -> Option<String> {
    let name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
    if has_private_key(content) {
        return Some("a secret: it holds a private key".to_owned());
    }
    if let Some((.., what)) = TOKENS.iter().find(|(prefix, len, _)| has_token(content, prefix, *len)) {
        return Some(format!("a secret: it holds {what}"));
    }
    let is_certificate = content.trim_ascii_start().starts_with(b"-----BEGIN CERTIFICATE-----");
    let is_named = NAMES.contains(&name.as_str())
        || ENDINGS.iter().any(|end| name.ends_with(end))
        || [".env-", ".env_"].iter().any(|start| name.starts_with(start));
    (is_named && !is_certificate).then(|| "a secret, by its name".to_owned())
}

/// Code that parses keys holds the same words, but no line break after them.
fn has_private_key(content: &[u8]) -> bool {
    let is_armoured = |mark: &str| {
        memmem::find_iter(content, mark)
            .any(|at| matches!(&content[at + mark.len()..], [b'\r' | b'\n', ..] | [b'\\', b'n', b'M', ..]))
    };
    let comment =
        content.strip_prefix(b"untrusted comment:").and_then(|rest| rest.split(|&byte| byte == b'\n').next());
    let is_minisigns = comment.is_some_and(|line| {
        memmem::find(line, b"secret key").is_some() && memmem::find(line, b"signature").is_none()
    });
    is_minisigns || ["PRIVATE KEY-----", "PRIVATE KEY BLOCK-----"].into_iter().any(is_armoured)
}

fn has_token(content: &[u8], prefix: &str, len: usize) -> bool {
    let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    memmem::find_iter(content, prefix).any(|at| {
        let rest = &content[at + prefix.len()..];
        let body = &rest[..rest.iter().take(256).take_while(|byte| is_part(byte)).count()];
        // Short prefixes also begin long identifiers, and turn up in base64.
        let fits = if prefix.len() == 4 { body.len() == len } else { body.len() >= len };
        fits && body.iter().any(u8::is_ascii_digit)
            && !content[..at].last().is_some_and(|byte| is_part(byte) || b"+/".contains(byte))
    })
}
