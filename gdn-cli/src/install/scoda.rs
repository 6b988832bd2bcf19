//! SCODA's lockfile, `<name>-<version>.lock.json`. An install reads it when there is no `packages.lock.yaml`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use gdn_core::model::integrity::{Algorithm, Digest, Integrity};
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::model::source::Source;
use gdn_core::project::Project;
use gdn_core::project::config::{Location, Registry};
use gdn_core::project::lockfile::Kind;
use gdn_core::project::lockfile::{Locked, Lockfile};
use gdn_core::supply::ArchiveRequest;
use gdn_core::support::error::{Faults, IoContext, Place};
use gdn_core::support::time::Timestamp;
use gdn_core::support::warning::Warning;
use gdn_core::support::{fs, parallel};
use gdn_core::{Code, Error, Result};
use serde_json::{Value, json};

use super::{InstallOptions, Sources};
use crate::client::index::{Index, registry_at};
use crate::context::Context;

const RELOCK: &str = "delete that file, then run `gdn install` and `gdn lock --format scoda`";

/// Writes `lockfile` in SCODA's format, and returns the path.
pub(crate) fn write_scoda_lock(
    sources: &Sources<'_>,
    project: &Project,
    lockfile: &Lockfile,
    allow_yanked: bool,
) -> Result<PathBuf> {
    let (mut pins, mut indexes) = (BTreeMap::new(), Vec::new());
    for locked @ Locked { id, resolved, integrity, sha256, .. } in
        lockfile.pins().filter(|it| it.id.has_semantic_version())
    {
        let sha256 = match sha256 {
            Some(sha256) => sha256.clone(),
            None => {
                let mut archive = sources.fetch_verified(locked.into(), integrity)?;
                Algorithm::Sha256.digest_reader(archive.reader()?).io_context("read", archive.path())?
            }
        };
        pins.insert(id.name.as_str(), json!({ "version": id.version.to_string(), "sha256": sha256.to_hex(), "url": resolved.written() }));
        indexes.extend(Some(sources.config.registry_for(&id.name)?).filter(Registry::is_static));
    }
    // The format records only one index: the default registry if it is a static index, else the first index that a
    // package uses.
    let index =
        Some(sources.config.default_registry()?).filter(Registry::is_static).or(indexes.into_iter().next());
    let registry = match index {
        Some(index) => {
            let url = if let Location::Path(path) = &index.location {
                fs::relative(path, project.root.folder())?
            } else {
                index.to_string()
            };
            json!({ "index_url": url, "index_sha256": sources.registries.index(&index)?.sha256.to_hex() })
        }
        None => json!({ "index_url": sources.config.default_registry()?.to_string() }),
    };
    let (path, id) = (path(project), &project.root.id);
    let file = project.root.file.clone().unwrap_or_default();
    let manifest = std::fs::read(&file).io_context("read", &file)?;
    let mut document = json!({
        "lock_schema_version": "1.0.0",
        "generated_at": null,
        "root": { "name": id.name.as_str(), "version": id.version.to_string(), "sha256": Algorithm::Sha256.digest(&manifest).to_hex() },
        "registry": registry,
        "resolved_dependencies": pins,
        "policy": { "allow_yanked": allow_yanked, "offline_ok": true },
    });
    let old: Value = std::fs::read(&path)
        .ok()
        .and_then(|bytes| crate::json::parse(&bytes, &Place::default(), Code::SchemaInvalid).ok())
        .unwrap_or_default();
    document["policy"]["offline_ok"] = json!(old["policy"]["offline_ok"] != false);
    document["policy"]["allow_yanked"] = json!(allow_yanked || old["policy"]["allow_yanked"] == true);
    document["generated_at"] = old["generated_at"].clone();
    if document != old {
        document["generated_at"] = json!(Timestamp::for_output(&sources.context.env)?.to_string());
        fs::write(&path, format!("{document:#}\n").as_bytes())?;
    }
    Ok(path)
}

/// Fails if resolution changed a pin of SCODA's lockfile or, in a frozen install, added one.
pub(super) fn check_kept(
    project: &Project,
    pins: &Lockfile,
    lockfile: &Lockfile,
    options: &InstallOptions,
) -> Result<()> {
    let is_updated = |name: &PackageName| {
        options.update_all || options.update.contains(name) || options.exact.contains_key(name)
    };
    let moved = lockfile.packages.iter().filter(|(name, _)| !is_updated(name)).filter_map(
        |(name, locked)| match pins.packages.get(name) {
            Some(pin) if pin.id != locked.id => Some(broken_pin(&pin.id, "another package's range")),
            None if options.frozen => {
                Some(Error::new(Code::LockOutdated, format!("`{name}` is needed, but not pinned"), RELOCK))
            }
            _ => None,
        },
    );
    Faults::collect(moved.map(Err::<(), _>))
        .map(drop)
        .map_err(|error| error.at(&Place::file(path(project).display())))
}

