//! Reads a publisher's checksum file, as `sha256sum`, `shasum`, OpenSSL, a BSD tool, gpg or PowerShell writes it.

use gdn_core::model::integrity::{Algorithm, Digest};

const ELLIPSES: [&str; 2] = ["...", "…"];

/// Why a checksum file has no hash for a file.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum NoChecksum {
    NotListed,
    /// Several lines match the file equally well, and their hashes differ.
    Ambiguous,
}

/// Returns the strongest hash that `text` gives the file whose address has the decoded `path`.
///
/// A line may name the file by a path. The line that shares the most trailing path segments with `path` wins. A hash
/// without a name counts only if it is the only one.
pub(super) fn find(text: &str, path: &str) -> Result<Digest, NoChecksum> {
    let lines: Vec<(Digest, String)> =
        unwrap_lines(text).iter().filter_map(|line| parse_line(line)).collect();
    match (best_for(&lines, path), path.trim_end_matches('/').strip_suffix("/download")) {
        // SourceForge's URLs have `/download` after the file name.
        (Err(NoChecksum::NotListed), Some(path)) => best_for(&lines, path),
        (found, _) => found,
    }
}

fn best_for(lines: &[(Digest, String)], path: &str) -> Result<Digest, NoChecksum> {
    let shared_parts =
        |name: &str| name.rsplit('/').zip(path.rsplit('/')).take_while(|(a, b)| a == b).count();
    let file_name = path.rsplit('/').next().unwrap_or(path);
    let rank = |(digest, name): &(Digest, String)| {
        // PowerShell truncates a path that is too long for its table, and ends it with an ellipsis.
        let truncated_name = ELLIPSES.iter().find_map(|end| name.strip_suffix(end)?.rsplit('/').next());
        let is_alone =
            lines.len() == 1 && (["", "-", "stdin"].contains(&name.as_str()) || truncated_name.is_some());
        let may_fit =
            is_alone || truncated_name.is_some_and(|start| !start.is_empty() && file_name.starts_with(start));
        ((shared_parts(name), may_fit), digest.algorithm() == Algorithm::Sha512)
    };
    let best = lines
        .iter()
        .max_by_key(|line| rank(line))
        .filter(|line| rank(line).0 > (0, false))
        .ok_or(NoChecksum::NotListed)?;
    if lines.iter().any(|line| rank(line) == rank(best) && line.0 != best.0) {
        return Err(NoChecksum::Ambiguous);
    }
    Ok(best.0.clone())
}

/// Splits `text` into lines, and joins the entries that gpg or PowerShell's list format wraps over several lines.
fn unwrap_lines(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for line in text.lines() {
        let is_indented = line.starts_with(' ');
        match lines.last_mut() {
            Some(last) if field(last, "Hash").is_some() && is_indented => last.push_str(line.trim_start()),
            Some(last) if field(last, "Hash").is_some() && field(line, "Path").is_some() => {
                last.extend([" ", field(line, "Path").unwrap_or_default()]);
            }
            Some(last)
                if last.trim_end().ends_with(':')
                    && line.split_once('=').is_some_and(|(_, hash)| is_in_groups(hash)) =>
            {
                last.push_str(line)
            }
            Some(last) if is_in_groups(line) && (is_indented || ends_in_group_or_label(last)) => {
                last.extend([" ", line])
            }
            _ => lines.push(line.to_owned()),
        }
    }
    lines
}

/// Returns the value of `KEY : VALUE`.
fn field<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    Some(line.strip_prefix(key)?.trim_start().strip_prefix(':')?.trim_start())
}

/// gpg writes a hash in groups of eight digits.
fn is_in_groups(text: &str) -> bool {
    let is_group = |word: &str| word.len() == 8 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    !text.trim().is_empty() && text.split_whitespace().all(is_group)
}

fn ends_in_group_or_label(line: &str) -> bool {
    line.split_whitespace().next_back().is_some_and(|word| word.ends_with([':', '=']) || is_in_groups(word))
}

