//! `gdn licenses`.

use gdn_core::Result;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::path::SafePath;
use gdn_core::package::Package;
use gdn_core::support::error::Place;
use gdn_core::support::warning::Warning;
use gdn_core::syntax::encoding::Text;
use serde_json::json;

use super::published::published_id;
use crate::context::Context;
use crate::install::{Embedded, ShippedProject};

const NOTICE_WORDS: [&str; 9] =
    ["license", "licence", "licenses", "unlicense", "copying", "copyright", "notice", "notices", "ofl"];
/// Other endings belong to code or pictures, such as an icon called `license.svg`.
const NOTICE_ENDINGS: [&str; 16] = [
    "txt", "md", "markdown", "rst", "adoc", "mit", "bsd", "apache", "apache2", "lesser", "lib", "gpl",
    "lgpl", "mpl", "isc", "zlib",
];
const MAX_NOTICE_SIZE: u64 = 4 << 20;

/// Print the licences and notices of every package that a build may embed or unpack
///
/// They come from the archives, also where the embed options leave those files out. With --workspace, the crates
/// that the workspace depends on are covered too.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn licenses > THIRD-PARTY-NOTICES.txt
  gdn licenses --json")]
pub(crate) struct Args {}

/// The licence of one package.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    /// The name and version that it was published under.
    id: PackageId,
    license: Option<String>,
    notices: Vec<(SafePath, String)>,
    /// Its name in the project, where that is another.
    alias: Option<PackageName>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let mut all = Vec::new();
        for shipped in ShippedProject::read_all(context)? {
            all.extend(entries_of(context, &shipped)?);
        }
        all.sort();
        all.dedup_by(|a, b| (&a.id, &a.license, &a.notices) == (&b.id, &b.license, &b.notices));
        let (mut entries, mut lines, mut lacking) = (Vec::new(), Vec::new(), Vec::new());
        for Entry { id, license, notices, alias } in &all {
            lines.push(format!("==== {id} ({})", license.as_deref().unwrap_or("no licence is declared")));
            for (path, text) in notices {
                lines.extend([String::new(), format!("---- {path}"), String::new()]);
                lines.extend(
                    text.trim_end().lines().map(|line| line.replace('\t', "    ").replace('\u{c}', "")),
                );
            }
            if notices.is_empty() {
                lines.push("It has no licence file.".to_owned());
                lacking.push(id.to_string());
            }
            lines.push(String::new());
            let notices: Vec<_> =
                notices.iter().map(|(path, text)| json!({ "path": path.as_str(), "text": text })).collect();
            entries.push(json!({
                "name": id.name.as_str(), "version": id.version_text(), "alias": alias.as_ref().map(PackageName::as_str),
                "license": license, "notices": notices,
            }));
        }
        context.ui.report(&json!({ "packages": entries, "withoutNotice": lacking }), lines);
        lacking
            .iter()
            .for_each(|id| context.warnings.push(Warning::NoLicence, format!("{id} has no licence file")));
        Ok(())
    }
}

fn entries_of(context: &Context, shipped: &ShippedProject) -> Result<Vec<Entry>> {
    let (selector, sources, mut entries) = (shipped.selector()?, shipped.sources(context)?, Vec::new());
    for package in Embedded::read(&sources, &selector, |name| selector.uses(name))?.packages {
        let (name, mut notices) = (&package.id.name, notices(&package)?);
        let variants = selector.plan.variants(name);
        for variant in variants.iter().skip(1) {
            let mut more = self::notices(&sources.package(variant)?)?;
            more.retain(|(_, text)| notices.iter().all(|(_, known)| known.lines().ne(text.lines())));
            notices.extend(more);
        }
        let locked = selector.plan.locked(name);
        let published = locked
            .and_then(|locked| published_id(selector.plan, locked, Some(&package), shipped.config.limits));
        let id = published.unwrap_or_else(|| package.id.clone());
        let alias = Some(name.clone()).filter(|name| *name != id.name);
        entries.push(Entry { id, license: package.license, notices, alias });
    }
    Ok(entries)
}

/// Returns each licence file with its text, those at the root first.
fn notices(package: &Package) -> Result<Vec<(SafePath, String)>> {
    // npm's way to name a file in place of a licence.
    let named = package
        .license
        .as_deref()
        .and_then(|text| SafePath::parse(text.strip_prefix("SEE LICENSE IN ")?).ok());
    let mut notices = Vec::new();
    for (path, item) in
        package.tree.files().filter(|(path, _)| is_notice(path) || named.as_ref() == Some(path))
    {
        let bytes = package.tree.read(item, MAX_NOTICE_SIZE)?;
        let decoded = Text::decode(&bytes, &Place::default(), gdn_core::Code::SchemaInvalid);
        notices.push((
            path.clone(),
            decoded.map_or_else(|_| String::from_utf8_lossy(&bytes).into(), |text| text.content),
        ));
    }
    notices.sort_by_key(|(path, _)| path.as_str().matches('/').count());
    Ok(notices)
}

/// Returns whether a path is a licence or a notice, such as `LICENSE`, `LICENSE-APACHE-2.0`, `MIT-LICENSE.txt`,
/// `app.js.LICENSE.txt` or `LICENSES/MIT.txt`.
fn is_notice(path: &SafePath) -> bool {
    let name = path.file_name().to_lowercase();
    let is_word = |word: &str| {
        NOTICE_WORDS.contains(&word) || word.contains("partylicen") || word.contains("partynotice")
    };
    let is_text = name.rsplit_once('.').is_none_or(|(_, ending)| {
        NOTICE_ENDINGS.contains(&ending)
            || is_word(ending)
            || ending.bytes().all(|byte| byte.is_ascii_digit())
    });
    is_text
        && (name.split(|c: char| !c.is_alphabetic()).any(is_word)
            || path.parent().file_name().eq_ignore_ascii_case("licenses"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notices_are_told_from_code_by_their_names() {
        let is_notice = |path| is_notice(&SafePath::parse(path).unwrap());
        for path in [
            "COPYING.LIB",
            "COPYING3",
            "MIT License.txt",
            "ThirdPartyNoticeText.txt",
            "a/3rdpartylicenses.txt",
        ] {
            assert!(is_notice(path), "{path}");
        }
        for path in ["license.svg", "notice.js", "noticeboard.md"] {
            assert!(!is_notice(path), "{path}");
        }
    }
}
