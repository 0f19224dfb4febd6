//! Refill for crowds. When a member leaves, all that it blocked become *suspect* by one lazy mark,
//! and later writes clear them a member's worth at a time.
//!
//! The invariant: an object that is neither member nor suspect has a member in its way, and with
//! priorities one that is at least as high. Suspecting too much is harmless, so marking can be
//! cut short by a budget.

use super::Set;
use crate::error::{Error, Result};
use crate::index::{Flag, Item};

impl Set {
    /// The nodes that marking round one object may visit. The edge of a fat object crosses about
    /// √n leaves of evenly spread ones in the plane, so this is seldom reached.
    fn marking_budget(&self) -> u64 {
        64 + self.objects.tree.len().isqrt()
    }

    /// Suspects whatever a former member may have been blocking.
    pub(super) fn suspect_gap(&mut self, gap: &Item) -> Result<()> {
        let budget = self.marking_budget();
        self.objects.flag_conflicting(&self.rules.near(gap), Flag::Suspect, true, budget)
    }

    /// Makes a member an ordinary object, leaving its gap to the queue of suspects.
    pub(super) fn evict(&mut self, member: &Item) -> Result<()> {
        self.set_member(member, false)?;
        self.objects.tree.flag(member, Flag::Suspect, true)?;
        self.suspect_gap(member)
    }

    /// Clears suspects, least rank first, for one write's share of work or until the cap is used.
    pub(super) fn clear_suspects(&mut self) -> Result<()> {
        // Enough nodes to use up the cap where suspects are sparse, and to clear one crowd.
        self.clear_suspects_within(self.schedule.changes().max(32).saturating_mul(32))
    }

    pub(super) fn clear_suspects_within(&mut self, budget: u64) -> Result<()> {
        let limit = self.objects.tree.visits().saturating_add(budget);
        let (mut turns, mut last_eviction) = (0, 0);
        while self.objects.tree.visits() < limit
            && self.changes.room() > 0
            && let Some((suspect, flags)) = self.objects.tree.least(Flag::Suspect)?
        {
            // A turn that evicts nothing clears a suspect and makes none, if the tree is sound.
            if turns - last_eviction > self.objects.tree.len() {
                return Err(Error::corrupt(format!("row {} cannot be settled", suspect.id)));
            }
            let members = self.state.members;
            if flags.has(Flag::Member) {
                self.acquit(&suspect, &suspect)?;
            } else {
                self.try_suspect(&suspect)?;
            }
            turns += 1;
            if self.state.members < members {
                last_eviction = turns;
            }
            self.poll_now_and_then(turns)?;
        }
        Ok(())
    }

    fn try_suspect(&mut self, suspect: &Item) -> Result<()> {
        match self.objects.chief_blocker(&self.rules, suspect)? {
            None => {
                self.set_member(suspect, true)?;
                self.acquit(suspect, suspect)
            }
            // It stays first in the queue, and enters when the last of them has gone.
            Some(chief) if self.rules.outranks(suspect, &chief) => {
                let most = self.changes.room().min(256);
                let lower = self.objects.blockers(&self.rules, suspect, most)?;
                lower.iter().try_for_each(|member| self.evict(member))
            }
            Some(chief) => self.acquit(suspect, &chief),
        }
    }

    /// Clears the first suspect, and the others that `member` blocks. None outranks the first.
    fn acquit(&mut self, first: &Item, member: &Item) -> Result<()> {
        let budget = self.marking_budget();
        self.objects.tree.flag(first, Flag::Suspect, false)?;
        self.objects.flag_conflicting(&self.rules.overlapping(member), Flag::Suspect, false, budget)
    }
}
