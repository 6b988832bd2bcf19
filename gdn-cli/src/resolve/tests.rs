//! Compares the resolver with a brute-force search, on seeded random graphs.

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;
use gdn_core::model::name::PackageName;
use gdn_core::model::requirement::Requirement;
use gdn_core::project::Project;
use gdn_core::support::limits::Limits;
use gdn_core::support::warning::Warnings;
use gdn_core::{Code, Error, Result, Version};

use super::{Catalog, Preferences, Solution, resolve};
use crate::client::{Document, Release};

const GRAPHS: u64 = 1500;
const VERSIONS: [&str; 6] = ["1.0.0", "1.1.0", "1.2.0-beta.1", "1.2.0", "2.0.0-rc.1", "2.0.0"];
const RANGES: [&str; 10] = [
    "x",
    "x",
    "^1.0.0",
    "^1.0.0",
    ">=1.1.0",
    "~1.0.0",
    "^2.0.0-rc.0",
    "^1.2.0-beta.0",
    "<2.0.0,!=1.1.0",
    "1.0.0 || 2",
];

type Choice = BTreeMap<PackageName, Version>;

/// Packages `p0`, `p1`, …, each of which requires only later ones, so that there is no cycle.
struct Graph {
    wanted: Vec<Requirement>,
    documents: BTreeMap<PackageName, Arc<Document>>,
}

impl Catalog for Graph {
    fn document(&self, name: &PackageName, _: &PackageName) -> Result<Option<Arc<Document>>> {
        Ok(self.documents.get(name).cloned())
    }

    fn not_found(&self, name: &PackageName) -> Error {
        Error::new(Code::NotFound, name.as_str(), "")
    }
}

impl Graph {
    fn random(rng: &mut Rng) -> Self {
        let count = rng.usize(2..=5);
        let requirements = |rng: &mut Rng, from: usize| {
            let mut requirements = Vec::new();
            // The package after the last does not exist.
            for index in from..=count {
                if rng.u8(..100) < if index == count { 4 } else { 45 } {
                    let written =
                        Requirement::parse(&format!("p{index}@{}", rng.choice(RANGES).unwrap())).unwrap();
                    requirements.push(Requirement { optional: from > 0 && rng.u8(..8) == 0, ..written });
                }
            }
            requirements
        };
        let mut documents = BTreeMap::new();
        for index in 0..count {
            let amount = rng.usize(1..=4);
            let versions = rng.choose_multiple(VERSIONS, amount);
            let release = |version: &&str| Release {
                is_yanked: rng.u8(..10) == 0,
                ..Release::new(version.parse().unwrap(), Ok(requirements(rng, index + 1)))
            };
            let document = Document::new(None, BTreeMap::new(), versions.iter().map(release).collect());
            documents.insert(PackageName::parse(&format!("p{index}")).unwrap(), Arc::new(document));
        }
        Self { wanted: requirements(rng, 0), documents }
    }

    fn resolve(&self, locked: Choice) -> Result<Solution> {
        let wanted: Vec<String> = self.wanted.iter().map(Requirement::to_string).collect();
        let manifest = format!(
            "kind: Package\nmetadata: {{name: root, version: 1.0.0}}\nspec: {{dependencies: {wanted:?}}}"
        );
        let project = Project::parse(
            manifest.as_bytes(),
            "package.yaml".as_ref(),
            Limits::default(),
            &Warnings::default(),
        )?;
        resolve(&project, self, &Preferences { locked, ..Preferences::default() })
    }

    fn is_valid(&self, choice: &Choice) -> bool {
        let is_met = |requirement: &Requirement| {
            requirement.optional
                || choice.get(&requirement.name).is_some_and(|version| requirement.spec.matches(version))
        };
        self.wanted.iter().all(is_met)
            && choice.iter().all(|(name, version)| {
                let release =
                    self.documents[name].releases.iter().find(|release| release.version == *version).unwrap();
                !release.is_yanked && release.requirements.as_ref().unwrap().iter().all(is_met)
            })
    }

    fn brute_force(&self) -> Vec<Choice> {
        let mut choices = vec![Choice::new()];
        for (name, document) in &self.documents {
            let with = |choice: &Choice, release: &Release| {
                choice.clone().into_iter().chain([(name.clone(), release.version.clone())]).collect()
            };
            let longer: Vec<Choice> = choices
                .iter()
                .flat_map(|choice| document.releases.iter().map(|release| with(choice, release)))
                .collect();
            choices.extend(longer);
        }
        choices.retain(|choice| self.is_valid(choice));
        choices
    }
}

fn versions(solution: &Solution) -> Choice {
    solution.picks.iter().map(|(name, pick)| (name.clone(), pick.release.version.clone())).collect()
}

#[test]
fn a_solution_is_found_exactly_when_brute_force_finds_one() {
    let mut solved = 0;
    for seed in 0..GRAPHS {
        let graph = Graph::random(&mut Rng::with_seed(seed));
        let valid = graph.brute_force();
        match graph.resolve(Choice::new()) {
            Ok(solution) => {
                solved += 1;
                let choice = versions(&solution);
                assert!(valid.contains(&choice), "seed {seed}: {choice:?}");
                if let Some(first) = graph.wanted.first() {
                    assert_eq!(
                        choice.get(&first.name),
                        valid.iter().map(|choice| choice.get(&first.name)).max().flatten(),
                        "seed {seed}"
                    );
                }
            }
            Err(error) => {
                assert!(valid.is_empty(), "seed {seed}: {error}");
                assert!(
                    matches!(error.code(), Code::VersionConflict | Code::NotFound),
                    "seed {seed}: {error}"
                );
                assert!(error.to_string().contains("root@1.0.0 requires"), "seed {seed}: {error}");
            }
        }
    }
    assert!(
        (GRAPHS / 4..GRAPHS * 3 / 4).contains(&solved),
        "{solved} graphs have a solution, so one outcome is hardly tested"
    );
}

#[test]
fn locked_versions_stay_while_they_fit() {
    for seed in 0..GRAPHS / 3 {
        let mut rng = Rng::with_seed(seed);
        let graph = Graph::random(&mut rng);
        let Some(locked) = rng.choice(graph.brute_force()) else { continue };
        let choice = versions(&graph.resolve(locked.clone()).unwrap());
        let is_optional = |name: &PackageName| {
            let releases = graph.documents.values().flat_map(|document| &document.releases);
            releases
                .flat_map(|release| release.requirements.as_ref().unwrap())
                .any(|requirement| requirement.optional && requirement.name <= *name)
        };
        assert!(
            choice.iter().all(|(name, version)| locked.get(name) == Some(version) || is_optional(name)),
            "seed {seed}: {locked:?} became {choice:?}"
        );
    }
}
