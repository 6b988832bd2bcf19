//! Turns a project into the archive that a registry hosts.

mod destination;
mod fields;
mod goondan;
mod imports;
mod package_json;
mod writer;

use std::collections::BTreeMap;

pub(crate) use destination::Destination;
pub(crate) use fields::version_fields;
use gdn_core::archive::tree::Item;
use gdn_core::archive::unpack_unpinned;
use gdn_core::model::integrity::{Algorithm, Digest};
use gdn_core::model::name::{PackageId, PackageName, parse_version};
use gdn_core::model::requirement::{Ref, Spec};
use gdn_core::model::url::is_http;
use gdn_core::package::{Format, Package};
use gdn_core::project::Project;
use gdn_core::project::config::Config;
use gdn_core::project::manifest::{self, Access, Manifest};
use gdn_core::project::package_json::PackageJson;
use gdn_core::support::error::Faults;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use gdn_embed::secrets;
pub(crate) use package_json::access_of;
use serde_json::{Value, json};

use crate::client::Upload;
use crate::context::{Context, Target};
use crate::edit::YamlFile;
use crate::install::load_project;
use writer::Writer;

/// An archive that a build would accept.
pub(crate) struct Tarball {
    /// The package as read back from the archive, under its published name.
    pub(crate) package: Package,
    pub(crate) bytes: Vec<u8>,
    /// The sha512 of the bytes.
    pub(crate) integrity: Digest,
    /// The access that it asks for, if any.
    pub(crate) access: Option<Access>,
    /// Whether its references were checked against its dependencies.
    pub(crate) references_checked: bool,
    /// Where other tools would publish it.
    pub(crate) destinations: Vec<Destination>,
}

/// The files to pack, by their path in the archive.
type PackedFiles<'a> = BTreeMap<String, Content<'a>>;

/// Where the bytes of a packed file come from.
enum Content<'a> {
    Shipped(&'a Item),
    Generated(Vec<u8>),
}

impl Tarball {
    /// Checks and packs `target`. If `scope` is given, an unscoped package is published under it.
    pub(crate) fn new(
        context: &Context,
        config: &Config,
        target: &Target,
        scope: Option<&str>,
    ) -> Result<Self> {
        let limits = config.limits;
        let project = Project::read(&target.manifest, limits, &context.warnings)?;
        let id = published_id(&project.root.id, scope)?;
        check_publishable(&project.manifest)?;
        let local = Package::from_local(&project.root, goondan::folder_options(&project.manifest), limits)?;
        let references_checked = check_references(context, config, target)?;
        local.warn_about_skipped_secrets(&context.warnings);

        let mut files = PackedFiles::new();
        for (path, item) in local.tree.files() {
            let is_required = || local.required.iter().any(|file| file == path);
            if !is_earlier_output(path.file_name(), item, &local, limits) || is_required() {
                files.insert(path.as_str().to_owned(), Content::Shipped(item));
            }
        }
        if goondan::is_goondan_yaml(&project.manifest) {
            goondan::add_readme_and_licenses(&mut files, target.folder())?;
            goondan::merge_resource_files(&mut files, &project.manifest, &local, limits, &context.warnings)?;
        } else {
            // In the archive the manifest must have the standard file name, whatever it is called in the project.
            let manifest_name = target.manifest.file_name().unwrap_or_default().to_string_lossy();
            let manifest = files.remove(&*manifest_name);
            if files.is_empty() {
                context.warnings.push(
                    Warning::EmptyPackage,
                    format!("{id} ships no files; put them in `dist/`, or list their folders in `spec.dist`"),
                );
            }
            files.extend(manifest.map(|content| (manifest::FILE_NAME.to_owned(), content)));
        }
        let generated = package_json::generate(&id, &local, target.folder(), limits, &context.warnings)?;
        files.insert(PackageJson::FILE_NAME.to_owned(), Content::Generated(generated));

        // The files are read into memory, so their size is checked first.
        let mut counter = gdn_core::archive::LimitCounter::new(limits);
        for (path, content) in &files {
            if let Content::Shipped(item) = content {
                let at_file =
                    |error: Error| error.with_details([format!("`{path}` takes it past the limit")]);
                counter.add(path.len(), item.len).map_err(|error| at_file(error).in_package(&id))?;
            }
        }
        let mut writer = Writer::new();
        let list = goondan::file_list_field(&project.manifest).unwrap_or("`spec.dist`");
        for (path, content) in &files {
            let (bytes, is_executable) = match content {
                Content::Shipped(item) => (local.tree.read(item, item.len)?, item.executable),
                Content::Generated(bytes) => (bytes.clone(), false),
            };
            let is_manifest = path == project.manifest.goondan_file.unwrap_or(manifest::FILE_NAME);
            let bytes = if is_manifest { with_plain_version(path, bytes, &id, limits)? } else { bytes };
            for file in imports::left_out(path, &bytes, target.folder(), |file| files.contains_key(file)) {
                context.warnings.push(Warning::UnpackedImport, format!(
                    "`{path}` imports `{file}`, which is not packed, so it will fail to load; list that file's \
                     folder in {list}"
                ));
            }
            if let Some(what) = secrets::suspect(path, &bytes) {
                context
                    .warnings
                    .push(Warning::SuspectedSecret, format!("`{path}` is packed, but looks like {what}"));
            }
            writer.add(path, &bytes, is_executable)?;
        }
        let bytes = writer.finish()?;
        let integrity = Algorithm::Sha512.digest(&bytes);
        let unpacked = unpack_unpinned(std::io::Cursor::new(&bytes), None, &std::env::temp_dir(), limits)?;
        let package = Package::from_registry_archive(unpacked, &integrity, Some(&id), limits)?;
        goondan::check_built_manifest_is_current(&local, &package, &context.warnings)?;
        let destinations = destination::named(&local, target.folder(), limits)?;
        Ok(Self {
            access: access_of(&package, limits),
            package,
            bytes,
            integrity,
            references_checked,
            destinations,
        })
    }

