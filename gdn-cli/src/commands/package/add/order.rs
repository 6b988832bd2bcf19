//! Keeps a sorted `spec.dependencies` sorted, so that git can merge the additions of two branches.
//!
//! Agent packages load in list order, so they stay at the end, where `add` writes every new item. Only its archive
//! shows whether a package is an agent package, so the other new items are sorted after the install.

use std::collections::BTreeSet;

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::package::Format;
use gdn_core::project::plan::Plan;
use gdn_core::support::fs;

use crate::commands::package::dependencies::{PATH, listed_dependencies};
use crate::edit::YamlFile;
use crate::install::{Embedded, OpenProject};

/// Moves the items from the index `first_new` on to their sorted positions, and saves `manifest` if any has moved.
/// `embedded` has the packages that were read already.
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
        // An unreadable archive might be an agent package, so it is not moved.
        (None, Some(locked)) => open.sources.package(locked).map_or(true, |it| it.format == Format::Agent),
        (None, None) => plan.project.local(name).is_some_and(|local| local.manifest.is_some()),
    };
    let mut has_moved = false;
    for index in first_new..items.len() {
        let order_matters =
            |at: usize| items[at].1.as_ref().is_none_or(|name| reaches(plan, name, &is_agent));
        // The list may be sorted by name or by whole line. `a@1` comes before `a-b@1` by name, and after it by line.
        let names: Vec<&str> = items[..=index]
            .iter()
            .map(|(text, name)| name.as_ref().map_or(&**text, PackageName::as_str))
            .collect();
        let texts: Vec<&str> = items[..=index].iter().map(|(text, _)| &**text).collect();
        let place = [names, texts].iter().find_map(|keys| place_of_last(keys, order_matters));
        if let Some(place) = place.filter(|&place| place < index && !order_matters(index)) {
            manifest.move_item_up(PATH, index, place)?;
            items[place..=index].rotate_right(1);
            has_moved = true;
        }
    }
    if has_moved { manifest.stage()?.map_or(Ok(()), fs::Staged::commit) } else { Ok(()) }
}

/// Returns the index at which the last of `keys` belongs, or `None` if the others are not sorted. An item for which
/// `order_matters` is true may be out of order.
fn place_of_last(keys: &[&str], order_matters: impl Fn(usize) -> bool) -> Option<usize> {
    let (new, others) = keys.split_last()?;
    let mut greatest = "";
    for (index, &key) in others.iter().enumerate() {
        if key < greatest && !order_matters(index) {
            return None;
        }
        greatest = greatest.max(key);
    }
    Some(others.iter().position(|key| key > new).unwrap_or(others.len()))
}

/// Returns whether `is_wanted` is true for `name` or for any of its direct or indirect dependencies.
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
