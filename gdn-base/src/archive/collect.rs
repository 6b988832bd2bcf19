//! Collects the entries of any kind of archive into a [`Tree`].

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::PoisonError;

use super::LimitCounter;
use super::errors::{REPACK_HINT, damaged, path_conflict, read_error, unsafe_entry};
use super::links::{self, BadLinks, Link};
use super::{ArchiveDefect, OnDisk, Unpacked};
use crate::archive::tree::{Bytes, Item, Tree, entries_under};
use crate::model::integrity::{Algorithm, Digest, Hasher};
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::Limits;
use crate::support::temporary::Spool;
use crate::support::{fs, platform, unfinished};

pub(super) const MAX_IN_MEMORY: u64 = 1 << 20;

/// Files beyond this many go to the spool first, so an archive with too many files is refused
/// before they are all created on disk.
const MAX_FILES_WRITTEN_DIRECTLY: usize = 20_000;

pub(super) struct Collector {
    pub(super) counter: LimitCounter,
    tree: Tree,
    links: BTreeMap<SafePath, Link>,
    hard_link_targets: HashSet<SafePath>,
    /// The folders that have an entry of their own.
    folders: Vec<SafePath>,
    pub(super) bad_links: BadLinks,
    /// How many leading folders to remove from each path. With `None`, the top folder is removed if
    /// it holds everything.
    pub(super) strip: Option<u8>,
    pub(super) scratch: PathBuf,
    /// The folder to write the files to, or `None` to keep them in the spool.
    folder: Option<PathBuf>,
    pub(super) writes_link_copies: bool,
    /// Whether the CRC-32 of gzip and ZIP is checked.
    pub(super) checks_crc: bool,
    /// Says whether the bytes of a file are kept, given its path, its length and the bytes kept so far.
    pub(super) keeps: fn(&SafePath, u64, u64) -> bool,
    kept: u64,
    has_uncompared_files: bool,
    buffer: Vec<u8>,
    pub(super) defects: Vec<ArchiveDefect>,
}

impl Collector {
    pub(super) fn new(scratch: &Path, to_files: bool, limits: Limits) -> Self {
        Self {
            counter: LimitCounter::new(limits),
            tree: Tree::default(),
            links: BTreeMap::new(),
            hard_link_targets: HashSet::new(),
            folders: Vec::new(),
            writes_link_copies: true,
            checks_crc: true,
            bad_links: BadLinks::Refuse,
            strip: None,
            scratch: scratch.to_owned(),
            folder: to_files.then(|| scratch.join("files")),
            keeps: |_, _, _| true,
            kept: 0,
            has_uncompared_files: false,
            buffer: vec![0; 128 << 10],
            defects: Vec::new(),
        }
    }

    pub(super) fn file(
        &mut self,
        path: SafePath,
        len: u64,
        executable: bool,
        reader: &mut dyn Read,
    ) -> Result<()> {
        self.counter.add(path.as_str().len(), len)?;
        if path.is_root() {
            return Err(damaged("a file has no name"));
        }
        if is_macos_metadata(&path) {
            return copy(reader, &mut io::sink(), len, &mut self.buffer, &self.scratch);
        }
        let first = self.tree.files.get(&path).cloned();
        let is_written_now = first.is_none() && self.tree.files.len() < MAX_FILES_WRITTEN_DIRECTLY;
        let created = match &self.folder {
            Some(folder) if is_written_now => create(folder, &path, executable)?,
            _ => None,
        };
        let bytes = match created {
            Some((mut file, target)) => {
                copy(reader, &mut file, len, &mut self.buffer, &target)?;
                Bytes::OnDisk(target)
            }
            None if !(self.keeps)(&path, len, self.kept) => {
                copy(reader, &mut io::sink(), len, &mut self.buffer, &self.scratch)?;
                Bytes::Deferred(SafePath::default())
            }
            None => {
                self.kept += len;
                let spool =
                    self.tree.spool.get_or_insert_with(|| Spool::new_in(&self.scratch, MAX_IN_MEMORY).into());
                let file = spool.get_mut().unwrap_or_else(PoisonError::into_inner);
                let offset = file.seek(SeekFrom::End(0)).io_context("write to", &self.scratch)?;
                copy(reader, file, len, &mut self.buffer, &self.scratch)?;
                Bytes::Spooled { offset }
            }
        };
        let item = Item { len, executable, bytes };
        if let Some(first) = first {
            if matches!((&first.bytes, &item.bytes), (Bytes::Deferred(_), _) | (_, Bytes::Deferred(_))) {
                self.has_uncompared_files = true;
                return Ok(());
            }
            if self.digest(&first)? == self.digest(&item)? {
                return Ok(());
            }
            let fault = path_conflict(&path, "is in the archive twice, with different content");
            // tar would leave the earlier content at the link's path. That cannot be done here,
            // because links are resolved at the end.
            if self.hard_link_targets.contains(&path) {
                return Err(path_conflict(&path, "is replaced in the archive after a hard link to it"));
            }
            self.defects.push(ArchiveDefect { fault, workaround: Some("the last one counts") });
            if let Bytes::OnDisk(written) = &first.bytes {
                fs::remove(written)?;
            }
        }
        self.tree.files.insert(path, item);
        Ok(())
    }

