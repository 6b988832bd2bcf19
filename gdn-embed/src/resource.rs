//! One embedded resource, and the ways that looking for one fails.

use core::fmt;

use crate::format::{ResourceRow, Tables};
use crate::{Bundles, File, Package};

/// A YAML document of a bundle, such as a Tool, checked at build time.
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
    /// Its `kind`.
    pub fn kind(&self) -> &'static str {
        self.tables.text(self.fields().key_at, self.fields().kind_len)
    }

    /// Its `metadata.name`.
    pub fn name(&self) -> &'static str {
        self.key().get(self.fields().kind_len as usize + 1..).unwrap_or_default()
    }

    /// The package that defines it.
    pub const fn package(&self) -> Package {
        Package { tables: self.tables, row: self.fields().package }
    }

    /// The whole document, as JSON.
    pub fn json(&self) -> &'static str {
        self.tables.text(self.fields().json_at, self.fields().json_len)
    }

    /// The file that its `spec.entry` names.
    pub const fn entry(&self) -> Option<File> {
        match self.fields().entry.checked_sub(1) {
            Some(place) => Some(self.package().file_at(place)),
            None => None,
        }
    }

    /// Its `spec` as a `T`.
    ///
    /// # Errors
    ///
    /// When it does not have the shape of `T`.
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

/// [`Bundles::resource`] found no resource, or several.
///
/// ```
/// fn any_shell(bundles: gdn_embed::Bundles) -> Option<gdn_embed::Resource> {
///     bundles.resource("Tool/bash").map_or_else(|error| error.candidates().last(), Some)
/// }
/// ```
#[derive(Clone, Copy)]
pub struct ResourceError(Cause);

/// The bytes of a reference that an error keeps, since it may neither borrow nor allocate.
const KEPT: usize = 93;

#[derive(Clone, Copy)]
enum Cause {
    NotFound { start: [u8; KEPT], len: u8, is_cut: bool },
    Ambiguous(Resource),
}

impl ResourceError {
    /// Whether several resources matched. If not, none did.
    pub const fn is_ambiguous(&self) -> bool {
        matches!(self.0, Cause::Ambiguous(_))
    }

    /// The resources that matched, in load order.
    pub fn candidates(&self) -> impl Iterator<Item = Resource> + Clone + use<> {
        let one = if let Cause::Ambiguous(resource) = self.0 { Some(resource) } else { None };
        one.into_iter()
            .flat_map(|one| Bundles::__new(one.tables).resources().filter(move |other| other.is(one.key())))
    }

    pub(crate) const fn ambiguous(one: Resource) -> Self {
        Self(Cause::Ambiguous(one))
    }

    pub(crate) const fn not_found(reference: &str) -> Self {
        let len = if reference.len() < KEPT { reference.len() } else { KEPT };
        let mut start = [0; KEPT];
        let mut at = 0;
        while at < len {
            start[at] = reference.as_bytes()[at];
            at += 1;
        }
        Self(Cause::NotFound { start, len: len as u8, is_cut: len < reference.len() })
    }
}

impl fmt::Display for ResourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::NotFound { start, len, is_cut } => {
                let reference =
                    start[..usize::from(*len)].utf8_chunks().next().map_or("", |chunk| chunk.valid());
                write!(
                    f,
                    "PKG_REF_NOT_FOUND: no embedded package has `{reference}{}`",
                    if *is_cut { "…" } else { "" }
                )
            }
            Cause::Ambiguous(one) => {
                write!(f, "PKG_REF_AMBIGUOUS: `{}` is in", one.key())?;
                for (index, package) in self.candidates().map(|resource| resource.package()).enumerate() {
                    write!(
                        f,
                        "{} {}@{}",
                        if index == 0 { "" } else { " and" },
                        package.name(),
                        package.version()
                    )?;
                }
                f.write_str("; ask one package for it")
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
