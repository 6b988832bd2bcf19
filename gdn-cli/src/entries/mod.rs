//! Follows a web page's entries through their imports, to the files that a browser will ask for.
//!
//! `scan/` finds the imports in one file, `resolve/` maps a specifier to a file, and `walk.rs` combines the two. The
//! caller chooses versions and fetches archives, and supplies them as [`Packages`].

mod alternatives;
mod contents;
mod findings;
mod resolve;
mod scan;
mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub(crate) use contents::Contents;
pub(crate) use findings::Findings;
use gdn_core::model::name::PackageName;
use gdn_core::project::Project;
use gdn_core::project::lockfile::Entries;
use gdn_core::syntax::yaml::Located;
use gdn_core::{Code, Error, Result};
use resolve::Resolver;

/// The packages of a project.
pub(crate) trait Packages: Sync {
    /// Returns the package called `name`, or `None` if the project has none.
    fn open(&self, name: &PackageName) -> Result<Option<Arc<Contents>>>;
}

/// The result of following entries. It may be incomplete if `findings` has a refusal.
pub(crate) struct Followed {
    /// The entries, still without the pins of their packages.
    pub(crate) entries: Entries,
    /// The packages that were requested and found.
    pub(crate) opened: BTreeMap<PackageName, Arc<Contents>>,
    /// Every package that was requested, found or not, as `(importer, name)`. The importer is `None` for an entry.
    pub(crate) requests: BTreeSet<(Option<PackageName>, PackageName)>,
    pub(crate) findings: Findings,
}

/// Follows `entries`, which are usually those of the manifest of `project`. It fails only if a package cannot be read.
pub(crate) fn follow(
    project: &Project,
    entries: &[Located<String>],
    packages: &dyn Packages,
) -> Result<Followed> {
    on_parser_stack(|| {
        let (mut resolver, mut findings) = (Resolver::new(project, packages), Findings::default());
        let (mut locked, mut meanings) = (Entries::new(), walk::Meanings::new());
        for entry in entries {
            let found = walk::walk(entry, project, &mut resolver, &mut meanings, &mut findings)?;
            locked.extend(found.map(|found| (entry.value.clone(), found)));
        }
        Ok(Followed { entries: locked, opened: resolver.opened, requests: resolver.requests, findings })
    })
}

/// Runs `work` on a thread whose stack is large enough to scan any script.
fn on_parser_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(scan::STACK_SIZE).spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| {
            let message = format!("cannot start a thread to parse scripts: {cause}");
            Error::new(Code::Io, message, "raise the limits on virtual memory and on threads")
        })?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
