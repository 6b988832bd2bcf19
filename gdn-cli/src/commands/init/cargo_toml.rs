//! Adds gdn's crates to a Cargo.toml, and keeps all else as it is.

use std::path::{Path, PathBuf};
use std::process::Command;

use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use toml_edit::{InlineTable, Item, TableLike, Value};

use super::Args;
use super::installation::Installation;
use crate::context::Context;
use crate::edit::CargoToml;

/// The crates that embedding needs, as pairs of a Cargo.toml section and a crate name.
const TO_EMBED: &[(&str, &str)] = &[("dependencies", "gdn-embed"), ("build-dependencies", "gdn-build")];
const TO_DOWNLOAD: &[(&str, &str)] = &[("build-dependencies", "gdn-fetch")];

impl CargoToml {
    /// Returns the path of the crate's build script, whether it exists or not.
    pub(super) fn build_script(&self) -> Result<&str> {
        let Some(package) = self.document.get("package") else {
            return Err(Error::new(
                Code::Usage,
                "this Cargo.toml is a workspace, not a crate",
                "choose a member with `gdn init -p NAME`",
            ));
        };
        if package.get("build").and_then(Item::as_bool) == Some(false) {
            return Err(Error::new(
                Code::ConfigInvalid,
                "Cargo.toml has `build = false`, but gdn runs from a build script",
                "remove that line",
            ));
        }
        Ok(self.package_field("build").unwrap_or("build.rs"))
    }

    pub(super) fn add_dependencies(&mut self, args: &Args, context: &Context) -> Result<()> {
        for &(section, name) in if args.no_embed { TO_DOWNLOAD } else { TO_EMBED } {
            let entries = self
                .document
                .get(section)
                .and_then(Item::as_table_like)
                .into_iter()
                .flat_map(TableLike::iter);
            if entries
                .into_iter()
                .any(|(key, entry)| key == name || entry.get("package").and_then(Item::as_str) == Some(name))
            {
                if args.git.is_some() || args.path.is_some() {
                    context.warnings.push(Warning::IgnoredFlag, format!(
                        "Cargo.toml has `{name}` already, and keeps its source; to change that, remove it and run this again"
                    ));
                }
                continue;
            }
            let source = self.source(name, args, context)?;
            self.table(&[section])?.insert(name, toml_edit::value(source));
        }
        Ok(())
    }

    fn source(&mut self, name: &str, args: &Args, context: &Context) -> Result<Value> {
        if let Some(url) = &args.git {
            let revision = args.rev.iter().map(|rev| (revision_key(url, rev, context), rev));
            return Ok([("git", url)].into_iter().chain(revision).collect());
        }
        if args.path.is_none() && self.workspace_has(name) {
            return Ok([("workspace", true)].into_iter().collect());
        }
        let root = &match args.path.clone().map_or_else(Installation::current, Installation::Checkout) {
            Installation::Release => return Ok(env!("CARGO_PKG_VERSION").into()),
            Installation::Git { url, commit } => {
                return Ok(Value::from_iter([("git", url), ("rev", commit)]));
            }
            Installation::Checkout(root) => root,
        };
        if args.path.is_none() {
            let message = format!(
                "gdn's crates are taken from `{}`; `--git` or `--path` chooses another source",
                root.display()
            );
            context.ui.note(message);
        }
        let (folder, is_packaged) = find_crate(root, name)?;
        // `cargo package` turns path dependencies into registry ones, so gdn's other crates must be patched in.
        let siblings: &[&str] = match name {
            "gdn-build" if is_packaged => &["gdn-base", "gdn-core", "gdn-embed", "gdn-fetch"],
            "gdn-fetch" if is_packaged => &["gdn-base", "gdn-embed"],
            _ => &[],
        };
        for sibling in siblings {
            let source = self.path_source(&find_crate(root, sibling)?.0, root)?;
            self.table(&["patch", "crates-io"])?.insert(sibling, toml_edit::value(source));
        }
        self.path_source(&folder, root).map(Value::from)
    }

    /// Returns the source for a path dependency. The path is absolute if the user's was.
    fn path_source(&self, folder: &Path, as_given: &Path) -> Result<InlineTable> {
        let path = if as_given.is_absolute() {
            fs::absolute(folder).to_string_lossy().into_owned()
        } else {
            fs::relative(folder, &self.folder)?
        };
        Ok([("path", path)].into_iter().collect())
    }

    fn workspace_has(&self, name: &str) -> bool {
        let mut above = self.folder.ancestors().filter_map(|folder| Self::read(folder).ok());
        let workspace = above.find_map(|toml| toml.document.get("workspace").cloned());
        workspace.is_some_and(|workspace| {
            workspace.get("dependencies").is_some_and(|dependencies| dependencies.get(name).is_some())
        })
    }
}

/// Returns the folder of the crate `name` under `root`, and whether it is the output of `cargo package`.
fn find_crate(root: &Path, name: &str) -> Result<(PathBuf, bool)> {
    let candidates = [root.join(name), root.join(format!("{name}-{}", env!("CARGO_PKG_VERSION")))];
    let folder =
        candidates.into_iter().find(|folder| folder.join("Cargo.toml").is_file()).ok_or_else(|| {
            Error::new(
                Code::Usage,
                format!("`{}` does not hold the crate `{name}`", root.display()),
                "give `--path` the root of a checkout of gdn",
            )
        })?;
    Ok((folder.clone(), folder.join("Cargo.toml.orig").exists()))
}

/// Cargo finds a commit or a tag under `rev`, but a branch only under `branch`.
fn revision_key(url: &str, revision: &str, context: &Context) -> &'static str {
    let is_commit = revision.len() >= 7 && revision.bytes().all(|byte| byte.is_ascii_hexdigit());
    if is_commit || revision.starts_with("refs/") || revision == "HEAD" {
        return "rev";
    }
    let mut git = Command::new("git");
    git.args(["ls-remote", "--heads", "--", url, &format!("refs/heads/{revision}")])
        .env("GIT_TERMINAL_PROMPT", "0");
    let listing = if context.is_offline() { None } else { git.output().ok() };
    let is_branch = match listing.filter(|output| output.status.success()) {
        Some(output) => !output.stdout.is_empty(),
        // The repository cannot be reached, so assume that only a tag looks like a version.
        None => !revision.trim_start_matches('v').starts_with(|c: char| c.is_ascii_digit()),
    };
    if is_branch { "branch" } else { "rev" }
}
