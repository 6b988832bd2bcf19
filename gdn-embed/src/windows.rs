//! Windows' rules for file names and open files, shared by `extract_to` and gdn-core. This is not public API.

use std::io;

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
