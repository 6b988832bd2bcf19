//! `gdn sources`. Packagers commit and hash its output, so the same lockfile must always give the same bytes.

use std::collections::BTreeMap;

use gdn_core::Result;
use gdn_core::model::integrity::Digest;
use gdn_core::model::source::{PLACEHOLDERS, Source};
use gdn_core::model::url::Url;
use gdn_core::project::lockfile::Locked;
use gdn_core::supply::vendor;
use gdn_core::support::warning::{Warning, Warnings};
use serde_json::{Value, json};

use super::fetch::SelectedLockfiles;
use super::uri::strict_uri;
use crate::context::Context;
use crate::install::warn_if_hard_to_fetch;

/// Longer file names are shortened. Nix's store allows 211 bytes.
const MAX_NAME_LEN: usize = 200;

/// Print the address and the hash of every archive that is not local, for a packager's own fetcher
///
/// It downloads no archive. With --workspace, the crates that the workspace depends on are covered too, and Cargo
/// fetches those that it lacks.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn sources --workspace > gdn-sources.json
  gdn sources --format flatpak > gdn-sources.json")]
pub(crate) struct Args {
    /// The form of the list
    #[arg(long, value_enum, default_value_t = Format::Json)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// `{ name, url, hash }`, with `urls` for several addresses, as nixpkgs' fetchurl takes it
    Json,
    /// Sources for flatpak-builder, which land in gdn-vendor/
    Flatpak,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let selected = SelectedLockfiles::new(context)?;
        let mut by_name: BTreeMap<String, (Vec<String>, &Digest)> = BTreeMap::new();
        for (project, _, lockfile) in &selected.lockfiles {
            context.begin_project(&project.warns_as);
            for locked in lockfile.pins() {
                let urls = public_addresses(locked, &context.warnings)
                    .map_err(|error| error.in_package(&locked.id))?;
                if urls.is_empty() {
                    continue;
                }
                warn_if_hard_to_fetch(locked, &context.warnings);
                // If several lockfiles pin the archive, the URLs that sort first win. The order of the lockfiles would
                // not be reproducible, since it depends on where Cargo keeps crates.
                let source = (urls, &locked.integrity.digests()[0]);
                let known = by_name.entry(file_name(locked)).or_insert_with(|| source.clone());
                if source.0 < known.0 {
                    *known = source;
                }
            }
        }
        let entry = |(name, (urls, hash)): (String, (Vec<String>, &Digest))| match (self.format, &urls[..]) {
            (Format::Json, [url]) => json!({ "name": name, "url": url, "hash": hash.to_string() }),
            (Format::Json, _) => json!({ "name": name, "urls": urls, "hash": hash.to_string() }),
            (Format::Flatpak, _) => {
                let mut source = json!({
                    "type": "file", "url": urls[0], "sha512": hash.to_hex(), "dest": vendor::FOLDER_NAME, "dest-filename": name,
                });
                if urls.len() > 1 {
                    source["mirror-urls"] = json!(urls[1..]);
                }
                source
            }
        };
        context.ui.json(&by_name.into_iter().map(entry).collect::<Value>());
        Ok(())
    }
}

/// Returns the archive's name in a vendor folder, changed where Nix's store would refuse it. Builds match by hash.
fn file_name(locked: &Locked) -> String {
    let name = vendor::file_name(locked).replace('~', "_");
    // Keeps the end of the name, since the hash there makes it unique.
    name[name.len().saturating_sub(MAX_NAME_LEN)..].trim_start_matches(['.', '-']).to_owned()
}

/// Returns each URL of `locked` as a packager's fetcher takes it, and warns of one that needs a credential.
fn public_addresses(locked: &Locked, warnings: &Warnings) -> Result<Vec<String>> {
    let mut urls = Vec::new();
    for address in locked.addresses() {
        let Source::Url(written) = address else { continue };
        let url = Url::configured(written)?;
        if url.user_info().is_some() || PLACEHOLDERS.iter().any(|mark| written.contains(mark)) {
            warnings.push_about(
                Warning::MissingCredential,
                &locked.id.name,
                format!("{} needs a credential, which your fetcher must send by itself", locked.id),
            );
        }
        urls.push(public_address(&url));
    }
    Ok(urls)
}

/// Returns `url` without credentials, and with every character escaped that RFC 3986 does not allow.
fn public_address(url: &Url) -> String {
    let target = url.target();
    let (path, query) = target.split_once('?').unwrap_or((&target, ""));
    let is_public = |pair: &&str| !PLACEHOLDERS.iter().any(|mark| pair.ends_with(&format!("={mark}")));
    let query = query.split('&').filter(is_public).collect::<Vec<_>>().join("&");
    strict_uri(&format!("{}{path}{}{query}", url.origin(), if query.is_empty() { "" } else { "?" }))
}
