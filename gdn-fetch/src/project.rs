//! Reads from a manifest and its lockfile only what a download needs.

use std::path::Path;

use gdn_base::model::name::{PackageName, split_name};
use gdn_base::model::source::Source;
use gdn_base::project::LOCKFILE_NAME;
use gdn_base::project::download::{self, Download, Downloads, Variant};
use gdn_base::project::lockfile::{self, Locked, Lockfile};
use gdn_base::support::error::Place;
use gdn_base::support::fs;
use gdn_base::syntax::node::Node;
use gdn_base::syntax::yaml::{self, Checker};
use gdn_base::{Code, Error, Result};

use crate::lookup;
use crate::session::Session;

/// The downloads of a project, with their pins.
pub(crate) struct Project {
    pub(crate) downloads: Downloads,
    /// The names of its other packages, which only gdn-build reads. An unnamed `file:` dependency is listed by its
    /// path.
    others: Vec<String>,
    name: Option<String>,
    lockfile: Option<Lockfile>,
}

impl Project {
    pub(crate) fn read(session: &Session<'_>) -> Result<Self> {
        let (path, limits) = (&session.manifest, session.limits);
        let place = Place::file(path.display());
        let bytes = fs::read_if_exists(path, limits.yaml_size)?.ok_or_else(|| no_manifest(path))?;
        let root = yaml::single_document(&bytes, &place, Code::SchemaInvalid, limits)?;
        let lockfile = session.read_lockfile(&path.with_file_name(LOCKFILE_NAME))?;

        let (mut check, empty) = (Checker::new(&place, Code::SchemaInvalid), Node::empty_map());
        check.mapping(&root, "the manifest");
        let spec = root.get("spec").and_then(|node| check.mapping(node, "spec")).unwrap_or(&empty);
        let mut downloads = download::read(&mut check, &place, spec, Some(session.warnings));
        let (unpack, mut others) = (download::read_unpack_lists(&mut check, spec), Vec::new());
        for item in check.items(spec.get("dependencies"), "spec.dependencies") {
            let (text, line) = (dependency_text(item), item.start.line);
            let is_folder = |name: &PackageName, source: &Source| {
                // A pinned file may be missing, as in Nix's sandbox, while a vendor folder has it.
                let is_pinned = lockfile.as_ref().is_some_and(|it| it.downloads.contains_key(name));
                source
                    .path(fs::parent(path))
                    .is_some_and(|file| file.is_dir() || !file.exists() && !is_pinned)
            };
            match if text.starts_with("file:") {
                None
            } else {
                check.record(line, Source::named(&text)).flatten()
            } {
                Some((name, source)) if !is_folder(&name, &source) => {
                    let unpack_mode = unpack.get(&name).copied();
                    check.record(
                        line,
                        Download::of_address(name, source, unpack_mode, place.line(line))
                            .add_to(&mut downloads),
                    );
                }
                _ => others.push(split_name(&text).0.to_owned()),
            }
        }
        others.extend(lockfile.iter().flat_map(|it| it.packages.keys()).map(PackageName::to_string));
        let name = root.get("metadata").and_then(|metadata| metadata.str_at("name")).map(str::to_owned);
        check.finish(Some(Self { downloads, others, name, lockfile }))
    }

    /// Returns the download that this build uses under the name `wanted`.
    pub(crate) fn find(&self, session: &Session<'_>, wanted: &str) -> Result<&Download> {
        let known: Vec<&PackageName> = self.downloads.keys().collect();
        let mut used = known.clone();
        used.retain(|name| session.options.effective_for(name).is_for(Some(&session.platform)));
        let is_other = self.others.iter().chain(&self.name).any(|name| name == wanted);
        let name = lookup::find(session, wanted, &used, &known).map_err(|error| {
            if is_other {
                let message = format!(
                    "`{wanted}` is neither a download nor a URL, which are all that a `Request` reads"
                );
                Error::new(Code::ConfigInvalid, message, "depend on gdn-build, and call `gdn_build::unpack`")
            } else if self.others.is_empty() {
                error
            } else {
                error.with_details([
                    "a `Request` reads only downloads and URLs; gdn-build reads the others".to_owned()
                ])
            }
        })?;
        // Other packages may have dependencies whose names are not known here.
        if self.others.is_empty() {
            let names: Vec<&str> =
                known.iter().map(|name| name.as_str()).chain(self.name.as_deref()).collect();
            lookup::warn_about_stray_options(session, &names);
        }
        Ok(&self.downloads[name])
    }

    /// Returns the pin of one `variant` of `download`. Fails if the lockfile does not match the manifest.
    pub(crate) fn pin(&self, download: &Download, variant: &Variant) -> Result<&Locked> {
        let missing = || lockfile::missing(Path::new(LOCKFILE_NAME)).at(&download.place);
        let pins = self.lockfile.as_ref().ok_or_else(missing)?.downloads.get(&download.id.name);
        download.check(pins)?;
        pins.and_then(|pins| pins.get(&variant.name)).ok_or_else(missing)
    }
}

/// Returns an item of `spec.dependencies` as `NAME@REST`, also if it is written as `{name, version}`.
fn dependency_text(item: &Node) -> String {
    let field = |key| item.get(key).and_then(Node::as_text).unwrap_or_default().trim();
    item.as_text()
        .map_or_else(|| format!("{}@{}", field("name"), field("version")), |text| text.trim().to_owned())
}

fn no_manifest(path: &Path) -> Error {
    let hint =
        "run `gdn init --no-embed` to create it; only gdn-build reads another kind, such as a `goondan.yaml`";
    Error::new(Code::ConfigInvalid, format!("there is no manifest at `{}`", path.display()), hint)
}
