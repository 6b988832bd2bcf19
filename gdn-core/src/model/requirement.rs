//! Dependency requirements, and the refs that a manifest writes them as.

use std::fmt;

use semver::Version;

use crate::model::name::{PackageName, split_name};
use crate::model::range::Range;
use crate::model::source::Source;
use crate::model::url::file_path;
use crate::support::error::{Code, Error, Result};

/// The text form of [`Spec::Bundled`]. It is not a valid range or tag.
const BUNDLED: &str = "(bundled)";

/// Which versions a requirement accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Spec {
    /// A bare name: `latest` when resolving, and any version once locked.
    Bare,
    /// A registry's tag when resolving, and any version once locked.
    Tag(String),
    /// A range.
    Range(Range),
    /// The package at this URL or path. Only a local manifest may require one.
    Address(Source),
    /// npm's `bundleDependencies`: it is inside its dependent's archive, and is not looked up.
    Bundled,
    /// A form that gdn does not support, such as a git URL.
    Unsupported(String),
}

impl Spec {
    /// Reads what follows the `@` of a ref, or a value of `dependencies` in a `package.json`.
    pub fn parse(text: &str) -> Self {
        let text = text.trim();
        match Range::parse(text) {
            Some(range) => Self::Range(range),
            None if text == BUNDLED => Self::Bundled,
            None if is_tag(text) => Self::Tag(text.to_owned()),
            None => Self::Unsupported(text.to_owned()),
        }
    }

    /// Returns whether a locked `version` meets it.
    pub fn matches(&self, version: &Version) -> bool {
        match self {
            Self::Bare | Self::Tag(_) | Self::Address(_) | Self::Bundled => true,
            // As in npm, `*` takes a pre-release too if that is `latest`.
            Self::Range(range) => range.contains(version) || range.is_star(),
            Self::Unsupported(_) => false,
        }
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bare => f.write_str("latest"),
            Self::Tag(text) | Self::Unsupported(text) => f.write_str(text),
            Self::Range(range) => range.fmt(f),
            Self::Address(source) => f.write_str(&source.written()),
            Self::Bundled => f.write_str(BUNDLED),
        }
    }
}

/// Returns whether `text` can name a tag: it begins with a letter, is safe in a URL and is not a range.
pub fn is_tag(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
        && Range::parse(text).is_none()
}

/// A dependency on a package, with the versions that it accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Requirement {
    /// The package.
    pub name: PackageName,
    /// The name that its registry knows it by, for an `npm:` alias.
    pub real: Option<PackageName>,
    /// The versions that it accepts.
    pub spec: Spec,
    /// Whether the package may be left out when no version fits.
    pub optional: bool,
}

impl Requirement {
    /// Creates a requirement that is neither optional nor an alias.
    pub fn new(name: PackageName, spec: Spec) -> Self {
        Self { name, real: None, spec, optional: false }
    }

    /// Reads `name`, `name@range`, `name@tag` or `name@npm:real@range`.
    pub fn parse(text: &str) -> Result<Self> {
        let (name, rest) = split_name(text.trim());
        let name = PackageName::parse(name)?;
        Ok(match rest.filter(|rest| !rest.is_empty()) {
            Some(rest) => Self::of(name, rest),
            None => Self::new(name, Spec::Bare),
        })
    }

    /// Parses the requirement that `"name": "written"` states in a `package.json`.
    pub fn of(name: PackageName, written: &str) -> Self {
        let alias = written.trim().strip_prefix("npm:").and_then(|target| {
            let (real, spec) = split_name(target);
            let spec = spec.filter(|spec| !spec.is_empty()).map_or(Spec::Bare, Spec::parse);
            Some((PackageName::parse(real).ok()?, spec))
                .filter(|(_, spec)| !matches!(spec, Spec::Unsupported(_)))
        });
        match alias {
            Some((real, spec)) => {
                Self { real: Some(real).filter(|real| *real != name), ..Self::new(name, spec) }
            }
            None => Self::new(name, Spec::parse(written)),
        }
    }

    /// Parses the requirement that `"name@range": "*"` states, as Goondan's early command wrote its dependencies.
    pub fn in_key(key: &str, written: &str) -> Option<Self> {
        if written == "*" && split_name(key).1.is_some() { Self::parse(key).ok() } else { None }
    }

    /// Returns the name to ask a registry for.
    pub fn real_name(&self) -> &PackageName {
        self.real.as_ref().unwrap_or(&self.name)
    }

    /// Returns what follows its name: the inverse of [`Requirement::of`].
    pub fn written(&self) -> String {
        match (&self.real, &self.spec) {
            (None, spec) => spec.to_string(),
            (Some(real), Spec::Bare) => format!("npm:{real}"),
            (Some(real), spec) => format!("npm:{real}@{spec}"),
        }
    }

    /// Returns the error for a [`Spec::Unsupported`] requirement of the package `by`.
    pub fn unsupported_error(&self, by: impl fmt::Display) -> Error {
        let name = &self.name;
        Error::new(
            Code::SchemaInvalid,
            format!("{by} requires `{self}`, which is neither a version range nor a tag"),
            format!(
                "under `spec.overrides` in the manifest, write `\"{name}\": \"<range>\"` to take it from a \
                 registry, or `\"{name}\": \"-\"` to leave it out"
            ),
        )
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.spec {
            Spec::Bare if self.real.is_none() => write!(f, "{}", self.name),
            Spec::Address(source) => write!(f, "{}@{source}", self.name),
            _ => write!(f, "{}@{}", self.name, self.written()),
        }
    }
}

/// An item of `spec.dependencies`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ref {
    /// A package from a registry.
    Registry(Requirement),
    /// A folder on disk, relative to the manifest, without its `file:`.
    Folder(String),
    /// `NAME@https://…` or `NAME@file:PATH`: a folder, an archive or a single file.
    Named(PackageName, Source),
}

impl Ref {
    /// Reads a ref.
    pub fn parse(text: &str) -> Result<Self> {
        match text.trim().strip_prefix("file:") {
            Some("") => {
                Err(Error::new(Code::SchemaInvalid, "`file:` names no folder", "write `file:../folder`"))
            }
            Some(path) => Ok(Self::Folder(file_path(&path.replace('\\', "/")))),
            None => Self::with_name(text.trim()),
        }
    }

    fn with_name(text: &str) -> Result<Self> {
        match Source::named(text)? {
            Some((name, source)) => Ok(Self::Named(name, source)),
            None => Requirement::parse(text).map(Self::Registry),
        }
    }

    /// Returns its package's name, or `None` for `file:PATH`, whose name comes from the manifest in that folder.
    pub fn name(&self) -> Option<&PackageName> {
        match self {
            Self::Registry(Requirement { name, .. }) | Self::Named(name, _) => Some(name),
            Self::Folder(_) => None,
        }
    }
}
