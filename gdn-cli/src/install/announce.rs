//! Says what an install has changed.

use std::collections::BTreeSet;

use gdn_core::model::source::Source;
use gdn_core::model::url::Url;
use gdn_core::project::lockfile::Lockfile;

use crate::context::Context;

pub(super) fn changes(context: &Context, before: &Lockfile, after: &Lockfile) {
    let ui = &context.ui;
    for name in before.packages.keys().chain(after.packages.keys()).collect::<BTreeSet<_>>() {
        match (before.packages.get(name), after.packages.get(name)) {
            (None, Some(new)) => ui.status("Added", &new.id),
            (Some(old), None) => ui.status("Removed", &old.id),
            (Some(old), Some(new)) if new.real_name().is_none() && old.integrity != new.integrity => {
                ui.status("Updated", format!("{} from {}", new.id, new.resolved));
                ui.status("was", &old.integrity);
                ui.status("now", &new.integrity);
            }
            (Some(old), Some(new)) if old.id != new.id || old.kind != new.kind => {
                ui.status("Updated", format!("{} -> {}", old.id, new.id.version));
                // Another registry's package of the same name may be somebody else's.
                let [from, to] = [old, new].map(|locked| host(&locked.resolved));
                if from != to {
                    ui.warn(format!("{name} came from {from}, and now comes from {to}; check `.goondanrc`"));
                }
            }
            _ => {}
        }
    }
}

fn host(source: &Source) -> String {
    match source {
        Source::Url(url) => Url::parse(url).map(|url| url.origin()).unwrap_or_default(),
        Source::File(_) => "a local folder".to_owned(),
    }
}
