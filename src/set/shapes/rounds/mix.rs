//! The MIX (§5.2): for each pick in the plan's order, remove the members in its way and add it.
//!
//! The paper removes the members that a separator cuts before it goes on. Removing each only when
//! a pick needs its place keeps a superset of the paper's set, so its bound on the dip holds.

use crate::error::Result;
use crate::index::Flag;
use crate::set::objects::Objects;
use crate::set::place::Place;
use crate::set::shapes::conflicts::Conflicts;
use crate::store::{Vector, Vectors};

/// Takes up to `steps` steps from the pick `next` on, and returns the one that is next then, if
/// any. A step changes one row, or passes over a pick.
pub fn advance(
    objects: &mut Objects,
    rules: &Conflicts,
    vectors: &mut Vectors,
    order: &Vector,
    mut next: u64,
    mut steps: u64,
) -> Result<Option<u64>> {
    let layout = rules.layout;
    while next < order.len {
        if steps == 0 {
            return Ok(Some(next));
        }
        let place = vectors.get(order, next, Place::width(&layout))?;
        // A pick that was moved, or whose id has gone to another row, has lost its flag.
        if let Some((pick, flags)) = objects.find(&Place::copy(place).stub(&layout))?
            && flags.has(Flag::Picked)
            && !flags.has(Flag::Member)
        {
            for member in rules.blockers(objects, &pick, steps)? {
                rules.evict(objects, &member)?;
                steps -= 1;
            }
            if steps == 0 {
                continue;
            }
            objects.set_member(&pick, true)?;
        }
        (next, steps) = (next + 1, steps - 1);
        objects.poll_now_and_then(next)?;
    }
    Ok(None)
}
