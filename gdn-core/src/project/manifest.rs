//! `package.yaml`.

use std::collections::HashSet;
use std::path::Path;

use semver::Version;

use crate::model::name::{PackageId, PackageName, parse_version};
use crate::model::overrides::Overrides;
use crate::model::path::SafePath;
use crate::model::requirement::Ref;
use crate::project::crate_version;
use crate::support::error::{Code, Place, Result, Warnings};
use crate::support::limits::{Limits, MOST_DEPENDENCIES, at_most};
use crate::syntax::encoding::Text;
use crate::syntax::node::{Entry, Node};
use crate::syntax::yaml::{self, Checker};

/// The name of a project's manifest.
pub const FILE_NAME: &str = "package.yaml";

/// The names that a manifest may have inside an archive or a `file:` folder, in order of preference.
pub const FILE_NAMES: [&str; 3] = [FILE_NAME, "packages.yaml", "bundle.yaml"];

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
    /// `metadata.name` and `metadata.version`.
    pub id: PackageId,
    /// Whether the version is written here, and is not that of a crate.
    pub has_version: bool,
    /// `metadata.annotations.description`, or `metadata.description`.
    pub description: Option<String>,
    /// `metadata.annotations.license`, or `metadata.license`.
    pub license: Option<String>,
    /// `spec.access`.
    pub access: Option<Access>,
    /// `spec.dependencies`.
    pub dependencies: Vec<Located<Ref>>,
    /// `spec.resources`, then `spec.include`. `None` for a package that only consumes.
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
    /// The project's own wins; those of dependencies all stay.
    #[default]
    Qualify,
    /// The later one in load order wins.
    Override,
    /// It is an error.
    Error,
}

impl Manifest {
    /// Reads a manifest. Unknown fields go to `warnings`; pass `None` for a dependency.
    pub fn parse(bytes: &[u8], place: Place, limits: Limits, warnings: Option<&Warnings>) -> Result<Self> {
        Self::parse_with(bytes, place, limits, warnings, &|| None)
    }

    /// [`Manifest::parse`] for a file on disk, which may leave its version to the crate that it is in.
    pub fn parse_local(
        bytes: &[u8],
        path: &Path,
        limits: Limits,
        warnings: Option<&Warnings>,
    ) -> Result<Self> {
        Self::parse_with(bytes, Place::file(path.display()), limits, warnings, &|| {
            crate_version::around(path)
        })
    }

    fn parse_with(
        bytes: &[u8],
        place: Place,
        limits: Limits,
        warnings: Option<&Warnings>,
        default_version: &dyn Fn() -> Option<Version>,
    ) -> Result<Self> {
        let root = yaml::single_document(bytes, &place, Code::SchemaInvalid, limits)?;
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
            check.warn_unknown(spec, "spec.", &SPEC_FIELDS, warnings);
        }

        let name = metadata.and_then(|node| check.required_parsed(node, "metadata.name", PackageName::parse));
        let has_version = metadata.is_some_and(|node| node.get("version").is_some());
        let version = if has_version { None } else { default_version() }
            .or_else(|| check.required_parsed(metadata?, "metadata.version", parse_version));
        let annotation = |key: &str| {
            let annotated = metadata?.get("annotations").and_then(|annotations| annotations.get(key));
            annotated.or(metadata?.get(key))?.as_text().map(str::to_owned)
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
        let dependencies = dependencies(&mut check, spec);
        let mut resources =
            list(&mut check, spec, "resources", |text| SafePath::parse(text).map(ResourcePath::InDist));
        resources.extend(list(&mut check, spec, "include", |text| {
            SafePath::parse(text).map(ResourcePath::InRoot)
        }));
        let resources = spec.get("resources").or(spec.get("include")).map(|_| resources);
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
            description: annotation("description"),
            license: annotation("license"),
            access,
            dependencies,
            resources,
            dist,
            values,
            dependency_values,
            overrides,
            no_unpack,
            has_version,
            on_duplicate: on_duplicate.unwrap_or_default(),
        })
    }
}

/// Whether a file with a manifest's name means to be one. Other tools use these names too.
pub(crate) fn is_ours(bytes: &[u8], place: &Place, limits: Limits) -> Result<bool> {
    let is_package = |root: &Node| {
        root.get("kind").and_then(Node::as_str).is_some_and(|kind| kind.eq_ignore_ascii_case("Package"))
    };
    match yaml::documents(bytes, place, Code::SchemaInvalid, limits) {
        Ok(documents) => Ok(documents.iter().any(is_package)),
        Err(error) if error.code() == Code::LimitExceeded => Err(error),
        Err(_) => {
            let text = Text::decode(bytes, place, Code::SchemaInvalid)
                .map_or_else(|_| String::from_utf8_lossy(bytes).into(), |text| text.content);
            Ok(text.lines().any(|line| line.contains("kind") && line.contains("Package")))
        }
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

fn dependencies(check: &mut Checker<'_>, spec: &Node) -> Vec<Located<Ref>> {
    let dependencies = list(check, spec, "dependencies", Ref::parse);
    let mut names = HashSet::new();
    for Located { value, line } in &dependencies {
        let Some(name) = value.name() else { continue };
        if !names.insert(name) {
            check.fault(*line, format!("`{name}` is listed twice"), "keep one of the two lines");
        }
    }
    dependencies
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
