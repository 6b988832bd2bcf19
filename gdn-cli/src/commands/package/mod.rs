//! The commands for packages. Each is both `gdn NAME` and `gdn package NAME`.

mod access;
mod add;
mod cache;
mod dependencies;
mod deprecate;
mod fetch;
mod files;
mod goondan;
mod info;
mod install;
mod licenses;
mod list;
mod lock;
mod login;
mod logout;
mod outdated;
mod overrides;
mod pack;
mod publish;
mod published;
mod purl;
mod remove;
mod sbom;
mod search;
mod sources;
mod tag;
mod unpublish;
mod update;
mod uri;
mod vendor;
mod why;

pub(super) use dependencies::set_dependency;
use gdn_core::Result;
use gdn_core::load::select::Selector;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::project::options::EmbedOptions;
use gdn_core::project::plan::Plan;
use gdn_core::support::limits::Limits;
use serde_json::{Value, json};

use crate::context::{Context, Target};
use crate::install::{OpenProject, Sources};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Add(add::Args),
    Remove(remove::Args),
    Update(update::Args),
    Install(install::Args),
    List(list::Args),
    Lock(lock::Args),
    Files(files::Args),
    Why(why::Args),
    Outdated(outdated::Args),
    Info(info::Args),
    Search(search::Args),
    Fetch(fetch::Args),
    Vendor(vendor::Args),
    Sources(sources::Args),
    Sbom(sbom::Args),
    Licenses(licenses::Args),
    Pack(pack::Args),
    Publish(publish::Args),
    Unpublish(unpublish::Args),
    Deprecate(deprecate::Args),
    Tag(tag::Args),
    Access(access::Args),
    Login(login::Args),
    Logout(logout::Args),
    /// Show, check or empty the store and the unpacked packages
    #[command(subcommand)]
    Cache(cache::Command),
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Add(args) => args.run(context),
            Self::Remove(args) => args.run(context),
            Self::Update(args) => args.run(context),
            Self::Install(args) => args.run(context),
            Self::List(args) => args.run(context),
            Self::Lock(args) => args.run(context),
            Self::Files(args) => args.run(context),
            Self::Why(args) => args.run(context),
            Self::Outdated(args) => args.run(context),
            Self::Info(args) => args.run(context),
            Self::Search(args) => args.run(context),
            Self::Fetch(args) => args.run(context),
            Self::Vendor(args) => args.run(context),
            Self::Sources(args) => args.run(context),
            Self::Sbom(args) => args.run(context),
            Self::Licenses(args) => args.run(context),
            Self::Pack(args) => args.run(context),
            Self::Publish(args) => args.run(context),
            Self::Unpublish(args) => args.run(context),
            Self::Deprecate(args) => args.run(context),
            Self::Tag(args) => args.run(context),
            Self::Access(args) => args.run(context),
            Self::Login(args) => args.run(context),
            Self::Logout(args) => args.run(context),
            Self::Cache(command) => command.run(context),
        }
    }
}

/// Calls `change` on each of `targets`. Under `--json`, reports the pins in each new lockfile.
fn change_each(
    context: &Context,
    targets: &[Target],
    change: impl Fn(&OpenProject<'_>) -> Result<Lockfile>,
) -> Result<()> {
    let mut reports = Vec::new();
    for target in targets {
        context.begin_project(target);
        if targets.len() > 1 {
            context.ui.status("Project", target.manifest.display());
        }
        let config = context.config(target.folder())?;
        let lockfile = change(&OpenProject::new(context, &config, target)?)?;
        let packages = lockfile.pins().map(|locked| {
            json!({
                "name": locked.id.name.as_str(), "version": locked.id.version_text(),
                "resolved": locked.resolved.to_string(), "integrity": locked.integrity.to_string(),
            })
        });
        reports.push((json!({ "manifest": target.manifest.to_string_lossy(), "packages": packages.collect::<Vec<_>>() }), Vec::new()));
    }
    context.ui.report_each(context.selects_many(), reports);
    Ok(())
}

/// Reports on each selected project, without its archives.
fn report_each(
    context: &Context,
    report: impl Fn(&Selector<'_>, Limits) -> Result<(Value, Vec<String>)>,
) -> Result<()> {
    let (targets, mut reports) = (context.targets()?, Vec::new());
    for target in &targets {
        context.begin_project(target);
        let limits = context.config(target.folder())?.limits;
        let (project, lockfile) = target.read(limits, &context.warnings)?;
        let (plan, options) = (Plan::new(&project, lockfile.as_ref())?, target.options(&context.warnings)?);
        let (value, mut lines) = report(&Selector::new(plan, &options, None), limits)?;
        if targets.len() > 1 {
            lines.insert(0, format!("{}:", project.root.id));
        }
        reports.push((value, lines));
    }
    context.ui.report_each(context.selects_many(), reports);
    Ok(())
}

/// Calls `read` with the one selected project and the sources of its archives.
fn read_project(
    context: &Context,
    read: impl FnOnce(&Sources<'_>, Plan<'_>, &EmbedOptions) -> Result<()>,
) -> Result<()> {
    let target = context.target()?;
    let config = context.config(target.folder())?;
    let (project, lockfile) = target.read(config.limits, &context.warnings)?;
    let sources = Sources::new(context, &config, target.folder())?;
    read(&sources, Plan::new(&project, lockfile.as_ref())?, &target.options(&context.warnings)?)
}
