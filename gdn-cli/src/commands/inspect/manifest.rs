//! The generated manifest, as it is read back from a binary.

use std::collections::BTreeSet;
use std::path::Path;

use gdn_core::model::stamp::{self, Binary, Stamp};
use gdn_core::{Code, Error, Result};
use serde::Deserialize;
use serde_json::Value;

use super::binary::BinaryFile;
use super::record::BuildRecord;

/// What one crate in a binary embeds.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Manifest {
    format_version: u32,
    /// In load order, the project last.
    pub(crate) packages: Vec<Package>,
    /// The pins that the embed options leave out of this build.
    #[serde(default)]
    pub(crate) omitted: Vec<Package>,
    /// The packages that the build took from the path in an environment variable, and not from their pins.
    #[serde(default)]
    pub(crate) overridden: Vec<Override>,
    /// `None` if the binary was built by an older gdn, which did not record the build script's options.
    pub(crate) set_by_script: Option<Vec<ScriptOptions>>,
    /// `None` if the binary was built by an older gdn, which did not describe the build.
    pub(super) build: Option<BuildRecord>,
    #[serde(skip)]
    pub(crate) text: String,
    #[serde(skip)]
    pub(crate) json: Value,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Package {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) integrity: Option<String>,
    /// What it depends on, by their names in the binary.
    pub(crate) dependencies: Vec<String>,
    pub(crate) files: u32,
    pub(crate) fingerprint: String,
    #[serde(rename = "as")]
    pub(crate) alias: Option<String>,
    pub(crate) compression: Option<String>,
    pub(crate) hashed: bool,
    pub(crate) filters: Option<String>,
    pub(crate) conditions: Option<String>,
    /// The settings with which a URL or a file was unpacked, from `Locked::pinned_as`.
    #[serde(rename = "pinnedAs")]
    pub(crate) pinned_as: Option<String>,
    pub(crate) modified: bool,
    /// The hash of its registry's host, or `none`. Earlier releases did not record it.
    pub(crate) registry: Option<String>,
    #[serde(rename = "aliasOf")]
    pub(crate) alias_of: Option<String>,
    /// The fingerprint of its overlay.
    pub(crate) overlay: Option<String>,
}

#[derive(Deserialize)]
pub(crate) struct Override {
    pub(crate) name: String,
    pub(crate) variable: String,
}

/// The keys of the options that the build script set for a package, or for `*`.
#[derive(Deserialize)]
pub(crate) struct ScriptOptions {
    pub(crate) name: String,
    pub(crate) options: Vec<String>,
}

impl Manifest {
    /// Returns the variable that took the place of the pin of `name`, if one did.
    pub(crate) fn override_of(&self, name: &str) -> Option<&str> {
        self.overridden.iter().find(|it| it.name == name).map(|it| it.variable.as_str())
    }

    /// Returns the manifest of each crate in `file`. It fails if there is none.
    pub(crate) fn find_all(file: &BinaryFile) -> Result<Vec<Self>> {
        let (mut texts, binary) = (BTreeSet::new(), &file.path);
        for range in stamp::locate(file)? {
            texts.extend(Stamp::read(&file.read(range)?).map(|stamp| stamp.manifest.to_owned()));
        }
        if texts.is_empty() {
            let message = format!("`{}` holds no gdn packages", binary.display());
            let hint = "check the path; a crate that only unpacks leaves no record, a linker drops packages that the program never uses, and a packer hides them";
            return Err(Error::new(Code::NotFound, message, hint));
        }
        texts.iter().map(|text| Self::parse(text, binary)).collect()
    }

    fn parse(text: &str, binary: &Path) -> Result<Self> {
        let read = || {
            let json: Value = serde_json::from_str(text).ok()?;
            let manifest = Self::deserialize(&json).ok().filter(|manifest| manifest.format_version == 1)?;
            Some(Self { text: text.to_owned(), json, ..manifest })
        };
        read().ok_or_else(|| {
            let message =
                format!("`{}` has packages in a format that this gdn cannot read", binary.display());
            Error::new(Code::SchemaInvalid, message, "upgrade gdn")
        })
    }
}

impl ScriptOptions {
    pub(super) fn has_any(&self, keys: &[&str]) -> bool {
        self.options.iter().any(|key| keys.contains(&key.as_str()))
    }
}

impl Package {
    /// Returns its name, or the one that its `as` option gave it.
    pub(crate) fn name_in_binary(&self) -> &str {
        self.alias.as_ref().unwrap_or(&self.name)
    }

    pub(crate) fn id(&self) -> String {
        format!("{}@{}", self.name, self.version)
    }
}
