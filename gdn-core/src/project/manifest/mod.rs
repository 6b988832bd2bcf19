//! The manifest: a `package.yaml`, or the first document of a `goondan.yaml`.

mod dependencies;
mod files;
mod goondan;

use std::path::Path;

pub(crate) use files::describes_dependency;
pub use files::{
    BUILT_GOONDAN_FILE, FILE_NAME, FILE_NAMES, GOONDAN_FILE, goondan_file, lockfile_of, of_project, root_of,
};
use semver::Version;

use crate::model::dialect::Dialect;
use crate::model::name::{PackageId, PackageName, parse_version};
use crate::model::overrides::Overrides;
use crate::model::path::SafePath;
use crate::model::requirement::Ref;
use crate::project::crate_version;
use crate::project::package_json::PackageJson;
use crate::support::error::{Code, Place, Result, Warnings};
use crate::support::limits::{Limits, MOST_DEPENDENCIES, at_most};

use crate::syntax::node::{Entry, Node};
use crate::syntax::yaml::{self, Checker};

/// The fields of `spec`.
pub const SPEC_FIELDS: [&str; 10] = [
    "access",
    "dependencies",
    "resources",
    "include",
    "dist",
    "values",
    "dependencyValues",
    "overrides",
    "noUnpack",
    "onDuplicate",
];

/// A checked manifest.
#[derive(Clone, Debug)]
pub struct Manifest {
    /// The file, for messages.
    pub place: Place,
    /// Its path within the package if it is a `goondan.yaml`, which holds resources too.
    pub goondan_file: Option<&'static str>,
    /// Whether its `apiVersion` is `goondan.ai/v1`.
    pub is_v1: bool,
    /// Its name and version.
    pub id: PackageId,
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
    /// A `goondan.yaml` itself, `spec.resources`, then `spec.include`. `None` for a package that only consumes.
    pub resources: Option<Vec<Located<ResourcePath>>>,
    /// `spec.dist`.
    pub dist: Vec<Located<SafePath>>,
    /// `spec.values`: a mapping.
    pub values: Node,
    /// `spec.dependencyValues`: a mapping for each name.
    pub dependency_values: Vec<Located<(PackageName, Node)>>,
    /// `spec.overrides`; only the project's count.
    pub overrides: Overrides,
    /// `spec.noUnpack`: the names whose archives stay single files.
    pub no_unpack: Vec<PackageName>,
    /// `spec.onDuplicate`; only the project's counts.
    pub on_duplicate: OnDuplicate,
}

/// A value with the line that it is on.
#[derive(Clone, Debug)]
pub struct Located<T> {
    /// The value.
    pub value: T,
    /// Its line, from 1.
    pub line: usize,
}

/// A listed resource file.
#[derive(Clone, Debug)]
pub enum ResourcePath {
    /// From `spec.resources`: relative to a `dist` folder.
    InDist(SafePath),
    /// From `spec.include`: relative to the package's root.
    InRoot(SafePath),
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
    /// Its spelling in manifests and registries.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Public => "public",
            Self::Restricted => "restricted",
        }
    }
}

/// What happens when two packages define one `Kind/name`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnDuplicate {
    /// The project's own wins, unless it is of `goondan.ai/v1`; those of dependencies all stay.
    #[default]
    Qualify,
    /// The later one in load order wins.
    Override,
    /// It is an error.
    Error,
}

/// Where a manifest lies, and what may stand in for the fields that it leaves out.
#[derive(Default)]
struct Surroundings<'a> {
    goondan_file: Option<&'static str>,
    /// The manifest's path, unless it is in an archive.
    on_disk: Option<&'a Path>,
    /// It counts only beside a `goondan.yaml`.
    package_json: PackageJson,
}

impl Surroundings<'_> {
    fn version(&self) -> Option<Version> {
        let given = self.package_json.version.clone().or_else(|| crate_version::around(self.on_disk?));
        // Goondan needs a version only to publish.
        given.or(self.goondan_file.map(|_| Version::new(0, 0, 0)))
    }
}

