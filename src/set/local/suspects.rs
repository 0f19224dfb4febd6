//! Refill for crowds. When a member leaves, all that it blocked become *suspect* by one lazy mark,
//! and later writes clear them a member's worth at a time.
//!
//! The invariant: an object that is neither member nor suspect has a member in its way, and with
//! priorities one that is at least as high. Suspecting too much is harmless, so marking can be
//! cut short by a budget.

use crate::error::{Error, Result};
use crate::index::{Flag, Item};
use crate::set::objects::Objects;

/// Clears suspects for one write's share of work, or until its `cap` is used.
pub fn clear_some(objects: &mut Objects, cap: u64) -> Result<()> {
    // Enough nodes to use up the cap where suspects are sparse, and to clear one crowd.
    clear(objects, cap.max(32).saturating_mul(32))
}

/// Clears suspects, least rank first, until `budget` nodes have been visited.
pub fn clear(objects: &mut Objects, budget: u64) -> Result<()> {
    let limit = objects.tree.visits().saturating_add(budget);
    let (mut turns, mut last_eviction) = (0, 0);
    while objects.tree.visits() < limit
        && objects.room() > 0
        && let Some((suspect, flags)) = objects.tree.least(Flag::Suspect)?
    {
        // A turn that evicts nothing clears a suspect and makes none, if the tree is sound.
        if turns - last_eviction > objects.tree.len() {
            return Err(Error::corrupt(format!("row {} cannot be settled", suspect.id)));
        }
        let members = objects.members();
        if flags.has(Flag::Member) {
            clear_blocked(objects, &suspect, &suspect)?;
        } else {
            try_suspect(objects, &suspect)?;
        }
        turns += 1;
        if objects.members() < members {
            last_eviction = turns;
        }
        objects.poll_now_and_then(turns)?;
    }
    Ok(())
}

fn try_suspect(objects: &mut Objects, suspect: &Item) -> Result<()> {
    match objects.highest_blocker(suspect)? {
        None => {
            objects.set_member(suspect, true)?;
            clear_blocked(objects, suspect, suspect)
        }
        // It stays first in the queue, and enters when the last of them has gone.
        Some(highest) if objects.rules().outranks(suspect, &highest) => {
            let lower = objects.blockers(suspect, objects.room().min(256))?;
            lower.iter().try_for_each(|member| objects.evict(member))
        }
        Some(highest) => clear_blocked(objects, suspect, &highest),
    }
}

/// Clears the first suspect, and the others that `member` blocks. None outranks the first.
fn clear_blocked(objects: &mut Objects, first: &Item, member: &Item) -> Result<()> {
    let (rules, budget) = (objects.rules().clone(), objects.marking_budget());
    objects.tree.flag(first, Flag::Suspect, false)?;
    objects.flag_conflicting(&rules.overlapping(member), Flag::Suspect, false, budget)
}
