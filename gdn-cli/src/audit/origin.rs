//! Decides which registry may be asked about a locked package.

use gdn_core::Result;
use gdn_core::model::source::Source;
use gdn_core::project::config::{Location, Registry};
use gdn_core::project::lockfile::{Kind, Locked};

use crate::client::Registries;
use crate::install::{linked_registry, shares_origin};

/// Returns the registry that `locked` was pinned from, or the reason why none can be asked.
///
/// The configuration is not enough: a machine that lacks the setting for a private scope would send those names to the
/// public registry. A configured scope is trusted for the user's own projects, but not for a dependency crate's.
pub(crate) fn registry_of(
    locked: &Locked,
    registries: &Registries<'_>,
    is_own: bool,
) -> Result<Result<Registry, String>> {
    let config = registries.config;
    let reason = |text: &str| Ok(Err(text.to_owned()));
    let name = match (&locked.kind, &locked.resolved) {
        (Kind::Package, Source::Url(_)) => &locked.id.name,
        (Kind::Alias(real), Source::Url(_)) => real,
        (Kind::Package | Kind::Alias(_), Source::File(_)) => return reason(STATIC_INDEX),
        (_, Source::Url(_)) => return reason("it is pinned by its URL, and has no registry"),
        (_, Source::File(_)) => return reason("it is a local file, and has no registry"),
    };
    let configured = config.registry_for(name)?;
    let linked = linked_registry(locked).map(Location::Url);
    // A URL with another path on the same host may belong to another registry, or may just be where this registry keeps
    // its archives.
    let has_other_path =
        !configured.is_static() && linked.as_ref().is_some_and(|it| !it.is_same(&configured.location));
    let is_configured = is_own && config.is_claimed(name)
        || shares_origin(&configured, locked)
            && (!has_other_path || registries.is_published(name, &locked.id.version, &locked.integrity)?);
    match (is_configured, linked) {
        (true, _) | (false, None) if configured.is_static() => reason(STATIC_INDEX),
        (true, _) => Ok(Ok(configured)),
        (false, Some(location)) => Ok(Ok(Registry { location, protocol: None, public_key: None })),
        (false, None) => reason(&format!(
            "its link does not lead to `{configured}`; name its registry under `scopedRegistries` in .goondanrc"
        )),
    }
}

const STATIC_INDEX: &str = "it is from a static index, which has no advisories";
