//! The order of a dependency graph.

use std::collections::{HashMap, HashSet, VecDeque};

use crate::model::name::PackageName;
use crate::support::error::{Code, Error, Result};

/// Returns `root` and its transitive dependencies, each after its own dependencies. The search is iterative, since a
/// registry controls how deep a chain is.
///
/// A cycle is broken at the edge that closes it. If `allows_cycles` returns false for a package on a cycle, the error
/// shows that cycle.
pub fn load_order(
    root: &PackageName,
    dependencies: impl Fn(&PackageName) -> Vec<PackageName>,
    allows_cycles: impl Fn(&PackageName) -> Result<bool>,
) -> Result<Vec<PackageName>> {
    let (mut order, mut visited, mut has_cycle) = (Vec::new(), vec![root.clone()], false);
    let mut is_done = HashMap::from([(root.clone(), false)]);
    let mut path = vec![(root.clone(), dependencies(root).into_iter())];
    while let Some((name, rest)) = path.last_mut() {
        let Some(next) = rest.next() else {
            is_done.insert(name.clone(), true);
            order.extend(path.pop().map(|(name, _)| name));
            continue;
        };
        if let Some(is_done) = is_done.get(&next) {
            has_cycle |= !is_done;
            continue;
        }
        is_done.insert(next.clone(), false);
        visited.push(next.clone());
        let rest = dependencies(&next).into_iter();
        path.push((next, rest));
    }
    if !has_cycle {
        return Ok(order);
    }
    let on_cycles = on_cycles(&order, &dependencies);
    for name in visited.iter().filter(|name| on_cycles.contains(*name)) {
        if !allows_cycles(name)? {
            let cycle = cycle_through(name, &dependencies).unwrap_or_default();
            let hint = "remove one of these dependencies, or choose versions that have no cycle";
            return Err(Error::new(Code::CircularDep, format!("circular dependency: {cycle}"), hint));
        }
    }
    Ok(order)
}

/// Returns the packages that are on a cycle, by Kosaraju's algorithm. `order` is the post-order of a depth-first
/// search.
fn on_cycles(
    order: &[PackageName],
    dependencies: &dyn Fn(&PackageName) -> Vec<PackageName>,
) -> HashSet<PackageName> {
    let mut dependents: HashMap<PackageName, Vec<&PackageName>> = HashMap::new();
    for name in order {
        for dependency in dependencies(name) {
            dependents.entry(dependency).or_default().push(name);
        }
    }
    let mut found = HashSet::new();
    for start in order.iter().rev() {
        let mut waiting = dependents.remove(start).unwrap_or_default();
        // Earlier rounds have removed every dependent that is not on a cycle with `start`.
        while let Some(name) = waiting.pop() {
            let next = dependents.remove(name);
            if next.is_some() || name == start {
                found.insert(name.clone());
            }
            waiting.extend(next.unwrap_or_default());
        }
    }
    found
}

/// Returns the shortest cycle through `start`, as `a -> b -> a`.
fn cycle_through(
    start: &PackageName,
    dependencies: &dyn Fn(&PackageName) -> Vec<PackageName>,
) -> Option<String> {
    let mut reached_from: HashMap<PackageName, PackageName> = HashMap::new();
    let mut waiting = VecDeque::from([start.clone()]);
    while !reached_from.contains_key(start) {
        let name = waiting.pop_front()?;
        for next in dependencies(&name) {
            reached_from.entry(next).or_insert_with_key(|next| {
                waiting.push_back(next.clone());
                name.clone()
            });
        }
    }
    let backwards = std::iter::successors(reached_from.get(start), |name| reached_from.get(*name));
    let mut names = vec![start.as_str()];
    names.extend(backwards.take_while(|name| *name != start).map(PackageName::as_str));
    names.push(start.as_str());
    names.reverse();
    Some(names.join(" -> "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_the_packages_on_a_cycle_are_asked_about() {
        let names: Vec<PackageName> =
            (0..9).map(|index| PackageName::parse(&format!("p{index}")).unwrap()).collect();
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut some = || (0..random.usize(..3)).map(|_| names[random.usize(..9)].clone()).collect();
            let edges: HashMap<&PackageName, Vec<PackageName>> =
                names.iter().map(|name| (name, some())).collect();
            let dependencies = |name: &PackageName| edges[name].clone();
            let order = load_order(&names[0], dependencies, |_| Ok(true)).unwrap();
            let expected = order.iter().filter(|name| cycle_through(name, &dependencies).is_some());
            assert_eq!(on_cycles(&order, &dependencies), expected.cloned().collect(), "{edges:?}");
        }
    }
}
