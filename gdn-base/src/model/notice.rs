//! Tells by its path whether a file is a licence or a notice.
//!
//! A doubtful name counts as a match: an extra file is harmless, while a missing one may violate a licence.

use crate::model::path::SafePath;

/// The kind of a legal file in a package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// It is a licence, or a notice that must be passed on.
    License,
    /// It accompanies a licence but is not one, such as `PATENTS`.
    Supplement,
}

/// These count anywhere in a name, as in `3rdpartylicenses.txt`.
const LICENSE_PARTS: [&str; 6] = ["licens", "licenc", "copying", "copyright", "partynotice", "legalnotice"];
/// These count only as whole words.
const LICENSE_WORDS: [&str; 4] = ["legal", "eula", "ofl", "copyleft"];
/// These make a licence only as the first word. `release-notice.md` is listed, but is none.
const NOTICE_WORDS: [&str; 2] = ["notice", "notices"];
const SUPPLEMENT_WORDS: [&str; 7] =
    ["patent", "patents", "credits", "attribution", "attributions", "acknowledgements", "acknowledgments"];
/// A file may be named after one of these licences alone, as `GPLv2.txt` and `FTL.TXT` are.
const LICENSE_NAMES: [&str; 10] =
    ["gpl", "lgpl", "agpl", "gfdl", "mit", "isc", "ftl", "ufl", "artistic", "wtfpl"];
/// Licence names that also have other meanings. They count only with a version, as in `Apache-2.0.txt`.
const AMBIGUOUS_NAMES: [&str; 9] = ["apache", "bsd", "bsl", "cc", "cddl", "epl", "eupl", "fdl", "mpl"];
/// Words that may follow the name of a licence, as in `GPL-2.0-or-later`.
const QUALIFIERS: [&str; 9] = ["v", "only", "or", "later", "clause", "by", "sa", "nc", "nd"];
const DOCUMENT_EXTENSIONS: [&str; 26] = [
    "txt", "text", "md", "markdown", "rst", "adoc", "asciidoc", "html", "htm", "rtf", "pdf", "doc", "docx",
    "odt", "terms", "readme", "lesser", "lib", "zlib", "runtime", "rdoc", "pod", "textile", "org", "mkd",
    "mdown",
];
/// Extensions of images, code, backups and sidecar files. Such a file does not count.
const IGNORED_EXTENSIONS: [&str; 17] = [
    "svg", "png", "jpg", "gif", "ico", "js", "mjs", "cjs", "ts", "css", "map", "meta", "asc", "sig", "orig",
    "bak", "pyc",
];

impl Notice {
    /// Returns the kind of the file at `path`, or `None` for any other file.
    pub fn at(path: &SafePath) -> Option<Self> {
        let name = path.file_name();
        let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension).to_ascii_lowercase();
        // The licence of libjpeg is a part of its README.
        if name == "README.ijg" || is_license_of_library(name) {
            return Some(Self::License);
        }
        if name.ends_with('~') || name.starts_with("._") || IGNORED_EXTENSIONS.contains(&extension.as_str()) {
            return None;
        }
        // After an upper-case name, almost any extension is accepted: `COPYING.MINPACK`, `LICENSE.libsodium`.
        let stem = name.split('.').next().unwrap_or_default();
        // No source file has a long extension with capitals, as `License.OpenSSL` does.
        let ends_in_name = extension.len() > 3 && !name.ends_with(&extension);
        if (!stem.contains(char::is_lowercase) || ends_in_name) && kind_of(stem) == Some(Self::License) {
            return Some(Self::License);
        }
        if !stem.contains(char::is_lowercase)
            && words(stem).iter().any(|word| NOTICE_WORDS.contains(&word.as_str()))
        {
            return Some(Self::Supplement);
        }
        // Tools list the licences of bundled code in files such as `third-party-licenses.json`.
        if ["json", "xml"].contains(&extension.as_str()) {
            let is_plural = |word: String| ["licenses", "licences", "notices"].contains(&word.as_str());
            return words(stem).pop().is_some_and(is_plural).then_some(Self::Supplement);
        }
        if !is_document_extension(&extension) {
            return None;
        }
        if path.parent().as_str().split('/').any(is_license_folder) || is_named_after_license(name) {
            return Some(Self::License);
        }
        kind_of(name)
    }
}

/// Returns whether the notice at `path` is for other people's code that the package bundles, as
/// `third_party/zlib/LICENSE` and `ThirdPartyNotices.txt` are.
pub fn is_for_bundled_code(path: &SafePath) -> bool {
    const FOLDERS: [&str; 7] = ["nodemodules", "vendor", "vendored", "deps", "extern", "external", "contrib"];
    path.as_str()
        .split('/')
        .map(|name| words(name).concat())
        .any(|letters| FOLDERS.contains(&letters.as_str()) || letters.contains("rdparty"))
}

/// Returns whether `name` is like `LICENSE.chart.js`, where the extension is a part of a library's name.
fn is_license_of_library(name: &str) -> bool {
    let rest = name.strip_prefix("LICENSE").and_then(|rest| rest.strip_prefix(['.', '-', '_']));
    rest.is_some_and(|rest| rest.ends_with(".js") || rest.ends_with(".css"))
}