    /// Returns the upload to send to a registry server.
    pub(crate) fn upload(&self, limits: Limits) -> Result<Upload<'_>> {
        Ok(Upload {
            id: &self.package.id,
            description: self.package.description.as_deref(),
            access: self.access,
            fields: version_fields(&self.package, limits)?,
            bytes: &self.bytes,
        })
    }

    /// Returns the archive's file name, such as `@scope-name-1.0.0.tgz`.
    pub(crate) fn file_name(&self) -> String {
        let PackageId { name, version, .. } = &self.package.id;
        format!("{}-{version}.tgz", name.as_str().replace('/', "-"))
    }

    /// Returns what `pack` and `publish` report under `--json`.
    pub(crate) fn to_json(&self) -> Value {
        let files =
            self.package.tree.files().map(|(path, item)| json!({ "path": path.as_str(), "size": item.len }));
        json!({
            "name": self.package.id.name.as_str(), "version": self.package.id.version.to_string(),
            "size": self.bytes.len(), "integrity": self.integrity.to_string(),
            "referencesChecked": self.references_checked, "files": files.collect::<Vec<_>>(),
        })
    }
}

/// Fails if `manifest` cannot be published: it has no resources or no version, or a dependency that no registry can
/// supply.
pub(crate) fn check_publishable(manifest: &Manifest) -> Result<()> {
    let mut faults = Faults::default();
    if manifest.agent.resources.is_none() {
        let message = format!("{} has no `spec.resources`, so it only consumes packages", manifest.id);
        let hint = "list its resource files there, or write `resources: []` to ship files alone";
        faults.push(Error::new(Code::SchemaInvalid, message, hint).at(&manifest.place));
    }
    if !manifest.has_version {
        let field = manifest.version_field;
        let hint = format!("add `{field}`; a package that is published must state its own");
        let error = Error::new(Code::SchemaInvalid, format!("`{field}` is missing"), hint);
        faults.push(error.at(&manifest.place));
    }
    for download in manifest.downloads.values() {
        let message = format!(
            "the download {} would be ignored by every project that depends on this package",
            download.id
        );
        let hint = "ship its files in the package, or let those projects declare it";
        faults.push(Error::new(Code::SchemaInvalid, message, hint).at(&download.place));
    }
    for dependency in &manifest.dependencies {
        let written = match &dependency.value {
            Ref::Folder(path) => format!("file:{path}"),
            Ref::Named(name, source) => format!("{name}@{source}"),
            Ref::Registry(requirement) if matches!(requirement.spec, Spec::Unsupported(_)) => {
                requirement.to_string()
            }
            Ref::Registry(requirement) => {
                let place = manifest.place.line(dependency.line);
                faults
                    .record(goondan::check_no_alias(manifest, requirement).map_err(|error| error.at(&place)));
                continue;
            }
        };
        let message = format!("no registry can supply the dependency `{written}`");
        let hint = "publish that package first, then depend on it by name and version range";
        faults.push(Error::new(Code::SchemaInvalid, message, hint).at(&manifest.place.line(dependency.line)));
    }
    faults.finish()
}

