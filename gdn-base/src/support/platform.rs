//! Differences between the file systems and paths of Linux, macOS and Windows.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use gdn_embed::windows::{invalid_name_reason, is_held_open, retry_while};

/// Returns whether every component of the `/`-separated `path` is a valid file name on this system.
///
/// This must be checked in advance, since Windows silently reinterprets some names: `aux.js` as a device, `a:b` as an
/// alternate data stream of `a`, and `a.` as `a`.
pub fn can_name(path: &str) -> bool {
    !cfg!(windows) || path.split('/').all(is_windows_name)
}

fn is_windows_name(name: &str) -> bool {
    invalid_name_reason(name).is_none() && !name.contains('\\')
}

/// Returns whether an error means that a name is invalid on this file system. Rust 1.85 has no `ErrorKind` for that.
pub fn is_invalid_name(error: &io::Error) -> bool {
    let codes: &[i32] = if cfg!(windows) {
        // ERROR_INVALID_NAME, ERROR_BAD_PATHNAME, ERROR_FILENAME_EXCED_RANGE
        &[123, 161, 206]
    } else if cfg!(any(target_os = "linux", target_os = "android")) {
        // ENAMETOOLONG, EILSEQ
        &[36, 84]
    } else {
        // The same two on macOS. The BSDs share the first.
        &[63, 92]
    };
    error.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// Renames a file or a folder. On Windows that fails while a reader or a virus scanner has either name open, so
/// there it is tried again for about two seconds.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    retry_while(is_held_open, || std::fs::rename(from, to))
}

/// Returns `path` with its links resolved. Windows' `\\?\` prefix is left off: users do not know it, Cargo does not
/// match it, and the standard library adds it again where a path is long.
pub fn canonical(path: &Path) -> io::Result<PathBuf> {
    let real = path.canonicalize()?;
    Ok(match real.to_str().and_then(|text| text.strip_prefix(r"\\?\")) {
        Some(rest) if rest.starts_with(r"UNC\") => rest.replacen("UNC", r"\", 1).into(),
        Some(rest) if rest.get(1..2) == Some(":") => rest.into(),
        _ => real,
    })
}

/// Creates a symbolic link at `link`. It fails on any system but Unix, since Windows needs a privilege for it.
pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::symlink(target, link);
    #[cfg(not(unix))]
    {
        _ = (target, link);
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Makes the file or folder at `path` writable by its owner, or read-only for everyone. `metadata` is its current
/// metadata.
pub fn set_writable(path: &Path, metadata: &Metadata, is_writable: bool) -> io::Result<()> {
    let mut permissions = metadata.permissions();
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        permissions.set_mode(if is_writable {
            permissions.mode() | 0o200
        } else {
            permissions.mode() & !0o222
        });
    }
    #[cfg(not(unix))]
    permissions.set_readonly(!is_writable);
    std::fs::set_permissions(path, permissions)
}

/// Returns whether the local file at `path` counts as executable. Windows has no such bit, so there the content
/// decides.
pub fn is_executable(path: &Path, metadata: &Metadata) -> bool {
    #[cfg(unix)]
    let mode = Some(std::os::unix::fs::PermissionsExt::mode(&metadata.permissions()));
    #[cfg(not(unix))]
    let mode: Option<u32> = (metadata.len() == 0).then_some(0);
    mode.map_or_else(|| File::open(path).is_ok_and(is_program), |mode| mode & 0o100 != 0)
}

/// Returns whether `content` starts like a Unix script or executable.
pub fn is_program(content: impl Read) -> bool {
    const SCRIPT: &[u8] = b"#!";
    const ELF: &[u8] = b"\x7FELF";
    const MACH_O: &[u8] = b"\xCF\xFA\xED\xFE";
    /// Java class files start with the same four bytes, but the number after them is larger.
    const UNIVERSAL_MACH_O: &[u8] = b"\xCA\xFE\xBA\xBE\0\0\0\x02";
    let head = super::stream::head(content, 8);
    [SCRIPT, ELF, MACH_O, UNIVERSAL_MACH_O].iter().any(|start| head.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_keeps_devices_streams_and_some_signs_to_itself() {
        for name in ["aux.js", "NUL", "Com1.tar.gz", "con .txt", "a:b", "q?.txt", "end.", "end ", "a\tb"] {
            assert!(!is_windows_name(name), "{name}");
        }
        for name in ["auxiliary.js", "com10", "com.example", ".aux", "a b.c", "한글"] {
            assert!(is_windows_name(name), "{name}");
        }
    }

    #[test]
    fn a_program_is_known_by_its_first_bytes() {
        assert!(is_program(&b"#!/bin/sh\n"[..]) && is_program(&b"\x7FELF\x02"[..]));
        assert!(!is_program(&b""[..]) && !is_program(&b"\xCA\xFE\xBA\xBE\0\0\0\x41"[..]));
    }
}
