//! Adds a copy of what each link points to, and finds the symbolic links that stay inside the package.

use std::collections::{BTreeMap, HashMap};

use super::errors::{path_conflict, unsafe_entry};
use super::{ArchiveDefect, LimitCounter};
use crate::archive::tree::{Item, SymbolicLink, entries_under};
use crate::model::path::SafePath;
use crate::support::error::{Error, Result};

/// The longest chain of links, or nesting of folder links, that is not treated as a loop.
const MAX_DEPTH: usize = 16;

/// The most bad links that are reported. Without a limit, a hostile archive could fill the memory.
const MAX_REPORTED: usize = 500;

/// The workaround for a link that stays inside the package but gets no copy. Unpacking on Unix
/// still creates the link.
const NOT_IN_A_BINARY: &str = "it is left out of a binary";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Link {
    /// The target is relative to the link's folder.
    Symbolic(String),
    /// The target is relative to the archive's root.
    Hard(SafePath),
    /// A hard link whose target is not a safe relative path.
    HardOutside(String),
}

impl Link {
    pub(super) fn hard(target: String) -> Self {
        SafePath::parse(&target).map_or(Self::HardOutside(target), Self::Hard)
    }

    pub(super) fn target(&self) -> &str {
        match self {
            Self::Symbolic(target) | Self::HardOutside(target) => target,
            Self::Hard(target) => target.as_str(),
        }
    }
}

/// What to do about a link that loops or leaves the package.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BadLinks {
    Refuse,
    LeaveOut,
}

/// Adds a copy for every link, with the same `Bytes` as its target. No link may leave `top`.
/// Returns the symbolic links that stay inside, with paths relative to `top`, and a defect for each
/// link that gets no copy.
pub(super) fn copy_targets(
    files: &mut BTreeMap<SafePath, Item>,
    links: &BTreeMap<SafePath, Link>,
    top: &SafePath,
    bad_links: BadLinks,
    counter: &mut LimitCounter,
) -> Result<(Vec<SymbolicLink>, Vec<ArchiveDefect>)> {
    let mut symbolic = Vec::new();
    let (targets, copies, left_out) = Default::default();
    let mut copier = Copier { files, links, top, bad_links, counter, targets, copies, left_out };
    for (path, link) in links {
        let target = copier.follow(path, 0);
        // A link cannot be skipped if other entries have its path, or lie under it.
        if files.contains_key(path)
            || entries_under(files, path).next().is_some()
            || entries_under(links, path).next().is_some()
        {
            target.map_err(|link_error| link_error.error(path, link))?;
            return Err(path_conflict(path, "is both a link and a file or folder"));
        }
        let copies_before = copier.copies.len();
        match &target {
            Ok(target) if contains(target, path) => copier.reject(LinkError::ContainsItself, path, link)?,
            Ok(target) => {
                copier.copy(path, target, &mut vec![path.clone()])?;
                if copier.copies.len() == copies_before {
                    copier.report(unsafe_entry(path, "is a link to nothing in the package"), NOT_IN_A_BINARY);
                }
            }
            Err(link_error) => copier.reject(*link_error, path, link)?,
        }
        if let (Ok(target), Link::Symbolic(written), Some(path)) = (target, link, path.strip(top)) {
            let target = target.strip(top).unwrap_or_default();
            let has_copies = copier.copies.len() > copies_before;
            symbolic.push(SymbolicLink { path, written: written.clone(), target, has_copies });
        }
    }
    let Copier { copies, left_out, .. } = copier;
    files.extend(copies);
    Ok((symbolic, left_out))
}

/// Why a link cannot become a copy.
#[derive(Clone, Copy)]
enum LinkError {
    Loop,
    ContainsItself,
    Outside,
}

impl LinkError {
    fn error(self, path: &SafePath, link: &Link) -> Error {
        let target = link.target();
        match (self, link) {
            (Self::Loop, _) => unsafe_entry(path, "is a link in a loop"),
            (Self::ContainsItself, _) => unsafe_entry(path, "is a link to a folder that holds it"),
            (Self::Outside, Link::HardOutside(_)) => {
                unsafe_entry(path, &format!("is a hard link to `{target}`, which climbs out of the package"))
            }
            (Self::Outside, _) => {
                unsafe_entry(path, &format!("is a link to `{target}`, outside the package"))
            }
        }
    }
}

