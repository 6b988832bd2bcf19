//! An index on disk that is being changed. Its folder is locked until the draft is dropped.

use std::fs::File;
use std::path::{Path, PathBuf};

use gdn_core::config::Location;
use gdn_core::error::{IoContext, Place};
use gdn_core::limits::Limits;
use gdn_core::name::{PackageId, PackageName, parse_version};
use gdn_core::text::Text;
use gdn_core::time::Timestamp;
use gdn_core::{Code, Error, Result, Version, fs};
use serde_json::json;

use super::object::Object;
use super::read::{self, Index};
use crate::context::Context;

pub(crate) struct Draft {
    pub(super) path: PathBuf,
    pub(super) root: Object,
    /// The file's encoding and line ends.
    form: Text,
    indent: String,
    _lock: File,
}

impl Draft {
    /// Writes an index with no packages at `path`, unless one is there. Whether it did.
    pub(crate) fn create(context: &Context, path: &Path, name: &str, base_url: Option<&str>) -> Result<bool> {
        let now = Timestamp::for_output(&context.env)?;
        std::fs::create_dir_all(fs::parent(path)).doing("create", fs::parent(path))?;
        let _lock = lock(context, path)?;
        if path.exists() {
            return Ok(false);
        }
        let mut index = json!({
            "schema_version": "1.0.0", "generated_at": now.to_string(), "serial": 1,
            "registry": { "name": name }, "packages": {},
        });
        if let Some(url) = base_url {
            index["registry"]["base_url"] = url.into();
        }
        fs::write(path, format!("{index:#}\n").as_bytes()).map(|()| true)
    }

    /// Waits for other changes to end, then reads the index.
    pub(crate) fn open(context: &Context, path: &Path, limits: Limits) -> Result<Self> {
        let (location, place) = (Location::Path(path.to_owned()), Place::file(path.display()));
        if !path.exists() {
            return Err(read::missing(&location));
        }
        let lock = lock(context, path)?;
        let bytes = read::checked(fs::read_if_exists(path, limits.metadata_size)?, &location, limits)?;
        let mut form = Text::decode(&bytes, &place, Code::SchemaInvalid)?;
        Index::parse(bytes, location)?;
        let content = std::mem::take(&mut form.content);
        let root = Object::parse(&content).map_err(|error| invalid(path, error.to_string()))?;
        let margin = |line: &str| line[..line.len() - line.trim_start_matches([' ', '\t']).len()].to_owned();
        let indent = content.lines().find(|line| line.trim_start().starts_with('"')).map(margin);
        let indent = indent.unwrap_or_else(|| "  ".to_owned());
        Ok(Self { path: path.to_owned(), root, form, indent, _lock: lock })
    }

    /// Raises the serial, and replaces the file.
    pub(crate) fn save(mut self, context: &Context) -> Result<()> {
        let serial = read::serial(&self.root.get("serial"))
            .and_then(|serial| serial.checked_add(1))
            .ok_or_else(|| invalid(&self.path, "`serial` is not a whole number that can be raised".into()))?;
        let is_packages = |key: &str| key == "packages";
        self.root.set("generated_at", Timestamp::for_output(&context.env)?.to_string(), is_packages);
        self.root.set("serial", serial, is_packages);
        fs::write(&self.path, &self.form.encode(&self.root.render(&self.indent)))
    }

    /// The entry of a package, which is added in the order of names if need be.
    pub(super) fn package(&mut self, name: &PackageName) -> Result<&mut Object> {
        let packages = self.root.open("packages", |_| false);
        packages
            .and_then(|packages| packages.open(name.as_str(), |other| other > name.as_str()))
            .map_err(|why| invalid(&self.path, why))
    }

    /// The `versions` of a package.
    pub(super) fn versions(&mut self, name: &PackageName) -> Result<&mut Object> {
        let path = self.path.clone();
        self.package(name)?.open("versions", |_| false).map_err(|why| invalid(&path, why).in_package(name))
    }

    /// How the index spells the version of `id`. Build metadata does not make another version.
    pub(super) fn key_of(&mut self, id: &PackageId) -> Result<Option<String>> {
        let is_same = |version: Version| version.cmp_precedence(&id.version).is_eq();
        Ok(self
            .versions(&id.name)?
            .keys()
            .find(|key| parse_version(key).is_ok_and(is_same))
            .map(str::to_owned))
    }
}

fn invalid(path: &Path, why: String) -> Error {
    Error::new(Code::SchemaInvalid, format!("the index cannot be changed: {why}"), "correct the index")
        .at(&Place::file(path.display()))
}

/// Locks the folder itself, since a lock file would be deployed with it, and the index is replaced by a rename.
fn lock(context: &Context, index: &Path) -> Result<File> {
    let real = index.canonicalize().unwrap_or_else(|_| index.to_owned());
    let folder = fs::parent(&real);
    // Windows cannot lock a folder.
    let stand_in = std::env::temp_dir().join("gdn-index.lock");
    let file = if cfg!(unix) {
        File::open(folder).doing("read", folder)?
    } else {
        File::create(&stand_in).doing("write", &stand_in)?
    };
    if let Err(error) = file.lock() {
        let folder = folder.display();
        context.warnings.push(format!("`{folder}` cannot be locked ({error}); make one change at a time"));
    }
    Ok(file)
}
