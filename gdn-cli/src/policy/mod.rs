//! The user's security settings: the minimum release age, and the accepted advisories.

mod accepted;
mod exemption;
mod release_age;
#[cfg(test)]
mod tests;
mod time;

pub(crate) use accepted::Accepted;
use gdn_core::project::config::Config;
use gdn_core::support::error::Faults;
use gdn_core::support::warning::Warnings;
use gdn_core::syntax::node::Node;
use gdn_core::syntax::yaml::Checker;
use gdn_core::{Code, Result};
pub(crate) use release_age::{ReleaseAge, Wait};
pub(crate) use time::parse_duration;

/// Validates these settings in every `.goondanrc`. An `.npmrc` belongs to npm, so its settings are validated only when
/// they are used.
pub(crate) fn check(config: &Config, warnings: &Warnings) -> Result<()> {
    let mut faults = Faults::default();
    faults.record(ReleaseAge::default().with_goondanrc(config));
    faults.record(Accepted::read(config, warnings));
    faults.finish()
}

/// Reads the field `key` of each `.goondanrc` that has it, from the lowest precedence to the highest.
fn read_field<T>(
    config: &Config,
    key: &str,
    read: impl Fn(&mut Checker<'_>, &Node) -> Option<T>,
) -> Result<Vec<T>> {
    let fields = config.policy.goondanrc.iter().filter(|(name, ..)| *name == key);
    Faults::collect(fields.map(|(_, node, place)| {
        let mut check = Checker::new(place, Code::ConfigInvalid);
        let value = read(&mut check, node);
        check.finish(value)
    }))
}
