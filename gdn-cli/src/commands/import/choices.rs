//! Works out which versions Unity would install. Unity has some packages built in, and treats each version in a
//! manifest as a minimum.

use std::collections::BTreeMap;
use std::path::Path;

use gdn_core::model::name::parse_version;
use gdn_core::support::error::Place;
use gdn_core::support::fs;
use gdn_core::support::limits::Limits;
use gdn_core::{Code, Result, Version};
use serde_json::{Map, Value};

/// Packages that ship with the Unity editor. No registry has the versions of them that projects list.
const BUILT_IN: [&str; 11] = [
    "com.unity.modules.*",
    "com.unity.feature.*",
    "com.unity.render-pipelines.*",
    "com.unity.2d.sprite",
    "com.unity.2d.tilemap",
    "com.unity.multiplayer.center",
    "com.unity.rendering.light-transport",
    "com.unity.shadergraph",
    "com.unity.ugui",
    "com.unity.ui",
    "com.unity.visualeffectgraph",
];

/// The entries of `packages-lock.json`; none when the project has no such file.
pub(super) struct UnityChoices(Map<String, Value>);

impl UnityChoices {
    /// Reads the lockfile beside Unity's `manifest`.
    pub(super) fn read(manifest: &Path) -> Result<Self> {
        let path = fs::parent(manifest).join("packages-lock.json");
        let Some(bytes) = fs::read_if_exists(&path, Limits::default().yaml_size)? else {
            return Ok(Self(Map::new()));
        };
        let lockfile = crate::json::parse(&bytes, &Place::file(path.display()), Code::SchemaInvalid)?;
        Ok(Self(lockfile["dependencies"].as_object().cloned().unwrap_or_default()))
    }

    pub(super) fn is_built_in(&self, name: &str) -> bool {
        let is_known =
            |known: &&str| known.strip_suffix('*').map_or(*known == name, |prefix| name.starts_with(prefix));
        self.0.get(name).map_or_else(|| BUILT_IN.iter().any(is_known), |entry| entry["source"] == "builtin")
    }

    /// Returns the version that Unity uses for each package: the locked one, or else the one in `direct`, the
    /// manifest's dependencies. Paths and URLs are skipped.
    pub(super) fn versions(&self, direct: &Map<String, Value>) -> BTreeMap<String, Version> {
        let locked = self.0.iter().map(|(name, entry)| (name, &entry["version"]));
        let parse =
            |(name, version): (&String, &Value)| Some((name.clone(), parse_version(version.as_str()?).ok()?));
        direct.iter().chain(locked).filter_map(parse).collect()
    }

    /// Returns the overrides that make gdn choose the same versions as Unity. `direct` is the manifest's dependencies.
    pub(super) fn overrides(&self, direct: &Map<String, Value>) -> BTreeMap<String, String> {
        let dropped = |name: &str| (name.to_owned(), "-".to_owned());
        let exact = |(name, version): (&String, &Value)| {
            if self.is_built_in(name) {
                return None;
            }
            Some((name.clone(), parse_version(version.as_str()?).ok()?.to_string()))
        };
        if self.0.is_empty() {
            // In Unity, the project's version of a package wins over the versions that other packages require.
            return BUILT_IN.into_iter().map(dropped).chain(direct.iter().filter_map(exact)).collect();
        }
        let mut overrides = BTreeMap::from([dropped(BUILT_IN[0])]);
        for (name, entry) in
            self.0.iter().filter(|(name, _)| !name.starts_with(BUILT_IN[0].trim_end_matches('*')))
        {
            let mut required_versions =
                self.0.values().filter_map(|other| other["dependencies"].get(name)).chain(direct.get(name));
            if self.is_built_in(name) {
                overrides.extend([dropped(name)]);
            } else if required_versions.any(|version| *version != entry["version"]) {
                overrides.extend(exact((name, &entry["version"])).or_else(|| {
                    // A local folder satisfies any required version.
                    matches!(entry["source"].as_str(), Some("local" | "embedded"))
                        .then(|| (name.clone(), "*".to_owned()))
                }));
            }
        }
        overrides
    }
}
