//! Windows' rules for file names and open files, shared by `extract_to` and gdn-core. This is not public API.

use std::time::Duration;
use std::{format, io, thread};

/// Returns why `name` is not a valid file name on Windows, or `None` if it is valid.
///
/// Windows rejects only some of these names. It opens the others as a device, a data stream or another file.
pub fn invalid_name_reason(name: &str) -> Option<&'static str> {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    if name.contains(|c| c < ' ' || "<>:\"|?*".contains(c)) {
        Some("has a control character or one of `<>:\"|?*`")
    } else if name.ends_with(['.', ' ']) {
        Some("ends in a dot or a space")
    } else if ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem)
        || port.is_some_and(|number| number.chars().count() == 1 && "123456789¹²³".contains(number))
    {
        Some("is reserved for a device")
    } else {
        None
    }
}

/// Returns whether `error` means that another process, such as a virus scanner, has the file open. Windows
/// cannot replace a file in that state.
pub fn is_held_open(error: &io::Error) -> bool {
    // ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_LOCK_VIOLATION
    cfg!(windows) && matches!(error.raw_os_error(), Some(5 | 32 | 33))
}

/// Retries `change` for about two seconds, as long as `is_open` returns true for its error.
pub fn retry_while(
    is_open: fn(&io::Error) -> bool,
    mut change: impl FnMut() -> io::Result<()>,
) -> io::Result<()> {
    let mut pauses = (0..11).map(|attempt| Duration::from_millis(1 << attempt));
    loop {
        match change() {
            Err(error) if is_open(&error) => thread::sleep(pauses.next().ok_or_else(|| {
                io::Error::new(error.kind(), format!("{error}; close any program that has it open"))
            })?),
            outcome => return outcome,
        }
    }
}