impl Manifest {
    /// Reads a `package.yaml`. Unknown fields go to `warnings`; pass `None` for a dependency.
    pub fn parse(bytes: &[u8], place: Place, limits: Limits, warnings: Option<&Warnings>) -> Result<Self> {
        Self::parse_with(bytes, place, limits, warnings, Surroundings::default())
    }

    /// Reads the manifest at the path `name` of an archive.
    pub(crate) fn parse_packed(
        bytes: &[u8],
        name: &str,
        package_json: &PackageJson,
        limits: Limits,
    ) -> Result<Self> {
        let goondan_file = goondan_file(name.as_ref());
        let package_json = goondan_file.map(|_| package_json.clone()).unwrap_or_default();
        Self::parse_with(
            bytes,
            Place::file(name),
            limits,
            None,
            Surroundings { goondan_file, on_disk: None, package_json },
        )
    }

    /// Reads a manifest on disk, which may leave its version to the crate that it is in.
    pub fn parse_local(
        bytes: &[u8],
        path: &Path,
        limits: Limits,
        warnings: Option<&Warnings>,
    ) -> Result<Self> {
        let goondan_file = goondan_file(path);
        let package_json =
            goondan_file.map(|_| PackageJson::describe_in(root_of(path), limits)).unwrap_or_default();
        let around = Surroundings { goondan_file, on_disk: Some(path), package_json };
        Self::parse_with(bytes, Place::file(path.display()), limits, warnings, around)
    }

