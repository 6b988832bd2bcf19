//! `gdn index add`.

use std::path::PathBuf;

use gdn_core::model::integrity::{Algorithm, Digest, Integrity};
use gdn_core::model::name::PackageName;
use gdn_core::model::url::redacted_url;
use gdn_core::project::manifest::Access;
use gdn_core::support::error::Place;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::context::Context;
use crate::index::{self, Addition, Scratch, Signer};
use crate::tarball::access_of;

/// List a .tgz or a .scoda in an index
///
/// The archive's own manifest gives the name, the version and the requirements.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn index add registry acme-tools-1.0.0.tgz
  gdn index add registry atlas-0.3.2.scoda --url https://example.org/atlas-0.3.2.scoda")]
pub(crate) struct Args {
    /// The index, or its folder
    index: PathBuf,
    /// The archive [default: it is fetched from --url]
    #[arg(required_unless_present = "url")]
    archive: Option<PathBuf>,
    /// Where the archive is served [default: it is copied beside the index]
    #[arg(long)]
    url: Option<String>,
    /// Fail unless the archive has this hash
    #[arg(long, value_name = "HEX")]
    sha256: Option<String>,
    /// List a package that has no scope as @SCOPE/NAME
    #[arg(long)]
    name: Option<String>,
    /// List it although its spec.access is restricted
    #[arg(long, value_parser = ["public"])]
    access: Option<String>,
    /// Make every check, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    signer: Signer,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (config, path) = (context.config_here()?, super::file(&self.index)?);
        let expected = self.sha256.as_deref().map(expected_hash).transpose()?;
        let (bytes, source) = match (&self.archive, self.url.as_deref().unwrap_or_default()) {
            (Some(archive), _) => {
                (super::read_archive(archive, config.limits)?, archive.display().to_string())
            }
            (None, url) => (Scratch::new(context, &config)?.download(url)?, redacted_url(url)),
        };
        let actual = Algorithm::Sha256.digest(&bytes);
        if let Some(expected) = expected.filter(|expected| !expected.accepts(&actual)) {
            return Err(expected.mismatch(source, &actual).with_hint("check the archive, and `--sha256`"));
        }
        let mut addition = Addition::read(&bytes, &config).map_err(|error| error.at(&Place::file(source)))?;
        addition.url = self.url;
        if let Some(name) = &self.name {
            addition.rename(PackageName::parse(name)?)?;
        }
        if self.access.is_none() && access_of(&addition.package, config.limits) == Some(Access::Restricted) {
            let message = format!(
                "{} is marked `restricted` in `spec.access` or `publishConfig`, but a static index cannot restrict a package",
                addition.package.id
            );
            let hint =
                "publish it to a server, or pass `--access public` to give it to every reader of the index";
            return Err(Error::new(Code::Usage, message, hint));
        }
        let key = self.signer.given(context, &path)?;
        let is_new = index::add(context, &config, &path, &addition, key.as_ref(), self.dry_run)?;
        let id = &addition.package.id;
        let report = json!({
            "name": id.name.as_str(), "version": id.version.to_string(),
            "sha256": addition.sha256.to_hex(), "changed": is_new,
        });
        context.ui.report(&report, []);
        Ok(())
    }
}

fn expected_hash(hex: &str) -> Result<Integrity> {
    let invalid =
        || Error::new(Code::Usage, format!("`{hex}` is not a sha256"), "give 64 hexadecimal digits");
    Digest::from_hex(Algorithm::Sha256, hex).map(Integrity::from).ok_or_else(invalid)
}
