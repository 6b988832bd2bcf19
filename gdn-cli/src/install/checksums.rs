//! Reads a publisher's checksum file, as `sha256sum`, `sha512sum`, `shasum`, OpenSSL or a BSD tool writes it.

use gdn_core::model::integrity::{Algorithm, Digest};

/// Why a checksum file has no hash for a file.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum NoChecksum {
    NotListed,
    /// Several lines may mean the file, and their hashes differ.
    Ambiguous,
}

/// Returns the strongest hash that `text` gives the file whose address has the decoded `path`.
///
/// A line may name the file with folders in front. If several do, those whose folders the address has too are
/// preferred. A hash without a name counts only if it is the only line.
pub(super) fn find(text: &str, path: &str) -> Result<Digest, NoChecksum> {
    let lines: Vec<(Digest, String)> = text.lines().filter_map(parse_line).collect();
    let shared_parts =
        |name: &str| name.rsplit('/').zip(path.rsplit('/')).take_while(|(a, b)| a == b).count();
    let rank = |(digest, name): &(Digest, String)| {
        let is_alone = lines.len() == 1 && ["", "-"].contains(&name.as_str());
        (shared_parts(name).max(usize::from(is_alone)), digest.algorithm() == Algorithm::Sha512)
    };
    let best = lines
        .iter()
        .max_by_key(|line| rank(line))
        .filter(|line| rank(line).0 > 0)
        .ok_or(NoChecksum::NotListed)?;
    if lines.iter().any(|line| rank(line) == rank(best) && line.0 != best.0) {
        return Err(NoChecksum::Ambiguous);
    }
    Ok(best.0.clone())
}

/// Reads `HASH  NAME`, `HASH *NAME`, `SHA256 (NAME) = HASH`, `NAME HASH` or a lone hash.
fn parse_line(line: &str) -> Option<(Digest, String)> {
    // GNU's tools start a line with a backslash if they have escaped its name.
    let (line, is_escaped) = line.trim().strip_prefix('\\').map_or((line.trim(), false), |rest| (rest, true));
    let (first, rest) = line.split_once([' ', '\t']).unwrap_or((line, ""));
    let (digest, name) = match digest(first) {
        Some(digest) => (digest, rest.trim_start().strip_prefix('*').unwrap_or(rest.trim_start())),
        None => tagged(line).or_else(|| Some((digest(rest.trim_start())?, first)))?,
    };
    Some((digest, if is_escaped { name.replace("\\\\", "/") } else { name.replace('\\', "/") }))
}

/// Reads `SHA256 (NAME) = HASH`.
fn tagged(line: &str) -> Option<(Digest, &str)> {
    let (tag, rest) = line.split_once('(')?;
    let (name, hash) = rest.rsplit_once(')')?;
    let digest = digest(hash.trim_start().strip_prefix('=')?.trim_start())?;
    ["SHA256", "SHA512", "SHA2-256", "SHA2-512"].contains(&tag.trim_end()).then_some((digest, name))
}

fn digest(hex: &str) -> Option<Digest> {
    let hex = hex.to_ascii_lowercase();
    [Algorithm::Sha256, Algorithm::Sha512].into_iter().find_map(|algorithm| Digest::from_hex(algorithm, &hex))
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
