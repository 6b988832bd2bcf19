//! Adds an archive to an index. The archive is in place before the index names it.

use std::path::Path;

use gdn_core::archive::{Container, unpack_unpinned};
use gdn_core::model::integrity::{Algorithm, Digest};
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::model::scoda::parse_scoda_version;
use gdn_core::model::url::{Url, redacted_url};
use gdn_core::package::Package;
use gdn_core::project::config::{Config, Location};
use gdn_core::support::fs;
use gdn_core::support::time::Timestamp;
use gdn_core::support::warning::{Warning, Warnings};
use gdn_core::{Code, Error, Result};
use serde_json::{Map, Value, json};

use super::draft::Draft;
use super::hub;
use super::secret_key::SecretKey;
use super::signer::Signer;
use crate::client::Archive;
use crate::client::index::entry::{address, text};
use crate::context::Context;
use crate::tarball::{Tarball, check_no_path_or_url_dependency};

/// An archive that has passed the checks of an install.
pub(crate) struct Addition<'a> {
    pub(crate) package: Package,
    pub(crate) sha256: Digest,
    /// The URL where it is served. If `None`, the archive is copied beside the index.
    pub(crate) url: Option<String>,
    bytes: &'a [u8],
    container: Container,
}

/// Publishes `tarball` to the local index at `index_path`. It prints a status line, but no report.
pub(crate) fn publish(
    context: &Context,
    config: &Config,
    index_path: &Path,
    tarball: &Tarball,
    dry_run: bool,
) -> Result<()> {
    let mut addition = Addition::read(&tarball.bytes, config)?;
    addition.rename(tarball.package.id.name.clone())?;
    let key = Signer::default().given(context, index_path)?;
    add(context, config, index_path, &addition, key.as_ref(), dry_run).map(drop)
}

/// Adds an archive to the index at `path`, and returns whether the index changed. Adding the same archive again can
/// change its URL.
pub(crate) fn add(
    context: &Context,
    config: &Config,
    path: &Path,
    addition: &Addition<'_>,
    key: Option<&SecretKey>,
    dry_run: bool,
) -> Result<bool> {
    let id = &addition.package.id;
    let mut draft = Draft::open(context, path, config.limits)?;
    let is_dangling =
        |url: &&String| !url.contains(':') && !fs::parent(path).join(url.trim_start_matches('/')).exists();
    if let Some(url) = addition.url.as_ref().filter(is_dangling) {
        context.warnings.push(
            Warning::OtherClient,
            format!("`{url}` has no `https://`, and names no file in the index's folder"),
        );
    }
    if let Some(version) = draft.key_of(id)? {
        let entry = draft.versions(&id.name)?.get(&version);
        addition.check_existing_entry(context, config, path, &entry, dry_run)?;
        return amend(context, draft, addition, &version, key, dry_run);
    }
    let url = addition.url.clone().unwrap_or_else(|| addition.unused_file_name(fs::parent(path)));
    check_address(&url)?;
    addition.list(&mut draft, &url, Timestamp::for_output(&context.env)?, &context.warnings)?;
    draft.check_key(key)?;
    if dry_run {
        context.ui.status("Would add", format!("{id} to {}", path.display()));
        return Ok(true);
    }
    let copy = Some(fs::parent(path).join(&url)).filter(|copy| addition.url.is_none() && !copy.exists());
    copy.iter().try_for_each(|copy| fs::write(copy, addition.bytes))?;
    draft.save(context, key).inspect_err(|_| _ = copy.as_deref().map(fs::remove))?;
    context.ui.status("Added", format!("{id} to {}", path.display()));
    Ok(true)
}

/// Updates the existing entry `version`: sets its new URL, and adds any missing fields that SCODA's client needs.
fn amend(
    context: &Context,
    mut draft: Draft,
    addition: &Addition<'_>,
    version: &str,
    key: Option<&SecretKey>,
    dry_run: bool,
) -> Result<bool> {
    let id = &addition.package.id;
    let entry = draft.versions(&id.name)?.get(version);
    let new_url = addition.url.as_ref().filter(|&url| Some(url) != address(&entry).as_ref());
    if let Some(url) = new_url {
        check_address(url)?;
        draft.set_address(id, version, url)?;
    }
    let entry = draft.versions(&id.name)?.get(version);
    let missing = match entry["download_url"] {
        Value::Null => hub::fields(&draft.root, &entry, &addition.package, &context.warnings),
        _ => Map::new(),
    };
    let (verb, what) = match new_url {
        Some(url) => (if dry_run { "Would move" } else { "Moved" }, format!("{id} to {url}")),
        None if missing.is_empty() => {
            context.ui.status("Unchanged", format!("{id} is in {} already", draft.path.display()));
            return Ok(false);
        }
        None => (if dry_run { "Would update" } else { "Updated" }, format!("{id} for SCODA's own client")),
    };
    for (field, value) in missing {
        draft.entry(id, version)?.set(&field, value, |_| false);
    }
    if !dry_run {
        draft.save(context, key)?;
    }
    context.ui.status(verb, what);
    Ok(true)
}

/// Fails unless readers can follow `url` from wherever the index is served.
fn check_address(url: &str) -> Result<()> {
    let base = Url::configured("http://localhost/")?;
    let why = match base.join(url) {
        Some(full) if full.user_info().is_some() => "holds credentials",
        Some(_) if !url.trim().is_empty() => return Ok(()),
        _ => "is neither an `https:` or `http:` URL nor relative to the index",
    };
    let message = format!("the address `{}` {why}", redacted_url(url));
    Err(Error::new(Code::Usage, message, "give the address that every reader can fetch"))
}

