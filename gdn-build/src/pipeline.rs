//! Manifest and lockfile, then plan, store, load, blob and generated code.

use gdn_core::load::{self, select};
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::usage::Usage;
use gdn_core::support::env::Var;
use gdn_core::support::error::{Faults, Warnings};
use gdn_core::{Code, Result};

use crate::blob::{Blob, Selection};
use crate::cargo::Host;
use crate::codegen;
use crate::sources::Sources;

pub(crate) fn run(host: &Host, options: &EmbedOptions, warnings: &Warnings) -> Result<()> {
    let sources = Sources::read(host, options, warnings)?;
    let (plan, supply, limits) = (sources.plan()?, sources.supply(), sources.config.limits);
    let platform = host.platform();
    let usage = Usage::of(plan, options, Some(&platform));
    usage.check_names(options, Some(&platform))?;
    let (mut archives, omitted): (Vec<_>, Vec<_>) =
        plan.archives().into_iter().partition(|locked| usage.embedded.contains(&locked.id.name));
    let is_docs = host.env.is_on(Var::DocsRs);
    if is_docs {
        archives.retain(|locked| {
            let is_at_hand = supply
                .get(locked)
                .map_or_else(|error| error.code() != Code::NotFound, |found| found.is_some());
            if !is_at_hand {
                warnings
                    .push(format!("{} is not embedded: `DOCS_RS` is set, and it is not at hand", locked.id));
            }
            is_at_hand
        });
    }
    let packages = load::unpack(plan, &archives, &supply, &host.out_dir, limits)?;
    let loaded = load::join(plan, packages, &|name| usage.embedded.contains(name), limits, warnings)?;
    loaded.members.iter().for_each(|member| sources.watch(&member.package));

    let selections = Faults::collect(loaded.members.iter().map(|member| {
        let name = &member.package.id.name;
        let own = options.of(name);
        let is_left_out = own.embed == Some(false) || !own.is_for(Some(&platform));
        let files = select::files(&member.package, options, is_left_out)?;
        Ok(Selection { name: options.name_in_binary(name), files, compress: own.compress == Some(true) })
    }))?;
    let blob = Blob::new(&loaded, &selections, &omitted, &host.out_dir.join("gdn-cache"))?;
    codegen::write(host, &blob, loaded.is_complete && !is_docs)
}
