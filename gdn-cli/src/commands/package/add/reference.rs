//! Parses one argument of `add` into the form that is written to the manifest.

use std::path::Path;

use gdn_core::model::name::{PackageName, split_name};
use gdn_core::model::requirement::{Ref, Requirement, Spec};
use gdn_core::model::source::Source;
use gdn_core::model::url::{file_path, redacted_url};
use gdn_core::project::{Project, manifest};
use gdn_core::support::fs;
use gdn_core::support::warning::Warning;
use gdn_core::{Code, Error, Result};

use crate::commands::package::dependencies::{
    as_usage_error, is_ignored, listed_dependencies, listed_downloads,
};
use crate::edit::YamlFile;
use crate::install::OpenProject;

/// One argument of `add`, such as `NAME@URL`.
pub(super) struct Reference {
    pub(super) name: PackageName,
    pub(super) parsed: Ref,
    /// The item for `spec.dependencies`. A path in it is relative to the manifest, not to the current directory.
    pub(super) written: String,
    /// Whether it is a URL, an archive or a single file.
    pub(super) is_pinned_address: bool,
    /// Whether the argument is the bare name of a dependency that the manifest already lists.
    pub(super) is_listed: bool,
}

impl Reference {
    /// Parses an argument. If `manifest` already lists the package, whatever the argument omits is taken from there.
    pub(super) fn read(text: &str, open: &OpenProject<'_>, manifest: &YamlFile) -> Result<Self> {
        let given = Self::parse(text, open)?;
        let Ref::Registry(requirement) = &given.parsed else {
            // Without a manifest, `file:PATH` takes its name from the folder, and many are called `dist`.
            if text.starts_with("file:") && matches!(given.parsed, Ref::Named(..)) {
                given.check_replaces_nothing(text, open, manifest)?;
            }
            return Ok(given);
        };
        // An `npm:` alias says which package is meant, even if it repeats the name.
        if text.contains("@npm:") {
            return Ok(given);
        }
        let items =
            listed_dependencies(manifest, open.target.folder(), open.sources.config.limits).into_iter();
        let item = items
            .enumerate()
            .find(|(index, (_, name))| name.as_ref() == Some(&given.name) && !is_ignored(manifest, *index));
        let Some((_, (written, _))) = item else {
            let project = open.project(manifest).ok();
            if requirement.spec == Spec::Bare && listed_downloads(manifest).contains(&given.name) {
                return Ok(Self { is_listed: true, is_pinned_address: true, ..given });
            }
            // A local package may already declare a source for this name, and that source then applies.
            let has_source = |project: Project| {
                project.local(&given.name).is_some() || project.declaration(&given.name).is_some()
            };
            if requirement.spec == Spec::Bare && !project.is_some_and(has_source) {
                warn_if_local_path_exists(&given.name, open);
            }
            return Ok(given);
        };
        match Ref::parse(&written)? {
            parsed if requirement.spec == Spec::Bare => {
                let is_pinned_address = open.project(manifest)?.downloads.contains_key(&given.name);
                Ok(Self { parsed, written, is_pinned_address, is_listed: true, ..given })
            }
            Ref::Registry(Requirement { real, .. }) => {
                let requirement = Requirement { real, ..requirement.clone() };
                Ok(Self { written: requirement.to_string(), parsed: Ref::Registry(requirement), ..given })
            }
            Ref::Folder(_) | Ref::Named(..) => Ok(given),
        }
    }

    /// Returns its requirement, if it comes from a registry.
    pub(super) fn requirement(&self) -> Option<&Requirement> {
        match &self.parsed {
            Ref::Registry(requirement) if !self.is_pinned_address => Some(requirement),
            _ => None,
        }
    }

    /// Fails if `manifest` lists another source under this name, which the argument `text` did not spell out.
    fn check_replaces_nothing(&self, text: &str, open: &OpenProject<'_>, manifest: &YamlFile) -> Result<()> {
        let listed = listed_dependencies(manifest, open.target.folder(), open.sources.config.limits);
        // Paths are compared in absolute form, since one folder can be written in many ways, with or without `NAME@`.
        let path_in =
            |written: &str| Some(fs::absolute(&open.target.folder().join(written.split_once("file:")?.1)));
        let is_other = |(written, name): &&(String, Option<PackageName>)| {
            name.as_ref() == Some(&self.name)
                && *written != self.written
                && path_in(written).is_none_or(|path| Some(path) != path_in(&self.written))
        };
        let Some((other, _)) = listed.iter().find(is_other) else { return Ok(()) };
        let message =
            format!("`{text}` would be called `{}`, and replace `{}`", self.name, redacted_url(other));
        let hint =
            format!("give it another name with `NAME@{text}`, or write `{}@{text}` to replace it", self.name);
        Err(Error::new(Code::Usage, message, hint))
    }

