//! Verifies every entry of an index against the file that it names.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use gdn_core::model::integrity::Integrity;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::requirement::Requirement;
use gdn_core::model::scoda::parse_scoda_version;
use gdn_core::model::source::Source;
use gdn_core::model::url::redacted_url;
use gdn_core::package::Package;
use gdn_core::project::config::{Config, Location};
use gdn_core::supply::ArchiveRequest;
use gdn_core::supply::Supply;
use gdn_core::supply::http::{Http, Request};
use gdn_core::supply::store::{Store, VerifiedArchive};
use gdn_core::supply::transport::Method;
use gdn_core::support::error::{Faults, IoContext};
use gdn_core::support::{fs, parallel};
use gdn_core::{Code, Error, Result, archive};
use serde_json::Value;

use crate::client::index::entry;
use crate::client::index::read::Index;
use crate::client::{Archive, offline_error};
use crate::context::Context;
use crate::temporary::TempFolder;

const HINT: &str = "put the right file back, give its address with `gdn index add --url`, or delete the entry from the index";

/// Fetches into a temporary store, since a copy in the user's store would hide what the host serves now.
pub(crate) struct Scratch<'a> {
    supply: Supply<'a>,
    http: Http<'a>,
    folder: TempFolder,
}

/// Returns the number of versions checked, or every error that was found.
pub(crate) fn audit(context: &Context, config: &Config, index: &Index) -> Result<usize> {
    let (mut faults, mut entries) = (Faults::default(), Vec::new());
    for name in index.names() {
        entries.extend(
            faults
                .record(versions(index, name).map_err(|error| error.in_package(name)))
                .into_iter()
                .flatten(),
        );
    }
    faults.record(index.serial());
    let (scratch, is_down) = (Scratch::new(context, config)?, AtomicBool::new(false));
    let outcomes = parallel::map(&entries, parallel::REQUESTS, |(id, listed)| {
        // After a network failure the rest are skipped, since a timeout for every version could take hours.
        if is_down.load(Ordering::Relaxed) {
            return Ok(());
        }
        check(&scratch, config, index, id, listed).map_err(|error| {
            is_down.fetch_or(matches!(error.code(), Code::Network | Code::Offline), Ordering::Relaxed);
            if matches!(error.code(), Code::NotFound | Code::IntegrityFail) {
                error.with_hint(HINT)
            } else {
                error
            }
            .in_package(id)
        })
    });
    faults.record(Faults::collect(outcomes));
    faults.finish().map(|()| entries.len()).map_err(|error| error.at(&index.place()))
}

impl<'a> Scratch<'a> {
    pub(crate) fn new(context: &'a Context, config: &'a Config) -> Result<Self> {
        let folder = TempFolder::new_in(&std::env::temp_dir())?;
        let supply = context.supply_with(config, Store::new([folder.path().to_owned()]), Path::new(""));
        Ok(Self { supply, http: context.http(config), folder })
    }

    /// Returns the bytes at `url`.
    pub(crate) fn download(&self, url: &str) -> Result<Vec<u8>> {
        if self.http.config().is_offline() {
            return Err(self.offline(url));
        }
        let request = Request::new(Method::Get, url, None);
        let download = self.http.download(
            &request,
            self.http.config().limits,
            &Store::new([self.folder.path().to_owned()]),
            &|_, _| {},
        )?;
        let file = download.into_file(None)?.0;
        let mut bytes = Vec::new();
        std::io::copy(&mut file.reader()?, &mut bytes).io_context("read", self.folder.path())?;
        Ok(bytes)
    }

    fn offline(&self, url: &str) -> Error {
        offline_error(self.http.config(), format!("`{}` must be fetched", redacted_url(url)))
    }

