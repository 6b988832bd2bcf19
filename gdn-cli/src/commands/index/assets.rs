//! `gdn index assets`.

use std::path::PathBuf;

use gdn_core::model::name::PackageId;
use gdn_core::model::url::Url;
use gdn_core::project::config::Config;
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::syntax::escape::url_component;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::context::Context;
use crate::index::Addition;
use crate::interrupt;

/// Gather the files of a release: the archive that a git tag names, and its checksums
///
/// Prints the address that the archive will have. The release workflow runs this.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn index assets build --tag atlas-v0.3.2 --out assets --downloads https://example.org/releases")]
pub(crate) struct Args {
    /// An archive, or a folder of .tgz and .scoda files
    archives: PathBuf,
    /// vVERSION or NAME-vVERSION
    #[arg(long)]
    tag: String,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The address under which each tag has a folder of files
    #[arg(long, value_name = "URL")]
    downloads: String,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (config, downloads) = (context.config_here()?, Url::configured(&self.downloads)?);
        let bytes = self.tagged_archive(&config)?;
        let addition = Addition::read(&bytes, &config)?;
        let (id, stem, sha256) = (&addition.package.id, addition.file_stem(), addition.sha256.to_hex());
        let name = format!("{stem}.{}", addition.extension());
        let checksums = format!("{sha256}  {name}\n");
        let files = [
            fs::Staged::new(&self.out.join(&name), &bytes)?,
            fs::Staged::new(&self.out.join(format!("{stem}.checksums.sha256")), checksums.as_bytes())?,
        ];
        interrupt::commit_together(files)?;
        let segments: Vec<String> = self.tag.split('/').chain([name.as_str()]).map(url_component).collect();
        let url = format!("{}/{}", downloads.to_string().trim_end_matches('/'), segments.join("/"));
        context.ui.status("Gathered", format!("{id} in {}", self.out.display()));
        let report = json!({
            "package": id.name.as_str(), "version": id.version.to_string(),
            "url": url, "sha256": sha256, "size": bytes.len(),
        });
        context.ui.report(&report, [url]);
        Ok(())
    }

    fn tagged_archive(&self, config: &Config) -> Result<Vec<u8>> {
        let mut paths = vec![self.archives.clone()];
        if self.archives.is_dir() {
            paths = fs::list(&self.archives)?;
            paths.retain(|path| path.extension().is_some_and(|kind| kind == "tgz" || kind == "scoda"));
        }
        let (mut found, mut tagged) = (Vec::new(), Vec::new());
        for path in paths {
            let bytes = super::read_archive(&path, config.limits)?;
            let id = Addition::read(&bytes, config)
                .map_err(|error| error.at(&Place::file(path.display())))?
                .package
                .files
                .id;
            found.push(format!("`{}` holds {id}", path.display()));
            tagged.extend(tag_matches(&self.tag, &id).then_some(bytes));
        }
        <[_; 1]>::try_from(tagged).map(|[bytes]| bytes).map_err(|tagged| {
            let how_many = if tagged.is_empty() { "no" } else { "more than one" };
            let message =
                format!("the tag `{}` names {how_many} archive in `{}`", self.tag, self.archives.display());
            let hint =
                "tag the commit `vVERSION` or `NAME-vVERSION`, with the version of the package's manifest";
            Error::new(Code::NotFound, message, hint).with_details(found)
        })
    }
}

/// Returns whether the git `tag` names this version. A scoped name may be written in full, without its scope, or as
/// in a file name.
fn tag_matches(tag: &str, PackageId { name, version, .. }: &PackageId) -> bool {
    let flat = name.as_str().trim_start_matches('@').replace('/', "-");
    tag.strip_suffix(&format!("v{version}")).is_some_and(|prefix| {
        prefix.is_empty()
            || prefix
                .strip_suffix('-')
                .is_some_and(|tag_name| [name.as_str(), name.base(), &flat].contains(&tag_name))
    })
}
