//! The notes that `add` prints for a package that is added without `--entry`.

use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::package::Package;
use gdn_core::project::lockfile::{EntryKind, Locked};
use gdn_core::support::warning::Warnings;

use crate::install::{Sources, try_entries};
use crate::ui::count;

/// The most stylesheets whose URLs are compared with what the patterns select.
const MAX_STYLESHEETS: usize = 16;

/// The notes about one package.
pub(super) struct Advice {
    pub(super) notes: Vec<String>,
    /// Whether the notes recommend `--entry`. If so, `--no-deps` is not suggested.
    pub(super) recommends_entry: bool,
}

/// Returns the advice for `package`, which no entry reaches. Only a registry's package gets any.
pub(super) fn advise(sources: &Sources<'_>, selector: &Selector<'_>, package: &Package) -> Result<Advice> {
    let (plan, name) = (selector.plan, &package.id.name);
    let mut advice = Advice { notes: Vec::new(), recommends_entry: false };
    if plan.locked(name).and_then(Locked::real_name).is_none() {
        return Ok(advice);
    }
    let selected = selector.files(package, &Warnings::default())?;
    let is_whole = selected.len() == package.tree.files.len();
    let stylesheets: Vec<&str> =
        selected.iter().map(|(path, _)| path.as_str()).filter(|path| path.ends_with(".css")).collect();
    let entries: Vec<String> = match is_whole {
        true => vec![name.to_string()],
        false => stylesheets.iter().take(MAX_STYLESHEETS).map(|path| format!("{name}/{path}")).collect(),
    };
    // A package whose imports cannot be followed can still be embedded whole, so the error is ignored.
    let Ok(followed) = try_entries(sources, plan, entries) else { return Ok(advice) };
    for (entry, locked) in &followed.entries {
        let reached = locked.packages.get(name).into_iter().flat_map(|reached| reached.files.keys());
        let left_out: Vec<_> = reached.filter(|path| selected.iter().all(|(it, _)| it != path)).collect();
        let command = format!("`gdn add {name} --entry {entry}`");
        if let Some(first) = left_out.first() {
            let files = count(left_out.len(), "file");
            advice.notes.push(format!(
                "{entry} refers to {files} that would not ship, such as `{first}`; {command} takes them"
            ));
        } else if is_whole
            && package.tree.files.len() > 1
            && matches!(locked.kind, EntryKind::Module | EntryKind::Stylesheet)
            && followed.findings.lacks_only_packages()
        {
            let mut note = format!("for a web page, {command} embeds and locks only what the page loads");
            if let (EntryKind::Module, Some(path)) =
                (locked.kind, stylesheets.iter().min_by_key(|path| path.len()))
            {
                note += &format!("; a stylesheet needs its own, as in `--entry {name}/{path}`");
            }
            advice.notes.push(note);
            advice.recommends_entry = true;
        }
    }
    let Some(contents) = followed.opened.get(name) else { return Ok(advice) };
    for peer in contents.required_peers().into_iter().filter(|peer| plan.id(peer).is_none()) {
        let reference = contents.peer_reference(&peer);
        advice
            .notes
            .push(format!("{name} expects its peer `{peer}` beside it; add that with `gdn add {reference}`"));
    }
    Ok(advice)
}
