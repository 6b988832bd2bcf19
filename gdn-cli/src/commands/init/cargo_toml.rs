//! Adds gdn's crates to a Cargo.toml, and keeps all else as it is.

use std::path::{Path, PathBuf};

use gdn_core::support::error::{IoContext, Place};
use gdn_core::support::fs;
use gdn_core::syntax::encoding::Text;
use gdn_core::{Code, Error, Result};
use toml_edit::{DocumentMut, InlineTable, Item, Table, TableLike};

use super::Args;
use crate::context::Context;

const CRATES: [(&str, &str); 2] = [("dependencies", "gdn-embed"), ("build-dependencies", "gdn-build")];

pub(super) struct CargoToml {
    folder: PathBuf,
    text: Text,
    document: DocumentMut,
    is_changed: bool,
}

impl CargoToml {
    pub(super) fn read(folder: &Path) -> Result<Self> {
        let path = folder.join("Cargo.toml");
        let place = Place::file(path.display());
        let text = Text::decode(&std::fs::read(&path).doing("read", &path)?, &place, Code::ConfigInvalid)?;
        let document = text.content.parse().map_err(|error: toml_edit::TomlError| {
            Error::new(Code::ConfigInvalid, format!("invalid TOML: {}", error.message()), "correct the file")
                .at(&place)
        })?;
        Ok(Self { folder: folder.to_owned(), text, document, is_changed: false })
    }

    pub(super) fn package_field(&self, key: &str) -> Option<&str> {
        self.document.get("package")?.get(key)?.as_str()
    }

    /// The path of the crate's build script, whether it exists or not.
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
        for (section, name) in CRATES {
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
                    context.warnings.push(format!(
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

    /// The new content, if there is any.
    pub(super) fn changed(&self) -> Option<Vec<u8>> {
        self.is_changed.then(|| self.text.encode(&self.document.to_string()))
    }

    fn source(&mut self, name: &str, args: &Args, context: &Context) -> Result<InlineTable> {
        if let Some(url) = &args.git {
            return Ok([("git", url)].into_iter().chain(args.rev.iter().map(|rev| ("rev", rev))).collect());
        }
        if args.path.is_none() && self.workspace_has(name) {
            return Ok([("workspace", true)].into_iter().collect());
        }
        let built_from = fs::parent(Path::new(env!("CARGO_MANIFEST_DIR")));
        let root = match &args.path {
            Some(root) => root,
            None if built_from.join(name).join("Cargo.toml").is_file() => {
                context.warnings.push(format!(
                    "gdn's crates are taken from `{}`; `--git` or `--path` chooses another source",
                    built_from.display()
                ));
                built_from
            }
            None => {
                return Err(Error::new(
                    Code::Usage,
                    "gdn's crates are not published, so they need a source",
                    "pass `--git URL` or `--path DIR`",
                ));
            }
        };
        let (folder, is_packaged) = find_crate(root, name)?;
        // A packaged crate asks the registry for its siblings.
        for sibling in ["gdn-core", "gdn-embed"].into_iter().filter(|_| is_packaged) {
            let source = self.path_source(&find_crate(root, sibling)?.0, root)?;
            self.table(&["patch", "crates-io"])?.insert(sibling, toml_edit::value(source));
        }
        self.path_source(&folder, root)
    }

    /// A path that is absolute if the user's was.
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

    fn table(&mut self, path: &[&str]) -> Result<&mut dyn TableLike> {
        self.is_changed = true;
        path.iter().try_fold(self.document.as_table_mut() as &mut dyn TableLike, |table, key| {
            let mut new = Table::new();
            new.set_implicit(true);
            let not_a_table = || {
                Error::new(
                    Code::ConfigInvalid,
                    format!("`{key}` in Cargo.toml is not a table"),
                    "correct the file",
                )
            };
            table.entry(key).or_insert(Item::Table(new)).as_table_like_mut().ok_or_else(not_a_table)
        })
    }
}

/// The folder of the crate `name` under `root`, and whether it is the output of `cargo package`.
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
