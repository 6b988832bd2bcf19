//! Works out the command that moves a project to a patched release. The result is checked with the resolver, and
//! nothing is written.

use std::collections::{BTreeMap, BTreeSet};

use gdn_core::model::name::{PackageId, PackageName, parse_version};
use gdn_core::model::requirement::{Requirement, Spec};
use gdn_core::project::Project;
use gdn_core::project::config::Registry;
use gdn_core::project::lockfile::Lockfile;
use gdn_core::{Code, Result, Version};

use super::{Auditor, Fix, Patched, Subject};
use crate::client::{Advisory, Question};
use crate::install::{InstallOptions, ShippedProject, Solver, Sources};
use crate::resolve::{Pick, RuledOut, Solution};

/// The most times to resolve, when each solution moves some package to a version with a new advisory.
const MAX_ROUNDS: usize = 8;

/// Finds the commands that fix the advisories of one project.
pub(super) struct Mender<'a> {
    pub(super) auditor: &'a Auditor<'a>,
    pub(super) sources: &'a Sources<'a>,
    pub(super) shipped: &'a ShippedProject,
    pub(super) pins: &'a Lockfile,
}

impl Mender<'_> {
    /// Returns the smallest change that fixes `subject`. It tries the current ranges, then raising the package's own
    /// range to the nearest patched release, then allowing later releases of every direct dependency.
    pub(super) fn fix(&self, subject: &Subject, patched: &Patched) -> Result<Fix> {
        let (name, nearest) = (&subject.name, &patched.nearest);
        let document = self.sources.registries.document(&subject.id.name)?.unwrap_or_default();
        let versions = document.releases.iter().map(|release| &release.version).chain([&subject.id.version]);
        let unpatched = versions.filter(|version| !patched.versions.contains(version));
        let ruled_out = RuledOut {
            below: self
                .pins
                .packages
                .iter()
                .map(|(name, it)| (name.clone(), it.id.version.clone()))
                .collect(),
            releases: unpatched.map(|version| PackageId::new(name.clone(), version.clone())).collect(),
        };
        let patched_range = |other: &PackageName| (other == name).then(|| format!("^{nearest}"));
        let any_later = |other: &PackageName| {
            let patched = patched_range(other).map(|range| format!(" || {range}")).unwrap_or_default();
            Some(format!(">={}{patched}", self.pins.packages.get(other)?.id.version))
        };
        for project in
            [self.with_ranges(|_| None), self.with_ranges(patched_range), self.with_ranges(any_later)]
        {
            if let Some(solution) = self.solve_safely(&project, ruled_out.clone())? {
                return self.command(&solution, &ruled_out).map(Fix::Command);
            }
        }
        let real = Some(subject.id.name.clone()).filter(|real| real != name);
        let rule =
            Requirement { real, ..Requirement::new(name.clone(), Spec::parse(&format!("^{nearest}"))) };
        Ok(Fix::Advice(format!(
            "what requires it rules out {nearest}; write `\"{name}\": \"{}\"` under `spec.overrides`, in place of any rule for it, and run `gdn install`",
            rule.written()
        )))
    }

    /// Returns the project with the ranges that `range` gives for its direct dependencies.
    fn with_ranges(&self, range: impl Fn(&PackageName) -> Option<String>) -> Project {
        let mut project = self.shipped.project.clone();
        for Requirement { name, spec, .. } in
            project.root.requirements.iter_mut().map(|it| &mut it.requirement)
        {
            let is_from_registry = self.pins.packages.get(name).is_some_and(|it| it.real_name().is_some());
            if is_from_registry && let Some(range) = range(name) {
                *spec = Spec::parse(&range);
            }
        }
        project
    }

    /// Resolves without what is `ruled_out`, and without any release that would bring a new advisory.
    fn solve_safely(&self, project: &Project, ruled_out: RuledOut) -> Result<Option<Solution>> {
        let mut options = InstallOptions { ruled_out, ..InstallOptions::default() };
        for _ in 0..MAX_ROUNDS {
            let Some(solution) = self.solve(project, &options)? else { break };
            let vulnerable = self.newly_affected(&solution)?;
            if vulnerable.is_empty() {
                return Ok(Some(solution));
            }
            options.ruled_out.releases.extend(vulnerable);
        }
        Ok(None)
    }

    fn solve(&self, project: &Project, options: &InstallOptions) -> Result<Option<Solution>> {
        match Solver::new(self.sources).solve(project, self.pins, options) {
            Err(error) if matches!(error.code(), Code::VersionConflict | Code::NotFound) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Finds the advisories that `solution` would bring in, and returns every release that they affect.
    fn newly_affected(&self, solution: &Solution) -> Result<BTreeSet<PackageId>> {
        let mut questions: BTreeMap<Registry, Question> = BTreeMap::new();
        for (_, Pick { real, release, .. }) in self.changes(solution) {
            let question = questions.entry(self.shipped.config.registry_for(real)?).or_default();
            question.entry(real.clone()).or_default().insert(release.version.clone());
        }
        let mut advisories = BTreeMap::new();
        for (registry, question) in &questions {
            advisories.extend(self.auditor.open_advisories(registry, question)?);
        }
        let mut affected = BTreeSet::new();
        for (name, Pick { real, release, .. }) in self.changes(solution) {
            let affects_locked = |it: &Advisory| self.locked(name).is_some_and(|old| it.affects(old));
            let new = advisories.get(real).into_iter().flatten().filter(|it| !affects_locked(it));
            for advisory in new.filter(|it| it.affects(&release.version)) {
                let document = self.sources.registries.document(real)?.unwrap_or_default();
                let versions =
                    document.releases.iter().map(|it| &it.version).filter(|it| advisory.affects(it));
                affected.extend(versions.map(|version| PackageId::new(name.clone(), version.clone())));
            }
        }
        Ok(affected)
    }

    /// Returns the command that leads to `solution`: `add` for the ranges that must rise, and `update` for the rest.
    fn command(&self, solution: &Solution, ruled_out: &RuledOut) -> Result<String> {
        let project = &self.shipped.project;
        let (mut raised, mut updated, mut were_exact) = (BTreeMap::new(), Vec::new(), true);
        for (name, pick) in self.changes(solution).filter(|(name, _)| self.locked(name).is_some()) {
            let version = &pick.release.version;
            let direct =
                project.requirements_of(&project.root).map(|it| it.requirement).find(|it| it.name == *name);
            match direct.filter(|direct| !direct.spec.matches(version)) {
                Some(direct) => {
                    were_exact &= parse_version(&direct.spec.to_string()).is_ok();
                    raised.insert(
                        name.clone(),
                        Requirement { spec: Spec::parse(&version.to_string()), ..direct },
                    );
                }
                None => updated.push(format!("{name}@{version}")),
            }
        }
        let mut steps = Vec::new();
        if !raised.is_empty() {
            let references: Vec<String> = raised.values().map(Requirement::to_string).collect();
            steps.push(format!(
                "gdn add {}{}",
                if were_exact { "--exact " } else { "" },
                references.join(" ")
            ));
            let project = self.with_ranges(|name| Some(raised.get(name)?.spec.to_string()));
            let options =
                InstallOptions { update: raised.into_keys().collect(), ..InstallOptions::default() };
            if let Some(after) = self.solve(&project, &options)? {
                let is_fixed =
                    after.picks.iter().all(|(name, it)| !ruled_out.contains(name, &it.release.version));
                if is_fixed && self.newly_affected(&after)?.is_empty() {
                    updated.clear();
                }
            }
        }
        steps.extend((!updated.is_empty()).then(|| format!("gdn update {}", updated.join(" "))));
        Ok(steps.iter().map(|step| format!("{step}{}", self.flags())).collect::<Vec<_>>().join(" && "))
    }

    /// Returns the flags that make a suggested command use the same project and registry as this one.
    fn flags(&self) -> String {
        let context = self.sources.context;
        let manifest =
            context.selects_project().then(|| self.shipped.target.manifest.to_string_lossy().into_owned());
        let flags = [("--manifest-path", manifest), ("--registry", context.flags.registry.clone())];
        flags
            .into_iter()
            .filter_map(|(flag, value)| Some(format!(" {flag} {}", shell_word(&value?))))
            .collect()
    }

    /// Returns the picks that are new, or that have another version than the lockfile.
    fn changes<'s>(&self, solution: &'s Solution) -> impl Iterator<Item = (&'s PackageName, &'s Pick)> {
        solution.picks.iter().filter(|(name, pick)| self.locked(name) != Some(&pick.release.version))
    }

    fn locked(&self, name: &PackageName) -> Option<&Version> {
        Some(&self.pins.packages.get(name)?.id.version)
    }
}

/// Returns `text` as one word for the platform's usual shell.
fn shell_word(text: &str) -> String {
    if text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/:._-+@".contains(&byte)) {
        text.to_owned()
    } else if cfg!(windows) {
        format!("\"{text}\"")
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
