//! Bounds on input that comes from outside.

use crate::support::error::{Code, Error, Result};

/// The values of `limits:` in `.goondanrc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Bytes of one archive as it is downloaded.
    pub packed_size: u64,
    /// Bytes of one package's files together.
    pub unpacked_size: u64,
    /// Files in one package.
    pub files: u64,
    /// Bytes of one YAML file, also after its aliases are expanded.
    pub yaml_size: u64,
    /// Levels of nesting in a YAML file.
    pub yaml_depth: u64,
    /// Bytes of one answer from a registry.
    pub metadata_size: u64,
    /// Where [`Limits::packed_size`] comes from.
    pub packed_size_origin: Origin,
    /// Where [`Limits::unpacked_size`] comes from.
    pub unpacked_size_origin: Origin,
}

/// The source of a size limit's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The built-in default.
    Default,
    /// A `.goondanrc`.
    Setting,
    /// The size that the lockfile records.
    Pin,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            packed_size: 1 << 30,
            unpacked_size: 2 << 30,
            files: 500_000,
            yaml_size: 8 << 20,
            yaml_depth: 128,
            metadata_size: 256 << 20,
            packed_size_origin: Origin::Default,
            unpacked_size_origin: Origin::Default,
        }
    }
}

/// One of the [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// [`Limits::packed_size`]
    PackedSize,
    /// [`Limits::unpacked_size`]
    UnpackedSize,
    /// [`Limits::files`]
    Files,
    /// [`Limits::yaml_size`]
    YamlSize,
    /// [`Limits::yaml_depth`]
    YamlDepth,
    /// [`Limits::metadata_size`]
    MetadataSize,
}

impl Limit {
    /// Every limit.
    pub const ALL: [Self; 6] = [
        Self::PackedSize,
        Self::UnpackedSize,
        Self::Files,
        Self::YamlSize,
        Self::YamlDepth,
        Self::MetadataSize,
    ];

    /// Returns its key under `limits:`.
    pub fn key(self) -> &'static str {
        match self {
            Self::PackedSize => "packedSize",
            Self::UnpackedSize => "unpackedSize",
            Self::Files => "files",
            Self::YamlSize => "yamlSize",
            Self::YamlDepth => "yamlDepth",
            Self::MetadataSize => "metadataSize",
        }
    }
}

impl Limits {
    /// Returns the value of one limit.
    pub fn get(mut self, limit: Limit) -> u64 {
        *self.slot(limit)
    }

    /// Returns the error for input past `limit`. `what` is a clause, such as "the archive is too large".
    pub fn exceeded(self, limit: Limit, what: &str) -> Error {
        let (key, hint) = (
            limit.key(),
            "restore the lockfile; or if you trust the new bytes, pin them with `gdn update NAME`",
        );
        if limit == Limit::PackedSize && self.packed_size_origin == Origin::Pin {
            return Error::new(Code::IntegrityFail, format!("{what} for the `size` in the lockfile"), hint);
        }
        if limit == Limit::UnpackedSize && self.unpacked_size_origin == Origin::Pin {
            return Error::new(
                Code::LimitExceeded,
                format!("{what} for the `unpackedSize` in the lockfile"),
                hint,
            );
        }
        Error::new(
            Code::LimitExceeded,
            format!("{what} (`limits.{key}` is {})", self.get(limit)),
            format!("if you trust this input, raise `limits.{key}` in `.goondanrc`"),
        )
    }

    /// Returns the limits for a download, which may be a toolchain or a model. Its defaults are higher than those for a
    /// registry's package.
    pub fn for_download(mut self) -> Self {
        if self.packed_size_origin == Origin::Default {
            self.packed_size = 16 << 30;
        }
        if self.unpacked_size_origin == Origin::Default {
            self.unpacked_size = 20 << 30;
        }
        self
    }

    /// Returns the limits for a pin with these sizes. A pinned size replaces the limit, unless the user has set a lower
    /// one.
    pub fn with_pinned_sizes(mut self, size: Option<u64>, unpacked_size: Option<u64>) -> Self {
        for (pinned, value, origin) in [
            (size, &mut self.packed_size, &mut self.packed_size_origin),
            (unpacked_size, &mut self.unpacked_size, &mut self.unpacked_size_origin),
        ] {
            if let Some(pinned) = pinned.filter(|&pinned| *origin != Origin::Setting || pinned <= *value) {
                (*value, *origin) = (pinned, Origin::Pin);
            }
        }
        self
    }

    /// Returns the limits for the transfer itself. It may slightly exceed a pinned size, since a server may encode the
    /// file, and a web page sent in its place must be read to be recognised.
    pub(crate) fn for_transfer(mut self) -> Self {
        if self.packed_size_origin == Origin::Pin {
            self.packed_size = self.packed_size.saturating_add(self.packed_size / 100 + (1 << 20));
        }
        self
    }

    /// Sets one limit as a `.goondanrc` does.
    pub(crate) fn set(&mut self, limit: Limit, value: u64) {
        *self.slot(limit) = value;
        match limit {
            Limit::PackedSize => self.packed_size_origin = Origin::Setting,
            Limit::UnpackedSize => self.unpacked_size_origin = Origin::Setting,
            _ => {}
        }
    }

    fn slot(&mut self, limit: Limit) -> &mut u64 {
        match limit {
            Limit::PackedSize => &mut self.packed_size,
            Limit::UnpackedSize => &mut self.unpacked_size,
            Limit::Files => &mut self.files,
            Limit::YamlSize => &mut self.yaml_size,
            Limit::YamlDepth => &mut self.yaml_depth,
            Limit::MetadataSize => &mut self.metadata_size,
        }
    }
}

/// Fails if one package lists more `what` than `max`. These bounds are far above any real use, so none is a setting.
pub fn check_count(max: usize, count: usize, what: &str) -> Result<()> {
    if count > max {
        let message = format!("{count} {what} are listed, and gdn takes at most {max}");
        return Err(Error::new(Code::LimitExceeded, message, "list fewer"));
    }
    Ok(())
}

/// The most dependencies, or overrides, of one package.
pub const MAX_DEPENDENCIES: usize = 2000;
