//! Gathers what a package on disk ships, and what must be watched for it.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use gdn_embed::rules;

use super::listed::{self, Listed};
use super::package::Origin;
use super::resource::Files;
use crate::archive::Tally;
use crate::archive::tree::{Bytes, Item, Tree};
use crate::model::path::SafePath;
use crate::project::package_json::PackageJson;
use crate::project::{Local, manifest};
use crate::support::error::{Code, Error, IoContext, Place, Result};
use crate::support::fs;
use crate::support::limits::Limits;
use crate::support::platform;

/// The folders whose files `local` ships: its `dist` folders, or the root of a plain package.
pub fn shipped_folders(local: &Local) -> Result<Vec<SafePath>> {
    Ok(match &local.manifest {
        Some(manifest) if manifest.dist.is_empty() => vec![SafePath::parse("dist")?],
        Some(manifest) => manifest.dist.iter().map(|folder| folder.value.clone()).collect(),
        None => vec![SafePath::default()],
    })
}

/// Whether a `target` at the root of `local` is build output even without a cache tag. In a plain folder that is
/// no crate, it is a folder like any other.
pub fn leaves_out_target(local: &Local) -> bool {
    local.manifest.is_some() || local.folder().join("Cargo.toml").exists()
}

pub(super) struct Shipment {
    /// The package's folder, with links resolved.
    root: PathBuf,
    /// The way to it. Watching by that way follows a link that is moved, and a checkout that is copied.
    reached_by: PathBuf,
    tree: Tree,
    tally: Tally,
    leaves_out_modules: bool,
    leaves_out_target: bool,
    watched: Vec<PathBuf>,
    withheld: Vec<SafePath>,
    /// Warnings.
    pub(super) tolerated: Vec<String>,
}

impl Shipment {
    /// Starts with the manifest and the `dist` folders; for a plain package, with all files.
    ///
    /// A plain folder that does not exist is empty, and all that is watched for it. The embed options decide
    /// whether that is a fault.
    pub(super) fn new(local: &Local, limits: Limits) -> Result<Self> {
        let root = platform::canonical(local.folder());
        let is_absent = local.file.is_none() && root.as_ref().is_err_and(fs::is_absent);
        let mut shipment = Self {
            root: if is_absent { local.reached_by.clone() } else { root.doing("read", local.folder())? },
            reached_by: local.reached_by.clone(),
            tree: Tree::default(),
            tally: Tally::new(limits),
            leaves_out_modules: local.manifest.as_ref().is_none_or(|it| it.goondan_file.is_some()),
            leaves_out_target: leaves_out_target(local),
            watched: local.file.iter().cloned().collect(),
            withheld: Vec::new(),
            tolerated: Vec::new(),
        };
        let goondan_file = local.manifest.as_ref().and_then(|manifest| manifest.goondan_file);
        if let Some(file) = &local.file {
            let own_name = file.file_name().unwrap_or_default().to_string_lossy();
            let name = SafePath::parse(goondan_file.unwrap_or(&own_name))?;
            shipment.insert(&name, file.clone(), &file.metadata().doing("read", file)?)?;
        }
        if is_absent {
            shipment.watched.push(shipment.root.clone());
            return Ok(shipment);
        }
        for folder in shipped_folders(local)? {
            if shipment.has_folder(&folder) {
                let watched = shipment.add(&folder, &mut Vec::new())?;
                shipment.watched.extend(watched);
            } else if !is_busy(&shipment.root) {
                // Only a watch on the folder above notices a `dist` that is made later.
                shipment.watched.push(shipment.root.clone());
            }
        }
        if goondan_file.is_some() && shipment.take(&SafePath::parse(PackageJson::FILE_NAME)?)? {
            shipment.add_listed(&PackageJson::describe_in(local.folder(), limits).files)?;
        }
        Ok(shipment)
    }

    /// Watches `paths` as well.
    pub(super) fn watch(&mut self, paths: Vec<PathBuf>) {
        self.watched.extend(paths);
    }

    /// Takes `path` out again. It stays watched.
    pub(super) fn leave_out(&mut self, path: &SafePath) {
        self.tree.files.remove(path);
    }

    /// Adds what the `files` of a `package.json` name, and takes out what they forbid.
    fn add_listed(&mut self, patterns: &[String]) -> Result<()> {
        self.tolerated.extend(listed::warnings(patterns));
        let listed = Listed::new(patterns);
        let found = listed.find(&self.root)?;
        found.files.iter().try_for_each(|path| self.take(path).map(drop))?;
        self.watched.extend(found.watched);
        let is_manifest = |path: &str| path == PackageJson::FILE_NAME || manifest::FILE_NAMES.contains(&path);
        self.tree.files.retain(|path, _| listed.verdict(path) != Some(false) || is_manifest(path.as_str()));
        Ok(())
    }

    pub(super) fn finish(self) -> (Tree, Origin) {
        let by_way = |path: &PathBuf| {
            path.strip_prefix(&self.root).map_or(path.clone(), |rest| self.reached_by.join(rest))
        };
        let watched = self.watched.iter().map(by_way).collect();
        (self.tree, Origin::Folder { watched, withheld: self.withheld })
    }

