//! Applies the embed options to loaded packages.

use std::collections::HashSet;
use std::path::Path;

use crate::archive::tree::Item;
use crate::load::{Loaded, Member, Origin, Package};
use crate::model::glob::Glob;
use crate::model::name::PackageName;
use crate::model::path::SafePath;
use crate::project::options::EmbedOptions;
use crate::project::usage::Usage;
use crate::support::error::{Code, Error, Faults, Result};

/// Files of one package, sorted by path.
pub type Files<'a> = Vec<(&'a SafePath, &'a Item)>;

/// What is embedded of one package.
#[derive(Debug)]
pub struct Selection<'a> {
    /// Whether a build for some target and features embeds it.
    pub is_embedded: bool,
    /// The files that such a build embeds; none if there is no such build.
    pub files: Files<'a>,
}

/// One selection for each member of `loaded`, over all targets and features.
pub fn select<'a>(loaded: &'a Loaded, options: &EmbedOptions) -> Result<Vec<Selection<'a>>> {
    let Some(project) = loaded.members.last() else { return Ok(Vec::new()) };
    let name = |member: &'a Member| &member.package.id.name;
    let dependencies = |of: &PackageName| {
        let indexes = loaded.members.iter().filter(|it| name(it) == of).flat_map(|it| &it.dependencies);
        indexes.map(|&index| name(&loaded.members[index]).clone()).collect()
    };
    let usage = Usage::in_graph(name(project), &dependencies, options, None);
    let mut faults = Faults::default();
    if loaded.is_complete {
        let names: Vec<&str> = loaded.members.iter().map(|member| name(member).as_str()).collect();
        faults.keep(options.check_packages(&names));
    }
    faults.keep(usage.check_names(options, None));
    let mut selections = Vec::new();
    for member in &loaded.members {
        let is_embedded = usage.embedded.contains(name(member));
        let is_left_out = name(member) == name(project) && options.of(name(member)).embed == Some(false);
        let files = faults.keep(files(&member.package, options, is_left_out)).filter(|_| is_embedded);
        selections.push(Selection { is_embedded, files: files.unwrap_or_default() });
    }
    faults.finish().map(|()| selections)
}

/// The files of `package` that pass its `include` and `exclude`, and those that its resources need. With
/// `only_needed`, as for a project that is not to be embedded, it gives the latter alone.
pub fn files<'a>(package: &'a Package, all: &EmbedOptions, only_needed: bool) -> Result<Files<'a>> {
    let (own, options) = (all.own(&package.id.name), all.of(&package.id.name));
    let is_local = package.integrity().is_none();
    let is_optional = is_local && options.optional == Some(true);
    if let Some(folder) = absent_folder(package).filter(|_| !is_optional) {
        let message = format!("the folder of `{}`, `{}`, does not exist", package.id.name, folder.display());
        let hint =
            "build it first, or correct the path; the embed option `optional = true` lets it be absent";
        return Err(Error::new(Code::NotFound, message, hint));
    }
    let for_folders = [("live", own.live), ("optional", own.optional)];
    if let Some((key, _)) = for_folders.iter().find(|(_, value)| !is_local && *value == Some(true)) {
        let message = format!("`{key}` is for local folders, and {} is pinned", package.id);
        return Err(Error::new(Code::ConfigInvalid, message, "remove the option").at(&options.place));
    }
    let may_be_empty = is_optional && package.tree.files().len() == 0;
    let globs = |key: &str, patterns: &[String], must_match: bool| {
        Faults::collect(patterns.iter().map(|pattern| {
            let glob = Glob::new(pattern);
            if !must_match
                || may_be_empty
                || package.tree.files().any(|(path, _)| glob.matches(path.as_str()))
            {
                return Ok(glob);
            }
            let mut tops: Vec<String> =
                package.tree.files().map(|(path, _)| format!("`{}`", path.top())).collect();
            tops.dedup();
            tops.truncate(12);
            let message = format!("the `{key}` pattern `{pattern}` matches no file of {}", package.id);
            let hint = format!(
                "correct or remove it; patterns start at the package's root, which has {}",
                tops.join(", ")
            );
            Err(Error::new(Code::ConfigInvalid, message, hint).at(&options.place))
        }))
    };
    let mut faults = Faults::default();
    // A default cannot fit every package, and what a local folder should leave out comes and goes.
    let include = options
        .include
        .as_ref()
        .and_then(|patterns| faults.keep(globs("include", patterns, own.include.is_some())));
    let exclude =
        globs("exclude", options.exclude.as_deref().unwrap_or_default(), own.exclude.is_some() && !is_local);
    let exclude = faults.keep(exclude).unwrap_or_default();
    faults.finish()?;
    let needed: HashSet<&SafePath> = package.resources.iter().flat_map(|resource| resource.files()).collect();
    let is_embedded = |path: &SafePath| {
        let is_in = |globs: &Vec<Glob>| globs.iter().any(|glob| glob.matches(path.as_str()));
        !only_needed && include.as_ref().is_none_or(is_in) && !is_in(&exclude) || needed.contains(path)
    };
    Ok(package.tree.files().filter(|(path, _)| is_embedded(path)).collect())
}

/// The folder of a local package, if it does not exist.
pub fn absent_folder(package: &Package) -> Option<&Path> {
    match &package.origin {
        Origin::Folder { watched, .. } if package.tree.files().len() == 0 => {
            watched.first().map(|folder| folder.as_path()).filter(|folder| !folder.exists())
        }
        _ => None,
    }
}
