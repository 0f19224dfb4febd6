//! The MIX (§5.2): for each pick in the plan's order, remove the members in its way and add it.
//!
//! The paper removes the members that a separator cuts before it goes on. Removing each only when
//! a pick needs its place keeps a superset of the paper's set, so its bound on the dip holds.

use super::Set;
use super::place::Place;
use super::round::Round;
use crate::error::Result;
use crate::index::Flag;

impl Set {
    /// Takes one write's steps. A step changes one row, or passes over a pick.
    pub(super) fn mix(&mut self, mut next: u64) -> Result<Round> {
        let layout = self.rules.layout;
        let mut steps = self.schedule.mix_steps().min(self.changes.room());
        while next < self.state.plan.order.len {
            if steps == 0 {
                return Ok(Round::Mix(next));
            }
            let place = self.vectors.get(&self.state.plan.order, next, Place::width(&layout))?;
            // A pick that was moved, or whose id has gone to another row, has lost its flag.
            if let Some((pick, flags)) =
                self.objects.tree.find(&Place::copy(place).stub(&layout))?
                && flags.has(Flag::Picked)
                && !flags.has(Flag::Member)
            {
                for member in self.objects.blockers(&self.rules, &pick, steps)? {
                    self.evict(&member)?;
                    steps -= 1;
                }
                if steps == 0 {
                    continue;
                }
                self.set_member(&pick, true)?;
            }
            (next, steps) = (next + 1, steps - 1);
            self.poll_now_and_then(next)?;
        }
        for vector in self.state.plan.vectors() {
            vector.len = 0;
        }
        Ok(Round::Idle)
    }
}
