//! `file:` addresses (RFC 8089).

use crate::syntax::escape::percent_decoded;

/// Returns the path that follows `file:`. If it begins with `//`, it is read as a URL, with a host
/// and percent escapes. Otherwise it is taken literally, and may be relative.
pub fn file_path(after_scheme: &str) -> String {
    path_on(cfg!(windows), after_scheme)
}

fn path_on(is_windows: bool, after_scheme: &str) -> String {
    let path = match after_scheme.strip_prefix("//").map(percent_decoded) {
        None => after_scheme.to_owned(),
        Some(rest) => match rest.split_once('/') {
            Some((host, path)) if host.is_empty() || host.eq_ignore_ascii_case("localhost") => {
                format!("/{path}")
            }
            // A UNC path. `file://C:/…` and `file://./…` are invalid URLs, but clearly mean local
            // paths.
            Some((host, _)) if is_windows && !host.ends_with([':', '.']) => format!("//{rest}"),
            _ => rest,
        },
    };
    match path.as_bytes() {
        [b'/', drive, b':' | b'|', ..] if is_windows && drive.is_ascii_alphabetic() => {
            format!("{}:{}", char::from(*drive), &path["/C:".len()..])
        }
        _ => path,
    }
}

#[cfg(test)]
mod tests {
    use super::path_on;

    #[test]
    fn every_spelling_names_its_path() {
        for (written, on_unix, on_windows) in [
            ("///srv/a%20b", "/srv/a b", "/srv/a b"),
            ("//LocalHost/srv/a", "/srv/a", "/srv/a"),
            ("///C:/a", "/C:/a", "C:/a"),
            ("//localhost/c|/a", "/c|/a", "c:/a"),
            ("/C:/a", "/C:/a", "C:/a"),
            ("//C:/a", "C:/a", "C:/a"),
            ("//server/share/a", "server/share/a", "//server/share/a"),
            ("////server/share", "//server/share", "//server/share"),
            ("../a%20b", "../a%20b", "../a%20b"),
        ] {
            assert_eq!([path_on(false, written), path_on(true, written)], [on_unix, on_windows]);
        }
    }
}