    fn parse(text: &str, open: &OpenProject<'_>) -> Result<Self> {
        if let Some(hint) = hint_for_unsupported(text) {
            let message = format!("`{}` is not a form that `gdn add` takes", redacted_url(text));
            return Err(Error::new(Code::Usage, message, hint));
        }
        let parsed = as_usage_error(Ref::parse(text)).map_err(|error| match Path::new(text).exists() {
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
                if let Spec::Unsupported(spec) = &requirement.spec {
                    let message = format!("`{}` is neither a version range nor a tag", redacted_url(spec));
                    let hint = "write a version, a range such as `^1.2.0`, a tag, or the URL of an archive; gdn does not run git";
                    return Err(Error::new(Code::Usage, message, hint));
                }
                (requirement.name.clone(), requirement.to_string(), false)
            }
            Ref::Named(name, Source::Url(url)) => (name.clone(), format!("{name}@{url}"), true),
            Ref::Named(name, Source::File(path)) => {
                let path = file_path(path);
                check_exists(&path)?;
                (name.clone(), format!("{name}@file:{}", from_manifest(&path)?), Path::new(&path).is_file())
            }
            Ref::Folder(path) => match Project::identify(path.as_ref(), open.sources.config.limits) {
                Ok(id) => (id.name, format!("file:{}", from_manifest(path)?), false),
                Err(error) => return Self::from_folder_name(path, open).unwrap_or(Err(error)),
            },
        };
        Ok(Self { name, parsed, written, is_pinned_address, is_listed: false })
    }

    /// Names the package after its folder. Returns `None` if the folder has a manifest, even an invalid one, or if
    /// its name is not a valid package name.
    fn from_folder_name(path: &str, open: &OpenProject<'_>) -> Option<Result<Self>> {
        let folder = fs::absolute(path.as_ref());
        let has_manifest =
            ["package.yml", "packages.yaml", "bundle.yaml"].iter().any(|name| folder.join(name).exists())
                || manifest::of_project(&folder).exists();
        let name = PackageName::parse(folder.file_name()?.to_str()?).ok()?;
        if !folder.is_dir() || has_manifest {
            return None;
        }
        Some(Self::parse(&format!("{name}@file:{path}"), open))
    }
}

/// Says what to write in place of a form that npm or Deno takes, and gdn does not.
fn hint_for_unsupported(text: &str) -> Option<String> {
    if let Some(package) = text.strip_prefix("npm:") {
        return Some(format!("write `gdn add {package}`, or `gdn add NAME@{text}` to give it another name"));
    }
    if let Some(package) = text.strip_prefix("jsr:") {
        let npm_name = package.trim_start_matches('@').replacen('/', "__", 1);
        return Some(format!(
            "JSR has an npm registry: put `\"@jsr\": \"https://npm.jsr.io\"` under `scopedRegistries` in .goondanrc, \
             then run `gdn add @jsr/{npm_name}`"
        ));
    }
    let (name, source) = split_name(text);
    if let Some(repository) = source.unwrap_or(text).strip_prefix("github:") {
        let (repository, revision) = repository.split_once('#').unwrap_or((repository, "COMMIT"));
        let name = source.map_or_else(|| repository.rsplit('/').next().unwrap_or(repository), |_| name);
        return Some(format!(
            "gdn does not run git; pin an archive, as in `gdn add {name}@https://github.com/{repository}/archive/{revision}.tar.gz`"
        ));
    }
    let path = source.filter(|source| ["./", "../", "/"].iter().any(|start| source.starts_with(start)));
    if PackageName::parse(name).is_err() {
        return None;
    }
    path.map(|path| format!("write `gdn add {name}@file:{path}`"))
}

/// Warns if a file or a folder is called `name`. A new bare name refers to the registry, but the user may have meant
/// the local path.
fn warn_if_local_path_exists(name: &PackageName, open: &OpenProject<'_>) {
    let beside_manifest = open.target.folder().join(name.as_str());
    let path = match Path::new(name.as_str()).exists() {
        true => Some(name.to_string()),
        false if beside_manifest.exists() => fs::relative(&beside_manifest, Path::new(".")).ok(),
        false => None,
    };
    if let Some(path) = path {
        open.sources.context.warnings.push_about(Warning::ShadowedFolder, name, format!(
            "`{name}` is taken from the registry, and not from the local `{path}`; add `{name}@file:{path}` for \
             your own, or `{name}@latest` for the registry's"
        ));
    }
}

fn check_exists(path: &str) -> Result<()> {
    if Path::new(path).exists() {
        return Ok(());
    }
    let hint = "correct the path, or create the folder first; `optional = true` lets it be absent later";
    Err(Error::new(Code::NotFound, format!("`{path}` does not exist"), hint))
}
