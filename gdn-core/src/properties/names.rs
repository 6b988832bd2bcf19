//! Refs, paths and patterns.

use std::path::{Component, Path};

use fastrand::Rng;

use super::{for_seeds, pick, text};
use crate::model::glob::Glob;
use crate::model::name::{PackageId, PackageName};
use crate::model::path::SafePath;
use crate::model::range::Range;
use crate::model::requirement::{Ref, Requirement, Spec};

pub(super) fn partial(rng: &mut Rng) -> String {
    (0..rng.usize(1..=3)).map(|_| rng.u8(..3).to_string()).collect::<Vec<_>>().join(".")
}

fn stays_inside(path: &str) -> bool {
    Path::new(path).components().all(|part| matches!(part, Component::Normal(_)))
        && !path.contains(['\\', '\0'])
}

#[test]
fn a_ref_splits_into_its_name_and_its_range_or_tag() {
    for_seeds(500, |rng| {
        let name = pick(rng, &["a", "@s/a", "htmx.org", "@my-org/x_y", "com.example.tool"]);
        let (range, tag) =
            (format!("{}{}", pick(rng, &["", "^", "~", ">="]), partial(rng)), pick(rng, &["next", "beta-2"]));
        let ranged = Spec::Range(Range::parse(&range).unwrap());
        for (suffix, spec) in [
            (String::new(), Spec::Bare),
            (format!("@{range}"), ranged),
            (format!("@{tag}"), Spec::Tag(tag.into())),
        ] {
            let expected = Requirement::new(PackageName::parse(name).unwrap(), spec);
            assert_eq!(Ref::parse(&format!("{name}{suffix}")).unwrap(), Ref::Registry(expected));
        }
    });
}

#[test]
fn an_accepted_ref_reads_back_and_is_a_safe_path() {
    for_seeds(20_000, |rng| {
        let written = text(
            rng,
            &["@", "a", "s/", "/", ".", "..", "\\", "1", "@1.0.0", "^", "-", " ", "한", "\n", "%2f"],
            6,
        );
        if let Ok(requirement) = Requirement::parse(&written) {
            assert!(stays_inside(requirement.name.as_str()), "{written:?}");
            assert_eq!(Requirement::parse(&requirement.to_string()).unwrap(), requirement);
        }
        if let Ok(id) = PackageId::parse(&written) {
            assert!(stays_inside(&id.file_stem()) && !id.file_stem().contains('/'), "{written:?}");
            assert_eq!(PackageId::parse(&id.to_string()).unwrap(), id);
        }
    });
}

#[test]
fn a_path_is_accepted_exactly_when_it_stays_inside() {
    for_seeds(10_000, |rng| {
        let parts: Vec<_> = (0..rng.usize(1..5))
            .map(|_| pick(rng, &["a", "..", ".", "", "C:", "...", "한 글", "..a", "\0"]))
            .collect();
        let written = parts.join(pick(rng, &["/", "\\"]));
        let is_absolute = parts.len() > 1 && parts[0].is_empty();
        let leaves = is_absolute || parts.iter().any(|part| ["..", "C:", "\0"].contains(part));
        let kept: Vec<_> = parts.iter().copied().filter(|part| !["", "."].contains(part)).collect();
        let parsed = SafePath::parse(&written).ok().map(|path| path.as_str().to_owned());
        assert_eq!(parsed, (!leaves).then(|| kept.join("/")), "{written:?}");
        assert!(parsed.is_none_or(|path| stays_inside(&path)));
    });
}

#[test]
fn a_glob_agrees_with_trying_every_split() {
    fn name(pattern: &[u8], text: &[u8]) -> bool {
        match pattern {
            [] => text.is_empty(),
            [b'*', rest @ ..] => (0..=text.len()).any(|skip| name(rest, &text[skip..])),
            [first, rest @ ..] => {
                text.first().is_some_and(|c| c == first || *first == b'?') && name(rest, &text[1..])
            }
        }
    }
    fn path(pattern: &[&str], names: &[&str]) -> bool {
        match pattern {
            [] => true,
            ["**", rest @ ..] => (0..=names.len()).any(|skip| path(rest, &names[skip..])),
            [first, rest @ ..] => {
                names.first().is_some_and(|top| name(first.as_bytes(), top.as_bytes()))
                    && path(rest, &names[1..])
            }
        }
    }
    for_seeds(10_000, |rng| {
        let mut list =
            |choices: &[&'static str]| (0..rng.usize(1..5)).map(|_| pick(rng, choices)).collect::<Vec<_>>();
        let parts = ["**", "*", "a", "b", "a*", "*b", "?", "*a*b", "a?"];
        let (one, other, names) = (list(&parts), list(&parts), list(&["a", "b", "ab", "aab", "ba"]));
        let matches = |pattern: String| Glob::new(&pattern).matches(&names.join("/"));
        assert_eq!(matches(one.join("/")), path(&one, &names), "{one:?} {names:?}");
        assert_eq!(
            matches(format!("{{{},{}}}", one.join("/"), other.join("/"))),
            path(&one, &names) || path(&other, &names)
        );
    });
}