/// Reads `HASH  NAME`, `HASH *NAME`, `SHA256 (NAME) = HASH`, `NAME HASH`, a lone hash, or an entry of gpg or
/// PowerShell.
fn parse_line(line: &str) -> Option<(Digest, String)> {
    // GNU's tools start a line with a backslash if they have escaped its name.
    let (line, is_escaped) = line.trim().strip_prefix('\\').map_or((line.trim(), false), |rest| (rest, true));
    let in_table =
        || ["SHA256 ", "SHA512 "].iter().find_map(|label| line.strip_prefix(label)).map(str::trim_start);
    let entry = field(line, "Hash").or_else(in_table).unwrap_or(line);
    let (first, rest) = entry.split_once([' ', '\t']).unwrap_or((entry, ""));
    let (digest, name) = match digest(first) {
        Some(digest) => (digest, rest.trim_start().strip_prefix('*').unwrap_or(rest.trim_start())),
        None => {
            tagged(line).or_else(|| grouped(line)).or_else(|| Some((digest(rest.trim_start())?, first)))?
        }
    };
    Some((digest, if is_escaped { name.replace("\\\\", "/") } else { name.replace('\\', "/") }))
}

/// Reads `SHA256 (NAME) = HASH`. An old OpenSSL leaves out the tag before `(stdin)`.
fn tagged(line: &str) -> Option<(Digest, &str)> {
    let (tag, rest) = line.split_once('(')?;
    let (name, hash) = rest.rsplit_once(')')?;
    let digest = digest(hash.trim_start().strip_prefix('=')?.trim_start())?;
    ["", "SHA256", "SHA512", "SHA2-256", "SHA2-512"].contains(&tag.trim_end()).then_some((digest, name))
}

/// Reads gpg's `NAME: HASH` and `NAME: SHA256 = HASH`, each also without the name.
fn grouped(line: &str) -> Option<(Digest, &str)> {
    let (name, rest) = line.rsplit_once(':').unwrap_or(("", line));
    let groups = rest.rsplit('=').next()?;
    if !is_in_groups(groups) {
        return None;
    }
    Some((digest(&groups.replace(' ', ""))?, name))
}

/// Reads `HEX` or `sha256:HEX`.
fn digest(text: &str) -> Option<Digest> {
    let text = text.to_ascii_lowercase();
    let hex = ["sha256:", "sha512:"].iter().find_map(|label| text.strip_prefix(label)).unwrap_or(&text);
    [Algorithm::Sha256, Algorithm::Sha512].into_iter().find_map(|algorithm| Digest::from_hex(algorithm, hex))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_of_line_is_found_among_others_and_never_for_another_file() {
        let forms = [
            "{hash}  {name}",
            "{hash} *{name}",
            "{hash} ./dist/{name}",
            "\\{hash}  dist\\\\{name}",
            "SHA{bits} ({name}) = {hash}",
            "SHA2-{bits}({name})= {hash}",
            "sha{bits}:{hash}  {name}",
            "SHA{bits}          {hash}       C:\\My files\\{name}",
            "\nAlgorithm : SHA{bits}\nHash      : {hash}\nPath      : C:\\My files\\{name}\n",
        ];
        let mut random = fastrand::Rng::with_seed(23);
        for _ in 0..300 {
            let names = ["a.tgz", "xa.tgz", "a.tgz.sig", "a (1).zip", "a b.zip"];
            let algorithm = random.choice([Algorithm::Sha256, Algorithm::Sha512]).unwrap();
            let mut lines = vec!["# Checksums".to_owned(), "-----BEGIN PGP SIGNATURE-----".to_owned()];
            for name in names {
                let hash = algorithm.digest(name.as_bytes()).to_hex();
                let hash = if random.bool() { hash.to_uppercase() } else { hash };
                let form = random.choice(forms).unwrap().replace("{bits}", &(hash.len() * 4).to_string());
                lines.push(form.replace("{hash}", &hash).replace("{name}", name));
            }
            random.shuffle(&mut lines);
            let text = lines.join(random.choice(["\n", "\r\n"]).unwrap());
            for name in names {
                assert_eq!(
                    find(&text, &format!("/v1/{name}")),
                    Ok(algorithm.digest(name.as_bytes())),
                    "{text}"
                );
            }
            assert_eq!(find(&text, "/v1/.tgz"), Err(NoChecksum::NotListed));
        }
    }

    #[test]
    fn folders_tell_namesakes_apart_and_a_lone_hash_needs_no_name() {
        let [linux, mac] = [b"l", b"m"].map(|bytes| Algorithm::Sha256.digest(bytes));
        let text = format!("{}  linux/tool\n{}  mac/tool\n", linux.to_hex(), mac.to_hex());
        assert_eq!(find(&text, "/v1/mac/tool"), Ok(mac.clone()));
        assert_eq!(find(&text, "/v1/tool"), Err(NoChecksum::Ambiguous));
        assert_eq!(find(&format!("tool\t{}", mac.to_hex()), "/v1/tool"), Ok(mac.clone()));
        assert_eq!(find(&mac.to_hex(), "/v1/tool"), Ok(mac));
    }
}
