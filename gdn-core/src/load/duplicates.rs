//! Finds the files of a package that have the same content, so that the blob holds it once.

use std::collections::HashMap;

use super::select::Files;
use crate::Result;
use crate::archive::tree::Tree;
use crate::model::integrity::{Algorithm, Digest, Hasher};
use crate::support::parallel;

/// Returns, for each of `files`, the index of the first one with its content. That is its own index unless it is a
/// duplicate.
pub fn originals(tree: &Tree, files: &Files<'_>) -> Result<Vec<usize>> {
    let mut count_by_len: HashMap<u64, u32> = HashMap::new();
    files.iter().for_each(|(_, item)| *count_by_len.entry(item.len).or_default() += 1);
    // Only a file that shares its length with another need be read.
    let candidates: Vec<usize> =
        (0..files.len()).filter(|&index| count_by_len[&files[index].1.len] > 1).collect();
    let digests = parallel::map(&candidates, parallel::cores(), |&index| {
        let mut hasher = Hasher::new(Algorithm::Sha256);
        tree.hash(files[index].1, &mut hasher).map(|()| hasher.finish())
    });
    let digests = digests.into_iter().collect::<Result<Vec<Digest>>>()?;
    let (mut originals, mut firsts) = (Vec::from_iter(0..files.len()), HashMap::new());
    for (index, digest) in candidates.into_iter().zip(&digests) {
        originals[index] = *firsts.entry(digest.as_bytes()).or_insert(index);
    }
    Ok(originals)
}
