//! Asks each registry for the advisories about its packages, and separates the accepted advisories from the rest.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::Result;
use gdn_core::project::config::Registry;
use gdn_core::support::error::Faults;
use gdn_core::support::parallel;

use super::{Report, Subject};
use crate::client::{Advisories, Advisory, Question, Registries};
use crate::policy::Accepted;

/// Audits packages under one configuration.
pub(crate) struct Auditor<'a> {
    pub(crate) registries: &'a Registries<'a>,
    accepted: Vec<Accepted>,
}

impl<'a> Auditor<'a> {
    pub(crate) fn new(registries: &'a Registries<'a>) -> Result<Self> {
        Ok(Self {
            registries,
            accepted: Accepted::read(registries.config, &registries.fetcher.context.warnings)?,
        })
    }

    /// Returns each of `subjects` that its registry answered for, with its unaccepted advisories, most severe first.
    /// The other subjects and the accepted advisories are recorded in `report`.
    pub(crate) fn examine(
        &self,
        subjects: Vec<Subject>,
        report: &mut Report,
    ) -> Result<Vec<(Subject, Vec<Advisory>)>> {
        let mut questions: BTreeMap<Registry, Question> = BTreeMap::new();
        for Subject { id, registry, .. } in &subjects {
            questions
                .entry(registry.clone())
                .or_default()
                .entry(id.name.clone())
                .or_default()
                .insert(id.version.clone());
        }
        let questions = Vec::from_iter(questions);
        let answers = parallel::map(&questions, parallel::REQUESTS, |(registry, question)| {
            Ok((registry, self.registries.advisories(registry, question)?))
        });
        let answers: BTreeMap<_, _> = Faults::collect(answers)?.into_iter().collect();
        for entry in &self.accepted {
            report.ignore_entries.entry(entry.id.clone()).or_default();
        }
        let mut examined = Vec::new();
        for subject in subjects {
            let Some(Some(advisories)) = answers.get(&subject.registry) else {
                let asked = self.registries.config.mirrored(&subject.registry.to_string())?;
                report.skip(&subject.id, format!("its registry, `{asked}`, has no advisory route"));
                continue;
            };
            let all = advisories.get(&subject.id.name).into_iter().flatten();
            let mut found: Vec<&Advisory> = all.filter(|it| it.affects(&subject.id.version)).collect();
            found.sort_by(|a, b| b.severity.cmp(&a.severity).then(a.id.cmp(&b.id)));
            // A registry lists an advisory once for each of its ranges.
            let mut seen = BTreeSet::new();
            found.retain(|advisory| seen.insert((&advisory.id, &advisory.title)));
            let mut unaccepted = Vec::new();
            for advisory in found {
                report
                    .ignore_entries
                    .extend(self.entries_for(advisory).map(|entry| (entry.id.clone(), true)));
                match self.entries_for(advisory).next() {
                    Some(entry) => {
                        report.ignored.push((subject.clone(), advisory.clone(), entry.reason.clone()))
                    }
                    None => unaccepted.push(advisory.clone()),
                }
            }
            examined.push((subject, unaccepted));
        }
        Ok(examined)
    }

    /// Returns the advisories from `registry` that are not accepted. A registry without an advisory route has none.
    pub(super) fn open_advisories(&self, registry: &Registry, question: &Question) -> Result<Advisories> {
        if registry.is_static() {
            return Ok(Advisories::new());
        }
        let mut advisories = self.registries.advisories(registry, question)?.unwrap_or_default();
        advisories.values_mut().for_each(|list| list.retain(|it| self.entries_for(it).next().is_none()));
        Ok(advisories)
    }

    fn entries_for(&self, advisory: &Advisory) -> impl Iterator<Item = &Accepted> {
        self.accepted.iter().filter(move |entry| advisory.is_called(&entry.id))
    }
}
