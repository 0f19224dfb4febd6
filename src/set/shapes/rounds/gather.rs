//! The first step of a plan: copying the members and the picks out of the tree, at the plan's pace.

use borsh::{BorshDeserialize, BorshSerialize};

use super::plan::Plan;
use super::separator;
use crate::error::Result;
use crate::index::{Flag, Flags, Reach, Scope};
use crate::set::objects::{Objects, go_on};
use crate::set::place::Place;
use crate::store::Vectors;

/// The budget of a plan for each write.
///
/// Its proved worst case is far above what it usually needs, and spending at that rate would make
/// slow writes. So three quarters of its allotted writes go at a rate that is enough for even
/// splits. If it comes to that, the rate is raised fourfold for half as much work again, and so on.
/// Those stages take an eighth of the writes in all, and the last eighth is enough for any plan.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Pace {
    rate: u64,
    calm_writes: u64,
    highest: u64,
}

impl Pace {
    /// For `len` places in `writes` writes. A level of the recursion costs under 8 records for a
    /// place, and there are at most c·log₂ len levels; usually 2.3 records, and log₂ len - 3.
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

/// Copying an object out of the tree takes about as long as this many records of the plan.
const GATHER_COST: u64 = 8;

/// Gathering is done in batches of this many, so that its memory is bounded whatever the cap.
const GATHER_BATCH: u64 = 1024;

/// Copies a batch into the plan, from `after` the place with these words if there are any. Returns
/// the last place, unless none is left. An object that is both member and pick stays as it is, and
/// is in nobody's way.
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
    let (most, mut batch) = (budget.div_ceil(GATHER_COST).min(GATHER_BATCH), Vec::new());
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

    /// The highest rate that a plan of so much work comes to, and the writes that it takes.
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
