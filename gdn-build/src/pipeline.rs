//! Manifest and lockfile, then plan, store, load, blobs, index and generated code.

use std::collections::HashMap;

use gdn_core::load::{self, Member};
use gdn_core::project::lockfile::Locked;
use gdn_core::project::usage::Usage;
use gdn_core::supply::Supply;
use gdn_core::support::env::Var;
use gdn_core::support::error::{Faults, Warnings};
use gdn_core::{Code, Result};

use crate::blob::{self, Blobs};
use crate::codegen;
use crate::index::{Index, Part, live};
use crate::sources::Sources;

pub(crate) fn run(sources: &Sources<'_>, warnings: &Warnings) -> Result<()> {
    let (host, options, limits) = (sources.host, &sources.options, sources.config.limits);
    let (plan, supply, platform) = (sources.plan()?, sources.supply(), host.platform());
    let ids =
        plan.archives().into_iter().map(|locked| &locked.id).chain(plan.project.locals().map(|it| &it.id));
    options.check_packages(&ids.map(|id| id.name.as_str()).collect::<Vec<_>>())?;
    let usage = Usage::of(plan, options, Some(&platform));
    usage.check_names(options, Some(&platform))?;

    let blobs = Blobs::new(host, options, limits);
    let (mut packages, mut kept, mut changed, mut omitted) =
        (Vec::new(), HashMap::new(), Vec::new(), Vec::new());
    for locked in plan.archives() {
        if !usage.embedded.contains(&locked.id.name) {
            omitted.push(locked);
        } else if let Some((package, blob)) =
            sources.may_reuse(locked, &supply).then(|| blobs.kept(locked)).flatten()
        {
            packages.push(package);
            kept.insert(&locked.id.name, blob);
        } else {
            changed.push(locked);
        }
    }
    let is_docs = host.env.is_on(Var::DocsRs);
    changed.retain(|locked| !is_docs || is_at_hand(locked, &supply, warnings));
    packages.extend(load::unpack(plan, &changed, &supply, &host.out_dir, limits)?);
    let loaded = load::join(plan, packages, &|name| usage.embedded.contains(name), limits, warnings)?;
    loaded.members.iter().try_for_each(|member| sources.watch(&member.package))?;

    // A release binary holds no path, whatever its profile says of debug assertions.
    let may_be_live = host.cargo_variable("PROFILE") == "debug";
    let parts = Faults::collect(loaded.members.iter().map(|member @ Member { package, .. }| {
        let (name, own) = (&package.id.name, options.of(&package.id.name));
        // Only the project is loaded in spite of such options.
        let is_left_out = own.embed == Some(false) || !own.is_for(Some(&platform));
        let blob =
            kept.remove(name).map_or_else(|| blobs.make(package, plan.locked(name), is_left_out), Ok)?;
        let folder =
            plan.project.local(name).filter(|_| may_be_live && own.live == Some(true) && !is_left_out);
        let live = folder.map(|local| live::describe(local, &own)).transpose()?;
        Ok(Part { member, name: options.name_in_binary(name), options: own, blob, live })
    }))?;
    blob::check_len(parts.iter().map(|part| part.blob.len).sum())?;
    blobs.prune(&parts.iter().map(|part| (&part.member.package.id.name, &part.blob)).collect::<Vec<_>>())?;
    codegen::write(&blobs, &parts, &Index::new(&parts, &omitted), loaded.is_complete && !is_docs)
}

/// docs.rs has no network, so its build embeds what it has.
fn is_at_hand(locked: &Locked, supply: &Supply<'_>, warnings: &Warnings) -> bool {
    let is_at_hand =
        supply.get(locked).map_or_else(|error| error.code() != Code::NotFound, |it| it.is_some());
    if !is_at_hand {
        warnings.push(format!("{} is not embedded: `DOCS_RS` is set, and it is not at hand", locked.id));
    }
    is_at_hand
}
