//! One pinned archive or file, and its fields in a lockfile.

use std::path::{Path, PathBuf};

use crate::model::integrity::{Algorithm, Digest, Integrity};
use crate::model::name::{PackageId, PackageName};
use crate::model::path::SafePath;
use crate::model::source::{Source, decompressed_name};
use crate::model::unpack::Unpack;
use crate::support::error::{Code, Error};
use crate::support::limits::Limits;
use crate::support::map::SortedMap;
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
    pub dependencies: SortedMap<PackageName, String>,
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
    /// How it is unpacked. This is `type` in the lockfile.
    pub unpack: Unpack,
    /// The address of the checksum file that it was checked against.
    pub checksums: Option<String>,
    /// Fallback addresses for the same bytes, in the order that they are tried.
    pub fallbacks: Vec<Source>,
    /// How many leading folders to remove from an archive's paths. With `None`, the top folder is removed if it holds
    /// everything.
    pub strip: Option<u8>,
    /// Its length in bytes. Earlier releases did not record it.
    pub size: Option<u64>,
    /// Its total size once unpacked. It is `None` for a file that is not unpacked.
    pub unpacked_size: Option<u64>,
    /// How the server's `Content-Encoding` was handled, if it sent one. Another download tool may handle it
    /// differently.
    pub content_encoding: Option<ContentEncoding>,
}

/// What was done with an answer that had a `Content-Encoding`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ContentEncoding {
    /// The body was decoded, and the pin is the hash of the decoded bytes.
    Decoded,
    /// The header only describes the file's own format, so the pin is the hash of the bytes as received.
    Ignored,
}

impl ContentEncoding {
    pub(super) const NAMES: [(&str, Self); 2] = [("decoded", Self::Decoded), ("ignored", Self::Ignored)];
}

impl PinnedFile {
    /// Creates a record in which only `unpack` is set.
    pub fn new(unpack: Unpack) -> Self {
        Self {
            unpack,
            checksums: None,
            fallbacks: Vec::new(),
            strip: None,
            size: None,
            unpacked_size: None,
            content_encoding: None,
        }
    }

    /// Returns the limits for this download: the user's `configured` limits, adjusted to the pinned sizes.
    pub fn limits(&self, configured: Limits) -> Limits {
        let unpacked_size = if self.unpack == Unpack::File { self.size } else { self.unpacked_size };
        configured.for_download().with_pinned_sizes(self.size, unpacked_size)
    }

    fn read(check: &mut Checker<'_>, node: &Node, written_type: &Node) -> Option<Self> {
        let unpack = check.choice(written_type, "type", &Unpack::ALL.map(|it| (it.as_str(), it)))?;
        let fallbacks = check.items(node.get("fallbacks"), "fallbacks").into_iter();
        Some(Self {
            unpack,
            checksums: node.str_at("checksums").map(str::to_owned),
            fallbacks: fallbacks
                .filter_map(|item| check.parsed(item, "fallbacks[]", Source::parse))
                .collect(),
            strip: node
                .get("strip")
                .and_then(|it| check.number(it, "strip", u8::MAX.into()))
                .map(|count| count as u8),
            size: node.get("size").and_then(|it| check.number(it, "size", u64::MAX)),
            unpacked_size: node.get("unpackedSize").and_then(|it| check.number(it, "unpackedSize", u64::MAX)),
            content_encoding: node
                .get("contentEncoding")
                .and_then(|it| check.choice(it, "contentEncoding", &ContentEncoding::NAMES)),
        })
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

    /// Returns the local file that it pins, if that exists. `folder` is the lockfile's.
    pub fn local_file(&self, folder: &Path) -> Option<PathBuf> {
        self.resolved.path(folder).filter(|path| self.real_name().is_none() && path.is_file())
    }

    /// Returns all its addresses, in the order that they are tried.
    pub fn addresses(&self) -> Vec<&Source> {
        let fallbacks = self.file().map_or(&[][..], |file| &file.fallbacks);
        [&self.resolved].into_iter().chain(fallbacks).collect()
    }

    /// Returns how a download is unpacked, or `None` for a registry's package.
    pub fn unpack(&self) -> Option<Unpack> {
        self.file().map(|file| file.unpack)
    }

    /// Returns the file name of a download that is not an archive. It is taken from the address, or else from the
    /// package's name.
    pub fn single_file(&self) -> Option<SafePath> {
        let name =
            || self.resolved.file_name().or(SafePath::parse(self.id.name.base()).ok()).unwrap_or_default();
        match self.unpack()? {
            Unpack::Archive => None,
            Unpack::File => Some(name()),
            // A pin without a size is from a release that did not support LZMA. There, a `.lzma` file in another
            // compression format kept its extension.
            Unpack::Compressed if self.file()?.size.is_none() && name().as_str().ends_with(".lzma") => {
                Some(name())
            }
            Unpack::Compressed => Some(decompressed_name(name())),
        }
    }

    /// Describes how the download is unpacked: its type, and its file name or `strip`. A binary records this text.
    pub fn pinned_as(&self) -> String {
        let kind = self.unpack().map_or("package", Unpack::as_str);
        match (self.single_file(), self.file().and_then(|file| file.strip)) {
            (Some(name), _) => format!("{kind} {name}"),
            (None, Some(count)) => format!("{kind} with strip {count}"),
            (None, None) => kind.to_owned(),
        }
    }

    /// Reads the fields in `node`, whose key is on `line`.
    pub(super) fn read(check: &mut Checker<'_>, node: &Node, line: usize, id: PackageId) -> Option<Self> {
        let resolved = check.required_parsed(node, "resolved", Source::parse);
        let integrity_node = node.get("integrity");
        let written = integrity_node.and_then(Node::as_text).unwrap_or_default();
        let integrity =
            check.record(integrity_node.map_or(line, |it| it.start.line), Integrity::parse_pin(written));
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
            (Some(written), _) => Kind::Download(PinnedFile::read(check, node, written)?),
            (None, Some(node)) => Kind::Alias(check.parsed(node, "aliasOf", PackageName::parse)?),
            (None, None) => Kind::Package,
        };
        Some(Self { id, kind, resolved: resolved?, integrity: integrity?, sha256, dependencies })
    }
}