impl<'a> Addition<'a> {
    pub(crate) fn read(bytes: &'a [u8], config: &Config) -> Result<Self> {
        let unpacked =
            unpack_unpinned(std::io::Cursor::new(&bytes), None, &std::env::temp_dir(), config.limits)?;
        let container = unpacked.container.unwrap_or(Container::Tgz);
        let package =
            Package::from_registry_archive(unpacked, &Algorithm::Sha512.digest(bytes), None, config.limits)?;
        check_no_path_or_url_dependency(&package)?;
        Ok(Self { package, sha256: Algorithm::Sha256.digest(bytes), url: None, bytes, container })
    }

    /// Sets the name to list the package under. It may only add a scope to the name in the manifest.
    pub(crate) fn rename(&mut self, name: PackageName) -> Result<()> {
        let current_name = &mut self.package.files.id.name;
        if !name.accepts(current_name) {
            let message = format!("the archive holds `{current_name}`, which cannot be listed as `{name}`");
            return Err(Error::new(
                Code::Usage,
                message,
                "`--name` can only put a scope before a plain name",
            ));
        }
        *current_name = name;
        Ok(())
    }

    fn list(&self, draft: &mut Draft, url: &str, now: Timestamp, warnings: &Warnings) -> Result<()> {
        let (PackageId { name, version, .. }, description) = (&self.package.id, &self.package.description);
        let mut entry = self.entry(url, now);
        for (key, value) in hub::fields(&draft.root, &entry, &self.package, warnings) {
            entry[key] = value;
        }
        let is_higher = |key: &str| parse_scoda_version(key).is_ok_and(|other| other > *version);
        let key = version.to_string();
        draft.versions(name)?.set(&key, entry, is_higher);
        let is_latest = draft.raise_latest(&self.package.id, &key)?;
        let package = draft.package(name)?;
        if let Some(description) = description
            && (is_latest || package.get("description").is_null())
        {
            package.set("description", &**description, |_| true);
        }
        Ok(())
    }

    fn entry(&self, url: &str, now: Timestamp) -> Value {
        let range = |requirement: &Requirement| match &requirement.spec {
            // SCODA has no tags, so `latest` is not a valid range there.
            Spec::Bare if self.container == Container::Zip => "*".to_owned(),
            _ => requirement.written(),
        };
        let requirements = self.package.requirements.iter().filter(|need| need.spec != Spec::Bundled);
        let requires = requirements.map(
            |need| json!({ "name": need.name.as_str(), "range": range(need), "required": !need.optional }),
        );
        json!({
            "url": url, "sha256": self.sha256.to_hex(), "size": self.bytes.len(),
            "content_type": if self.container == Container::Zip { "application/zip" } else { "application/gzip" },
            "published_at": now.to_string(), "yanked": false,
            "requires": requires.collect::<Vec<_>>(), "provides": self.package.provides,
        })
    }

    /// Returns `scope-name-version`, with `_` for `+`, since some file hosts rewrite a `+` in a file name.
    pub(crate) fn file_stem(&self) -> String {
        self.package.id.file_stem().replace('+', "_")
    }

    pub(crate) fn extension(&self) -> &'static str {
        if self.container == Container::Zip { "scoda" } else { "tgz" }
    }

    /// Returns a file name for the archive in `folder`. If a different file has the usual name, part of the hash is
    /// appended: `@a/b-c` and `@a-b/c` have the same stem.
    fn unused_file_name(&self, folder: &Path) -> String {
        let (stem, extension) = (self.file_stem(), self.extension());
        let plain = format!("{stem}.{extension}");
        let path = folder.join(&plain);
        if path.symlink_metadata().is_err() || std::fs::read(&path).is_ok_and(|other| other == self.bytes) {
            return plain;
        }
        format!("{stem}-{}.{extension}", &self.sha256.to_hex()[..16])
    }

    /// Fails unless the existing `entry` has this archive's hash. Restores the file beside the index if it is missing.
    fn check_existing_entry(
        &self,
        context: &Context,
        config: &Config,
        index: &Path,
        entry: &Value,
        dry_run: bool,
    ) -> Result<()> {
        let (id, sha256) = (&self.package.id, self.sha256.to_hex());
        let listed = text(entry, &["sha256"]).filter(|hex| !hex.is_empty()).ok_or_else(|| {
            let hint = format!("if this is its archive, write the sha256 {sha256} into the entry");
            Error::new(Code::Rejected, format!("the index has {id} with no `sha256`"), hint)
        })?;
        if !listed.eq_ignore_ascii_case(&sha256) {
            let hint = "a listed version never changes: give this archive a new version";
            return Err(Error::new(Code::Rejected, format!("the index has {id} with other bytes"), hint)
                .with_details([format!("listed sha256 {listed}"), format!("given  sha256 {sha256}")]));
        }
        let Some(url) = address(entry) else { return Ok(()) };

        let Ok(Location::Path(copy)) = Archive::locate(&url, &Location::Path(index.to_owned()), config)
        else {
            return Ok(());
        };
        if fs::parent(&fs::absolute(&copy)) == fs::parent(&fs::absolute(index)) && self.url.is_none() {
            // A file with other bytes may be another version's, so it is not replaced.
            if std::fs::read(&copy).is_ok_and(|bytes| bytes != self.bytes) {
                let message =
                    format!("`{}` is not the archive that the index lists for {id}", copy.display());
                return Err(Error::new(
                    Code::IntegrityFail,
                    message,
                    "move that file away, and run this again",
                ));
            }
            if !dry_run && !copy.exists() {
                fs::write(&copy, self.bytes)?;
                context.ui.status("Restored", copy.display());
            }
        }
        Ok(())
    }
}
