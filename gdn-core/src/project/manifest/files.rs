//! Finds the manifest of a project or a package, with its root folder and its lockfile.

use std::path::{Path, PathBuf};

use gdn_base::project::{LOCKFILE_NAME, MANIFEST_NAME};

use crate::model::dialect::Dialect;
use crate::project::options::EmbedOptions;
use crate::project::package_json::PackageJson;
use crate::support::error::{Code, Place, Result};
use crate::support::fs;
use crate::support::limits::Limits;
use crate::syntax::encoding::Text;
use crate::syntax::node::Node;
use crate::syntax::yaml;

/// The usual name of a project's manifest.
pub const FILE_NAME: &str = MANIFEST_NAME;

/// The file in which Goondan keeps the manifest and the resources together.
pub const GOONDAN_FILE: &str = "goondan.yaml";

/// The path of `goondan.yaml` in a package that is built before it is published.
pub const BUILT_GOONDAN_FILE: &str = "dist/goondan.yaml";

/// Where the manifest may be inside an archive or a `file:` folder, in order of preference.
pub const FILE_NAMES: [&str; 5] =
    [FILE_NAME, "packages.yaml", "bundle.yaml", BUILT_GOONDAN_FILE, GOONDAN_FILE];

/// Returns the manifest of the project in `folder`, or the path of `package.yaml` if there is none yet.
pub fn of_project(folder: &Path) -> PathBuf {
    let (package_yaml, limits) = (folder.join(FILE_NAME), Limits::default());
    // An unreadable file is taken as the manifest, so that the caller reports the error.
    let has_package = |path: &PathBuf| match fs::read_if_exists(path, limits.yaml_size) {
        Ok(Some(bytes)) => looks_like_manifest(&bytes, &Place::default(), limits).unwrap_or(true),
        Ok(None) => false,
        Err(_) => path.is_file(),
    };
    let goondan_files = [GOONDAN_FILE, BUILT_GOONDAN_FILE].map(|name| folder.join(name));
    if package_yaml.exists() {
        package_yaml
    } else {
        goondan_files.into_iter().find(has_package).unwrap_or(package_yaml)
    }
}

/// Returns the manifest of the crate in `crate_dir`, which has these `options`.
pub fn of_crate(crate_dir: &Path, options: &EmbedOptions) -> PathBuf {
    options.manifest.as_ref().map_or_else(|| of_project(crate_dir), |path| crate_dir.join(path))
}

/// Returns the path of `manifest` within its package, if it is a `goondan.yaml`.
pub fn goondan_file(manifest: &Path) -> Option<&'static str> {
    [BUILT_GOONDAN_FILE, GOONDAN_FILE].into_iter().find(|name| manifest.ends_with(name))
}

/// Returns the root of the package that `manifest` describes.
pub fn root_of(manifest: &Path) -> &Path {
    let folder = fs::parent(manifest);
    if manifest.ends_with(BUILT_GOONDAN_FILE) { fs::parent(folder) } else { folder }
}

/// Returns the lockfile that goes with `manifest`.
pub fn lockfile_of(manifest: &Path) -> PathBuf {
    let name = if goondan_file(manifest).is_some() { "goondan.lock.yaml" } else { LOCKFILE_NAME };
    root_of(manifest).join(name)
}

/// Returns whether the file `name` of a dependency is its manifest. Goondan also accepts a `goondan.yaml` with only
/// resources, if `package.json` gives the package's name.
pub(crate) fn describes_dependency(
    name: &str,
    bytes: &[u8],
    place: &Place,
    package_json: &PackageJson,
    limits: Limits,
) -> Result<bool> {
    let is_v1 = |document: &Node| document.str_at("apiVersion") == Some(Dialect::V1.api_version());
    let has_v1_resources =
        || yaml::documents(bytes, place, Code::SchemaInvalid, limits).is_ok_and(|all| all.iter().any(is_v1));
    let may_lack_package = name.ends_with(GOONDAN_FILE) && package_json.name.is_some();
    let documents = yaml::documents(bytes, place, Code::SchemaInvalid, limits).unwrap_or_default();
    if documents.iter().find(|document| is_package(document)).is_some_and(is_of_another_tool) {
        return Ok(false);
    }
    Ok(looks_like_manifest(bytes, place, limits)? || may_lack_package && has_v1_resources())
}

/// Returns whether the file has a Package document, or appears to if it cannot be parsed. Other tools use the same file
/// names.
fn looks_like_manifest(bytes: &[u8], place: &Place, limits: Limits) -> Result<bool> {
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

/// Returns whether a document of `kind: Package` belongs to another tool, such as Carvel or Glasskube. Such a document
/// has none of Goondan's lists in `spec`, and has either a foreign `apiVersion`, or neither `apiVersion` nor
/// `metadata`.
fn is_of_another_tool(document: &Node) -> bool {
    let has_goondan_list = |spec: &Node| {
        ["resources", "include", "dist", "dependencies"].iter().any(|key| spec.get(key).is_some())
    };
    let is_foreign = match document.str_at("apiVersion") {
        Some(version) => {
            !["agents.example.io/", "goondan.ai/"].iter().any(|group| version.starts_with(group))
        }
        None => document.get("metadata").is_none(),
    };
    is_foreign && !document.get("spec").is_some_and(has_goondan_list)
}

/// Returns whether the `kind` of `document` is Package, in any letter case. A wrong case is reported later.
pub(super) fn is_package(document: &Node) -> bool {
    document.str_at("kind").is_some_and(|kind| kind.eq_ignore_ascii_case("Package"))
}
