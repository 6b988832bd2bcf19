//! One argument of `add`, as it will stand in the manifest.

use std::path::Path;

use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::{Ref, Spec};
use gdn_core::model::source::Source;
use gdn_core::model::url::{file_path, redacted_url};
use gdn_core::project::{Project, manifest};
use gdn_core::support::fs;
use gdn_core::{Code, Error, Result};

use crate::commands::package::dependencies::argument;
use crate::install::OpenProject;

pub(super) struct Reference {
    pub(super) name: PackageName,
    pub(super) parsed: Ref,
    /// The item for `spec.dependencies`. Its path starts at the manifest, and not where the command runs.
    pub(super) written: String,
    /// Whether it is a URL, an archive or a single file.
    pub(super) is_pinned_address: bool,
}

impl Reference {
    pub(super) fn parse(text: &str, open: &OpenProject<'_>) -> Result<Self> {
        let parsed = argument(Ref::parse(text)).map_err(|error| match Path::new(text).exists() {
            true => {
                error.with_hint(format!("for a folder or a file, write `file:{text}` or `NAME@file:{text}`"))
            }
            false => error,
        })?;
        let from_manifest = |path: &str| match Path::new(path).is_absolute() {
            true => Ok(path.to_owned()),
            false => fs::relative(path.as_ref(), open.target.folder()),
        };
        let (name, written, is_pinned_address) = match &parsed {
            Ref::Registry(requirement) => {
                if let Spec::Foreign(spec) = &requirement.spec {
                    let message = format!("`{}` is neither a version range nor a tag", redacted_url(spec));
                    let hint = "write a version, a range such as `^1.2.0`, a tag, or the URL of an archive; gdn does not run git";
                    return Err(Error::new(Code::Usage, message, hint));
                }
                (requirement.name.clone(), requirement.to_string(), false)
            }
            Ref::Named(name, Source::Url(url)) => {
                if open
                    .sources
                    .config
                    .proofs()
                    .any(|proof| proof.secret.expose().len() >= 8 && url.contains(proof.secret.expose()))
                {
                    let message =
                        "the address holds a configured credential, which would be committed with it";
                    return Err(Error::new(
                        Code::Usage,
                        message,
                        "leave it out, or write `GDN_SECRET` in its place",
                    ));
                }
                (name.clone(), format!("{name}@{url}"), true)
            }
            Ref::Named(name, Source::File(path)) => {
                let path = file_path(path);
                check_exists(&path)?;
                (name.clone(), format!("{name}@file:{}", from_manifest(&path)?), Path::new(&path).is_file())
            }
            Ref::Folder(path) => match Project::identify(path.as_ref(), open.sources.config.limits) {
                Ok(id) => (id.name, format!("file:{}", from_manifest(path)?), false),
                Err(error) => return Self::named_for_its_folder(path, open).unwrap_or(Err(error)),
            },
        };
        Ok(Self { name, parsed, written, is_pinned_address })
    }

    /// `None` for a folder that has a manifest, however faulty, or whose name no package can have.
    fn named_for_its_folder(path: &str, open: &OpenProject<'_>) -> Option<Result<Self>> {
        let folder = fs::absolute(path.as_ref());
        let has_manifest =
            ["package.yml", "packages.yaml", "bundle.yaml"].iter().any(|name| folder.join(name).exists())
                || manifest::of_project(&folder).exists();
        let name = PackageName::parse(folder.file_name()?.to_str()?)
            .ok()
            .filter(|_| folder.is_dir() && !has_manifest)?;
        Some(Self::parse(&format!("{name}@file:{path}"), open))
    }
}

fn check_exists(path: &str) -> Result<()> {
    if Path::new(path).exists() {
        return Ok(());
    }
    let hint = "correct the path, or create the folder first; `optional = true` lets it be absent later";
    Err(Error::new(Code::NotFound, format!("`{path}` does not exist"), hint))
}
