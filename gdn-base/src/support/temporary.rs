//! Temporary files. The tempfile crate would add six crates to every user's build.

use std::fs::{self, File};
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::error::{IoContext, Result};
use super::overflow::Part;
use super::unfinished::{self, Tracked};

/// The prefix of the names of temporary files and folders.
pub const PREFIX: &str = ".gdn-tmp-";

/// An open file that is removed unless it is renamed.
#[derive(Debug)]
pub struct TempFile {
    /// The file, open for reading and writing. It is declared first, so that it is closed before it is removed.
    pub file: File,
    /// Its name.
    pub path: TempPath,
}

/// The name of a temporary file. Dropping it removes the file.
#[derive(Debug)]
pub struct TempPath {
    path: PathBuf,
    is_renamed: bool,
    _tracked: Tracked,
}

impl TempFile {
    /// Creates a file in `folder`, and the folder if it is missing. The file has the default permissions.
    pub fn new_in(folder: &Path) -> Result<Self> {
        unfinished::create_folders(folder).io_context("create", folder)?;
        Self::create(folder, 0o666).io_context("write to", folder)
    }

    /// Like [`TempFile::new_in`], for a file that only its owner may read.
    pub fn private_in(folder: &Path) -> Result<Self> {
        unfinished::create_folders(folder).io_context("create", folder)?;
        Self::create(folder, 0o600).io_context("write to", folder)
    }

    /// Closes the file, and renames it to `destination`.
    pub fn persist(self, destination: &Path) -> Result<()> {
        drop(self.file);
        self.path.persist(destination)
    }

    fn create(folder: &Path, unix_mode: u32) -> io::Result<Self> {
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, unix_mode);
        #[cfg(not(unix))]
        let _ = unix_mode;
        let mut file = None;
        let (path, _tracked) =
            Tracked::create(folder, &mut |path| options.open(path).map(|it| file = Some(it)))?;
        Ok(Self {
            file: file.ok_or(io::ErrorKind::NotFound)?,
            path: TempPath { path, is_renamed: false, _tracked },
        })
    }
}

impl TempPath {
    /// Returns where the file is.
    pub fn as_path(&self) -> &Path {
        &self.path
    }

    /// Renames the file to `destination`.
    pub fn persist(mut self, destination: &Path) -> Result<()> {
        super::platform::rename(&self.path, destination).io_context("write", destination)?;
        self.is_renamed = true;
        Ok(())
    }
}

impl Drop for TempPath {
    fn drop(&mut self) {
        if !self.is_renamed {
            _ = fs::remove_file(&self.path);
        }
    }
}

/// A buffer that stays in memory while it is small, and then moves to an anonymous file.
#[derive(Debug)]
pub struct Spool {
    content: Content,
    max_in_memory: u64,
    folder: PathBuf,
}

#[derive(Debug)]
enum Content {
    Memory(Cursor<Vec<u8>>),
    Disk(File),
    Finished(Part),
}

impl Spool {
    /// Creates an empty spool, which moves to `folder` once it holds more than `max_in_memory` bytes.
    pub fn new_in(folder: &Path, max_in_memory: u64) -> Self {
        Self { content: Content::Memory(Cursor::default()), max_in_memory, folder: folder.to_owned() }
    }

    /// Creates a spool backed by `file`. `folder` is used only in messages.
    pub fn of_file(file: File, folder: &Path) -> Self {
        Self { content: Content::Disk(file), max_in_memory: 0, folder: folder.to_owned() }
    }

    /// Returns the folder that it uses, for messages.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Makes a spool on disk read-only. Finished spools can share one file, so any number of them can be kept.
    pub fn finish(&mut self) -> Result<()> {
        let folder = &self.folder;
        self.content = match std::mem::replace(&mut self.content, Content::Memory(Cursor::default())) {
            Content::Disk(file) => Content::Finished(
                Part::keep(file, &|| anonymous_file(folder)).io_context("write to", folder)?,
            ),
            other => other,
        };
        Ok(())
    }

    fn move_to_disk(&mut self) -> io::Result<()> {
        let Content::Memory(memory) = &self.content else { return Ok(()) };
        let mut file = anonymous_file(&self.folder)?;
        file.write_all(memory.get_ref())?;
        file.seek(SeekFrom::Start(memory.position()))?;
        self.content = Content::Disk(file);
        Ok(())
    }
}

/// Creates a file and unlinks it at once, so nothing is left if the process is killed. The open file stays usable.
fn anonymous_file(folder: &Path) -> io::Result<File> {
    Ok(TempFile::create(folder, 0o600)?.file)
}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.content {
            Content::Memory(memory) => memory.read(buffer),
            Content::Disk(file) => file.read(buffer),
            Content::Finished(part) => part.read(buffer),
        }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let max = self.max_in_memory;
        if matches!(&self.content, Content::Memory(memory) if memory.position() + bytes.len() as u64 > max) {
            self.move_to_disk()?;
        }
        match &mut self.content {
            Content::Memory(memory) => memory.write(bytes),
            Content::Disk(file) => file.write(bytes),
            Content::Finished(_) => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Spool {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match &mut self.content {
            Content::Memory(memory) => memory.seek(position),
            Content::Disk(file) => file.seek(position),
            Content::Finished(part) => part.seek(position),
        }
    }
}
