//! The order of a dependency graph.

use std::collections::{HashMap, VecDeque};

use crate::model::name::PackageName;
use crate::support::error::{Code, Error, Result};

/// Everything that `root` reaches, each after its dependencies, `root` last. The walk keeps its own stack, since a
/// registry decides how deep a chain is.
///
/// A circle is cut where the walk comes round to it. `may_circle` is asked about each package on a circle, and a
/// refusal is an error that shows the path.
pub fn load_order(
    root: &PackageName,
    dependencies: impl Fn(&PackageName) -> Vec<PackageName>,
    may_circle: impl Fn(&PackageName) -> Result<bool>,
) -> Result<Vec<PackageName>> {
    let (mut order, mut met, mut has_circle) = (Vec::new(), vec![root.clone()], false);
    let mut is_done = HashMap::from([(root.clone(), false)]);
    let mut path = vec![(root.clone(), dependencies(root).into_iter())];
    while let Some((name, rest)) = path.last_mut() {
        let Some(next) = rest.next() else {
            is_done.insert(name.clone(), true);
            order.extend(path.pop().map(|(name, _)| name));
            continue;
        };
        if let Some(is_done) = is_done.get(&next) {
            has_circle |= !is_done;
            continue;
        }
        is_done.insert(next.clone(), false);
        met.push(next.clone());
        let rest = dependencies(&next).into_iter();
        path.push((next, rest));
    }
    for name in met.iter().filter(|_| has_circle) {
        let Some(circle) = circle_through(name, &dependencies) else { continue };
        if !may_circle(name)? {
            let hint = "remove one of these dependencies, or choose versions that have no cycle";
            return Err(Error::new(Code::CircularDep, format!("circular dependency: {circle}"), hint));
        }
    }
    Ok(order)
}

/// The shortest way from `start` back to itself, as `a -> b -> a`.
fn circle_through(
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
