//! One pinned archive or file, and its fields in a lockfile.

use std::collections::BTreeMap;

use crate::model::integrity::{Algorithm, Digest, Integrity};
use crate::model::name::{PackageId, PackageName};
use crate::model::path::SafePath;
use crate::model::source::{Source, decompressed_name};
use crate::model::unpack::Unpack;
use crate::support::error::{Code, Error};
use crate::syntax::escape::quoted;
use crate::syntax::node::Node;
use crate::syntax::yaml::Checker;

/// One pinned archive or file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Locked {
    /// Its name and version.
    pub id: PackageId,
    /// Where it comes from.
    pub resolved: Source,
    /// The kind of content at that address.
    pub kind: Kind,
    /// Its sha512.
    pub integrity: Integrity,
    /// The sha256 that a static index or its publisher gave for it.
    pub sha256: Option<Digest>,
    /// What it depends on, with the locked versions.
    pub dependencies: BTreeMap<PackageName, String>,
}

/// What a locked address holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A registry's package of the same name.
    Package,
    /// `aliasOf`: a registry's package of this other name.
    Alias(PackageName),
    /// One variant of a download.
    Download(PinnedFile),
}

/// What the lockfile records of a download's file, besides its address and its hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PinnedFile {
    /// `type`.
    pub unpack: Unpack,
    /// The address of the checksum file that it was checked against.
    pub checksums: Option<String>,
}

impl PinnedFile {
    /// Creates one of which nothing is known but how it is unpacked.
    pub fn new(unpack: Unpack) -> Self {
        Self { unpack, checksums: None }
    }
}

impl Locked {
    /// Returns the name that its registry knows it by, or `None` for a download.
    pub fn real_name(&self) -> Option<&PackageName> {
        match &self.kind {
            Kind::Package => Some(&self.id.name),
            Kind::Alias(real) => Some(real),
            Kind::Download(_) => None,
        }
    }

    /// Returns what is recorded of a download, or `None` for a registry's package.
    pub fn file(&self) -> Option<&PinnedFile> {
        if let Kind::Download(file) = &self.kind { Some(file) } else { None }
    }

    /// Returns how a download is unpacked, or `None` for a registry's package.
    pub fn unpack(&self) -> Option<Unpack> {
        self.file().map(|file| file.unpack)
    }

    /// Returns the name of the only file of a download that is no archive. It comes from the address, or else from
    /// the package.
    pub fn single_file(&self) -> Option<SafePath> {
        let name =
            || self.resolved.file_name().or(SafePath::parse(self.id.name.base()).ok()).unwrap_or_default();
        match self.unpack()? {
            Unpack::Archive => None,
            Unpack::File => Some(name()),
            Unpack::Compressed => Some(decompressed_name(name())),
        }
    }

    /// Describes all that decides which files its bytes become. A binary records this text.
    pub fn pinned_as(&self) -> String {
        let kind = self.unpack().map_or("package", Unpack::as_str);
        self.single_file().map_or(kind.to_owned(), |name| format!("{kind} {name}"))
    }

    /// Reads the fields in `node`, whose key is on `line`.
    pub(super) fn read(check: &mut Checker<'_>, node: &Node, line: usize, id: PackageId) -> Option<Self> {
        let resolved = check.required_parsed(node, "resolved", Source::parse);
        let pin = node.get("integrity");
        let written = pin.and_then(Node::as_text).unwrap_or_default();
        let integrity = check.record(pin.map_or(line, |pin| pin.start.line), Integrity::parse_pin(written));
        let sha256 = node.get("sha256").and_then(|node| {
            check.parsed(node, "sha256", |text| {
                let malformed = || {
                    Error::new(Code::IntegrityFail, format!("`{text}` is not a sha256"), "remove this line")
                };
                Digest::from_hex(Algorithm::Sha256, text).ok_or_else(malformed)
            })
        });
        let dependencies = super::name_map(check, node.get("dependencies"), "dependencies");
        let kind = match (node.get("type"), node.get("aliasOf")) {
            (Some(written), _) => {
                let unpack = check.choice(written, "type", &Unpack::ALL.map(|it| (it.as_str(), it)))?;
                Kind::Download(PinnedFile { unpack, checksums: node.str_at("checksums").map(str::to_owned) })
            }
            (None, Some(node)) => Kind::Alias(check.parsed(node, "aliasOf", PackageName::parse)?),
            (None, None) => Kind::Package,
        };
        Some(Self { id, kind, resolved: resolved?, integrity: integrity?, sha256, dependencies })
    }

    /// Writes its fields, each line after `indent`.
    pub(super) fn write(&self, out: &mut String, indent: &str) {
        let fields = [
            ("resolved", Some(self.resolved.written())),
            ("integrity", Some(self.integrity.to_string())),
            ("sha256", self.sha256.as_ref().map(Digest::to_hex)),
            ("aliasOf", if let Kind::Alias(real) = &self.kind { Some(real.to_string()) } else { None }),
            ("type", self.unpack().map(|unpack| unpack.as_str().to_owned())),
            ("checksums", self.file().and_then(|file| file.checksums.clone())),
        ];
        for (key, value) in fields {
            out.extend(value.map(|value| format!("{indent}{key}: {}\n", quoted(&value))));
        }
        super::write_map(out, indent, "dependencies", &self.dependencies);
    }
}
