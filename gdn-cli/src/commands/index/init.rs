//! `gdn index init`.

use std::path::{Path, PathBuf};

use gdn_core::model::name::PackageName;
use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};
use serde_json::json;

use crate::context::Context;
use crate::index::github::Settings;
use crate::index::{Draft, FILE_NAME};

/// Create an index with no packages, and the GitHub workflows that keep it
///
/// An index that is there already is kept.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  gdn index init registry
  gdn index init registry --github
  gdn index init registry --github --index-only
  gdn index init --github --index-repo acme/registry")]
pub(crate) struct Args {
    /// The folder to be served [default with --github: registry]
    #[arg(required_unless_present = "github")]
    dir: Option<PathBuf>,
    /// The registry's name [default: the folder's]
    #[arg(long)]
    name: Option<String>,
    /// Where the folder will be served, which SCODA's own client needs to know
    #[arg(long, value_name = "URL")]
    base_url: Option<String>,
    #[command(flatten)]
    workflows: Workflows,
}

#[derive(clap::Args)]
#[command(next_help_heading = "GitHub")]
struct Workflows {
    /// Write workflows that release a package for each tag, list it, and deploy the index to Pages
    #[arg(long)]
    github: bool,
    /// Of two repositories, this one has the index
    #[arg(long, requires = "github", conflicts_with_all = ["index_repo", "build", "archives"])]
    index_only: bool,
    /// Of two repositories, this one has packages, and that one the index
    #[arg(long, value_name = "OWNER/NAME", requires = "github", conflicts_with_all = ["dir", "name", "base_url"])]
    index_repo: Option<String>,
    /// The shell command that builds the archive [default: gdn package pack --out "$ARCHIVES"]
    #[arg(long, value_name = "COMMAND", requires = "github")]
    build: Option<String>,
    /// The folder where that command leaves it, which it gets as $ARCHIVES [default: release]
    #[arg(long, value_name = "DIR", requires = "github")]
    archives: Option<String>,
    /// The git repository to install gdn from [default: the repository variable GDN_GIT]
    #[arg(long, value_name = "URL", requires = "github")]
    gdn_git: Option<String>,
    /// Its commit or tag [default: the repository variable GDN_REV, else its head]
    #[arg(long, value_name = "REV", requires = "github")]
    gdn_rev: Option<String>,
    /// Replace workflows that differ
    #[arg(long, requires = "github")]
    force: bool,
}

impl Args {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let dir = self.dir.unwrap_or_else(|| "registry".into());
        let path = self.workflows.index_repo.is_none().then(|| super::file(&dir)).transpose()?;
        let workflows = self.workflows.plan(context, path.as_deref())?;
        let mut is_new = false;
        if let Some(path) = &path {
            let folder = fs::absolute(fs::parent(path));
            let name = self
                .name
                .clone()
                .unwrap_or_else(|| folder.file_name().unwrap_or_default().to_string_lossy().into_owned());
            is_new = Draft::create(context, path, &name, self.base_url.as_deref())?;
            context.ui.status(if is_new { "Created" } else { "Kept" }, path.display());
            if !is_new {
                let settings = [("--name", "name", &self.name), ("--base-url", "base_url", &self.base_url)];
                for (flag, field, value) in settings {
                    value.iter().try_for_each(|value| warn_if_kept(context, path, flag, field, value))?;
                }
            }
        }
        for (path, content) in &workflows {
            fs::write(path, content.as_bytes())?;
            context.ui.status("Wrote", path.display());
        }
        self.workflows.next_steps().for_each(|step| context.ui.status("Next", step));
        let workflows: Vec<_> = workflows.iter().map(|(path, _)| path.to_string_lossy()).collect();
        let index = path.as_deref().map(Path::to_string_lossy);
        context.ui.report(&json!({ "index": index, "created": is_new, "workflows": workflows }), []);
        Ok(())
    }
}

