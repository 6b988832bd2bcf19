//! Replaces each link by a copy of what it points to. No link is ever created on disk.

use std::collections::BTreeMap;

use super::collect::clash;
use super::{Tally, refused};
use crate::archive::tree::{Item, below};
use crate::model::path::SafePath;
use crate::support::error::Result;

/// Links in a chain, and folder links within folder links, before it counts as a loop.
const DEEPEST: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Link {
    /// Its target, from the link's folder.
    Symbolic(String),
    /// Its target, from the archive's root.
    Hard(SafePath),
}

impl Link {
    pub(super) fn target_len(&self) -> usize {
        match self {
            Self::Symbolic(target) => target.len(),
            Self::Hard(target) => target.as_str().len(),
        }
    }
}

/// Adds a copy for every link, and gives those that lead to nothing. No link may leave `top`.
pub(super) fn copy_targets(
    files: &mut BTreeMap<SafePath, Item>,
    links: &BTreeMap<SafePath, Link>,
    top: &SafePath,
    tally: &mut Tally,
) -> Result<Vec<SafePath>> {
    let mut dangling = Vec::new();
    let mut copier = Copier { files, links, top, tally, targets: BTreeMap::new(), copies: Vec::new() };
    for path in links.keys() {
        let target = copier.follow(path, 0)?;
        if files.contains_key(path)
            || below(files, path).next().is_some()
            || below(links, path).next().is_some()
        {
            return Err(clash(path, "is both a link and a file or folder"));
        }
        let before = copier.copies.len();
        copier.copy(path, &target, 0)?;
        if copier.copies.len() == before {
            dangling.push(path.clone());
        }
    }
    let copies = copier.copies;
    files.extend(copies);
    Ok(dangling)
}

struct Copier<'a> {
    files: &'a BTreeMap<SafePath, Item>,
    links: &'a BTreeMap<SafePath, Link>,
    top: &'a SafePath,
    tally: &'a mut Tally,
    /// Remembered, since links that name each other several times would take exponential time.
    targets: BTreeMap<SafePath, SafePath>,
    copies: Vec<(SafePath, Item)>,
}

impl Copier<'_> {
    /// Where `path` leads: itself, unless it is a link.
    fn follow(&mut self, path: &SafePath, depth: usize) -> Result<SafePath> {
        let Some(link) = self.links.get(path) else { return Ok(path.clone()) };
        if let Some(target) = self.targets.get(path) {
            return Ok(target.clone());
        }
        if depth > DEEPEST {
            return Err(refused(path, "is a link in a loop"));
        }
        let (mut at, target) = match link {
            Link::Symbolic(target) => (path.parent(), target.replace('\\', "/")),
            Link::Hard(target) => (SafePath::default(), target.as_str().to_owned()),
        };
        let outside = || refused(path, &format!("is a link to `{target}`, outside the package"));
        if target.starts_with('/') {
            return Err(outside());
        }
        for part in target.split('/') {
            at = match part {
                ".." if at == *self.top || at.is_root() => return Err(outside()),
                ".." => at.parent(),
                _ => self.follow(&at.join(&SafePath::parse(part)?), depth + 1)?,
            };
        }
        if at != *self.top && at.strip(self.top).is_none() {
            return Err(outside());
        }
        self.targets.insert(path.clone(), at.clone());
        Ok(at)
    }

    fn copy(&mut self, path: &SafePath, target: &SafePath, depth: usize) -> Result<()> {
        if depth > DEEPEST {
            return Err(refused(path, "is a link to a folder that holds it"));
        }
        let (files, links) = (self.files, self.links);
        for (rest, item) in
            files.get(target).map(|item| (SafePath::default(), item)).into_iter().chain(below(files, target))
        {
            let path = SafePath::parse(path.join(&rest).as_str())?;
            self.tally.add(path.as_str().len(), item.len)?;
            self.copies.push((path, item.clone()));
        }
        for (rest, _) in below(links, target) {
            // Counted even if it leads to nothing, so that the work stays bounded.
            self.tally.add(0, 0)?;
            let inner = self.follow(&target.join(&rest), 0)?;
            self.copy(&path.join(&rest), &inner, depth + 1)?;
        }
        Ok(())
    }
}