    /// Adds the file or folder at `path`, and gives what to watch for it: a folder as a whole, unless it holds
    /// something that changes by itself. `above` has the real folders that the walk is in.
    fn add(&mut self, path: &SafePath, above: &mut Vec<PathBuf>) -> Result<Vec<PathBuf>> {
        let on_disk = path.under(&self.root);
        let mut metadata = on_disk.symlink_metadata().doing("read", &on_disk)?;
        let refuse = |why: &str| {
            let hint = "replace it by a copy of the file, or move it out of the package";
            Err(Error::new(Code::PathTraversal, format!("`{}` {why}", on_disk.display()), hint))
        };
        let mut real = on_disk.clone();
        if !metadata.is_file() || above.is_empty() {
            match platform::canonical(&on_disk) {
                Ok(target) if above.contains(&target) => {
                    return refuse("is a link to a folder that holds it");
                }
                Ok(target) if target.starts_with(&self.root) => real = target,
                Ok(_) => return refuse("is a link that leaves the package"),
                Err(_) => return refuse("is a link to nothing"),
            }
            if self.is_private(&real) {
                return refuse("is or links to a file that is never shipped");
            }
            metadata = real.metadata().doing("read", &real)?;
        }
        if metadata.is_file() {
            self.insert(path, real, &metadata)?;
            return Ok(vec![on_disk]);
        }
        if !metadata.is_dir() {
            return refuse("is a device, a pipe or a socket");
        }
        let (mut parts, mut is_quiet) = (Vec::new(), !real.join("Cargo.toml").exists() || !path.is_root());
        above.push(real.clone());
        for child in fs::list(&real)? {
            if rules::is_litter(&child.file_name().unwrap_or_default().to_string_lossy()) {
                continue;
            }
            let name = child
                .file_name()
                .and_then(|name| name.to_str())
                .filter(|name| !name.contains('\\'))
                .ok_or_else(|| {
                let message = format!("the name `{}` is not UTF-8, or has a backslash", child.display());
                Error::new(Code::SchemaInvalid, message, "rename the file")
            })?;
            let inner = SafePath::parse(path.join(&SafePath::parse(name)?).as_str())?;
            let is_output =
                self.leaves_out_target && inner.as_str() == "target" || child.join(rules::CACHE_TAG).exists();
            if is_output {
                is_quiet = false;
            } else if name == ".git" || self.leaves_out_modules && inner.as_str() == "node_modules" {
                // It is watched with its folder: a needless rebuild is better than a missed new file.
            } else if rules::is_secret(name) {
                self.withheld.push(inner);
            } else {
                let watched = self.add(&inner, above)?;
                is_quiet &= watched == [inner.under(&self.root)];
                parts.extend(watched);
            }
        }
        above.pop();
        Ok(if is_quiet { vec![on_disk] } else { parts })
    }

    /// Whether a path in the package is build output, version control or a file of secrets.
    fn is_private(&self, real: &Path) -> bool {
        let names = real.strip_prefix(&self.root).into_iter().flatten();
        rules::is_private(names.map(|name| name.to_str().unwrap_or_default()), self.leaves_out_target)
    }

    fn insert(&mut self, path: &SafePath, real: PathBuf, metadata: &Metadata) -> Result<()> {
        let item = Item {
            len: metadata.len(),
            executable: platform::is_executable(&real, metadata),
            bytes: Bytes::OnDisk(real),
        };
        match self.tree.files.insert(path.clone(), item) {
            None => self.tally.add(path.as_str().len(), metadata.len()),
            Some(_) => Ok(()),
        }
    }
}

impl Files for Shipment {
    fn take(&mut self, path: &SafePath) -> Result<bool> {
        if self.tree.get(path.as_str()).is_none() && path.under(&self.root).is_file() {
            let watched = self.add(path, &mut Vec::new())?;
            self.watched.extend(watched);
        }
        Ok(self.tree.get(path.as_str()).is_some())
    }

    fn has_folder(&self, path: &SafePath) -> bool {
        path.under(&self.root).is_dir()
    }

    fn tree(&self) -> &Tree {
        &self.tree
    }

    fn place(&self, path: &SafePath) -> Place {
        Place::file(path.under(&self.root).display())
    }
}

/// Whether `folder` holds Rust code or a tool's output at any depth, or is too large to watch.
pub(super) fn is_busy(folder: &Path) -> bool {
    let (mut waiting, mut seen) = (vec![folder.to_owned()], 0);
    while let Some(path) = waiting.pop() {
        seen += 1;
        let is_busy = ["Cargo.toml", rules::CACHE_TAG, "target", "node_modules", ".git"]
            .iter()
            .any(|name| path.ends_with(name));
        if is_busy || seen > 2000 || path.is_symlink() || path.extension().is_some_and(|end| end == "rs") {
            return true;
        }
        let Ok(inner) = fs::list(&path) else { return true };
        waiting.extend(inner);
    }
    false
}
