//! Reads the file name that a `Content-Disposition` header suggests.

use crate::model::path::SafePath;
use crate::syntax::escape::percent_decoded;

/// Returns the name in `filename*`, or else in `filename`, without its folders. Returns `None` if there is no safe file
/// name.
pub(super) fn file_name(header: &str) -> Option<String> {
    let parameters = parameters(header);
    let value = |wanted: &str| {
        let mut pairs = parameters.iter().filter_map(|parameter| parameter.split_once('='));
        pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted)).map(|(_, value)| value.trim())
    };
    let extended = value("filename*").and_then(|value| {
        let (charset, rest) = value.split_once('\'')?;
        charset.eq_ignore_ascii_case("utf-8").then_some(percent_decoded(rest.split_once('\'')?.1))
    });
    let path = extended.as_deref().or(value("filename"))?;
    let name = path.rsplit(['/', '\\']).next()?;
    SafePath::parse(name).is_ok_and(|path| !path.is_root()).then(|| name.to_owned())
}

/// Splits at each `;` outside quotes, and removes the quotes and backslash escapes.
fn parameters(header: &str) -> Vec<String> {
    let (mut parameters, mut current, mut is_quoted) = (Vec::new(), String::new(), false);
    let mut chars = header.chars();
    while let Some(c) = chars.next() {
        match c {
            '"' => is_quoted = !is_quoted,
            '\\' if is_quoted => current.extend(chars.next()),
            ';' if !is_quoted => parameters.push(std::mem::take(&mut current)),
            _ => current.push(c),
        }
    }
    parameters.push(current);
    parameters
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_name_is_taken() {
        for (header, expected) in [
            ("attachment; filename=m.onnx", Some("m.onnx")),
            ("attachment; FileName=\"a; b.onnx\"; size=1", Some("a; b.onnx")),
            ("attachment; filename=e.bin; filename*=UTF-8'fr'%C3%A9.bin", Some("é.bin")),
            ("attachment; filename=\"../../x.bin\"", Some("x.bin")),
            ("attachment; filename=..", None),
            ("attachment; filename=", None),
            ("inline", None),
        ] {
            assert_eq!(file_name(header).as_deref(), expected, "{header}");
        }
    }
}
