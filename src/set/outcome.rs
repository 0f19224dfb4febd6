//! The methods for solving a set once and reading off the results, as the Python package does. A
//! table does not use them.

use super::Set;
use super::scan::Scan;
use super::shapes::Effort;
use crate::error::Result;
use crate::shape::Placement;

/// The result for one object of a set that is solved once.
pub struct Outcome {
    pub id: i64,
    /// The object's placement, or `None` if it is not a member.
    pub placement: Option<Placement>,
    /// The id of the object's blocker of highest priority, if the caller asked for blockers.
    pub blocker: Option<i64>,
    pub is_fixed: bool,
    /// Objects with a lower rank come first, and then those with a greater weight.
    pub rank: f64,
    pub weight: f64,
}

impl Set {
    /// Ends the load and searches for a better set. Without an `effort`, the search is a brief one.
    /// With a `seed`, it then swaps members at random for other objects of the same worth.
    pub fn solve(&mut self, effort: Option<Effort>, seed: Option<u64>) -> Result<()> {
        self.settle()?;
        match effort {
            None => self.engine.optimize_briefly(&mut self.objects)?,
            Some(Effort::Full(times)) => self.engine.optimize(&mut self.objects, times)?,
            Some(Effort::Steps(_)) => {}
        }
        if let Some(seed) = seed {
            self.engine.redraw(&mut self.objects, seed)?;
        }
        self.objects.changes.take_steps();
        Ok(())
    }

    /// Makes the bound in [`Set::stats`] as tight as `optimize` would, without changing a member.
    pub fn tighten_bound(&mut self) -> Result<()> {
        self.engine.tighten_bound(&mut self.objects)
    }

    /// Calls `each` with the result for every object, or for every member if `members_only` is set.
    /// With `blockers`, each result also names the object's blocker.
    pub fn outcomes(
        &mut self,
        members_only: bool,
        blockers: bool,
        mut each: impl FnMut(Outcome),
    ) -> Result<()> {
        let mut scan = Scan { members_only, ..Scan::default() };
        let mut batch = Vec::new();
        while !scan.finished {
            self.objects.poll()?;
            self.scan(&mut scan, 1024, |item, is_member| batch.push((*item, is_member)))?;
            for (item, is_member) in batch.drain(..) {
                let is_asked =
                    blockers && (!is_member || !self.rules.class().placement_lanes().is_empty());
                let blocker =
                    if is_asked { self.engine.blocker(&mut self.objects, &item)? } else { None };
                let worth = self.rules.worth(&item.lanes);
                each(Outcome {
                    id: item.id,
                    placement: is_member.then(|| self.rules.placement(&item)),
                    blocker: blocker.map(|blocker| blocker.id).filter(|&id| id != item.id),
                    is_fixed: self.rules.is_fixed(&item.lanes),
                    rank: worth.rank,
                    weight: worth.weight,
                });
            }
        }
        Ok(())
    }
}