/// Fails if `package` depends on a local path, or is an agent package that depends on a URL.
pub(crate) fn check_no_path_or_url_dependency(package: &Package) -> Result<()> {
    let is_address = |to: &str| to.starts_with("file:") || package.format == Format::Agent && is_http(to);
    let mut specs = package.requirements.iter().map(|need| &need.spec);
    let Some(spec) = specs.find(|spec| matches!(spec, Spec::Unsupported(to) if is_address(to))) else {
        return Ok(());
    };
    let message = format!("{} requires `{spec}`, which no registry can supply", package.id);
    Err(Error::new(Code::SchemaInvalid, message, "require it by name and range, and pack again"))
}

/// Returns the manifest with `v1.0.0` spelt `1.0.0`, since other readers take only a semantic version.
fn with_plain_version(path: &str, bytes: Vec<u8>, id: &PackageId, limits: Limits) -> Result<Vec<u8>> {
    let mut file = YamlFile::new(path.as_ref(), &bytes, Code::SchemaInvalid, limits)?;
    let is_misspelt = |field: &[&str; 2]| {
        let text = file.get(field).and_then(|node| node.as_text()).unwrap_or_default();
        parse_version(text).is_ok_and(|version| version == id.version && version.to_string() != text)
    };
    let fields: Vec<_> =
        [["metadata", "version"], ["spec", "version"]].into_iter().filter(is_misspelt).collect();
    fields.iter().try_for_each(|field| file.set(field, json!(id.version.to_string())))?;
    Ok(if fields.is_empty() { bytes } else { file.to_bytes() })
}

fn published_id(id: &PackageId, scope: Option<&str>) -> Result<PackageId> {
    let Some(scope) = scope else { return Ok(id.clone()) };
    let scope = format!("@{}", scope.trim_start_matches('@'));
    let name = PackageName::parse(&format!("{scope}/{}", id.name.base())).map_err(|_| {
        Error::new(Code::Usage, format!("`{scope}` is not a scope"), "write it as `--scope @myorg`")
    })?;
    if !name.accepts(&id.name) {
        let message = format!("`{}` has a scope, so it cannot move to `{scope}`", id.name);
        return Err(Error::new(Code::Usage, message, "leave `--scope` out, or change `metadata.name`"));
    }
    Ok(PackageId::new(name, id.version.clone()))
}

/// Runs the checks of a build. Returns `false` if they were skipped because dependencies are not locked or not
/// available.
fn check_references(context: &Context, config: &Config, target: &Target) -> Result<bool> {
    let Err(error) = load_project(context, config, target) else { return Ok(true) };
    let is_unavailable = |code| {
        use Code::{AuthRequired, LockMissing, LockOutdated, Network, NotFound, Offline};
        matches!(code, LockMissing | LockOutdated | NotFound | Network | Offline | AuthRequired)
    };
    if !error.faults().iter().all(|fault| is_unavailable(fault.code)) {
        return Err(error);
    }
    context.warnings.push(
        Warning::Incomplete,
        format!(
            "references were not checked: {}; to have them checked, run `gdn install` first",
            error.faults()[0].message
        ),
    );
    Ok(false)
}

/// Returns whether a file is an archive of any version of this package, such as one that an earlier `--out dist` wrote.
fn is_earlier_output(file_name: &str, item: &Item, local: &Package, limits: Limits) -> bool {
    let base = local.id.name.base();
    let read = || {
        let bytes = local.tree.read(item, limits.packed_size)?;
        let unpacked = unpack_unpinned(std::io::Cursor::new(&bytes), None, &std::env::temp_dir(), limits)?;
        Package::from_registry_archive(unpacked, &Algorithm::Sha512.digest(&bytes), None, limits)
    };
    file_name.ends_with(".tgz")
        && file_name.contains(&format!("{base}-"))
        && read().is_ok_and(|found| found.format == Format::Agent && found.id.name.base() == base)
}
