//! The fields that every kind of manifest has.

use semver::Version;

use super::agent::AgentSpec;
use super::dependencies::{self, ItemForms};
use crate::model::name::{PackageId, PackageName, parse_version};
use crate::model::overrides::Overrides;
use crate::model::path::SafePath;
use crate::model::requirement::Ref;
use crate::model::unpack::Unpack;
use crate::project::download::{self, Downloads};
use crate::project::lockfile::PackagePath;
use crate::support::error::{Code, Place, Result};
use crate::support::limits::{MAX_DEPENDENCIES, check_count};
use crate::support::map::SortedMap;
use crate::support::warning::{Warning, Warnings};
use crate::syntax::node::Node;
use crate::syntax::yaml::Checker;
use crate::syntax::yaml::{Located, list};

/// The fields of `spec`.
pub const SPEC_FIELDS: [&str; 13] = [
    "access",
    "dependencies",
    "downloads",
    "entries",
    "resources",
    "include",
    "dist",
    "values",
    "dependencyValues",
    "overrides",
    "noUnpack",
    "decompress",
    "onDuplicate",
];

/// The fields of `spec` that affect a binary only through its packages and their files, or not at all.
const FIELDS_OF_PACKAGES: [&str; 7] =
    ["access", "dependencies", "downloads", "dist", "overrides", "noUnpack", "decompress"];

/// A checked manifest.
#[derive(Clone, Debug)]
pub struct Manifest {
    /// The file, for messages.
    pub place: Place,
    /// Its path within the package, if it is a `goondan.yaml`. Only the code for Goondan's formats should use this.
    pub goondan_file: Option<&'static str>,
    /// Its name and version.
    pub id: PackageId,
    /// The field that holds its version, or would.
    pub version_field: &'static str,
    /// Whether the version is written here, and is not that of a crate or a `package.json`.
    pub has_version: bool,
    /// `metadata.annotations.description`, or `metadata.description`.
    pub description: Option<String>,
    /// `metadata.annotations.license`, or `metadata.license`.
    pub license: Option<String>,
    /// `spec.access`.
    pub access: Option<Access>,
    /// `spec.dependencies`.
    pub dependencies: Vec<Located<Ref>>,
    /// `spec.downloads` as written. [`Project::downloads`](crate::project::Project::downloads) adds the dependencies
    /// that have an address.
    pub downloads: Downloads,
    /// `spec.entries`, without duplicates and checked by [`PackagePath::parse_entry`]. Only the project's are used.
    pub entries: Vec<Located<String>>,
    /// `spec.dist`. Without it, a `dist` folder ships if there is one.
    pub dist: Option<Vec<Located<SafePath>>>,
    /// `spec.overrides`. Only the project's are used.
    pub overrides: Overrides,
    /// How to unpack each package that `spec.noUnpack` or `spec.decompress` lists.
    pub unpack: SortedMap<PackageName, Unpack>,
    /// Its resources and values.
    pub agent: AgentSpec,
    /// The JSON of each field of `spec` that can affect a binary other than through its packages and their files.
    pub other_fields: Vec<(&'static str, String)>,
}

/// Who may read a published package.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Anyone.
    Public,
    /// Those with a token.
    Restricted,
}

impl Access {
    /// Returns its spelling in manifests and registries.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Public => "public",
            Self::Restricted => "restricted",
        }
    }
}

/// The document of a manifest, with the rules that depend on its dialect.
pub(super) struct Document<'a> {
    pub(super) root: Node,
    pub(super) goondan_file: Option<&'static str>,
    /// The extra fields that `spec` may have. They take precedence over fields of the same name in `metadata`.
    pub(super) extra_spec_fields: &'static [&'static str],
    pub(super) item_forms: ItemForms<'a>,
    /// The version of a manifest that states none.
    pub(super) default_version: &'a dyn Fn() -> Option<Version>,
}