    /// Returns the file at `location`, if it has that hash and size.
    fn fetch_verified(
        &self,
        id: &PackageId,
        location: &Location,
        hash: &Integrity,
        size: Option<u64>,
    ) -> Result<VerifiedArchive> {
        let source = match location {
            Location::Url(url) => Source::Url(url.clone()),
            Location::Path(path) => Source::File(fs::absolute(path).display().to_string()),
        };
        let file = self
            .supply
            .fetch_by_hash(ArchiveRequest::package(id, &source), hash)?
            .ok_or_else(|| self.offline(&location.to_string()))?;
        // The open file stays readable. Deleting it now keeps a large index from filling the disk.
        _ = std::fs::remove_file(file.path());
        match (file.size()?, size) {
            (actual, Some(size)) if actual != size => {
                let message = format!("`{source}` has {actual} bytes, but the index says {size}");
                Err(Error::new(Code::IntegrityFail, message, HINT))
            }
            _ => Ok(file),
        }
    }
}

fn versions(index: &Index, name: &str) -> Result<Vec<(PackageId, Value)>> {
    let (package, name) = (index.package(name)?, PackageName::parse(name)?);
    let listed = package["versions"].as_object().into_iter().flatten();
    let entries = Faults::collect(listed.map(|(version, listed)| {
        Ok((PackageId::new(name.clone(), parse_scoda_version(version)?), listed.clone()))
    }))?;
    let invalid = |message: String| Err(Error::new(Code::SchemaInvalid, message, "correct the index"));
    let mut seen = BTreeSet::new();
    for (PackageId { version, .. }, _) in &entries {
        if !seen.insert((version.major, version.minor, version.patch, &version.pre)) {
            return invalid(format!("{version} is listed twice"));
        }
    }
    match entry::text(&package, &["latest"]) {
        Some(latest)
            if !parse_scoda_version(&latest)
                .is_ok_and(|latest| entries.iter().any(|(id, _)| id.version == latest)) =>
        {
            invalid(format!("`latest` is {latest}, which is not listed"))
        }
        _ => Ok(entries),
    }
}

fn check(
    scratch: &Scratch<'_>,
    config: &Config,
    index: &Index,
    id: &PackageId,
    listed: &Value,
) -> Result<()> {
    let release = entry::release(id.version.clone(), listed, &index.location, config);
    let Some(Archive { location, integrity: Some(integrity), size }) = release.archive.transpose()? else {
        return Ok(());
    };
    let mut file = scratch.fetch_verified(id, &location, &integrity, size)?;
    let unpacked = archive::unpack_unpinned(file.reader()?, None, scratch.folder.path(), config.limits)?;
    let package = Package::from_registry_archive(unpacked, file.digest(), Some(id), config.limits)?;
    let requirements = release.requirements?;
    // The `dependencies` field of SCODA's hub cannot mark a requirement as optional. Only `requires` can.
    let describe =
        |all: &[Requirement]| all.iter().map(|need| describe(need, !listed["requires"].is_null())).collect();
    compare("requires", describe(&requirements), describe(&package.requirements))?;
    if !listed["provides"].is_null() && !package.provides.is_empty() {
        compare("provides", release.provides.into_iter().collect(), package.provides.into_iter().collect())?;
    }
    for other in listed["files"].as_array().into_iter().flatten() {
        let sha256 = entry::sha256(other)?;
        if !integrity.accepts(&sha256) {
            let beside = Archive::locate(
                &entry::text(other, &["url", "name"]).unwrap_or_default(),
                &location,
                config,
            )?;
            scratch.fetch_verified(id, &beside, &sha256.into(), entry::size(other)?)?;
        }
    }
    Ok(())
}

fn describe(need: &Requirement, with_optional: bool) -> String {
    let range = need.spec.to_string().replace(',', " ").split_whitespace().collect::<Vec<_>>().join(" ");
    let range = if matches!(&*range, "" | "latest") { "*" } else { &range };
    format!("{}@{range}{}", need.name, if need.optional && with_optional { " (optional)" } else { "" })
}

fn compare(field: &str, listed: BTreeSet<String>, in_archive: BTreeSet<String>) -> Result<()> {
    if listed == in_archive {
        return Ok(());
    }
    let message = format!("the index and the archive differ in what it {field}");
    Err(Error::new(Code::SchemaInvalid, message, "remove the entry, and run `gdn index add` again")
        .with_details(listed.difference(&in_archive).map(|item| format!("only the index has {item}")))
        .with_details(in_archive.difference(&listed).map(|item| format!("only the archive has {item}"))))
}
