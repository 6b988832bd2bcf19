//! Takes the entries of any container, and makes a [`Tree`] of them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::PoisonError;

use super::links::{self, Link};
use super::{Container, Irregularity, OnDisk, Unpacked, refused};
use super::{REPACK, Tally, damaged};
use crate::archive::tree::{Bytes, Item, Tree, below};
use crate::model::integrity::{Algorithm, Digest, Hasher};
use crate::model::path::SafePath;
use crate::support::error::{Code, Error, IoContext, Result};
use crate::support::limits::Limits;
use crate::support::temporary::Spool;
use crate::support::{fs, platform};

const IN_MEMORY: u64 = 1 << 20;

/// Later files wait in the spool, so that an archive with too many is refused before they are all created.
const WRITTEN_AT_ONCE: usize = 20_000;

pub(super) struct Collector {
    pub(super) tally: Tally,
    tree: Tree,
    links: BTreeMap<SafePath, Link>,
    scratch: PathBuf,
    /// Where real files go, when they are wanted.
    folder: Option<PathBuf>,
    buffer: Vec<u8>,
    irregularities: Vec<Irregularity>,
}

impl Collector {
    pub(super) fn new(scratch: &Path, to_files: bool, limits: Limits) -> Self {
        Self {
            tally: Tally::new(limits),
            tree: Tree::default(),
            links: BTreeMap::new(),
            scratch: scratch.to_owned(),
            folder: to_files.then(|| scratch.join("files")),
            buffer: vec![0; 128 << 10],
            irregularities: Vec::new(),
        }
    }

    pub(super) fn file(
        &mut self,
        path: SafePath,
        len: u64,
        executable: bool,
        reader: &mut dyn Read,
    ) -> Result<()> {
        self.tally.add(path.as_str().len(), len)?;
        if path.is_root() {
            return Err(damaged("a file has no name"));
        }
        let first = self.tree.files.get(&path).cloned();
        let is_written_now = first.is_none() && self.tree.files.len() < WRITTEN_AT_ONCE;
        let created = match self.folder.as_ref().filter(|_| is_written_now) {
            Some(folder) => create(folder, &path, executable)?,
            None => None,
        };
        let bytes = match created {
            Some((mut file, target)) => {
                copy(reader, &mut file, len, &mut self.buffer, &target)?;
                Bytes::OnDisk(target)
            }
            None => {
                let spool =
                    self.tree.spool.get_or_insert_with(|| Spool::new_in(&self.scratch, IN_MEMORY).into());
                let file = spool.get_mut().unwrap_or_else(PoisonError::into_inner);
                let offset = file.seek(SeekFrom::End(0)).doing("write to", &self.scratch)?;
                copy(reader, file, len, &mut self.buffer, &self.scratch)?;
                Bytes::Spooled { offset }
            }
        };
        let item = Item { len, executable, bytes };
        if let Some(first) = first {
            if self.digest(&first)? == self.digest(&item)? {
                return Ok(());
            }
            let fault = clash(&path, "is in the archive twice, with different content");
            self.irregularities.push(Irregularity { fault, remedy: "the last one counts" });
            if let Bytes::OnDisk(written) = &first.bytes {
                fs::remove(written)?;
            }
        }
        self.tree.files.insert(path, item);
        Ok(())
    }

    /// Takes the whole of `file` as the one file of the package, and copies nothing.
    pub(super) fn single_file(
        &mut self,
        name: SafePath,
        len: u64,
        executable: bool,
        file: File,
    ) -> Result<()> {
        self.tally.add(name.as_str().len(), len)?;
        self.tree.spool = Some(Spool::of_file(file, &self.scratch).into());
        self.tree.files.insert(name, Item { len, executable, bytes: Bytes::Spooled { offset: 0 } });
        Ok(())
    }

