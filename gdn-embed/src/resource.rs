//! One embedded resource, and the error for a failed lookup.

use core::fmt;

use crate::format::{ResourceRow, Tables};
use crate::{Bundles, File, Package};

/// Represents one YAML document of an agent package, such as a Tool. It was validated at build time.
///
/// Get one with [`resource!`](crate::resource!) or [`Bundles::resource`].
///
/// ```
/// fn list_tools(bundles: gdn_embed::Bundles) {
///     for tool in bundles.resources().filter(|resource| resource.kind() == "Tool") {
///         println!("{} runs {:?}", tool.name(), tool.entry().map(|entry| entry.path()));
///     }
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Resource {
    pub(crate) tables: &'static Tables,
    pub(crate) row: u32,
}

impl Resource {
    /// Returns the document's `kind`.
    pub fn kind(&self) -> &'static str {
        self.tables.text(self.fields().key_at, self.fields().kind_len)
    }

    /// Returns the document's `metadata.name`.
    pub fn name(&self) -> &'static str {
        self.key().get(self.fields().kind_len as usize + 1..).unwrap_or_default()
    }

    /// Returns the package that defines this resource.
    pub const fn package(&self) -> Package {
        Package { tables: self.tables, row: self.fields().package }
    }

    /// Returns the whole document as JSON.
    pub fn json(&self) -> &'static str {
        self.tables.text(self.fields().json_at, self.fields().json_len)
    }

    /// Returns the file that `spec.entry` names, or `None` if the resource has no entry.
    pub const fn entry(&self) -> Option<File> {
        match self.fields().entry.checked_sub(1) {
            Some(index) => Some(self.package().file_at(index)),
            None => None,
        }
    }

    /// Deserializes the document's `spec` into a `T`. This needs the `serde` feature.
    ///
    /// # Errors
    ///
    /// Fails if the spec does not match `T`.
    #[cfg(feature = "serde")]
    pub fn spec<T: serde::Deserialize<'static>>(&self) -> serde_json::Result<T> {
        serde_json::from_str(self.tables.text(self.fields().spec_at, self.fields().spec_len))
    }

    pub(crate) const fn fields(&self) -> ResourceRow {
        ResourceRow::read(self.tables.resources, self.row)
    }

    pub(crate) const fn is(&self, reference: &str) -> bool {
        self.tables.is(self.fields().key_at, self.fields().key_len, reference)
    }

    fn key(&self) -> &'static str {
        self.tables.text(self.fields().key_at, self.fields().key_len)
    }
}

impl fmt::Debug for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Resource({} in {})", self.key(), self.package().name())
    }
}

/// Reports that [`Bundles::resource`] found no matching resource, or several.
///
/// ```
/// fn any_shell(bundles: gdn_embed::Bundles) -> Option<gdn_embed::Resource> {
///     bundles.resource("Tool/bash").map_or_else(|error| error.candidates().last(), Some)
/// }
/// ```
#[derive(Clone, Copy)]
pub struct ResourceError(Cause);

/// An error may neither borrow nor allocate, so it keeps a copy of at most this many bytes of the reference.
const MAX_REFERENCE_LEN: usize = 93;

#[derive(Clone, Copy)]
enum Cause {
    NotFound { prefix: [u8; MAX_REFERENCE_LEN], len: u8, is_truncated: bool },
    Ambiguous(Resource),
}

impl ResourceError {
    /// Returns `true` if several resources matched, and `false` if none did.
    pub const fn is_ambiguous(&self) -> bool {
        matches!(self.0, Cause::Ambiguous(_))
    }

    /// Iterates over the resources that matched, in the order of their packages.
    pub fn candidates(&self) -> impl Iterator<Item = Resource> + Clone + use<> {
        let first = if let Cause::Ambiguous(resource) = self.0 { Some(resource) } else { None };
        first.into_iter().flat_map(|first| {
            Bundles::__new(first.tables).resources().filter(move |other| other.is(first.key()))
        })
    }

    pub(crate) const fn ambiguous(first: Resource) -> Self {
        Self(Cause::Ambiguous(first))
    }

    pub(crate) const fn not_found(reference: &str) -> Self {
        let len = if reference.len() < MAX_REFERENCE_LEN { reference.len() } else { MAX_REFERENCE_LEN };
        let mut prefix = [0; MAX_REFERENCE_LEN];
        let mut at = 0;
        while at < len {
            prefix[at] = reference.as_bytes()[at];
            at += 1;
        }
        Self(Cause::NotFound { prefix, len: len as u8, is_truncated: len < reference.len() })
    }
}

impl fmt::Display for ResourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::NotFound { prefix, len, is_truncated } => {
                let reference =
                    prefix[..usize::from(*len)].utf8_chunks().next().map_or("", |chunk| chunk.valid());
                write!(
                    f,
                    "PKG_REF_NOT_FOUND: no embedded package has `{reference}{}`",
                    if *is_truncated { "…" } else { "" }
                )
            }
            Cause::Ambiguous(first) => {
                write!(f, "PKG_REF_AMBIGUOUS: `{}` is in", first.key())?;
                for (index, package) in self.candidates().map(|resource| resource.package()).enumerate() {
                    write!(
                        f,
                        "{} {}@{}",
                        if index == 0 { "" } else { " and" },
                        package.name(),
                        package.version()
                    )?;
                }
                f.write_str("; look it up with `Package::resource`")
            }
        }
    }
}

impl fmt::Debug for ResourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl core::error::Error for ResourceError {}
