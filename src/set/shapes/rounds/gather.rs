//! The first step of a round's plan, which copies the members and the picks out of the tree, a
//! limited number in each write.

use borsh::{BorshDeserialize, BorshSerialize};

use super::plan::Plan;
use super::separator;
use crate::error::Result;
use crate::index::{Flag, Flags, Reach, Scope};
use crate::set::objects::{Objects, go_on};
use crate::set::place::Place;
use crate::store::Vectors;

/// How much work a plan may do in each write.
///
/// A plan's proved worst case is far above what it usually needs, and working at that rate would
/// make writes slow. So the first three quarters of the plan's allotted writes use a rate that is
/// enough if the splits are even. If the plan is still unfinished, the rate is multiplied by four
/// for another half of the usual work, and so on. Those stages take an eighth of the writes in all,
/// and the last eighth, at the highest rate, is enough for any plan.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Pace {
    rate: u64,
    calm_writes: u64,
    highest: u64,
}

impl Pace {
    /// The work for each write that finishes a plan of `len` members and picks within `writes`
    /// writes. In the worst case the plan's recursion is a constant times log₂ len splits deep, and
    /// each object costs under 8 record accesses at each depth. Usually it is log₂ len - 3 deep,
    /// and an object costs 2.3.
    pub fn new(dims: usize, len: u64, writes: u64) -> Self {
        let calm_writes = (writes - writes / 4).max(1);
        let rate = usual_work(len).div_ceil(calm_writes);
        let highest = rate.saturating_mul(24 * separator::stretches(dims, len));
        Self { rate, calm_writes, highest }
    }

    pub fn next(&mut self, len: u64) -> u64 {
        match self.calm_writes.checked_sub(1) {
            Some(left) => self.calm_writes = left,
            None => {
                self.rate = self.rate.saturating_mul(4).min(self.highest).max(1);
                self.calm_writes = (usual_work(len) / 2 / self.rate).saturating_sub(1);
            }
        }
        self.rate.max(GATHER_COST)
    }
}

fn usual_work(len: u64) -> u64 {
    len.saturating_mul(2 * u64::from(len.max(1).ilog2()) + 2 * GATHER_COST)
}

/// Copying one object out of the tree takes about as long as processing this many records of the
/// plan.
const GATHER_COST: u64 = 8;

/// Objects are copied in batches of at most this many, so that memory use is bounded whatever the
/// cap.
const GATHER_BATCH: u64 = 1024;

/// Copies the next batch of members and picks into the plan, starting after the object whose
/// encoded [`Place`] is `after`, or at the beginning if that is empty. Returns the [`Place`] of the
/// last object read, or `None` when all have been read. An object that is both a member and a pick
/// is skipped, since it stays a member and blocks no other pick.
pub fn batch(
    objects: &mut Objects,
    plan: &mut Plan,
    vectors: &mut Vectors,
    after: &[u64],
    budget: &mut u64,
) -> Result<Option<Place>> {
    let layout = objects.rules().layout;
    let after = (!after.is_empty()).then(|| layout.key(&Place::copy(after).stub(&layout)));
    let either = Flags::of(Flag::Member).with(Flag::Picked, true);
    let scope = Scope { flags: either, after: after.as_ref(), ..Scope::OBJECTS };
    let most = budget.div_ceil(GATHER_COST).min(GATHER_BATCH);
    let mut batch = Vec::new();
    let everything = Reach::everywhere(layout.dims, None);
    let finished = objects.search(&everything, scope, |item, flags| {
        batch.push((Place::of(&layout, item, flags.has(Flag::Picked)), flags));
        go_on(most > batch.len() as u64)
    })?;
    *budget = budget.saturating_sub(batch.len() as u64 * GATHER_COST);
    for (place, _) in batch.iter().filter(|&&(_, flags)| flags != either) {
        plan.add(vectors, place)?;
    }
    Ok(batch.last().filter(|_| !finished).map(|&(last, _)| last))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Simulates a plan that needs `work` in total. Returns the highest rate that it reaches, and
    /// the number of writes that it takes.
    fn spend(len: u64, writes: u64, work: u64) -> (u64, u64) {
        let (mut pace, mut done, mut taken, mut rate) = (Pace::new(2, len, writes), 0, 0, 0);
        while done < work {
            rate = pace.next(len);
            (done, taken) = (done + rate, taken + 1);
        }
        (rate, taken)
    }

    #[test]
    fn a_plan_that_runs_a_little_over_raises_its_rate_a_little_and_the_worst_ends_in_time() {
        for len in [10_000, 1_000_000] {
            let (writes, usual) = (len / 128, usual_work(len));
            let (calm, _) = spend(len, writes, usual);
            assert!(spend(len, writes, usual + usual / 4).0 <= 4 * calm);
            let worst = 8 * len * separator::stretches(2, len) * u64::from(len.ilog2());
            assert!(spend(len, writes, worst).1 <= writes + 16);
        }
    }
}
