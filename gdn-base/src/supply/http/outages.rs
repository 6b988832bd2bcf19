//! Remembers the servers that have failed in this run. Retrying a dead server for every package
//! would take minutes.

use std::sync::Mutex;

use crate::model::url::Url;
use crate::project::config::Config;
use crate::support::error::{Code, Error, Result};
use crate::support::parallel;

/// The origins that are not asked again.
#[derive(Default)]
pub struct Outages(Mutex<Vec<Outage>>);

struct Outage {
    origin: String,
    /// What was being fetched.
    subject: String,
    error: Error,
}

impl Outages {
    /// Fails with the earlier error if the server of `url` has failed for something other than
    /// `subject`. The exception lets a file try a fallback address on the same server.
    pub fn check(&self, config: &Config, url: &str, subject: &str) -> Result<()> {
        let origin = origin(config, url)?;
        match parallel::lock(&self.0).iter().find(|outage| outage.origin == origin) {
            Some(outage) if outage.subject != subject => Err(outage.error.clone()),
            _ => Ok(()),
        }
    }

    /// Records the `error` of a request for `subject`, if it concerns the whole server.
    pub fn note(&self, config: &Config, url: &str, subject: &str, error: &Error) {
        // A 500 may be about this one file.
        if error.code() != Code::Network || error.faults()[0].http_status == Some(500) {
            return;
        }
        if let Ok(origin) = origin(config, url) {
            parallel::lock(&self.0).push(Outage {
                origin,
                subject: subject.to_owned(),
                error: error.clone(),
            });
        }
    }

    /// Forgets the failure for `subject`, after the same server has served it.
    pub fn clear(&self, config: &Config, url: &str, subject: &str) {
        if let Ok(origin) = origin(config, url) {
            parallel::lock(&self.0).retain(|outage| outage.origin != origin || outage.subject != subject);
        }
    }
}

fn origin(config: &Config, url: &str) -> Result<String> {
    Ok(Url::configured(&config.mirrored(url)?)?.origin())
}