    /// Makes `content` the package's only file, without copying it. `content` is `None` if the
    /// bytes were not kept.
    pub(super) fn single_file(
        &mut self,
        name: SafePath,
        len: u64,
        executable: bool,
        content: Option<Spool>,
    ) -> Result<()> {
        self.counter.add(name.as_str().len(), len)?;
        let bytes =
            if content.is_some() { Bytes::Spooled { offset: 0 } } else { Bytes::Deferred(name.clone()) };
        self.tree.spool = content.map(Into::into);
        self.tree.files.insert(name, Item { len, executable, bytes });
        Ok(())
    }

    pub(super) fn link(&mut self, path: SafePath, link: Link) -> Result<()> {
        self.counter.add(path.as_str().len() + link.target().len(), 0)?;
        if link.target().len() > SafePath::MAX_LEN {
            let message =
                format!("the target of the link `{path}` is longer than {} bytes", SafePath::MAX_LEN);
            return Err(Error::new(Code::LimitExceeded, message, REPACK_HINT));
        }
        // tar writes a hard link to itself for a file that it was given twice.
        if link == Link::Hard(path.clone()) || is_macos_metadata(&path) {
            return Ok(());
        }
        if let Link::Hard(target) = &link {
            self.hard_link_targets.insert(target.clone());
        }
        match self.links.insert(path.clone(), link.clone()) {
            Some(first) if first != link => {
                Err(path_conflict(&path, "is in the archive twice, with different targets"))
            }
            _ => Ok(()),
        }
    }

    /// Records a folder, in case it stays empty.
    pub(super) fn folder(&mut self, path: SafePath) -> Result<()> {
        self.counter.add_folder(path.as_str().len())?;
        if !is_macos_metadata(&path) {
            self.folders.push(path);
        }
        Ok(())
    }

    /// Records a device or a pipe, which is left out or refused as `bad_links` says.
    pub(super) fn special_file(&mut self, path: &SafePath) -> Result<()> {
        self.counter.add(path.as_str().len(), 0)?;
        let fault = unsafe_entry(path, "is a device or a pipe, not a file");
        if self.bad_links == BadLinks::Refuse {
            return Err(fault);
        }
        self.leave_out(fault);
        Ok(())
    }

    /// Records that an entry is left out because of `fault`.
    pub(super) fn leave_out(&mut self, fault: Error) {
        self.defects.push(ArchiveDefect { fault, workaround: Some("it is left out") });
    }

    pub(super) fn finish(mut self) -> Result<Unpacked> {
        let top = self.stripped_folder()?;
        let files = &mut self.tree.files;
        let (symbolic, defects) =
            links::copy_targets(files, &self.links, &top, self.bad_links, &mut self.counter)?;
        self.tree.links = symbolic;
        self.defects.extend(defects);
        if !top.is_root() {
            let files = std::mem::take(&mut self.tree.files).into_iter();
            self.tree.files = files.filter_map(|(path, item)| Some((path.strip(&top)?, item))).collect();
        }
        let paths = || self.tree.files.keys();
        // A path can also be a folder only if it is a prefix of the next path.
        let prefixes =
            paths().zip(paths().skip(1)).filter(|(path, next)| next.as_str().starts_with(path.as_str()));
        if let Some((path, _)) =
            prefixes.into_iter().find(|(path, _)| entries_under(&self.tree.files, path).next().is_some())
        {
            return Err(path_conflict(path, "is both a file and a folder"));
        }
        for folder in &self.folders {
            let is_empty = |folder: &SafePath| !folder.is_root() && !self.tree.has_folder(folder);
            let inner = folder.strip(&top).filter(is_empty);
            self.tree.empty_folders.extend(inner);
        }
        let on_disk = self.folder.as_ref().map(|folder| self.write_rest(folder, &top)).transpose()?;
        Ok(Unpacked {
            tree: self.tree,
            container: None,
            size: self.counter.bytes(),
            stripped: top,
            defects: self.defects,
            on_disk,
            has_uncompared_files: self.has_uncompared_files,
        })
    }

