//! What a user has decided about safety: how old a release must be, and which advisories are accepted.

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

/// Checks these settings in every `.goondanrc`. Those of an `.npmrc` are npm's, and no error until they are needed.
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
    let fields = config.policy.goondanrc.iter().filter(|(own, ..)| *own == key);
    Faults::collect(fields.map(|(_, node, place)| {
        let mut check = Checker::new(place, Code::ConfigInvalid);
        let value = read(&mut check, node);
        check.finish(value)
    }))
}