struct Copier<'a> {
    files: &'a BTreeMap<SafePath, Item>,
    links: &'a BTreeMap<SafePath, Link>,
    top: &'a SafePath,
    bad_links: BadLinks,
    counter: &'a mut LimitCounter,
    /// A cache of resolved links. Without it, links that name each other several times would take exponential time.
    targets: HashMap<SafePath, Result<SafePath, LinkError>>,
    copies: Vec<(SafePath, Item)>,
    left_out: Vec<ArchiveDefect>,
}

impl Copier<'_> {
    /// Returns where `path` leads: itself, unless it is a link.
    fn follow(&mut self, path: &SafePath, depth: usize) -> Result<SafePath, LinkError> {
        let Some(link) = self.links.get(path) else { return Ok(path.clone()) };
        if let Some(target) = self.targets.get(path) {
            return target.clone();
        }
        if depth > MAX_DEPTH {
            return Err(LinkError::Loop);
        }
        let target = self.resolve(path, link, depth);
        self.targets.insert(path.clone(), target.clone());
        target
    }

    fn resolve(&mut self, path: &SafePath, link: &Link, depth: usize) -> Result<SafePath, LinkError> {
        let (mut at, target) = match link {
            Link::Symbolic(target) => (path.parent(), target.replace('\\', "/")),
            Link::Hard(target) => match self.links.get(target) {
                // A hard link to a symbolic link is resolved relative to the hard link's own
                // folder.
                Some(symbolic @ Link::Symbolic(_)) => return self.resolve(path, symbolic, depth),
                _ => (SafePath::default(), target.as_str().to_owned()),
            },
            Link::HardOutside(_) => return Err(LinkError::Outside),
        };
        if target.starts_with('/') {
            return Err(LinkError::Outside);
        }
        for part in target.split('/') {
            at = match part {
                ".." if at == *self.top || at.is_root() => return Err(LinkError::Outside),
                ".." => at.parent(),
                _ => {
                    self.follow(&at.join(&SafePath::parse(part).map_err(|_| LinkError::Outside)?), depth + 1)?
                }
            };
        }
        if at == *self.top || contains(self.top, &at) { Ok(at) } else { Err(LinkError::Outside) }
    }

    /// Copies the file or folder `target` to `path`. `through` lists the links followed so far.
    fn copy(&mut self, path: &SafePath, target: &SafePath, through: &mut Vec<SafePath>) -> Result<()> {
        let (files, links) = (self.files, self.links);
        for (rest, item) in files
            .get(target)
            .map(|item| (SafePath::default(), item))
            .into_iter()
            .chain(entries_under(files, target))
        {
            let path = SafePath::parse(path.join(&rest).as_str())?;
            self.counter.add_copy(path.as_str().len(), item.len)?;
            self.copies.push((path, item.clone()));
        }
        for (rest, link) in entries_under(links, target) {
            // Counted even if it leads to nothing, so that the work stays bounded.
            self.counter.add(0, 0)?;
            let original = target.join(&rest);
            // A bad link is reported at its original path, not at each copy.
            let Some(inner) = self.follow(&original, 0).ok().filter(|it| !contains(it, &original)) else {
                continue;
            };
            if through.len() > MAX_DEPTH || through.iter().any(|earlier| contains(&inner, earlier)) {
                self.reject(LinkError::ContainsItself, &path.join(&rest), link)?;
                continue;
            }
            through.push(original);
            self.copy(&path.join(&rest), &inner, through)?;
            through.pop();
        }
        Ok(())
    }

    fn reject(&mut self, link_error: LinkError, path: &SafePath, link: &Link) -> Result<()> {
        let error = link_error.error(path, link);
        if self.bad_links == BadLinks::Refuse {
            return Err(error);
        }
        let stays_inside = matches!(link_error, LinkError::ContainsItself);
        self.report(error, if stays_inside { NOT_IN_A_BINARY } else { "it is left out" });
        Ok(())
    }

    fn report(&mut self, fault: Error, workaround: &'static str) {
        if self.left_out.len() < MAX_REPORTED {
            self.left_out.push(ArchiveDefect { fault, workaround: Some(workaround) });
        }
    }
}

fn contains(folder: &SafePath, path: &SafePath) -> bool {
    path.strip(folder).is_some()
}
