//! Keeps a sorted `spec.dependencies` sorted, so that git can merge the additions of two branches.
//!
//! Agent packages load in the order of the list, so they stay at the end, where `add` writes every new item. Only an
//! archive tells whether a package is one, so the others move to their places after the install.

use std::collections::BTreeSet;

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::package::Format;
use gdn_core::project::plan::Plan;
use gdn_core::support::fs;

use crate::commands::package::dependencies::{PATH, listed_dependencies};
use crate::edit::YamlFile;
use crate::install::{Embedded, OpenProject};

/// Moves the items from `first_new` on to their places, and saves `manifest` if any has moved. `embedded` has the
/// packages that were read already.
pub(super) fn keep_sorted(
    open: &OpenProject<'_>,
    manifest: &mut YamlFile,
    first_new: usize,
    plan: Plan<'_>,
    embedded: Option<&Embedded>,
) -> Result<()> {
    let mut items = listed_dependencies(manifest, open.target.folder(), open.sources.config.limits);
    let is_agent = |name: &PackageName| match (embedded.and_then(|it| it.get(name)), plan.locked(name)) {
        (Some(package), _) => package.format == Format::Agent,
        (None, Some(locked)) if locked.single_file().is_some() => false,
        // An archive that cannot be read may be one.
        (None, Some(locked)) => open.sources.package(locked).map_or(true, |it| it.format == Format::Agent),
        (None, None) => plan.project.local(name).is_some_and(|local| local.manifest.is_some()),
    };
    let mut has_moved = false;
    for index in first_new..items.len() {
        let order_counts = |at: usize| items[at].1.as_ref().is_none_or(|name| reaches(plan, name, &is_agent));
        // By name, `a@1` is before `a-b@1`. An editor that sorts the lines puts it after.
        let names: Vec<&str> = items[..=index]
            .iter()
            .map(|(text, name)| name.as_ref().map_or(&**text, PackageName::as_str))
            .collect();
        let texts: Vec<&str> = items[..=index].iter().map(|(text, _)| &**text).collect();
        let place = [names, texts].iter().find_map(|keys| place_of_last(keys, order_counts));
        if let Some(place) = place.filter(|&place| place < index && !order_counts(index)) {
            manifest.move_item_up(PATH, index, place)?;
            items[place..=index].rotate_right(1);
            has_moved = true;
        }
    }
    if has_moved { manifest.stage()?.map_or(Ok(()), fs::Staged::commit) } else { Ok(()) }
}

/// Returns the index at which the last of `keys` belongs, or `None` if the others are not sorted. Those whose
/// `order_counts` may be out of place.
fn place_of_last(keys: &[&str], order_counts: impl Fn(usize) -> bool) -> Option<usize> {
    let (new, others) = keys.split_last()?;
    let mut greatest = "";
    for (index, &key) in others.iter().enumerate() {
        if key < greatest && !order_counts(index) {
            return None;
        }
        greatest = greatest.max(key);
    }
    Some(others.iter().position(|key| key > new).unwrap_or(others.len()))
}

/// Returns whether `name`, or a package that it needs, `is_wanted`.
fn reaches(plan: Plan<'_>, name: &PackageName, is_wanted: &impl Fn(&PackageName) -> bool) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![name.clone()]);
    while let Some(name) = pending.pop() {
        if seen.insert(name.clone()) {
            if is_wanted(&name) {
                return true;
            }
            pending.extend(plan.dependencies(&name));
        }
    }
    false
}