fn kind_of(name: &str) -> Option<Notice> {
    let (lower, words) = (name.to_ascii_lowercase(), words(name));
    let has_word = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let is_notice = words.first().is_some_and(|word| NOTICE_WORDS.contains(&word.as_str()));
    if LICENSE_PARTS.iter().any(|part| lower.contains(part)) || has_word(&LICENSE_WORDS) || is_notice {
        return Some(Notice::License);
    }
    let letters = words.concat();
    let is_third_party_list = letters.starts_with("thirdparty") || letters.starts_with("rdparty");
    // REUSE lists in this file which licence each file has.
    let is_dep5 = lower.starts_with("dep5");
    (has_word(&SUPPLEMENT_WORDS) || has_word(&NOTICE_WORDS) || is_third_party_list || is_dep5)
        .then_some(Notice::Supplement)
}

/// Returns whether a document may have this extension. Code and data, such as `license.py`, have other ones.
fn is_document_extension(extension: &str) -> bool {
    let first_word = words(extension).into_iter().next().unwrap_or_default();
    let license = first_word.trim_end_matches('v');
    // In `GPL-2.0-only`, the text after the dot is part of the version, not an extension.
    !extension.starts_with(char::is_alphabetic)
        || DOCUMENT_EXTENSIONS.contains(&extension)
        || extension != "cc" && (LICENSE_NAMES.contains(&license) || AMBIGUOUS_NAMES.contains(&license))
        || kind_of(extension).is_some()
}

/// Returns whether `name` is like `LICENSES`, `third_party_licenses`, `license_files` or `legal`.
fn is_license_folder(name: &str) -> bool {
    let words = words(name);
    let last = words.iter().rfind(|word| !["files", "texts"].contains(&word.as_str()));
    last.is_some_and(|word| {
        ["license", "licence", "legal", "notices"].contains(&word.as_str())
            || word.ends_with("licenses")
            || word.ends_with("licences")
    })
}

fn is_named_after_license(name: &str) -> bool {
    let words = words(name);
    let Some((first, rest)) = words.split_first() else { return false };
    let (first, has_version) = (first.trim_end_matches('v'), name.contains(|c: char| c.is_ascii_digit()));
    (LICENSE_NAMES.contains(&first) || has_version && AMBIGUOUS_NAMES.contains(&first))
        && rest
            .iter()
            .all(|word| QUALIFIERS.contains(&word.as_str()) || DOCUMENT_EXTENSIONS.contains(&word.as_str()))
}

/// Returns the words of `name` in lower case. It splits at characters other than letters, and at camelCase boundaries.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_lowercase = false;
    for c in name.chars() {
        if follows_lowercase && c.is_uppercase() {
            spaced.push(' ');
        }
        follows_lowercase = c.is_lowercase();
        spaced.push(if c.is_alphabetic() { c.to_ascii_lowercase() } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_kind(paths: &str, expected: Option<Notice>) {
        for path in paths.split_whitespace() {
            assert_eq!(Notice::at(&SafePath::parse(path).unwrap()), expected, "{path}");
        }
    }

    #[test]
    fn licences_are_found_under_the_names_that_packages_give_them() {
        let paths = "LICENSE license.md Licence UNLICENSE LICENSE-APACHE-2.0 MIT-LICENSE.txt LICENSE_FOXIT license.terms
            LICENSE.BSD-3-Clause license.bsd-3-clause LICENSE.libsodium LICENSES.chromium.html LICENSE.rtf LICENSE.pdf
            LICENSE-3RD-PARTY.txt LicenseRef-PdfiumThirdParty.txt README.licensing logo.svg.license
            COPYING3 COPYING.LIB COPYING.GPLv2 copying.gplv2 COPYING.LGPLv2.1 COPYING.MPL2 COPYING.MINPACK
            COPYING-CMAKE-SCRIPTS COPYING.GPL-2.0-or-later debian/copyright CopyrightMINPACK.txt
            NOTICE ThirdPartyNoticeText.txt THIRDPARTYNOTICES.txt a/3rdpartylicenses.txt EULA.txt
            app.js.LICENSE.txt app.js.LEGAL.txt OFL.txt UFL.txt docs/FTL.TXT docs/GPLv2.TXT gpl-3.0.txt Apache-2.0.txt
            CC0-1.0.txt LICENSES/MIT.txt LICENSES/Zlib licenses/GPL-2.0-only a/BUILD_LICENSES/zlib.txt
            a.dist-info/license_files/AUTHORS legal/java.base/icu.md License.OpenSSL license.rdoc
            licenses/LICENSE.chart.js README.ijg";
        assert_kind(paths, Some(Notice::License));
        assert_kind(
            "PATENTS CREDITS .reuse/dep5 THIRD-PARTY.txt Acknowledgements.md third-party-licenses.json
            docs/release-notice.md OSS_NOTICE.libfoo",
            Some(Notice::Supplement),
        );
    }

    #[test]
    fn code_pictures_and_other_documents_are_not() {
        let paths = "license.svg LICENSE.svg LICENSE.md.meta LICENSE~ ._LICENSE notice.js notice.vue license.py
            license.cc license.d.ts licenses/index.js licenses/MIT.json noticeboard.md illegal.txt README.md AUTHORS
            haarcascade_license_plate.xml flac_dsp_gpl.asm RELICENSE/someone.md apache.md zlib.txt mit-scheme.md
            third_party/README.md License.java license.R LICENSE.js license.min.js license.json";
        assert_kind(paths, None);
    }
}
