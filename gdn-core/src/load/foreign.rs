//! The manifests of other ecosystems: npm's `package.json` and SCODA's `manifest.json`.

use semver::Version;
use serde_json::Value;

use crate::error::{Code, Error, Place, Result};
use crate::integrity::{Algorithm, Digest, Hasher};
use crate::json;
use crate::limits::{Limit, Limits, MOST_DEPENDENCIES, at_most};
use crate::name::{PackageId, PackageName, parse_version};
use crate::path::SafePath;
use crate::requirement::{Requirement, Spec};
use crate::tree::Tree;

/// What gdn reads of a `package.json`, or of SCODA's `manifest.json`.
#[derive(Clone, Debug, Default)]
pub struct PackageJson {
    /// Its name.
    pub name: Option<PackageName>,
    /// Its version.
    pub version: Option<Version>,
    /// Its description.
    pub description: Option<String>,
    /// Its `dependencies`, without those that npm treats as optional.
    pub requirements: Vec<Requirement>,
    /// SCODA's `provides`.
    pub provides: Vec<String>,
}

impl PackageJson {
    /// The file's name in a plain package.
    pub const FILE_NAME: &str = "package.json";

    /// Reads a `package.json`.
    pub fn parse(bytes: &[u8], place: &Place, limits: Limits) -> Result<Self> {
        let json = document(bytes, place, limits)?;
        Self::from_json(&json, requirements_from_json(&json)).map_err(|error| error.at(place))
    }

    /// Its name and version, if it gives both.
    pub fn id(&self) -> Option<PackageId> {
        Some(PackageId { name: self.name.clone()?, version: self.version.clone()? })
    }

    /// Reads the `manifest.json` of a `.scoda`, and checks its data file.
    pub(super) fn scoda(tree: &Tree, limits: Limits) -> Result<Self> {
        let place = Place::file("manifest.json");
        let invalid =
            |message: &str| Error::new(Code::SchemaInvalid, message, "correct the package").at(&place);
        let item = tree
            .get("manifest.json")
            .ok_or_else(|| invalid("the ZIP has no `manifest.json`, so it is not a .scoda"))?;
        let json = document(&tree.read(item, limits.yaml_size)?, &place, limits)?;
        if json["format"] != "scoda" {
            return Err(invalid("`format` is not \"scoda\""));
        }
        let requirement = |entry: &Value| {
            let name = entry["name"].as_str().ok_or_else(|| invalid("a dependency has no `name`"))?;
            let spec = entry["version"].as_str().map_or(Spec::Bare, Spec::parse);
            Ok(Requirement { name: PackageName::parse(name)?, spec, optional: entry["required"] == false })
        };
        let requirements = match &json["dependencies"] {
            Value::Null => Ok(Vec::new()),
            Value::Array(entries) => at_most(MOST_DEPENDENCIES, entries.len(), "dependencies")
                .and_then(|()| entries.iter().map(requirement).collect()),
            _ => Err(invalid("`dependencies` is not a list")),
        };
        let manifest = Self::from_json(&json, requirements).map_err(|error| error.at(&place))?;
        if manifest.id().is_none() {
            return Err(invalid("`name` or `version` is missing"));
        }
        check_data_file(tree, &json).map_err(|error| error.at(&place))?;
        Ok(manifest)
    }

    fn from_json(json: &Value, requirements: Result<Vec<Requirement>>) -> Result<Self> {
        let name = json["name"].as_str().map(PackageName::parse).transpose()?;
        let version = json["version"].as_str().map(parse_version).transpose()?;
        let provides =
            json["provides"].as_array().into_iter().flatten().filter_map(Value::as_str).map(str::to_owned);
        let description = json["description"].as_str().map(str::to_owned);
        Ok(Self { name, version, description, requirements: requirements?, provides: provides.collect() })
    }
}

/// The `dependencies` of an npm manifest, by name, without those that are also `optionalDependencies`.
pub fn requirements_from_json(json: &Value) -> Result<Vec<Requirement>> {
    let entries = json["dependencies"].as_object().into_iter().flatten();
    let mut required: Vec<_> =
        entries.filter(|(name, _)| json["optionalDependencies"].get(name).is_none()).collect();
    at_most(MOST_DEPENDENCIES, required.len(), "dependencies")?;
    required.sort_by_key(|&(name, _)| name);
    let requirement = |(name, spec): (&String, &Value)| {
        let spec = spec.as_str().map_or_else(|| Spec::Foreign(spec.to_string()), Spec::parse);
        Ok(Requirement { name: PackageName::parse(name)?, spec, optional: false })
    };
    required.into_iter().map(requirement).collect()
}

fn document(bytes: &[u8], place: &Place, limits: Limits) -> Result<Value> {
    // In memory, a value takes many times its text, and an object most of all.
    let weight = |byte: &u8| match byte {
        b'{' => 128,
        b'[' | b',' => 16,
        _ => 1,
    };
    if bytes.iter().map(weight).sum::<u64>() > limits.yaml_size {
        return Err(limits.exceeded(Limit::YamlSize, "the manifest is too large").at(place));
    }
    json::parse(bytes, place, Code::SchemaInvalid)
}

fn check_data_file(tree: &Tree, json: &Value) -> Result<()> {
    let named = json["data_file"].as_str().filter(|name| !name.is_empty());
    let path = SafePath::parse(named.unwrap_or("data.db"))?;
    let checksum = json["data_checksum_sha256"].as_str().filter(|checksum| !checksum.is_empty());
    let hint = "ask the package's author to build it again";
    let (item, expected) = match (tree.get(path.as_str()), checksum) {
        (Some(item), Some(expected)) => (item, expected),
        (None, _) if named.is_some() && json["kind"] != "meta-package" || checksum.is_some() => {
            return Err(Error::new(Code::SchemaInvalid, format!("the data file `{path}` is missing"), hint));
        }
        _ => return Ok(()),
    };
    let mut hasher = Hasher::new(Algorithm::Sha256);
    tree.hash(item, &mut hasher)?;
    let actual = hasher.finish();
    if Digest::from_hex(Algorithm::Sha256, expected).as_ref() == Some(&actual) {
        return Ok(());
    }
    Err(Error::new(Code::IntegrityFail, format!("`{path}` does not match `data_checksum_sha256`"), hint)
        .with_details([
            format!("expected sha256 {expected}"),
            format!("actual   sha256 {}", actual.to_hex()),
        ]))
}