impl Manifest {
    /// Reads the fields of `document`. Unknown ones go to `warnings`.
    pub(super) fn from_document(
        document: &Document<'_>,
        place: Place,
        warnings: Option<&Warnings>,
    ) -> Result<Self> {
        let (root, empty) = (&document.root, Node::empty_map());
        let mut check = Checker::new(&place, Code::SchemaInvalid);
        if check.mapping(root, "the manifest").is_none() {
            return check.finish(None);
        }
        if let Some(kind) = check.required(root, "kind") {
            check.choice(kind, "kind", &[("Package", ())]);
        }
        let metadata = check.required(root, "metadata").and_then(|node| check.mapping(node, "metadata"));
        let spec = root.get("spec").and_then(|node| check.mapping(node, "spec")).unwrap_or(&empty);
        check_lengths(spec, &place)?;
        if let Some(warnings) = warnings {
            let metadata_fields = ["name", "version", "description", "license", "annotations", "labels"];
            check.warn_unknown(root, "", &["apiVersion", "kind", "metadata", "spec"], warnings);
            check.warn_unknown(metadata.unwrap_or(&empty), "metadata.", &metadata_fields, warnings);
            check.warn_unknown(spec, "spec.", &[&SPEC_FIELDS, document.extra_spec_fields].concat(), warnings);
        }

        let name = metadata.and_then(|node| check.required_parsed(node, "metadata.name", PackageName::parse));
        let in_spec =
            |key: &str| if document.extra_spec_fields.contains(&key) { spec.get(key) } else { None };
        let written_version = in_spec("version").or(metadata.and_then(|node| node.get("version")));
        let has_version = written_version.is_some();
        let version = match in_spec("version") {
            Some(node) => check.parsed(node, "spec.version", parse_version),
            None => if has_version { None } else { (document.default_version)() }
                .or_else(|| check.required_parsed(metadata?, "metadata.version", parse_version)),
        };
        if let (Some(node), Some(version), Some(warnings)) = (written_version, &version, warnings) {
            if let Some(text) = node.as_text().filter(|text| *text != version.to_string()) {
                let place = place.line(node.start.line);
                warnings.push(
                    Warning::LooseVersion,
                    format!(
                        "{place}: `{text}` is not a semantic version; write `{version}`, as which it is read"
                    ),
                );
            }
        }
        let annotation = |key: &str| {
            let annotated = metadata?.get("annotations").and_then(|annotations| annotations.get(key));
            in_spec(key).or(annotated).or(metadata?.get(key))?.as_text().map(str::to_owned)
        };
        let accesses = [Access::Public, Access::Restricted].map(|access| (access.as_str(), access));
        let access = spec.get("access").and_then(|node| check.choice(node, "spec.access", &accesses));
        let dependencies = dependencies::read(&mut check, spec, &document.item_forms);
        let downloads = download::read(&mut check, &place, spec, warnings);
        let entries = entries(&mut check, spec);
        let agent =
            AgentSpec::read(&mut check, spec, document.goondan_file.map(SafePath::parse).transpose()?);
        let dist = spec.get("dist").map(|_| list(&mut check, spec, "dist", SafePath::parse));
        let overrides = overrides(&mut check, spec);
        let unpack = download::read_unpack_lists(&mut check, spec);

        let id = check.finish(name.zip(version).map(|(name, version)| PackageId::new(name, version)))?;
        Ok(Self {
            place,
            goondan_file: document.goondan_file,
            id,
            version_field: if document.extra_spec_fields.contains(&"version") {
                "spec.version"
            } else {
                "metadata.version"
            },
            has_version,
            description: annotation("description"),
            license: annotation("license"),
            access,
            dependencies,
            downloads,
            entries,
            dist,
            overrides,
            unpack,
            agent,
            other_fields: SPEC_FIELDS
                .into_iter()
                .filter(|key| !FIELDS_OF_PACKAGES.contains(key))
                .filter_map(|key| Some((key, spec.get(key)?.to_json())))
                .collect(),
        })
    }
}

/// Limits the lengths of the lists whose items are costly. For example, every path is looked up in every `dist` folder.
fn check_lengths(spec: &Node, place: &Place) -> Result<()> {
    for (key, max) in [
        ("dependencies", MAX_DEPENDENCIES),
        ("overrides", MAX_DEPENDENCIES),
        ("downloads", 256),
        ("entries", 1024),
        ("dist", 64),
    ] {
        let Some(node) = spec.get(key) else { continue };
        check_count(max, node.items().len() + node.entries().len(), &format!("items of `spec.{key}`"))
            .map_err(|error| error.at(&place.line(node.start.line)))?;
    }
    Ok(())
}

fn entries(check: &mut Checker<'_>, spec: &Node) -> Vec<Located<String>> {
    let entries =
        list(check, spec, "entries", |text| PackagePath::parse_entry(text).map(|_| text.to_owned()));
    for (index, Located { value, line }) in entries.iter().enumerate() {
        if entries[..index].iter().any(|earlier| earlier.value == *value) {
            check.fault(*line, format!("the entry `{value}` is listed twice"), "keep one of the two lines");
        }
    }
    entries
}

fn overrides(check: &mut Checker<'_>, spec: &Node) -> Overrides {
    let mut overrides = Overrides::default();
    for entry in check.entries(spec.get("overrides"), "spec.overrides") {
        check.parsed(&entry.value, &format!("spec.overrides.{}", entry.key), |value| {
            overrides.insert(&entry.key, value)
        });
    }
    overrides
}
