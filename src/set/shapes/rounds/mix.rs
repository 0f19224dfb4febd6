//! The MIX (§5.2), which gradually replaces the members with the picks: for each pick in the plan's
//! order, it removes the members that block the pick, and adds the pick.
//!
//! The paper first removes all members that a separator cuts. Removing a member only when a pick
//! needs its place keeps a superset of the paper's set, so the paper's bound on the temporary loss
//! of members still holds.

use super::delay::Delay;
use crate::error::Result;
use crate::index::Flag;
use crate::set::objects::Objects;
use crate::set::place::Place;
use crate::set::shapes::conflicts::Conflicts;
use crate::store::{Vector, Vectors};

/// Advances the MIX by up to `steps` steps, starting at position `next` in the order of picks.
/// Returns the position to resume from, or `None` when the MIX is finished. A step changes one row
/// or skips one pick.
pub fn advance(
    objects: &mut Objects,
    rules: &Conflicts,
    vectors: &mut Vectors,
    order: &Vector,
    delay: &mut Delay,
    mut next: u64,
    mut steps: u64,
) -> Result<Option<u64>> {
    let layout = rules.layout;
    while next < order.len {
        if steps == 0 {
            return Ok(Some(next));
        }
        let place = vectors.get(order, next, Place::width(&layout))?;
        // If a pick's row has since been moved or replaced, it no longer has the `Picked` flag, and
        // is skipped.
        if let Some((pick, flags)) = objects.find(&Place::copy(place).stub(&layout))?
            && flags.has(Flag::Picked)
            && !flags.has(Flag::Member)
        {
            let (blockers, finished) =
                rules.next_blockers(objects, &pick, steps, &mut delay.progress)?;
            for member in &blockers {
                rules.evict(objects, member)?;
                steps -= 1;
            }
            if steps == 0 || !finished {
                delay.is_late |= steps > 0;
                return Ok(Some(next));
            }
            objects.set_member(&pick, true)?;
        }
        delay.end_search();
        next += 1;
        steps -= 1;
        objects.poll_now_and_then(next)?;
    }
    Ok(None)
}
