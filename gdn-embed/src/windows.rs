//! What Windows refuses, for `extract_to` and for gdn's own writes alike. Not for use by hand.

use std::io;

/// Windows refuses some of these names. Worse, it takes the others for a device, a stream or another name.
pub fn fault_on_windows(name: &str) -> Option<&'static str> {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    if name.contains(|c| c < ' ' || "<>:\"|?*".contains(c)) {
        Some("has a control character or one of `<>:\"|?*`")
    } else if name.ends_with(['.', ' ']) {
        Some("ends in a dot or a space")
    } else if ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem)
        || port.is_some_and(|number| number.chars().count() == 1 && "123456789¹²³".contains(number))
    {
        Some("is that of a device")
    } else {
        None
    }
}

/// Windows cannot replace a file that a virus scanner, a racing extraction or a running program has open.
pub fn is_held_open(error: &io::Error) -> bool {
    // ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_LOCK_VIOLATION
    cfg!(windows) && matches!(error.raw_os_error(), Some(5 | 32 | 33))
}
