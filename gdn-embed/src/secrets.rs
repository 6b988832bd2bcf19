//! Detects files with secrets. Some are always left out by their name, and others make `pack` and a build warn. The
//! warning prefers missing a secret to a false alarm, since users ignore noisy warnings. This is not public API.

/// Each token's prefix, the number of characters that must follow it, and the text for the warning.
const TOKENS: [(&str, usize, &str); 8] = [
    ("AKIA", 16, "a secret: it holds an AWS access key"),
    ("ghp_", 36, "a secret: it holds a GitHub token"),
    ("github_pat_", 60, "a secret: it holds a GitHub token"),
    ("npm_", 36, "a secret: it holds an npm token"),
    ("gdn_", 64, "a secret: it holds a registry token"),
    ("xoxb-", 40, "a secret: it holds a Slack token"),
    ("sk-ant-", 60, "a secret: it holds an API key"),
    ("sk-proj-", 60, "a secret: it holds an API key"),
];
const MIN_TOKEN_LEN: usize = 20;

/// Returns whether a file or folder of this name is sure to hold secrets, and so is left out of every package.
pub fn never_ships(name: &str) -> bool {
    let is_sample = || [".example", ".sample", ".template"].iter().any(|end| name.ends_with(end));
    matches!(name, ".env" | ".envrc" | ".goondanrc" | ".npmrc" | ".netrc" | "_netrc" | ".git-credentials")
        || name.starts_with(".env.") && !is_sample()
}

/// Returns whether files at such a `path` often hold secrets.
pub fn has_suspect_name(path: &str) -> bool {
    let path = path.to_ascii_lowercase();
    let name = path.rsplit('/').next().unwrap_or(&path);
    let ending = name.rsplit_once('.').map(|(_, ending)| ending);
    never_ships(name)
        || matches!(
            name,
            "id_rsa" | "id_dsa" | "id_ecdsa" | "id_ed25519" | "credentials" | "credentials.json"
        )
        || matches!(name, ".htpasswd" | ".pypirc" | ".yarnrc.yml")
        || matches!(ending, Some("pem" | "key" | "p12" | "pfx" | "jks" | "keystore" | "env"))
        || matches!(name.as_bytes(), [b'.', b'e', b'n', b'v', b'-' | b'_', ..])
        || path.starts_with(".ssh/")
        || path.contains("/.ssh/")
}

/// Returns the kind of secret that the file appears to contain. The result never quotes the file.
pub fn suspect(path: &str, content: &[u8]) -> Option<&'static str> {
    if has_private_key(content) {
        return Some("a secret: it holds a private key");
    }
    let labels = ["-----BEGIN CERTIFICATE-----", "-----BEGIN PUBLIC KEY-----"];
    let is_public = labels.iter().any(|label| content.trim_ascii_start().starts_with(label.as_bytes()));
    find_token(content).or((has_suspect_name(path) && !is_public).then_some("a secret, by its name"))
}

/// Returns whether `content` has a minisign or PEM private key. A PEM label counts only before a line break, since code
/// that parses keys contains the label too.
fn has_private_key(content: &[u8]) -> bool {
    let first_line =
        content.strip_prefix(b"untrusted comment:").and_then(|it| it.split(|&b| b == b'\n').next());
    let comment = first_line.and_then(|line| core::str::from_utf8(line).ok()).unwrap_or_default();
    let is_minisign_key = comment.contains("secret key") && !comment.contains("signature");
    is_minisign_key
        || runs(content, 5, |byte| byte == b'-').any(|(before, _, after)| {
            (before.ends_with(b"PRIVATE KEY") || before.ends_with(b"PRIVATE KEY BLOCK"))
                && matches!(after, [b'\r' | b'\n', ..] | [b'\\', b'n', b'M', ..])
        })
}

fn find_token(content: &[u8]) -> Option<&'static str> {
    let is_part = |byte| matches!(byte, b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_');
    // Short prefixes also occur in base64 and in identifiers. So a word after `+` or `/` is skipped, and a token with a
    // four-byte prefix must have the exact length.
    let mut words =
        runs(content, MIN_TOKEN_LEN, is_part).filter(|(before, ..)| !matches!(before, [.., b'+' | b'/']));
    words.find_map(|(_, word, _)| {
        let (prefix, len, what) = TOKENS.iter().find(|(prefix, ..)| word.starts_with(prefix.as_bytes()))?;
        let body = &word[prefix.len()..];
        let fits = if prefix.len() == 4 { body.len() == *len } else { body.len() >= *len };
        (fits && body.iter().any(u8::is_ascii_digit)).then_some(*what)
    })
}

/// Yields `(before, run, after)` for each run of at least `min_len` bytes that pass `is_part`. The search skips most
/// bytes, so that it is fast in an unoptimised build script.
fn runs(
    content: &[u8],
    min_len: usize,
    is_part: fn(u8) -> bool,
) -> impl Iterator<Item = (&[u8], &[u8], &[u8])> {
    let (mut start, len) = (0, content.len());
    core::iter::from_fn(move || {
        let mut at = start + min_len;
        while start < at && at <= len {
            (start, at) = if is_part(content[at - 1]) { (start, at - 1) } else { (at, at + min_len) };
        }
        if at > len {
            return None;
        }
        let rest = content.get(start..)?;
        let (run, after) = rest.split_at(rest.iter().take_while(|&&byte| is_part(byte)).count());
        start += run.len();
        Some((&content[..start - run.len()], run, after))
    })
}
