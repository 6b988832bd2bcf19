//! `gdn package licenses`.

use gdn_core::Result;
use gdn_core::load::Package;
use gdn_core::model::path::SafePath;
use gdn_core::support::error::Place;
use gdn_core::syntax::encoding::Text;
use serde_json::json;

use crate::context::Context;
use crate::install::Embedded;

const NOTICE_WORDS: [&str; 10] = [
    "license",
    "licence",
    "licenses",
    "unlicense",
    "copying",
    "copyright",
    "notice",
    "notices",
    "thirdpartynotices",
    "ofl",
];
/// Other endings belong to code or pictures, such as an icon called `license.svg`.
const NOTICE_ENDINGS: [&str; 9] =
    ["txt", "md", "markdown", "rst", "mit", "bsd", "apache", "apache2", "lesser"];
const LONGEST_NOTICE: u64 = 4 << 20;

/// Print the licences and notices of every embedded package
///
/// They come from the archives, also where the embed options leave those files out.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn package licenses > THIRD-PARTY-NOTICES.txt
  gdn package licenses --json")]
pub(crate) struct Args {}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        super::read_project(context, |sources, plan, options| {
            let (mut entries, mut lines, mut lacking) = (Vec::new(), Vec::new(), Vec::new());
            for package in &Embedded::read(sources, plan, options)?.0 {
                let notices = notices(package)?;
                lines.push(format!(
                    "==== {} ({})",
                    package.id,
                    package.license.as_deref().unwrap_or("no licence is declared")
                ));
                for (path, text) in &notices {
                    lines.extend([String::new(), format!("---- {path}"), String::new()]);
                    lines.extend(
                        text.trim_end().lines().map(|line| line.replace('\t', "    ").replace('\u{c}', "")),
                    );
                }
                if notices.is_empty() {
                    lines.push("It has no licence file.".to_owned());
                    lacking.push(package.id.to_string());
                }
                lines.push(String::new());
                let notices: Vec<_> = notices
                    .iter()
                    .map(|(path, text)| json!({ "path": path.as_str(), "text": text }))
                    .collect();
                entries.push(json!({
                    "name": package.id.name.as_str(), "version": package.id.version.to_string(),
                    "license": package.license, "notices": notices,
                }));
            }
            context.ui.report(&json!({ "packages": entries, "withoutNotice": lacking }), lines);
            lacking.iter().for_each(|id| context.warnings.push(format!("{id} has no licence file")));
            Ok(())
        })
    }
}

/// Each with its text, those at the root first.
fn notices(package: &Package) -> Result<Vec<(&SafePath, String)>> {
    // npm's way to name a file in place of a licence.
    let named = package.license.as_deref().and_then(|text| text.strip_prefix("SEE LICENSE IN "));
    let mut notices = Vec::new();
    for (path, item) in
        package.tree.files().filter(|(path, _)| is_notice(path) || named == Some(path.as_str()))
    {
        let bytes = package.tree.read(item, LONGEST_NOTICE)?;
        let decoded = Text::decode(&bytes, &Place::default(), gdn_core::Code::SchemaInvalid);
        notices.push((
            path,
            decoded.map_or_else(|_| String::from_utf8_lossy(&bytes).into(), |text| text.content),
        ));
    }
    notices.sort_by_key(|(path, _)| path.as_str().matches('/').count());
    Ok(notices)
}

/// `LICENSE`, `LICENSE-APACHE-2.0`, `MIT-LICENSE.txt`, `app.js.LICENSE.txt`, `LICENSES/MIT.txt` and their like.
fn is_notice(path: &SafePath) -> bool {
    let name = path.file_name().to_lowercase();
    let is_word = |word: &str| NOTICE_WORDS.contains(&word);
    let is_text = name.rsplit_once('.').is_none_or(|(_, ending)| {
        NOTICE_ENDINGS.contains(&ending)
            || is_word(ending)
            || ending.bytes().all(|byte| byte.is_ascii_digit())
    });
    is_text
        && (name.split(['.', '-', '_']).any(is_word)
            || path.parent().file_name().eq_ignore_ascii_case("licenses"))
}
