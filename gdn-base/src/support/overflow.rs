//! Limits how many files a run keeps open, however many packages it has.
//!
//! The first packages each keep their own file open. The bytes of later ones are copied into one shared file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

/// How many packages keep their own file open. By default, macOS allows a process 256 open files.
const MAX_KEPT: usize = 32;

/// The higher limit for files of at least [`LARGE`] bytes, which are slow to copy.
const MAX_KEPT_WITH_LARGE: usize = 96;
const LARGE: u64 = 16 << 20;

/// The bytes of a package: its own file, or a part of the shared one.
#[derive(Debug)]
pub(super) struct Part {
    file: Arc<Mutex<File>>,
    start: u64,
    len: u64,
    position: u64,
}

/// The open files that back all [`Part`]s.
struct Open {
    own: Vec<Arc<Mutex<File>>>,
    shared: Option<Arc<Mutex<File>>>,
}

static OPEN: Mutex<Open> = Mutex::new(Open { own: Vec::new(), shared: None });

impl Part {
    /// Keeps the content of `file`. `create` makes the shared file, if that is needed.
    pub(super) fn keep(mut file: File, create: &dyn Fn() -> io::Result<File>) -> io::Result<Self> {
        let len = file.metadata()?.len();
        let open = &mut *OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        if open.own.len() < if len < LARGE { MAX_KEPT } else { MAX_KEPT_WITH_LARGE } {
            let file = Arc::new(Mutex::new(file));
            open.own.push(file.clone());
            return Ok(Self { file, start: 0, len, position: 0 });
        }
        let shared = match &open.shared {
            Some(shared) => shared.clone(),
            None => open.shared.insert(Arc::new(Mutex::new(create()?))).clone(),
        };
        let mut shared_file = shared.lock().unwrap_or_else(PoisonError::into_inner);
        let start = shared_file.seek(SeekFrom::End(0))?;
        file.rewind()?;
        let len = io::copy(&mut file, &mut *shared_file)?;
        drop(shared_file);
        Ok(Self { file: shared, start, len, position: 0 })
    }

    pub(super) fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.start + self.position))?;
        let count = file.read(&mut buffer[..wanted])?;
        self.position += count as u64;
        Ok(count)
    }

    pub(super) fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        let position = match position {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        let mut open = OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        // The other reference is the one in `open`.
        if Arc::strong_count(&self.file) == 2 {
            open.own.retain(|file| !Arc::ptr_eq(file, &self.file));
            open.shared.take_if(|file| Arc::ptr_eq(file, &self.file));
        }
    }
}
