//! `gdn init`.

mod build_script;
mod cargo_toml;
mod installation;
mod package_managers;
mod registry;

use std::path::PathBuf;

use gdn_core::Result;
use gdn_core::model::name::PackageName;
use gdn_core::support::fs;

use crate::context::{Context, Target};
use crate::edit::CargoToml;

/// Make a crate embed packages: add package.yaml, .goondanrc, the dependencies and the build.rs call
///
/// What is already there is kept. Outside a crate, there is no Cargo.toml or build.rs to write. The registry is that
/// of --registry, else of .npmrc, else of the first of npm, pnpm, Yarn and bun that is installed. gdn's crates come
/// from where this command was installed from, unless --git or --path is given.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn init
  gdn init --no-embed
  gdn init --path ../gdn
  gdn init --git file:///srv/git/gdn -p server")]
pub(crate) struct Args {
    /// Set up a crate that only downloads, such as a -sys crate: add gdn-fetch alone, and no registry
    #[arg(long)]
    no_embed: bool,
    /// Take gdn's crates from this git repository
    #[arg(long, value_name = "URL", conflicts_with = "path")]
    git: Option<String>,
    /// The commit, branch or tag of that repository
    #[arg(long, value_name = "REV", requires = "git")]
    rev: Option<String>,
    /// Take them from this checkout of gdn, or this folder of its unpacked crates
    #[arg(long, value_name = "DIR")]
    path: Option<PathBuf>,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let here = fs::absolute(".".as_ref());
        let target = match context.target() {
            target if context.selects_project() => target?,
            Ok(target) if target.crate_dir.is_some() => target,
            // Inside another package, or in a plain folder of a workspace, the user means to create a new package.
            _ => Target::in_folder(&here)?,
        };
        let mut files: Vec<(PathBuf, Vec<u8>)> = Vec::new();
        if !target.manifest.exists() {
            if target.folder().join("package.yml").exists() {
                return Err(gdn_core::project::no_manifest(&target.manifest));
            }
            files.push((target.manifest.clone(), new_manifest(&target).into_bytes()));
        }
        if let Some(folder) = &target.crate_dir {
            let mut toml = CargoToml::read(folder)?;
            let script = folder.join(toml.build_script()?);
            toml.add_dependencies(&self, context)?;
            files.extend(toml.changed().map(|bytes| (toml.path(), bytes)));
            let text = if self.no_embed {
                (!script.exists()).then(|| build_script::FOR_DOWNLOADS.to_owned())
            } else {
                build_script::with_call(&script, &context.warnings)?
            };
            files.extend(text.map(|text| (script, text.into_bytes())));
        }
        let copied = if self.no_embed { None } else { registry::new_setting(context, &target)? };
        files.extend(copied.iter().map(|copied| (copied.path.clone(), copied.content.clone())));
        let staged =
            files.iter().map(|(path, bytes)| fs::Staged::new(path, bytes)).collect::<Result<Vec<_>>>()?;
        let verbs: Vec<_> =
            files.iter().map(|(path, _)| if path.exists() { "Updated" } else { "Created" }).collect();
        crate::interrupt::commit_together(staged)?;
        for (verb, (path, _)) in verbs.into_iter().zip(&files) {
            context.ui.status(verb, path.strip_prefix(&here).unwrap_or(path).display());
        }
        copied.iter().for_each(|it| {
            context.ui.status("Using", format!("the registry {}, from {}", it.registry, it.origin))
        });
        if let Some(folder) = &target.crate_dir {
            crate::install::warn_if_rustls_clashes(folder, &context.warnings);
        }
        context.flush_warnings();
        if files.is_empty() {
            context.ui.status("Checked", "everything is in place already");
        } else if self.no_embed {
            context
                .ui
                .status("Next", "run `gdn add NAME@URL`, or write `spec.downloads` and run `gdn install`");
        } else if target.crate_dir.is_some() {
            context.ui.status("Next", "run `gdn add NAME`, and put this in main.rs or lib.rs:");
            context.ui.status("", "static BUNDLES: gdn_embed::Bundles = gdn_embed::include_bundles!();");
        }
        let written: Vec<_> = files.iter().map(|(path, _)| path.to_string_lossy()).collect();
        context.ui.report(&serde_json::json!({ "written": written }), []);
        Ok(())
    }
}

/// Returns a new manifest, named after the target's crate or else its folder. In a crate it omits the version, so that
/// the crate's applies, and has `dist: []`, so that the crate's own files are not embedded.
pub(super) fn new_manifest(target: &Target) -> String {
    let toml = target.crate_dir.as_ref().and_then(|folder| CargoToml::read(folder).ok());
    let field = |key| toml.as_ref().and_then(|toml| toml.package_field(key));
    let name = field("name")
        .or_else(|| target.folder().file_name()?.to_str())
        .and_then(|name| PackageName::parse(name).ok());
    let version = if toml.is_some() { "" } else { "  version: \"0.1.0\"\n" };
    let dist = if toml.is_some() { "  dist: []\n" } else { "" };
    let name = name.as_ref().map_or("my-bundle", PackageName::as_str);
    format!(
        "apiVersion: agents.example.io/v1alpha1\nkind: Package\nmetadata:\n  name: \"{name}\"\n{version}spec:\n{dist}  dependencies: []\n"
    )
}