    fn parse_with(
        bytes: &[u8],
        place: Place,
        limits: Limits,
        warnings: Option<&Warnings>,
        around: Surroundings<'_>,
    ) -> Result<Self> {
        let root = match around.goondan_file {
            Some(_) => {
                let unnamed = around.package_json.name.as_ref().filter(|_| warnings.is_none());
                goondan::package_document(bytes, &place, unnamed, limits)
            }
            None => yaml::single_document(bytes, &place, Code::SchemaInvalid, limits),
        }?;
        let is_v1 = root.str_at("apiVersion").and_then(Dialect::named) == Some(Dialect::V1);
        let mut check = Checker::new(&place, Code::SchemaInvalid);
        if check.mapping(&root, "the manifest").is_none() {
            return check.finish(None);
        }
        if let Some(kind) = check.required(&root, "kind") {
            check.choice(kind, "kind", &[("Package", ())]);
        }
        let empty = Node::empty_map();
        let metadata = check.required(&root, "metadata").and_then(|node| check.mapping(node, "metadata"));
        let spec = root.get("spec").and_then(|node| check.mapping(node, "spec")).unwrap_or(&empty);
        // Each path is looked for in each `dist` folder.
        for (key, most) in
            [("dependencies", MOST_DEPENDENCIES), ("overrides", MOST_DEPENDENCIES), ("dist", 64)]
        {
            let Some(node) = spec.get(key) else { continue };
            at_most(most, node.items().len() + node.entries().len(), &format!("items of `spec.{key}`"))
                .map_err(|error| error.at(&place.line(node.start.line)))?;
        }
        if let Some(warnings) = warnings {
            let metadata_fields = ["name", "version", "description", "license", "annotations", "labels"];
            check.warn_unknown(&root, "", &["apiVersion", "kind", "metadata", "spec"], warnings);
            check.warn_unknown(metadata.unwrap_or(&empty), "metadata.", &metadata_fields, warnings);
            let v1_fields = if is_v1 { &goondan::V1_FIELDS[..] } else { &[] };
            check.warn_unknown(spec, "spec.", &[&SPEC_FIELDS, v1_fields].concat(), warnings);
        }

        let name = metadata.and_then(|node| check.required_parsed(node, "metadata.name", PackageName::parse));
        let v1_field = |key: &str| spec.get(key).filter(|_| is_v1);
        let has_version = v1_field("version").or(metadata.and_then(|node| node.get("version"))).is_some();
        let version = match v1_field("version") {
            Some(node) => check.parsed(node, "spec.version", parse_version),
            None => if has_version { None } else { around.version() }
                .or_else(|| check.required_parsed(metadata?, "metadata.version", parse_version)),
        };
        let annotation = |key: &str| {
            let annotated = metadata?.get("annotations").and_then(|annotations| annotations.get(key));
            v1_field(key).or(annotated).or(metadata?.get(key))?.as_text().map(str::to_owned)
        };
        let accesses = [Access::Public, Access::Restricted].map(|access| (access.as_str(), access));
        let access = spec.get("access").and_then(|node| check.choice(node, "spec.access", &accesses));
        let policies = [
            ("qualify", OnDuplicate::Qualify),
            ("override", OnDuplicate::Override),
            ("error", OnDuplicate::Error),
        ];
        let on_duplicate =
            spec.get("onDuplicate").and_then(|node| check.choice(node, "spec.onDuplicate", &policies));
        let takes_text = |item: &Node| {
            !is_v1
                || around.goondan_file.is_none()
                || goondan::takes_text(item, &place, around.on_disk.is_some(), warnings)
        };
        let dependencies = dependencies::read(&mut check, spec, is_v1, &takes_text);
        let mut resources =
            list(&mut check, spec, "resources", |text| SafePath::parse(text).map(ResourcePath::InDist));
        resources.extend(list(&mut check, spec, "include", |text| {
            SafePath::parse(text).map(ResourcePath::InRoot)
        }));
        if let Some(file) = around.goondan_file {
            resources.insert(0, Located { value: ResourcePath::InRoot(SafePath::parse(file)?), line: 1 });
        }
        let is_listed = spec.get("resources").or(spec.get("include")).is_some();
        let resources = (is_listed || around.goondan_file.is_some()).then_some(resources);
        let dist = list(&mut check, spec, "dist", SafePath::parse);
        let values =
            spec.get("values").and_then(|node| check.mapping(node, "spec.values")).unwrap_or(&empty).clone();
        let dependency_values = dependency_values(&mut check, spec);
        let overrides = overrides(&mut check, spec);
        let no_unpack = list(&mut check, spec, "noUnpack", PackageName::parse)
            .into_iter()
            .map(|name| name.value)
            .collect();

        let id = check.finish(name.zip(version).map(|(name, version)| PackageId { name, version }))?;
        Ok(Self {
            place,
            id,
            goondan_file: around.goondan_file,
            description: annotation("description").or(around.package_json.description),
            license: annotation("license").or(around.package_json.license),
            access,
            dependencies,
            resources,
            dist,
            values,
            dependency_values,
            overrides,
            no_unpack,
            has_version,
            is_v1,
            on_duplicate: on_duplicate.unwrap_or_default(),
        })
    }
}

fn list<T>(
    check: &mut Checker<'_>,
    spec: &Node,
    key: &str,
    parse: impl Fn(&str) -> Result<T>,
) -> Vec<Located<T>> {
    let name = format!("spec.{key}");
    let items = check.items(spec.get(key), &name).into_iter();
    let item_name = format!("{name}[]");
    items
        .filter_map(|item| {
            Some(Located { value: check.parsed(item, &item_name, &parse)?, line: item.start.line })
        })
        .collect()
}

fn dependency_values(check: &mut Checker<'_>, spec: &Node) -> Vec<Located<(PackageName, Node)>> {
    let entries = check.entries(spec.get("dependencyValues"), "spec.dependencyValues");
    let read = |entry: &Entry| {
        let name = check.keep(entry.start.line, PackageName::parse(&entry.key))?;
        let values = check.mapping(&entry.value, &format!("spec.dependencyValues.{name}"))?;
        Some(Located { value: (name, values.clone()), line: entry.start.line })
    };
    entries.iter().filter(|entry| !entry.value.is_null()).filter_map(read).collect()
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