/// Warns if the project has a SCODA lockfile, and the pins have just changed.
pub(super) fn warn_if_outdated(context: &Context, project: &Project, before: &Lockfile, after: &Lockfile) {
    let ids = |lockfile: &Lockfile| {
        lockfile
            .pins()
            .map(|locked| locked.id.clone())
            .filter(PackageId::has_semantic_version)
            .collect::<Vec<_>>()
    };
    if ids(before) != ids(after) && path(project).exists() {
        let path = path(project);
        context.warn(
            Warning::ScodaLock,
            format!("`{}` has older pins; `gdn lock --format scoda` rewrites it", path.display()),
        );
    }
}

/// Returns the pins of the project's SCODA lockfile, with their archives fetched to learn each sha512.
pub(super) fn scoda_pins(
    sources: &Sources<'_>,
    project: &Project,
    options: &mut InstallOptions,
) -> Result<Option<Lockfile>> {
    let (path, limits) = (path(project), sources.config.limits);
    let Some(bytes) = fs::read_if_exists(&path, limits.yaml_size)? else {
        let is_lock = |other: &&PathBuf| other.to_str().is_some_and(|text| text.ends_with(".lock.json"));
        for other in fs::list(project.root.folder())?.iter().filter(is_lock) {
            let [other, own] =
                [other, &path].map(|file| file.file_name().unwrap_or_default().to_string_lossy());
            sources.context.warnings.push(
                Warning::IgnoredSetting,
                format!("the pins of `{other}` are not used, since it is not called `{own}`"),
            );
        }
        return Ok(None);
    };
    let place = Place::file(path.display());
    let document = crate::json::parse(&bytes, &place, Code::SchemaInvalid)?;
    options.allow_yanked |= document["policy"]["allow_yanked"] == true;
    read_scoda_lock(sources, project, &document, options).map(Some).map_err(|error| error.at(&place))
}

fn read_scoda_lock(
    sources: &Sources<'_>,
    project: &Project,
    document: &Value,
    options: &InstallOptions,
) -> Result<Lockfile> {
    let invalid = |message: String| Error::new(Code::SchemaInvalid, message, RELOCK);
    let version = document["lock_schema_version"].as_str().unwrap_or("missing");
    if version.split('.').next() != Some("1") {
        return Err(invalid(format!("`lock_schema_version` is {version}, but this gdn reads only 1.x")));
    }
    let is_invalid = |key: &&str| !matches!(document["policy"][key], Value::Bool(_) | Value::Null);
    if let Some(key) = ["allow_yanked", "offline_ok"].into_iter().find(is_invalid) {
        let message = format!("`policy.{key}` is {}", document["policy"][key]);
        return Err(Error::new(Code::SchemaInvalid, message, "write true or false, without quotes"));
    }
    let entries = document["resolved_dependencies"]
        .as_object()
        .ok_or_else(|| invalid("`resolved_dependencies` is missing".to_owned()))?;
    let pins = Faults::collect(entries.iter().map(|(name, entry)| {
        let field = |key: &str| entry[key].as_str().unwrap_or_default();
        let id = PackageId::parse(&format!("{name}@{}", field("version")))?;
        let sha256 = Digest::from_hex(Algorithm::Sha256, field("sha256"));
        let sha256 = sha256
            .ok_or_else(|| Error::new(Code::IntegrityFail, format!("{id} has no valid `sha256`"), RELOCK))?;
        let mut needs =
            project.locals().flat_map(|local| project.requirements_of(local)).map(|need| need.requirement);
        match needs.find(|need| need.name == id.name && !need.spec.matches(&id.version)) {
            Some(need) if !options.update_all && !options.update.contains(&id.name) => {
                Err(broken_pin(&id, &format!("the manifest's `{need}`")))
            }
            _ => Ok((id, sha256, Source::parse(field("url")).map_err(|error| error.with_hint(RELOCK))?)),
        }
    }))?;
    compare_with_index(sources, project, document, &pins)?;
    let entries = parallel::map(&pins, parallel::REQUESTS, |(id, sha256, source)| {
        let integrity = sources
            .fetch_verified(ArchiveRequest::package(id, source), &sha256.clone().into())?
            .digest()
            .clone()
            .into();
        let locked = Locked {
            id: id.clone(),
            resolved: source.clone(),
            kind: Kind::Package,
            integrity,
            sha256: Some(sha256.clone()),
            dependencies: Default::default(),
        };
        Ok((id.name.clone(), locked))
    });
    Ok(Lockfile { packages: Faults::collect(entries)?.into_iter().collect(), ..Lockfile::default() })
}

