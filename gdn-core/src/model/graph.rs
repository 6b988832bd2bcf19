//! The order of a dependency graph.

use std::collections::HashMap;

use crate::model::name::PackageName;
use crate::support::error::{Code, Error, Result};

/// Everything that `root` reaches, each after its dependencies, `root` last. A cycle is an error that shows
/// its path. The walk keeps its own stack, since a registry decides how deep a chain is.
pub fn load_order(
    root: &PackageName,
    dependencies: impl Fn(&PackageName) -> Vec<PackageName>,
) -> Result<Vec<PackageName>> {
    let mut order = Vec::new();
    let mut is_done = HashMap::from([(root.clone(), false)]);
    let mut path = vec![(root.clone(), dependencies(root).into_iter())];
    while let Some((name, rest)) = path.last_mut() {
        let Some(next) = rest.next() else {
            is_done.insert(name.clone(), true);
            order.extend(path.pop().map(|(name, _)| name));
            continue;
        };
        match is_done.get(&next) {
            Some(true) => {}
            Some(false) => {
                let names =
                    path.iter().map(|(name, _)| name).skip_while(|&name| *name != next).chain([&next]);
                let cycle = names.map(PackageName::as_str).collect::<Vec<_>>().join(" -> ");
                let hint = "remove one of these dependencies, or choose versions that have no cycle";
                return Err(Error::new(Code::CircularDep, format!("circular dependency: {cycle}"), hint));
            }
            None => {
                is_done.insert(next.clone(), false);
                let rest = dependencies(&next).into_iter();
                path.push((next, rest));
            }
        }
    }
    Ok(order)
}
