//! The `optimize` command. It hands the table to the graph solver one [`Patch`] at a time, to
//! get a better set and an upper bound on the optimum. No object is added or removed, so any
//! earlier bound also stays true.

use super::adopt::adopt;
use super::conflicts::Conflicts;
use super::patch::Patch;
use super::search::{self, Effort};
use super::{Shapes, bound, line, sweep};
use crate::error::Result;
use crate::index::Flag;
use crate::set::engine::Engine;
use crate::set::objects::{Mark, Objects};
use crate::set::scan::Scan;
use crate::set::sum::Sum;
use crate::solver::scramble;

/// The number of objects in a patch. At this size, about one in twenty objects in the plane is near
/// the patch's edge.
const PATCH: usize = 24_000;

/// Searches for a better set. With [`Effort::Full`] it also computes an upper bound on the optimum.
pub fn optimize(shapes: &mut Shapes, objects: &mut Objects, effort: Effort) -> Result<()> {
    let rules = &*shapes.rules.clone();
    // A greedy pass in progress can be left alone, but a plan or MIX must be finished first. If
    // finishing it leaves fewer members, the old members are restored: the larger set satisfies the
    // schedule at least as well.
    if shapes.rounds.is_switching() && !objects.unless_smaller(|objects| shapes.settle(objects))? {
        objects.mark_all(Mark::Suspect, true)?;
    }
    shapes.settle(objects)?;
    if line::applies(rules) {
        let bound = line::solve(objects, rules, |objects, best| adopt(objects, rules, best))?;
        shapes.lower_bound_to(objects, bound);
        return shapes.settle(objects);
    }
    let is_full = matches!(effort, Effort::Full(_));
    if is_full {
        sweep::compete(objects, rules, true)?;
        shapes.settle(objects)?;
    }
    let mut total = Sum::default();
    let mut after = None;
    while let Some(patch) = Patch::read(objects, rules, &mut after, PATCH)? {
        let poll = &mut || objects.poll();
        let sample = search::round_members(&patch, rules, |_| false, effort, poll)?;
        let chosen = search::improve(&patch, &sample, effort, poll)?;
        let joining = chosen.into_iter().filter(|&at| !patch.is_member(at));
        adopt(objects, rules, joining.map(|at| patch.items[at]).collect())?;
        shapes.settle(objects)?;
        shapes.step_aside(objects, &patch.items[..patch.run])?;
        if is_full {
            bound::add(&patch, rules, &mut total, &mut || objects.poll())?;
        }
    }
    if is_full {
        shapes.lower_bound_to(objects, total);
    }
    shapes.settle(objects)
}

/// An upper bound on the weight of any set, found without changing a member. No work may be pending.
pub fn bound(objects: &mut Objects, rules: &Conflicts) -> Result<Sum> {
    if line::applies(rules) {
        return line::solve(objects, rules, |_, _| Ok(()));
    }
    let mut total = Sum::default();
    let mut after = None;
    while let Some(patch) = Patch::read(objects, rules, &mut after, PATCH)? {
        bound::add(&patch, rules, &mut total, &mut || objects.poll())?;
    }
    Ok(total)
}

/// Swaps members at random for other objects, so that the set depends on `seed` and is worth no
/// less.
pub fn redraw(shapes: &mut Shapes, objects: &mut Objects, seed: u64) -> Result<()> {
    let rules = &*shapes.rules.clone();
    let mut scan = Scan::default();
    while !scan.finished {
        objects.poll()?;
        let mut drawn = Vec::new();
        scan.advance(objects, 1024, |item, _| {
            drawn.extend(Some(*item).filter(|_| scramble(seed, item.id as u64).is_multiple_of(2)));
        })?;
        drawn.sort_by_key(|item| scramble(seed, item.id as u64));
        for item in drawn {
            if objects.find(&item)?.is_some_and(|(_, flags)| !flags.has(Flag::Member))
                && let [member] = rules.blockers(objects, &item, 2)?[..]
                && rules.worth(&member.lanes) == rules.worth(&item.lanes)
            {
                rules.evict(objects, &member)?;
                objects.set_member(&item, true)?;
            }
        }
        shapes.settle(objects)?;
    }
    Ok(())
}
