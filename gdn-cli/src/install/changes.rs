//! Prints the pins that an install has changed.

use std::collections::BTreeSet;

use gdn_core::model::source::Source;
use gdn_core::model::url::Url;
use gdn_core::project::lockfile::Lockfile;

use crate::context::Context;
use crate::ui::count;

/// Prints a line for each pin that has changed. Returns whether it printed any.
pub(super) fn print(context: &Context, before: &Lockfile, after: &Lockfile) -> bool {
    let (ui, mut is_any) = (&context.ui, false);
    for name in before.packages.keys().chain(after.packages.keys()).collect::<BTreeSet<_>>() {
        match (before.packages.get(name), after.packages.get(name)) {
            (None, Some(new)) => ui.status("Added", &new.id),
            (Some(old), None) => ui.status("Removed", &old.id),
            (Some(old), Some(new)) if new.real_name().is_none() && old.integrity != new.integrity => {
                ui.status("Updated", format!("{} from {}", new.id, new.resolved));
                ui.status("was", &old.integrity);
                ui.status("now", &new.integrity);
            }
            (Some(old), Some(new))
                if old.id == new.id && new.real_name().is_none() && old.kind != new.kind =>
            {
                let form = new.kind.treatment();
                ui.status("Updated", format!("{} from {}, {form}", new.id, new.resolved));
            }
            (Some(old), Some(new)) if old.id != new.id || old.kind != new.kind => {
                ui.status("Updated", format!("{} -> {}", old.id, new.id.version));
                // Another registry's package of the same name may be somebody else's.
                let [from, to] = [old, new].map(|locked| host(&locked.resolved));
                if from != to {
                    ui.warn(format!("{name} came from {from}, and now comes from {to}; check `.goondanrc`"));
                }
            }
            _ => continue,
        }
        is_any = true;
    }
    print_downloads(context, before, after) || is_any
}

fn print_downloads(context: &Context, before: &Lockfile, after: &Lockfile) -> bool {
    let ui = &context.ui;
    for name in before.downloads.keys().chain(after.downloads.keys()).collect::<BTreeSet<_>>() {
        match (before.downloads.get(name), after.downloads.get(name)) {
            (None, Some(new)) => {
                ui.status("Added", format!("{}, {}", new.id, count(new.variants.len(), "variant")))
            }
            (Some(old), None) => ui.status("Removed", &old.id),
            (Some(old), Some(new)) if old.id != new.id => {
                let (version, variants) = (new.id.version_text(), count(new.variants.len(), "variant"));
                ui.status("Updated", format!("{} -> {version}, {variants}", old.id));
            }
            (Some(old), Some(new)) => {
                for (variant, pin) in
                    new.variants.iter().filter(|(variant, pin)| old.variants.get(*variant) != Some(pin))
                {
                    ui.status("Updated", format!("{} from {}", new.id, pin.resolved));
                    if let Some(old) = old.variants.get(variant).filter(|old| old.integrity != pin.integrity)
                    {
                        ui.status("was", &old.integrity);
                        ui.status("now", &pin.integrity);
                    }
                }
            }
            (None, None) => {}
        }
    }
    before.downloads != after.downloads
}

fn host(source: &Source) -> String {
    match source {
        Source::Url(url) => Url::parse(url).map(|url| url.origin()).unwrap_or_default(),
        Source::File(_) => "a local folder".to_owned(),
    }
}
