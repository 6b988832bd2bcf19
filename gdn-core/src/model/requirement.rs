//! What one package asks of another, and the project's overrides of that.

use std::fmt;

use semver::Version;

use crate::model::name::{PackageName, split_name};
use crate::model::range::Range;
use crate::model::url::file_path;
use crate::support::error::{Code, Error, Result};

/// Which versions a requirement accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Spec {
    /// A bare name: `latest` when resolving, and any version once locked.
    Bare,
    /// A registry's tag when resolving, and any version once locked.
    Tag(String),
    /// A range.
    Range(Range),
    /// Something that gdn cannot follow, such as a git URL or an `npm:` alias.
    Foreign(String),
}

impl Spec {
    /// Reads what follows the `@` of a ref, or a value of `dependencies` in a `package.json`.
    pub fn parse(text: &str) -> Self {
        let text = text.trim();
        match Range::parse(text) {
            Some(range) => Self::Range(range),
            None if is_tag(text) => Self::Tag(text.to_owned()),
            None => Self::Foreign(text.to_owned()),
        }
    }

    /// Whether a locked `version` meets it.
    pub fn fits(&self, version: &Version) -> bool {
        match self {
            Self::Bare | Self::Tag(_) => true,
            Self::Range(range) => range.contains(version),
            Self::Foreign(_) => false,
        }
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bare => f.write_str("latest"),
            Self::Tag(text) | Self::Foreign(text) => f.write_str(text),
            Self::Range(range) => range.fmt(f),
        }
    }
}

/// Whether `text` can name a tag: it begins with a letter, is safe in a URL and is not a range.
pub fn is_tag(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
        && Range::parse(text).is_none()
}

/// A need for a package from a registry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Requirement {
    /// The package.
    pub name: PackageName,
    /// The versions that will do.
    pub spec: Spec,
    /// Whether the package may be left out when no version fits.
    pub optional: bool,
}

impl Requirement {
    /// Reads `name`, `name@range` or `name@tag`.
    pub fn parse(text: &str) -> Result<Self> {
        let (name, spec) = split_name(text.trim());
        let spec = spec.filter(|spec| !spec.is_empty()).map_or(Spec::Bare, Spec::parse);
        Ok(Self { name: PackageName::parse(name)?, spec, optional: false })
    }

    /// The error for a [`Spec::Foreign`] requirement of the package `by`.
    pub fn cannot_follow(&self, by: impl fmt::Display) -> Error {
        let name = &self.name;
        Error::new(
            Code::SchemaInvalid,
            format!("{by} requires `{self}`, which is neither a version range nor a tag"),
            format!(
                "under `spec.overrides` in package.yaml, write `\"{name}\": \"<range>\"` to take it from a \
                 registry, or `\"{name}\": \"-\"` to leave it out"
            ),
        )
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.spec {
            Spec::Bare => write!(f, "{}", self.name),
            spec => write!(f, "{}@{spec}", self.name),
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
}

impl Ref {
    /// Reads a ref.
    pub fn parse(text: &str) -> Result<Self> {
        match text.trim().strip_prefix("file:") {
            Some("") => {
                Err(Error::new(Code::SchemaInvalid, "`file:` names no folder", "write `file:../folder`"))
            }
            Some(path) => Ok(Self::Folder(file_path(&path.replace('\\', "/")))),
            None => Requirement::parse(text).map(Self::Registry),
        }
    }
}

/// The project's `spec.overrides`.
#[derive(Clone, Debug, Default)]
pub struct Overrides(Vec<(String, Option<Range>)>);

impl Overrides {
    /// Adds a rule: `pattern` is a name or a prefix with `*`, and `value` is a range or `-`.
    pub fn insert(&mut self, pattern: &str, value: &str) -> Result<()> {
        let sample = pattern.strip_suffix('*').map(|prefix| {
            let needs_base = prefix.starts_with('@') && !prefix.contains('/');
            format!("{prefix}{}", if needs_base { "a/a" } else { "a" })
        });
        PackageName::parse(sample.as_deref().unwrap_or(pattern)).map_err(|_| {
            let message = format!("the override `{pattern}` is neither a package name nor a prefix");
            Error::new(Code::SchemaInvalid, message, "write a name, or the start of one followed by `*`")
        })?;
        let range = Range::parse(value);
        if range.is_none() && value != "-" {
            let message = format!("the override of `{pattern}` is `{value}`, which is not a version range");
            return Err(Error::new(
                Code::SchemaInvalid,
                message,
                "write a range, or \"-\" to drop the package",
            ));
        }
        self.0.push((pattern.to_owned(), range));
        Ok(())
    }

    /// The requirement as the project wants it; `None` when it is dropped.
    /// A whole name wins over a prefix, and a longer prefix over a shorter one.
    pub fn apply(&self, requirement: &Requirement) -> Option<Requirement> {
        let name = requirement.name.as_str();
        let strength = |pattern: &str| match pattern.strip_suffix('*') {
            Some(prefix) => name.starts_with(prefix).then_some(prefix.len()),
            None => (pattern == name).then_some(usize::MAX),
        };
        let rules = self.0.iter().filter_map(|(pattern, range)| Some((strength(pattern)?, range)));
        match rules.max_by_key(|&(strength, _)| strength) {
            None => Some(requirement.clone()),
            Some((_, range)) => {
                Some(Requirement { spec: Spec::Range(range.clone()?), ..requirement.clone() })
            }
        }
    }
}