    /// Writes the files that are not on disk yet: copies of link targets, and the files in the
    /// spool.
    fn write_rest(&self, files: &Path, top: &SafePath) -> Result<OnDisk> {
        let folder = if platform::can_name(top.as_str()) { top.under(files) } else { files.to_owned() };
        unfinished::create_folders(&folder).io_context("create", &folder)?;
        let mut left_out = Vec::new();
        for (path, item) in &self.tree.files {
            if matches!(&item.bytes, Bytes::OnDisk(written) if *written == path.under(&folder))
                || !self.writes_link_copies && self.tree.link_at_or_above(path).is_some()
                || platform::can_name(path.as_str()) && item.link_to(&path.under(&folder))
            {
                continue;
            }
            match create(&folder, path, item.executable)? {
                Some((mut file, target)) => {
                    self.tree
                        .stream(item, &mut |chunk| file.write_all(chunk).io_context("write", &target))?;
                }
                None => left_out.push(path.clone()),
            }
        }
        Ok(OnDisk { folder, left_out })
    }

    /// Returns the folder whose content is the package. It is the root if no folder is removed.
    fn stripped_folder(&self) -> Result<SafePath> {
        let mut folder = SafePath::default();
        for depth in 0..self.strip.unwrap_or(1) {
            match (self.lone_folder_in(&folder), self.strip) {
                (Some(inner), _) => folder = inner,
                (None, None) => {}
                (None, Some(count)) => {
                    let place = if folder.is_root() { "its root".to_owned() } else { format!("`{folder}`") };
                    let message = format!(
                        "`strip` is {count}, but the archive has more than one folder or a file in {place}"
                    );
                    return Err(Error::new(
                        Code::SchemaInvalid,
                        message,
                        format!("write a `strip` of at most {depth}"),
                    ));
                }
            }
        }
        Ok(folder)
    }

    /// Returns the one folder in `outer` that holds everything but macOS's metadata.
    fn lone_folder_in(&self, outer: &SafePath) -> Option<SafePath> {
        let paths = self.tree.files.keys().chain(self.links.keys());
        let start = if outer.is_root() { 0 } else { outer.as_str().len() + 1 };
        let is_ds_store = |path: &&SafePath| {
            path.file_name().starts_with(".DS_Store") && path.parent().as_str().len() < start.max(1)
        };
        let mut paths = paths.filter(|path| !is_ds_store(path)).peekable();
        let inner = outer.join(&paths.peek()?.strip(outer)?.top());
        let prefix = format!("{inner}/");
        paths.all(|path| path.as_str().starts_with(&prefix)).then_some(inner)
    }

    fn digest(&self, item: &Item) -> Result<Digest> {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        self.tree.hash(item, &mut hasher)?;
        Ok(hasher.finish())
    }
}

/// Returns whether `path` is an AppleDouble file, in which macOS archivers store another file's
/// attributes.
fn is_macos_metadata(path: &SafePath) -> bool {
    path.as_str().split('/').any(|name| name.starts_with("._") || name == "__MACOSX")
}

/// Creates a new file in `folder`. Returns `None` if the name is invalid on this file system, or
/// collides with another file's. Of the archive's mode, only the executable bit is used.
fn create(folder: &Path, path: &SafePath, executable: bool) -> Result<Option<(File, PathBuf)>> {
    if !platform::can_name(path.as_str()) {
        return Ok(None);
    }
    let target = path.under(folder);
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if executable { 0o777 } else { 0o666 });
    #[cfg(not(unix))]
    let _ = executable;
    let created = options.open(&target).or_else(|error| match error.kind() {
        ErrorKind::NotFound => {
            unfinished::create_folders(fs::parent(&target)).and_then(|()| options.open(&target))
        }
        _ => Err(error),
    });
    // Each system reports a name collision with a different error, so check the disk.
    let is_taken = || target.exists() || target.ancestors().any(Path::is_file);
    match created {
        Ok(file) => Ok(Some((file, target))),
        Err(error) if platform::is_invalid_name(&error) || is_taken() => Ok(None),
        Err(error) => Err(Error::io("write", &target, &error)),
    }
}

fn copy(
    reader: &mut dyn Read,
    writer: &mut dyn Write,
    len: u64,
    buffer: &mut [u8],
    target: &Path,
) -> Result<()> {
    let mut left = len;
    while left > 0 {
        let count = left.min(buffer.len() as u64) as usize;
        reader.read_exact(&mut buffer[..count]).map_err(read_error)?;
        writer.write_all(&buffer[..count]).io_context("write to", target)?;
        left -= count as u64;
    }
    Ok(())
}