/// Warns if the index has changed, and fails if it now lists another hash for a pinned archive.
fn compare_with_index(
    sources: &Sources<'_>,
    project: &Project,
    document: &Value,
    pins: &[(PackageId, Digest, Source)],
) -> Result<()> {
    let needs_index = document["policy"]["offline_ok"] == false;
    if needs_index && sources.config.is_offline() {
        return Err(Error::new(
            Code::Offline,
            "its policy has `offline_ok: false`, and the network is forbidden",
            "run this where the index can be reached",
        ));
    }
    let read = |registry: &Registry| match sources.registries.index(registry) {
        Err(error)
            if !needs_index && matches!(error.code(), Code::Network | Code::Offline | Code::NotFound) =>
        {
            let warning = format!("the index `{registry}` cannot be read, so the pins are used as they are");
            sources.context.warnings.push(Warning::Incomplete, warning);
            Ok(None)
        }
        index => index.map(Some),
    };
    let address = document["registry"]["index_url"].as_str().filter(|url| url.ends_with(".json"));
    // The index is looked up in the configuration, so that its key and token apply.
    let named = address
        .map(|address| registry_at(&Location::parse(address, project.root.folder())?, sources.config))
        .transpose()?;
    let index = named.as_ref().map(read).transpose()?.flatten();
    let hashes = index.zip(document["registry"]["index_sha256"].as_str());
    let has_changed =
        hashes.is_some_and(|(index, recorded)| !recorded.eq_ignore_ascii_case(&index.sha256.to_hex()));
    if has_changed && let Some(registry) = &named {
        let file = path(project);
        sources.context.warnings.push(
            Warning::ScodaLock,
            format!("the index `{registry}` has changed since `{}` was written", file.display()),
        );
    }
    // The lockfile names only one index. A package whose scope has its own registry is compared with that registry. The
    // others are compared with the named index, unless it is configured only for a scope.
    let (default, mut scopes) = (sources.config.default_registry().ok(), sources.config.scopes());
    let unscoped = named.filter(|named| {
        default.as_ref() == Some(named)
            || !scopes.any(|scope| {
                sources.config.registry_for_scope(scope).is_ok_and(|registry| registry == *named)
            })
    });
    for (id, sha256, _) in pins {
        let scoped =
            sources.config.registry_for(&id.name).ok().filter(|registry| default.as_ref() != Some(registry));
        let Some(registry) = scoped.or_else(|| unscoped.clone()).filter(Registry::is_static) else {
            continue;
        };
        if let Some(index) = read(&registry)? {
            compare_pin(sources, &index, id, sha256)?;
        }
    }
    Ok(())
}

fn compare_pin(sources: &Sources<'_>, index: &Index, id: &PackageId, sha256: &Digest) -> Result<()> {
    let listed = index.document(&id.name, sources.config)?;
    let Some(release) =
        listed.as_ref().and_then(|listed| Some(&listed.releases[listed.position(&id.version)?]))
    else {
        sources.context.warnings.push_about(
            Warning::Yanked,
            &id.name,
            format!("{id} is pinned, but its index does not list it"),
        );
        return Ok(());
    };
    let listed = release.archive.iter().flatten().find_map(|it| Some((&it.location, it.integrity.as_ref()?)));
    if let Some((location, hash)) = listed.filter(|(_, hash)| !hash.accepts(sha256)) {
        let error = Integrity::from(sha256.clone()).mismatch(location, &hash.digests()[0]);
        return Err(error.in_package(id));
    }
    if release.is_yanked {
        sources.context.warnings.push_about(
            Warning::Yanked,
            &id.name,
            format!("{id} is yanked, and is used because it is pinned"),
        );
    }
    Ok(())
}

fn path(project: &Project) -> PathBuf {
    project.root.folder().join(format!("{}.lock.json", project.root.id.file_stem()))
}

fn broken_pin(id: &PackageId, range: &str) -> Error {
    Error::new(
        Code::LockOutdated,
        format!("the pin {id} breaks {range}"),
        format!("run `gdn update {}`, or correct the range", id.name),
    )
}
