//! `PUT`, `POST` and `DELETE`: Goondan's routes, and npm's edits of a package's document.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use gdn_core::model::name::PackageName;
use gdn_core::{Code, Error};
use serde_json::{Value, json};

use super::body::{self, Received};
use super::precondition::Precondition;
use super::record::Record;
use super::response::{ApiError, HandlerResult, json_with};
use super::route::{Part, Route};
use super::upload::{self, Upload};
use super::{Event, Shared, render};

/// What a request did, and to what, for the log.
type Outcome = (Action, String);

#[derive(Clone, Copy, PartialEq)]
enum Action {
    Published,
    Edited,
    Restored,
    Deprecated,
    Restricted,
    Opened,
    Tagged,
    Unpublished,
    Removed,
    Untagged,
}

impl Action {
    /// Returns the word that the log shows.
    fn verb(self) -> &'static str {
        match self {
            Self::Published => "Published",
            Self::Edited => "Edited",
            Self::Restored => "Restored",
            Self::Deprecated => "Deprecated",
            Self::Restricted => "Restricted",
            Self::Opened => "Opened",
            Self::Tagged => "Tagged",
            Self::Unpublished => "Unpublished",
            Self::Removed => "Removed",
            Self::Untagged => "Untagged",
        }
    }
}

pub(super) async fn handle(shared: &Arc<Shared>, route: Route, head: &Parts, body: Body) -> HandlerResult {
    let Route::Package(name, part) = route else { return Err(ApiError::no_route()) };
    let grant = shared
        .settings
        .tokens
        .require(&head.headers)
        .and_then(|grant| grant.check_write(&name).map(|()| grant));
    let grant = match grant {
        Ok(grant) => grant,
        Err(error) => {
            body::discard(body.into_data_stream()).await;
            return Err(error);
        }
    };
    let Received { bytes, permit } =
        body::receive(body, shared.settings.limits.packed_size, &shared.uploads).await?;
    let precondition = Precondition::new(&head.headers, shared.settings.address.base(&head.headers), &part);
    let (shared, method) = (shared.clone(), head.method.clone());
    // A blocking task runs to its end even if the client hangs up.
    let work = tokio::task::spawn_blocking(move || {
        let (_permit, package) = (permit, PackageWriter { shared: &shared, name: &name, precondition });
        let (action, what) = match method {
            Method::PUT | Method::POST => put(&package, part, bytes),
            Method::DELETE => delete(&package, part),
            _ => Err(ApiError::no_route()),
        }?;
        _ = shared.log.send(Event::Changed(action.verb(), format!("{what} by {}", grant.name)));
        let status = if action == Action::Published { StatusCode::CREATED } else { StatusCode::OK };
        let access = shared.folder.get(&name).ok().map(|entry| render::access(&entry.record));
        Ok(json_with(status, &json!({ "ok": true, "id": name.as_str(), "access": access })))
    });
    work.await.map_err(|cause| Error::new(Code::Io, format!("a change failed: {cause}"), "report this"))?
}

/// The package that a request changes.
struct PackageWriter<'a> {
    shared: &'a Shared,
    name: &'a PackageName,
    precondition: Precondition,
}

impl PackageWriter<'_> {
    /// Applies a change to the package. The precondition is checked under the same lock, so no other change can
    /// intervene.
    fn change(
        &self,
        upload: Option<(&str, &[u8])>,
        change: impl FnOnce(&mut Record) -> HandlerResult<()>,
    ) -> HandlerResult<()> {
        self.shared
            .folder
            .change(self.name, upload, |record| self.precondition.check(record).and_then(|()| change(record)))
    }
}

