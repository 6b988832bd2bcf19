//! Finds the hash that a publisher's checksum file gives a variant.

use gdn_core::model::integrity::Digest;
use gdn_core::model::source::Source;
use gdn_core::model::url::Url;
use gdn_core::project::download::Variant;
use gdn_core::support::error::Place;
use gdn_core::syntax::escape::percent_decoded;
use gdn_core::{Code, Error, Result};

use super::checksums::{self, NoChecksum};

/// Returns the hash that the checksum file with this `text` gives `variant`.
pub(super) fn checksum(text: &str, variant: &Variant) -> Result<Digest> {
    let path = match &variant.source {
        Source::Url(url) => Url::parse(url).map(|url| percent_decoded(url.path())).unwrap_or_default(),
        Source::File(path) => path.clone(),
    };
    checksums::find(text, &path).map_err(|why| {
        let (finding, hint) = match why {
            NoChecksum::NotListed => (
                "no line with a SHA-256 or SHA-512",
                "check the variant's name against that file, whose lines must be as `sha256sum` writes them",
            ),
            NoChecksum::Ambiguous => ("several hashes", "name a checksum file that is for this file alone"),
        };
        let message = format!("the checksum file has {finding} for `{}`", variant.source);
        let first_lines = text.lines().take(8).map(|line| line.chars().take(200).collect::<String>());
        let error = Error::new(Code::IntegrityFail, message, format!("{hint}; nothing was pinned"))
            .with_details(first_lines);
        error.at(&variant.checksums.as_ref().map(Place::file).unwrap_or_default())
    })
}
