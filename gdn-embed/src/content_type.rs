//! The built-in table of content types, which covers the files that browsers load.

/// Returns the content type of `path`, or `application/octet-stream` if it is not known.
pub(crate) fn or_default(path: &str) -> &'static str {
    of(path).unwrap_or("application/octet-stream")
}

/// Returns the content type of `path`, if its extension is known.
pub(crate) fn of(path: &str) -> Option<&'static str> {
    // Apple requires this name, which has no extension.
    if path.rsplit('/').next() == Some("apple-app-site-association") {
        return Some("application/json");
    }
    let (_, extension) = path.rsplit_once('.')?;
    let mut buffer = [0; "webmanifest".len()];
    let lower = buffer.get_mut(..extension.len())?;
    lower.copy_from_slice(extension.as_bytes());
    lower.make_ascii_lowercase();
    Some(match &*lower {
        b"html" | b"htm" => "text/html; charset=utf-8",
        b"css" => "text/css; charset=utf-8",
        b"js" | b"mjs" | b"cjs" => "text/javascript; charset=utf-8",
        b"csv" => "text/csv; charset=utf-8",
        b"md" => "text/markdown; charset=utf-8",
        b"vtt" => "text/vtt; charset=utf-8",
        // A browser's developer tools fetch these source files through source maps.
        b"txt" | b"ts" | b"tsx" | b"jsx" | b"scss" | b"less" | b"py" => "text/plain; charset=utf-8",
        b"json" | b"map" => "application/json",
        b"jsonld" => "application/ld+json",
        b"geojson" => "application/geo+json",
        b"webmanifest" => "application/manifest+json",
        b"yaml" | b"yml" => "application/yaml",
        b"toml" => "application/toml",
        // Not every browser supports `application/xslt+xml`, but all accept an XSLT stylesheet as `application/xml`.
        b"xml" | b"xsl" | b"xslt" => "application/xml",
        b"xhtml" => "application/xhtml+xml",
        b"atom" => "application/atom+xml",
        b"rss" => "application/rss+xml",
        b"wasm" => "application/wasm",
        b"pdf" => "application/pdf",
        b"zip" => "application/zip",
        b"gz" | b"tgz" => "application/gzip",
        b"svg" => "image/svg+xml",
        b"png" => "image/png",
        b"apng" => "image/apng",
        b"jpg" | b"jpeg" => "image/jpeg",
        b"gif" => "image/gif",
        b"webp" => "image/webp",
        b"avif" => "image/avif",
        b"jxl" => "image/jxl",
        b"bmp" => "image/bmp",
        b"ico" => "image/x-icon",
        b"woff" => "font/woff",
        b"woff2" => "font/woff2",
        b"ttf" => "font/ttf",
        b"otf" => "font/otf",
        b"eot" => "application/vnd.ms-fontobject",
        b"mp3" => "audio/mpeg",
        b"aac" => "audio/aac",
        b"m4a" => "audio/mp4",
        b"ogg" | b"oga" | b"opus" => "audio/ogg",
        b"wav" => "audio/wav",
        b"flac" => "audio/flac",
        b"mp4" | b"m4v" => "video/mp4",
        b"mov" => "video/quicktime",
        b"m3u8" => "application/vnd.apple.mpegurl",
        b"mpd" => "application/dash+xml",
        b"webm" => "video/webm",
        b"ogv" => "video/ogg",
        b"gltf" => "model/gltf+json",
        b"glb" => "model/gltf-binary",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn media_and_stylesheets_have_their_types() {
        for (path, expected) in [
            ("feed.xsl", "application/xml"),
            ("a.MOV", "video/quicktime"),
            ("a.m4v", "video/mp4"),
            ("a.m3u8", "application/vnd.apple.mpegurl"),
            ("a.mpd", "application/dash+xml"),
            ("a.aac", "audio/aac"),
            ("a.jxl", "image/jxl"),
            ("apple-app-site-association", "application/json"),
            (".well-known/apple-app-site-association", "application/json"),
            ("my-apple-app-site-association", "application/octet-stream"),
        ] {
            assert_eq!(or_default(path), expected, "{path}");
        }
    }
}
