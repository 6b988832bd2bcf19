//! Applies the `include` and `exclude` embed options.

use std::collections::HashSet;

use crate::archive::tree::Item;
use crate::load::{Loaded, Package};
use crate::model::glob::Glob;
use crate::model::path::SafePath;
use crate::project::options::{EmbedOptions, PackageOptions};
use crate::support::error::{Code, Error, Faults, Result};
use crate::support::suggest;

/// What is embedded of one package.
#[derive(Debug)]
pub struct Selection<'a> {
    /// The files, sorted by path.
    pub files: Vec<(&'a SafePath, &'a Item)>,
    /// Whether they are stored compressed.
    pub compress: bool,
}

/// One selection for each member of `loaded`.
pub fn select<'a>(loaded: &'a Loaded, options: &EmbedOptions) -> Result<Vec<Selection<'a>>> {
    let names = || loaded.members.iter().map(|member| member.package.id.name.as_str());
    let unknown = options
        .packages
        .iter()
        .filter(|(name, _)| loaded.is_complete && !names().any(|known| known == *name));
    let unknown = unknown.map(|(name, options)| {
        let hint = suggest::hint(name, names(), "add the package, or remove its options");
        let message = format!("there are embed options for `{name}`, which is not among the packages");
        Err(Error::new(Code::ConfigInvalid, message, hint).at(&options.place))
    });
    let everything = PackageOptions::default();
    let packages = loaded.members.iter().map(|member| &member.package);
    let selections = packages
        .map(|package| one(package, options.packages.get(package.id.name.as_str()).unwrap_or(&everything)));
    Faults::collect(unknown.chain(selections))
}

fn one<'a>(package: &'a Package, options: &PackageOptions) -> Result<Selection<'a>> {
    let globs = |key: &str, patterns: &[String]| {
        Faults::collect(patterns.iter().map(|pattern| {
            let glob = Glob::new(pattern);
            if package.tree.files().any(|(path, _)| glob.matches(path.as_str())) {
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
    let include = options.include.as_ref().and_then(|patterns| faults.keep(globs("include", patterns)));
    let exclude = faults.keep(globs("exclude", &options.exclude)).unwrap_or_default();
    faults.finish()?;
    let needed: HashSet<&SafePath> = package.resources.iter().flat_map(|resource| resource.files()).collect();
    let is_embedded = |path: &SafePath| {
        let is_in = |globs: &Vec<Glob>| globs.iter().any(|glob| glob.matches(path.as_str()));
        include.as_ref().is_none_or(is_in) && !is_in(&exclude) || needed.contains(path)
    };
    Ok(Selection {
        files: package.tree.files().filter(|(path, _)| is_embedded(path)).collect(),
        compress: options.compress,
    })
}