impl Workflows {
    /// Returns the files to write. All checks run here, before anything is written.
    fn plan(&self, context: &Context, index: Option<&Path>) -> Result<Vec<(PathBuf, String)>> {
        if !self.github {
            return Ok(Vec::new());
        }
        let here = fs::absolute(Path::new("."));
        let index = index.map(fs::absolute);
        let start = index.as_deref().map_or(&*here, fs::parent);
        let root = start.ancestors().find(|folder| folder.join(".git").exists()).unwrap_or(&here);
        let settings = Settings { gdn_git: self.gdn_git.as_deref(), gdn_rev: self.gdn_rev.as_deref() };
        let mut files = Vec::new();
        if !self.index_only {
            let build = self.build.as_deref().unwrap_or("gdn package pack --out \"$ARCHIVES\"");
            let repository = self.index_repo.as_deref().map(checked_repository).transpose()?;
            let archives = self.archives.as_deref().unwrap_or("release");
            files.push(("gdn-release.yml", settings.release(build, archives, repository)?));
        }
        if let Some(index) = &index {
            let folder = served_folder(index, root)?;
            if folder == "." && !self.index_only {
                context.warnings.push(
                    Warning::Exposed,
                    "the index is at the repository's root, so Pages will serve every file in it",
                );
            }
            files.push(("gdn-index.yml", settings.index(&folder)?));
        }
        let placed = |(name, content): (&str, String)| {
            let path = root.join(".github").join("workflows").join(name);
            let old = fs::read_if_exists(&path, u64::MAX)?;
            if !self.force
                && old.is_some_and(|old| String::from_utf8_lossy(&old).replace("\r\n", "\n") != content)
            {
                let message = format!("`{}` exists, with other content", path.display());
                return Err(Error::new(Code::Usage, message, "pass `--force` to replace it"));
            }
            Ok((path, content))
        };
        files.into_iter().map(placed).collect()
    }

    fn next_steps(&self) -> impl Iterator<Item = &str> {
        let has_index = self.index_repo.is_none();
        let steps = [
            (self.gdn_git.is_none(), "set the repository variable GDN_GIT to the git URL of gdn"),
            (has_index, "in the repository's settings, set the source of Pages to GitHub Actions"),
            (
                has_index,
                "to sign the index, store the file from `gdn index keygen` as the secret GDN_INDEX_KEY",
            ),
            (
                !has_index,
                "store a token that may write the index repository's contents as the secret GDN_INDEX_TOKEN",
            ),
        ];
        steps.into_iter().filter(|(applies, _)| self.github && *applies).map(|(_, step)| step)
    }
}

/// Warns that `flag` is ignored, if the existing index at `path` has a `field` that differs from `value`.
fn warn_if_kept(context: &Context, path: &Path, flag: &str, field: &str, value: &str) -> Result<()> {
    if Draft::open(context, path, context.config_here()?.limits)?.registry()[field] != value {
        let path = path.display();
        context.warnings.push(
            Warning::IgnoredFlag,
            format!("`{path}` exists, so `{flag}` is ignored; edit `registry.{field}` in it"),
        );
    }
    Ok(())
}

fn checked_repository(text: &str) -> Result<&str> {
    let hint = "write OWNER/NAME, such as `acme/registry`";
    let refused = |_| Error::new(Code::Usage, format!("`{text}` does not name a repository"), hint);
    PackageName::parse(&format!("@{text}")).map(|_| text).map_err(refused)
}

/// Returns the folder of `index` relative to the repository's `root`, with forward slashes.
fn served_folder(index: &Path, root: &Path) -> Result<String> {
    let folder = if index.ends_with(FILE_NAME) { fs::parent(index).strip_prefix(root).ok() } else { None };
    let parts: Option<Vec<_>> = folder.and_then(|folder| folder.iter().map(|part| part.to_str()).collect());
    let parts = parts.ok_or_else(|| {
        let message = format!("`{}` is not an {FILE_NAME} inside `{}`", index.display(), root.display());
        Error::new(Code::Usage, message, "run this in the repository, and name a folder in it")
    })?;
    Ok(if parts.is_empty() { ".".to_owned() } else { parts.join("/") })
}
