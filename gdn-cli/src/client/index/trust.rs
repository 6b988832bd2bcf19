//! Reads a signed index. The signature is checked at every use, cached copies included. To detect a rollback, the
//! highest serial seen for each key and address is kept at `<home>/trust/<hash of both>`, which `gdn cache clean`
//! leaves alone.

use std::path::Path;
use std::time::Duration;

use gdn_core::model::integrity::Algorithm;
use gdn_core::model::url::Url;
use gdn_core::project::config::{Location, Registry};
use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};

use super::read::{self, Index};
use super::signature::{MAX_FILE_SIZE, PublicKey, Signature, signature_path};
use crate::client::{Fetcher, Freshness};
use crate::context::Context;
use crate::lock::Lock;

/// How long to wait before a retry, so that a deployment can finish replacing the index and its signature.
const RETRY_DELAY: Duration = Duration::from_millis(200);

pub(crate) fn load(registry: &Registry, key: &str, fetcher: &Fetcher<'_>) -> Result<Index> {
    let key = PublicKey::parse(key).ok_or_else(|| {
        let message = format!("the `publicKey` of `{registry}` is not a public key in minisign's format");
        Error::new(Code::ConfigInvalid, message, "copy the line of the `.pub` file that begins with `RW`")
    })?;
    let location = &registry.location;
    let signature_location = match location {
        Location::Url(url) => Location::Url(format!("{url}.sig")),
        Location::Path(path) => Location::Path(signature_path(path)),
    };
    let attempt = |freshness| {
        let bytes = read::fetch(location, registry, fetcher, freshness)?;
        let bytes = read::require_within_limit(bytes, location, fetcher.config.limits)?;
        check_signature(
            &key,
            &bytes,
            read::fetch(&signature_location, registry, fetcher, freshness)?,
            &signature_location,
        )?;
        let index = Index::parse(&bytes, location.clone())?;
        check_serial(fetcher.context, &key, &index).map(|()| index)
    };
    let is_refused =
        |outcome: &Result<Index>| outcome.as_ref().is_err_and(|error| error.code() == Code::IntegrityFail);
    let first = attempt(Freshness::Cached);
    if !is_refused(&first) || fetcher.config.is_offline() && matches!(location, Location::Url(_)) {
        return first;
    }
    // The index and its signature are not replaced atomically, and a cache may hold an old copy of either.
    std::thread::sleep(RETRY_DELAY);
    let second = attempt(Freshness::Uncached);
    if second.is_err() {
        [location, &signature_location].into_iter().for_each(|location| read::forget(location, fetcher));
    }
    // If the retry failed for another reason, such as a network error, report the integrity failure.
    if second.is_ok() || is_refused(&second) { second } else { first }
}

fn check_signature(key: &PublicKey, index: &[u8], file: Option<Vec<u8>>, location: &Location) -> Result<()> {
    let file = file.ok_or("is missing, but a `publicKey` is configured");
    let signature = file.and_then(|file| Signature::parse(&file).ok_or("is not in minisign's format"));
    signature.map_err(str::to_owned).and_then(|signature| key.verify(index, &signature)).map_err(|why| {
        let hint = "try again if the index is being deployed; else ask whoever keeps it to run `gdn index sign`, \
                    and check `publicKey` with them";
        Error::new(Code::IntegrityFail, format!("the signature `{location}` {why}"), hint)
    })
}

fn check_serial(context: &Context, key: &PublicKey, index: &Index) -> Result<()> {
    let (serial, address) = (index.serial()?, canonical(&index.location));
    let warn_not_recorded = |error: Error| {
        let why = &error.faults()[0].message;
        context.warnings.push(
            Warning::Incomplete,
            format!("an older copy of `{address}` would not be noticed, since {why}"),
        );
    };
    let Ok(folder) = context.home().map(|home| home.join("trust")).map_err(warn_not_recorded) else {
        return Ok(());
    };
    let path = folder.join(&Algorithm::Sha256.digest(format!("{key} {address}").as_bytes()).to_hex()[..32]);
    let lock = Lock::on_file(&folder.join("lock"), "the serials of signed indexes", &context.ui);
    match highest_serial(&path)? {
        Some(seen) if serial < seen => {
            let message = format!(
                "the index `{address}` has serial {serial}, but {seen} was seen before: it was rolled back"
            );
            let hint = format!(
                "ask whoever keeps it; if they went back on purpose, delete `{}` to accept the older index",
                path.display()
            );
            return Err(Error::new(Code::IntegrityFail, message, hint));
        }
        Some(seen) if serial == seen => {}
        _ => {
            let record = format!("{serial}\n{address}\n{key}\n");
            _ = lock.and_then(|_held| fs::write(&path, record.as_bytes())).map_err(warn_not_recorded);
        }
    }
    Ok(())
}

/// Returns the serial on a record's first line. The other lines are for people.
fn highest_serial(path: &Path) -> Result<Option<u64>> {
    let Some(bytes) = fs::read_if_exists(path, MAX_FILE_SIZE)? else { return Ok(None) };
    let serial = String::from_utf8_lossy(&bytes).lines().next().and_then(|line| line.parse().ok());
    serial.map(Some).ok_or_else(|| {
        let message = format!("`{}`, which holds the highest serial seen, is damaged", path.display());
        Error::new(Code::IntegrityFail, message, "delete it to accept the index as it is now")
    })
}

/// Returns one canonical form for all the ways to write an index's location.
fn canonical(location: &Location) -> String {
    match location {
        Location::Url(url) => Url::parse(url).map_or_else(|| url.clone(), |url| url.with_query()),
        Location::Path(path) => {
            // Symlinks are not resolved, since a deployment may point one at a new folder each time.
            fs::absolute(path).display().to_string()
        }
    }
}
