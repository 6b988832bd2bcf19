//! Prints the pins that an install has changed.

use std::collections::BTreeSet;

use gdn_core::model::source::Source;
use gdn_core::model::url::Url;
use gdn_core::project::lockfile::{EntryKind, LockedEntry, Lockfile, Variants};
use gdn_core::support::warning::Warning;

use crate::context::Context;
use crate::ui::count;

/// Prints a line for each pin that has changed. Returns whether it printed any.
pub(super) fn print(context: &Context, before: &Lockfile, after: &Lockfile) -> bool {
    let (ui, mut has_printed) = (&context.ui, false);
    for name in before.names().chain(after.names()).collect::<BTreeSet<_>>() {
        let variants = after.downloads.get(name).filter(|variants| variants.len() > 1);
        let variants =
            variants.map(|variants| format!(", {}", count(variants.len(), "variant"))).unwrap_or_default();
        match (before.get(name), after.get(name)) {
            (None, Some(new)) => ui.status("Added", format!("{}{variants}", new.id)),
            (Some(old), None) => ui.status("Removed", &old.id),
            (Some(old), Some(new))
                if old.file().and(new.file()).is_some() && old.id.label == new.id.label =>
            {
                if !print_variants(context, &before.downloads[name], &after.downloads[name]) {
                    continue;
                }
            }
            (Some(old), Some(new)) if old.id != new.id || old.kind != new.kind => {
                ui.status("Updated", format!("{} -> {}{variants}", old.id, new.id.version_text()));
                // Another registry's package of the same name may be somebody else's.
                let [from, to] = [old, new].map(|locked| host(&locked.resolved));
                if from != to && new.real_name().is_some() {
                    context.warn(
                        Warning::ChangedRegistry,
                        format!("{name} came from {from}, and now comes from {to}; check `.goondanrc`"),
                    );
                }
            }
            _ => continue,
        }
        has_printed = true;
    }
    print_entries(context, before, after) || has_printed
}

/// Prints a line for each entry that is new, is gone, or reaches other files. Returns whether it printed any.
fn print_entries(context: &Context, before: &Lockfile, after: &Lockfile) -> bool {
    let files = |entry: &LockedEntry| -> Vec<_> {
        entry.packages.iter().map(|(name, reached)| (name.clone(), reached.files.clone())).collect()
    };
    let mut has_printed = false;
    for name in before.entries.keys().filter(|name| !after.entries.contains_key(*name)) {
        context.ui.status("Removed", format!("the entry {name}"));
        has_printed = true;
    }
    for (name, entry) in &after.entries {
        if before.entries.get(name).map(files) != Some(files(entry)) {
            let files = count(entry.packages.values().map(|reached| reached.files.len()).sum(), "file");
            let packages = count(entry.packages.len(), "package");
            let kind = if entry.kind == EntryKind::Script { "classic script" } else { entry.kind.as_str() };
            context.ui.status("Followed", format!("{name}, a {kind}, to {files} in {packages}"));
            has_printed = true;
        }
    }
    has_printed
}

/// Prints a line for each variant of one download that has changed. Returns whether it printed any.
fn print_variants(context: &Context, before: &Variants, after: &Variants) -> bool {
    let (ui, mut has_printed) = (&context.ui, false);
    for (variant, new) in after {
        let from = format!("{} from {}", new.id, new.resolved);
        match (before.get(variant), new.unpack()) {
            (Some(old), _) if old.integrity != new.integrity => {
                ui.status("Updated", from);
                ui.status("was", &old.integrity);
                ui.status("now", &new.integrity);
            }
            (Some(old), Some(unpack)) if old.pinned_as() != new.pinned_as() => {
                ui.status("Updated", format!("{from}, {}", unpack.treatment()))
            }
            (Some(old), _) if old.resolved == new.resolved => continue,
            _ => ui.status("Updated", from),
        }
        has_printed = true;
    }
    has_printed
}

fn host(source: &Source) -> String {
    match source {
        Source::Url(url) => Url::parse(url).map(|url| url.origin()).unwrap_or_default(),
        Source::File(_) => "a local folder".to_owned(),
    }
}
