//! Checks that the selected files fit into one binary. This is independent of the limits on downloads.

use std::cmp::Reverse;

use super::duplicates;
use super::select::{Files, Selector};
use crate::package::Package;
use crate::project::options::Compression;
use crate::project::usage::Usage;
use crate::support::error::{Code, Error, Result};
use crate::support::warning::{Warning, Warnings};

/// Linkers can address at most 2 GiB, and the program needs some of that.
pub const MAX_LEN: u64 = (2 << 30) - (64 << 20);

/// What one package adds to a binary.
struct Share<'a> {
    package: &'a Package,
    files: Files<'a>,
    /// The size of its distinct files before compression.
    len: u64,
    is_compressed: bool,
}

/// Fails if some build that embeds any of `packages` is certain to exceed [`MAX_LEN`], and warns if one might. Variants
/// of the same download must be adjacent in `packages`.
pub fn check(selector: &Selector<'_>, packages: &[&Package], warnings: &Warnings) -> Result<()> {
    let all_files = packages.iter().flat_map(|package| package.tree.files());
    if all_files.fold(0, |sum: u64, (_, item)| sum.saturating_add(item.len)) <= MAX_LEN {
        return Ok(());
    }
    let shares = shares(selector, packages)?;
    let always = Usage::always_embedded(selector.plan, selector.options);
    let is_certain =
        |share: &&Share<'_>| selector.is_for_one_build() || always.contains(&share.package.id.name);
    let (mut certain, others): (Vec<_>, Vec<_>) =
        shares.iter().filter(|share| !share.is_compressed).partition(is_certain);
    certain.extend(others.into_iter().max_by_key(|share| share.len));
    let len = certain.iter().map(|share| share.len).sum();
    if len > MAX_LEN {
        return Err(too_large("the packages", len).with_details(describe_largest(certain)));
    }
    let variants = shares.chunk_by(|a, b| a.package.id.name == b.package.id.name);
    let most: u64 = variants.filter_map(|variants| variants.iter().map(|share| share.len).max()).sum();
    if most > MAX_LEN && !selector.is_for_one_build() {
        warnings.push(Warning::LargeBinary, format!(
            "the packages take up to {most} bytes, and a binary holds {MAX_LEN}; a build fails unless `compress`, \
             `target` or `feature` leaves it less"
        ));
    }
    Ok(())
}

/// Returns the minimum number of bytes that every build of the crate embeds, whatever its target and features.
pub fn least_len(selector: &Selector<'_>, packages: &[&Package]) -> Result<u64> {
    let always = Usage::always_embedded(selector.plan, selector.options);
    let shares = shares(selector, packages)?;
    let certain =
        shares.iter().filter(|share| !share.is_compressed && always.contains(&share.package.id.name));
    Ok(certain.map(|share| share.len).sum())
}

/// Returns the error for `what`, whose `len` bytes exceed [`MAX_LEN`].
pub fn too_large(what: &str, len: u64) -> Error {
    Error::new(
        Code::LimitExceeded,
        format!("{what} take {len} bytes; a binary holds under 2 GiB ({MAX_LEN} bytes)"),
        "use the `include`, `exclude` or `compress` embed options, or `embed = false` for what only the build needs",
    )
}

fn shares<'a>(selector: &Selector<'_>, packages: &[&'a Package]) -> Result<Vec<Share<'a>>> {
    let mut shares = Vec::new();
    for &package in packages {
        // Errors and warnings are ignored here, since the caller selects the files too and reports them.
        let files = selector.files(package, &Warnings::default()).unwrap_or_default();
        if let Some((path, _)) = files.iter().find(|(_, item)| item.len > u32::MAX.into()) {
            let message = format!("`{path}` has 4 GiB or more, which no embedded file can");
            let hint = "leave it out with the `exclude` embed option";
            return Err(Error::new(Code::LimitExceeded, message, hint).in_package(&package.id));
        }
        let mut len = 0;
        for (index, original) in duplicates::originals(&package.tree, &files)?.into_iter().enumerate() {
            len += if original == index { files[index].1.len } else { 0 };
        }
        let is_compressed = selector.options.effective_for(&package.id.name).compress.unwrap_or_default()
            != Compression::None;
        shares.push(Share { package, files, len, is_compressed });
    }
    Ok(shares)
}

/// Returns a line for each of the largest `shares`, with its largest file.
fn describe_largest(mut shares: Vec<&Share<'_>>) -> Vec<String> {
    let mut lines = Vec::new();
    while let Some(index) = (0..shares.len()).min_by_key(|&index| Reverse(shares[index].len)) {
        if lines.len() == 5 {
            break;
        }
        let Share { package, files, len, .. } = shares.remove(index);
        let Some((path, item)) = files.iter().max_by_key(|(_, item)| item.len) else { break };
        lines.push(format!("{} takes {len}, of which `{path}` {}", package.id, item.len));
    }
    lines
}
