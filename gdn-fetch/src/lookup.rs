//! Finds the package that a build script means by a name.

use gdn_base::model::name::PackageName;
use gdn_base::support::suggest;
use gdn_base::support::warning::Warning;
use gdn_base::{Code, Error, Result};

use crate::session::Session;

/// Returns the package called `wanted` among those `used` in this build. `known` also has those that only other builds
/// use.
pub fn find<'a>(
    session: &Session<'_>,
    wanted: &str,
    used: &[&'a PackageName],
    known: &[&PackageName],
) -> Result<&'a PackageName> {
    let is_wanted = |name: &&&PackageName| session.options.is_called(name, wanted);
    let mut matching = used.iter().filter(is_wanted);
    match (matching.next(), matching.next()) {
        (Some(name), None) => Ok(name),
        (Some(first), Some(second)) => Err(Error::new(
            Code::ConfigInvalid,
            format!("`{wanted}` stands for both `{first}` and `{second}` in this build"),
            "change one `as`, or give the two a `target` or a `feature` that excludes the other",
        )),
        _ if known.iter().any(|name| is_wanted(&name)) => Err(Error::new(
            Code::NotFound,
            format!("`{wanted}` is not used for `{}` with this build's features", session.platform.triple()),
            "check its `target` and `feature` options, or unpack it only in the builds that use it",
        )),
        _ => Err(Error::new(
            Code::NotFound,
            format!("there is no package `{wanted}` to unpack"),
            suggest::hint(wanted, known.iter().map(|name| name.as_str()), "add it with `gdn add`"),
        )),
    }
}

/// Warns about options for packages that are not in `names`. They are not errors, since the script may later embed a
/// folder of that name.
pub fn warn_about_stray_options(session: &Session<'_>, names: &[&str]) {
    let Err(error) = session.options.check_packages(names) else { return };
    for fault in error.faults() {
        session
            .warnings
            .push(Warning::StrayOptions, format!("{}: {}; {}", fault.place, fault.message, fault.hint));
    }
}
