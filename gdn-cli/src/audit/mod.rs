//! Asks registries for advisories about pinned packages, and works out how to fix them.

mod auditor;
mod fix;
mod origin;
mod patched;
mod paths;
mod project;

use std::collections::BTreeMap;

pub(crate) use auditor::Auditor;
use gdn_core::model::name::{PackageId, PackageName};
use gdn_core::project::config::Registry;
pub(crate) use origin::registry_of;
pub(crate) use patched::Patched;
pub(crate) use paths::Paths;
pub(crate) use project::audit_project;

use crate::client::Advisory;

/// A package to ask a registry about.
#[derive(Clone, Debug)]
pub(crate) struct Subject {
    /// The name and version that its registry knows it by.
    pub(crate) id: PackageId,
    /// Its name in the project, which differs for an alias.
    pub(crate) name: PackageName,
    /// The dependency chain from the project to this package.
    pub(crate) path: Vec<String>,
    /// The registry that it was pinned from. Its name may be private, so it is sent to no other.
    pub(crate) registry: Registry,
}

/// An advisory about a package that is pinned.
#[derive(Debug)]
pub(crate) struct Finding {
    pub(crate) subject: Subject,
    pub(crate) advisory: Advisory,
    pub(crate) fix: Fix,
}

/// What to do about an advisory.
#[derive(Clone, Debug)]
pub(crate) enum Fix {
    /// A shell command that fixes it.
    Command(String),
    /// Instructions for the user, when no command fixes it.
    Advice(String),
}

/// The result of an audit.
#[derive(Debug, Default)]
pub(crate) struct Report {
    pub(crate) findings: Vec<Finding>,
    /// The advisories that `audit.ignore` accepts, each with the reason.
    pub(crate) ignored: Vec<(Subject, Advisory, String)>,
    /// The packages that a registry has answered for.
    pub(crate) checked: Vec<PackageId>,
    /// What could not be checked, each with the reason.
    pub(crate) unchecked: Vec<(String, String)>,
    /// Whether each entry of `audit.ignore` has matched an advisory.
    pub(crate) ignore_entries: BTreeMap<String, bool>,
}

impl Report {
    /// Records that `what` is not checked. `reason` is a clause that follows a colon.
    pub(crate) fn skip(&mut self, what: impl ToString, reason: impl Into<String>) {
        let entry = (what.to_string(), reason.into());
        if !self.unchecked.contains(&entry) {
            self.unchecked.push(entry);
        }
    }
}
