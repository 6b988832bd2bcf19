//! Decides whether some build passes one predicate and none of several others.
//!
//! It is a small satisfiability search. It knows only a few facts about targets, so it may find a build that cannot
//! exist, but it never misses one that can.

use crate::project::platform::Predicate;

/// The search gives up after this many steps, and assumes that there is such a build.
const MAX_STEPS: u32 = 20_000;

/// The `cfg` names of which a target has exactly one value.
const SINGLE_VALUED: [&str; 7] = [
    "target_arch",
    "target_os",
    "target_env",
    "target_abi",
    "target_vendor",
    "target_endian",
    "target_pointer_width",
];

/// A triple or a `cfg`, and whether it is assumed to hold.
type Assumption<'a> = (&'a Predicate, bool);

pub(super) fn is_shadowed(predicate: &Predicate, others: &[&Predicate]) -> bool {
    let goals: Vec<Assumption<'_>> =
        [(predicate, true)].into_iter().chain(others.iter().map(|&it| (it, false))).collect();
    !can_meet(&goals, &mut Vec::new(), &mut 0)
}

/// Returns whether the `assumed` facts can be extended so that each goal has its value.
fn can_meet<'a>(goals: &[Assumption<'a>], assumed: &mut Vec<Assumption<'a>>, steps: &mut u32) -> bool {
    *steps += 1;
    // Fast path: the goals are usually met when every undecided atom is false.
    if goals.iter().all(|&(goal, wanted)| evaluate(goal, assumed, Some(false)) == Ok(wanted)) {
        return true;
    }
    let mut undecided = None;
    for &(goal, wanted) in goals {
        match evaluate(goal, assumed, None) {
            Ok(value) if value != wanted => return false,
            Ok(_) => {}
            Err(atom) => undecided = undecided.or(Some(atom)),
        }
    }
    if *steps >= MAX_STEPS || assumed.len() >= 200 {
        return true;
    }
    let Some(atom) = undecided else { return true };
    [true, false].into_iter().any(|value| {
        assumed.push((atom, value));
        let is_met = can_meet(goals, assumed, steps);
        assumed.pop();
        is_met
    })
}

/// Returns the value of `test`, or as the error an undecided atom that it depends on. If `unknown` is given, undecided
/// atoms have that value.
fn evaluate<'a>(
    test: &'a Predicate,
    assumed: &[Assumption<'_>],
    unknown: Option<bool>,
) -> Result<bool, &'a Predicate> {
    let combine = |tests: &'a [Predicate], decisive: bool| {
        let values: Vec<_> = tests.iter().map(|test| evaluate(test, assumed, unknown)).collect();
        if values.contains(&Ok(decisive)) {
            return Ok(decisive);
        }
        values.into_iter().find(Result::is_err).unwrap_or(Ok(!decisive))
    };
    match test {
        Predicate::All(tests) => combine(tests, false),
        Predicate::Any(tests) => combine(tests, true),
        Predicate::Not(test) => evaluate(test, assumed, unknown).map(|value| !value),
        atom => {
            let known = |&(fact, holds): &Assumption<'_>| match (fact == atom, holds) {
                (true, _) => Some(holds),
                (false, true) => implied(fact, atom),
                (false, false) => None,
            };
            assumed.iter().find_map(known).or(unknown).ok_or(atom)
        }
    }
}

/// Returns the value that `atom` must have if `fact`, a different atom, is true. Returns `None` if that is not known.
fn implied(fact: &Predicate, atom: &Predicate) -> Option<bool> {
    let (name, value) = match atom {
        Predicate::Cfg { name, value } => (name.as_str(), value.as_deref()),
        _ => return matches!(fact, Predicate::Triple(_)).then_some(false),
    };
    let value_in_fact = |key: &str| match fact {
        Predicate::Triple(triple) => crate::project::platform::triple::value(triple, key),
        Predicate::Cfg { name, value } if name == key => value.as_deref(),
        _ => None,
    };
    let is_windows = || {
        let family = match fact {
            Predicate::Cfg { name, value: None } => Some(name.as_str()),
            _ => value_in_fact("target_family"),
        };
        let os = value_in_fact("target_os").filter(|os| ["linux", "macos", "windows"].contains(os));
        family.filter(|family| ["unix", "windows"].contains(family)).or(os).map(|name| name == "windows")
    };
    match (name, value) {
        ("windows", None) | ("target_family", Some("windows")) => is_windows(),
        ("unix", None) | ("target_family", Some("unix")) => is_windows().map(|is_windows| !is_windows),
        (_, Some(value)) if SINGLE_VALUED.contains(&name) => {
            value_in_fact(name).map(|actual| actual == value)
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use crate::project::platform::Targets;

    #[test]
    fn a_predicate_is_shadowed_only_if_no_build_can_reach_it() {
        let linux = r#"cfg(target_os = "linux")"#;
        let with_feature = r#"cfg(all(target_os = "linux", feature = "v8"))"#;
        let cases: [(&str, &[&str], bool); 11] = [
            ("cfg(all(windows, unix))", &[], true),
            (with_feature, &[linux], true),
            (linux, &[with_feature], false),
            ("x86_64-unknown-linux-gnu", &[linux], true),
            ("x86_64-unknown-linux-gnu", &["cfg(unix)"], true),
            ("x86_64-unknown-linux-gnu", &[with_feature, "x86_64-unknown-linux-musl"], false),
            (linux, &["x86_64-unknown-linux-gnu"], false),
            ("aarch64-linux-android", &[linux], false),
            (linux, &[r#"cfg(feature = "a")"#, r#"cfg(not(feature = "a"))"#], true),
            (r#"cfg(all(target_os = "linux", target_os = "macos"))"#, &[], true),
            (r#"cfg(all(feature = "a", feature = "b"))"#, &[], false),
        ];
        for (own, others, expected) in cases {
            let parsed: Vec<_> = others.iter().map(|text| Targets::parse(text).unwrap()).collect();
            let is_shadowed = super::is_shadowed(
                Targets::parse(own).unwrap().predicate(),
                &parsed.iter().map(Targets::predicate).collect::<Vec<_>>(),
            );
            assert_eq!(is_shadowed, expected, "{own} after {others:?}");
        }
    }
}