    pub(super) fn link(&mut self, path: SafePath, link: Link) -> Result<()> {
        self.tally.add(path.as_str().len() + link.target_len(), 0)?;
        if link.target_len() > SafePath::MAX_LEN {
            let message =
                format!("the target of the link `{path}` is longer than {} bytes", SafePath::MAX_LEN);
            return Err(Error::new(Code::LimitExceeded, message, REPACK));
        }
        // This is how tar writes a file that it was given twice.
        if link == Link::Hard(path.clone()) {
            return Ok(());
        }
        match self.links.insert(path.clone(), link.clone()) {
            Some(first) if first != link => {
                Err(clash(&path, "is in the archive twice, with different targets"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn finish(mut self, container: Option<Container>) -> Result<Unpacked> {
        let top = self.top_folder();
        for link in links::copy_targets(&mut self.tree.files, &self.links, &top, &mut self.tally)? {
            let fault = refused(link, "is a link to nothing in the package");
            self.irregularities.push(Irregularity { fault, remedy: "it is left out" });
        }
        if !top.is_root() {
            let files = std::mem::take(&mut self.tree.files).into_iter();
            self.tree.files = files.filter_map(|(path, item)| Some((path.strip(&top)?, item))).collect();
        }
        let paths = || self.tree.files.keys();
        // Only a path that begins the next one can also be a folder.
        let prefixes =
            paths().zip(paths().skip(1)).filter(|(path, next)| next.as_str().starts_with(path.as_str()));
        if let Some((path, _)) =
            prefixes.into_iter().find(|(path, _)| below(&self.tree.files, path).next().is_some())
        {
            return Err(clash(path, "is both a file and a folder"));
        }
        let on_disk = self.folder.as_ref().map(|folder| self.write_rest(folder, &top)).transpose()?;
        Ok(Unpacked { tree: self.tree, container, irregularities: self.irregularities, on_disk })
    }

    /// Writes the files that are not in their place yet: copies for links, and those that waited in the spool.
    fn write_rest(&self, files: &Path, top: &SafePath) -> Result<OnDisk> {
        let folder = if platform::can_name(top.as_str()) { top.under(files) } else { files.to_owned() };
        std::fs::create_dir_all(&folder).doing("create", &folder)?;
        let mut left_out = Vec::new();
        for (path, item) in &self.tree.files {
            if matches!(&item.bytes, Bytes::OnDisk(written) if *written == path.under(&folder)) {
                continue;
            }
            match create(&folder, path, item.executable)? {
                Some((mut file, target)) => {
                    self.tree.stream(item, &mut |piece| file.write_all(piece).doing("write", &target))?;
                }
                None => left_out.push(path.clone()),
            }
        }
        Ok(OnDisk { folder, left_out })
    }

    /// The one folder that holds everything but macOS's metadata; the root if there is none.
    fn top_folder(&self) -> SafePath {
        let is_litter = |path: &&SafePath| {
            ["._", "__MACOSX/", ".DS_Store"].iter().any(|start| path.as_str().starts_with(start))
        };
        let mut paths =
            self.tree.files.keys().chain(self.links.keys()).filter(|path| !is_litter(path)).peekable();
        let top = paths.peek().map(|path| path.top()).unwrap_or_default();
        let prefix = format!("{top}/");
        if paths.all(|path| path.as_str().starts_with(&prefix)) { top } else { SafePath::default() }
    }

    fn digest(&self, item: &Item) -> Result<Digest> {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        self.tree.stream(item, &mut |piece| {
            hasher.update(piece);
            Ok(())
        })?;
        Ok(hasher.finish())
    }
}

/// Creates a new file in `folder`; `None` when this disk cannot hold its name, or takes it for another file's.
/// The archive's own modes are ignored, but for the executable bit.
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
            std::fs::create_dir_all(fs::parent(&target)).and_then(|()| options.open(&target))
        }
        _ => Err(error),
    });
    // Each system has its own errors for this, so the disk is asked.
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
        reader.read_exact(&mut buffer[..count]).map_err(|error: io::Error| damaged(error))?;
        writer.write_all(&buffer[..count]).doing("write to", target)?;
        left -= count as u64;
    }
    Ok(())
}

pub(super) fn clash(path: &SafePath, why: &str) -> Error {
    Error::new(Code::SchemaInvalid, format!("`{path}` {why}"), REPACK)
}