fn put(package: &PackageWriter<'_>, part: Part, bytes: Vec<u8>) -> HandlerResult<Outcome> {
    let (PackageWriter { shared, name, .. }, body) = (package, upload::parse(bytes)?);
    match part {
        Part::Document if body["_attachments"].as_object().is_some_and(|files| !files.is_empty()) => {
            let Upload { version, archive, release, tags, restricts } =
                Upload::check(name, body, shared.settings.limits)?;
            let number = version.to_string();
            package.change(Some((&number, &archive)), |record| {
                // Several clients send `public` by default, so a publish never makes a restricted package public.
                record.restricted |= restricts;
                record.add(&version, release)?;
                tags.iter().try_for_each(|tag| record.tag(tag, &number))
            })?;
            Ok((Action::Published, format!("{name}@{number}")))
        }
        Part::Document if body["_rev"].is_null() => {
            Err(ApiError::invalid("the request has no archive in `_attachments`"))
        }
        Part::Document => {
            package.change(None, |record| {
                edit(record, &body, body["_rev"].as_str().unwrap_or_default(), false)
            })?;
            Ok((Action::Edited, name.to_string()))
        }
        Part::Revision(revision) => {
            package.change(None, |record| edit(record, &body, &revision, true))?;
            Ok((Action::Edited, name.to_string()))
        }
        Part::Deprecation(version) => {
            let message =
                body["message"].as_str().ok_or_else(|| ApiError::invalid("`message` must be a string"))?;
            package.change(None, |record| record.deprecate(&version, message))?;
            Ok((
                if message.is_empty() { Action::Restored } else { Action::Deprecated },
                format!("{name}@{version}"),
            ))
        }
        Part::Access => {
            let restricted = upload::is_restricted(&body["access"])?;
            package.change(None, |record| {
                record.restricted = restricted;
                Ok(())
            })?;
            Ok((if restricted { Action::Restricted } else { Action::Opened }, name.to_string()))
        }
        Part::Tag(tag) => {
            let version = body
                .as_str()
                .ok_or_else(|| ApiError::invalid("the body must be a version, as a JSON string"))?;
            package.change(None, |record| record.tag(&tag, version))?;
            Ok((Action::Tagged, format!("{name}@{version} as {tag}")))
        }
        _ => Err(ApiError::no_route()),
    }
}

fn delete(package: &PackageWriter<'_>, part: Part) -> HandlerResult<Outcome> {
    let (folder, name) = (&package.shared.folder, package.name);
    let remove_all =
        |record: &mut Record| record.versions.clone().keys().try_for_each(|version| record.remove(version));
    match part {
        Part::Document => package.change(None, remove_all)?,
        Part::Revision(revision) => {
            package
                .change(None, |record| record.check_revision(&revision).and_then(|()| remove_all(record)))?;
        }
        Part::Version(version) => {
            package.change(None, |record| record.remove(&version))?;
            return Ok((Action::Unpublished, format!("{name}@{version}")));
        }
        // npm's previous request removed the version, and its archive with it.
        Part::ArchiveRevision(version) => {
            if folder.get(name).is_ok_and(|entry| entry.record.versions.contains_key(&version)) {
                return Err(ApiError::conflict(format!(
                    "{name}@{version} is still published, and needs its archive"
                )));
            }
            return Ok((Action::Removed, format!("the archive of {name}@{version}")));
        }
        Part::Tag(tag) => {
            package.change(None, |record| record.untag(&tag))?;
            return Ok((Action::Untagged, format!("{name}@{tag}")));
        }
        _ => return Err(ApiError::no_route()),
    }
    Ok((Action::Unpublished, name.to_string()))
}

/// Applies the deprecations in an edited document. If `may_remove`, it also removes the versions that the document
/// omits. Everything else is ignored, since the rest of a version is immutable.
fn edit(record: &mut Record, document: &Value, revision: &str, may_remove: bool) -> HandlerResult<()> {
    record.check_revision(revision)?;
    let versions =
        document["versions"].as_object().ok_or_else(|| ApiError::invalid("`versions` must be an object"))?;
    for version in record.versions.keys().cloned().collect::<Vec<_>>() {
        match versions.get(&version) {
            Some(entry) => record.deprecate(&version, entry["deprecated"].as_str().unwrap_or_default())?,
            None if may_remove => record.remove(&version)?,
            None => {}
        }
    }
    Ok(())
}
