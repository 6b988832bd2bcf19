//! `audit.ignore`: the advisories that a user has accepted.

use gdn_core::Result;
use gdn_core::project::config::Config;
use gdn_core::support::warning::Warnings;
use gdn_core::syntax::node::Entry;

/// One accepted advisory.
#[derive(Clone, Debug)]
pub(crate) struct Accepted {
    /// Any of the advisory's identifiers, as it was written.
    pub(crate) id: String,
    pub(crate) reason: String,
}

impl Accepted {
    /// Returns the entries of all configuration files, those with the highest precedence first.
    pub(crate) fn read(config: &Config, warnings: &Warnings) -> Result<Vec<Self>> {
        let files = super::read_field(config, "audit", |check, node| {
            check.mapping(node, "audit")?;
            check.warn_unknown(node, "audit.", &["ignore"], warnings);
            let ignore = node.get("ignore");
            if let Some(list) = ignore.filter(|it| it.is_list()) {
                let hint = "write `GHSA-…: \"why it does no harm\"` for each, with no `- ` before it";
                check.fault(
                    list.start.line,
                    "`audit.ignore` is a list, but each advisory needs a reason",
                    hint,
                );
                return None;
            }
            let mut accepted = Vec::new();
            for Entry { key, value, start } in check.entries(ignore, "audit.ignore") {
                match value.as_str().map(str::trim).filter(|reason| !reason.is_empty()) {
                    Some(reason) => {
                        accepted.push(Self { id: key.trim().to_owned(), reason: reason.to_owned() })
                    }
                    None => check.fault(
                        start.line,
                        format!("`{key}` is ignored without a reason"),
                        format!("write `{key}: \"why it does no harm\"`"),
                    ),
                }
            }
            Some(accepted)
        })?;
        Ok(files.into_iter().rev().flatten().collect())
    }
}
