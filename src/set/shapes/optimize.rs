//! The `optimize` command: hands the table to the graph [`solver`] a [`Patch`] at a time, for a better
//! set and for a bound on the best. No object comes or goes, so an earlier bound stays true too.

use super::adopt::adopt;
use super::conflicts::Conflicts;
use super::patch::{Patch, Sample};
use super::{Shapes, line};
use crate::error::Result;
use crate::index::{Flag, Item};
use crate::set::engine::Engine;
use crate::set::objects::{Mark, Objects};
use crate::set::sum::Sum;
use crate::solver;

/// Objects in a patch. In the plane about one in twenty is then near its edge.
const PATCH: usize = 24_000;

/// The edges that a patch's graph may have. The solver takes about a second for a million.
const EDGES: usize = 2_000_000;

/// Searches for a better set, with `effort` times the usual work.
pub fn optimize(shapes: &mut Shapes, objects: &mut Objects, effort: u64) -> Result<()> {
    let rules = &*shapes.rules.clone();
    // A pass may go on regardless. A MIX is finished, unless the set is already larger than
    // it will be at the end, which gives the schedule all that the MIX would.
    if shapes.rounds.is_switching() && !objects.unless_smaller(|objects| shapes.settle(objects))? {
        objects.mark_all(Mark::Suspect, true)?;
    }
    shapes.settle(objects)?;
    let (mut bound, mut after) = (Sum::default(), None);
    if line::applies(rules) {
        bound = line::solve(objects, rules)?;
    } else {
        while let Some(patch) = Patch::read(objects, rules, &mut after, PATCH)? {
            let offered = improve(objects, rules, &patch, effort)?;
            adopt(objects, rules, offered)?;
            shapes.settle(objects)?;
            shapes.step_aside(objects, &patch.items[..patch.run])?;
            add_bound(objects, rules, &patch, &mut bound)?;
        }
    }
    shapes.lower_bound_to(objects, bound);
    shapes.settle(objects)
}

/// The objects that the solver would have join. It sees each priority by itself, with the higher
/// members fixed.
fn improve(objects: &Objects, rules: &Conflicts, patch: &Patch, effort: u64) -> Result<Vec<Item>> {
    let is_member = |&at: &usize| patch.flags[at].has(Flag::Member);
    let members: Vec<usize> = (0..patch.items.len()).filter(is_member).collect();
    let (standing, mut others) = (patch.subset(members.iter().copied()), Vec::new());
    for at in patch.fair_order(rules).into_iter().filter(|at| !is_member(at) && !patch.buried[*at])
    {
        let no_higher = |member| !rules.outranks(&patch.items[member], &patch.items[at]);
        if !rules.settings.priority
            || patch.conflicts(rules, at, &standing, usize::MAX, no_higher)?
        {
            others.push(at);
        }
    }
    let equals = |a: &Item, b: &Item| !rules.outranks(a, b) && !rules.outranks(b, a);
    let sample = patch.sample(objects, rules, &members, &others, EDGES / patch.run, equals)?;
    let mut chosen: Vec<bool> = sample.objects.iter().map(is_member).collect();
    solver::improve(&sample.graph, &mut chosen, effort, &mut || objects.poll())?;
    let joining =
        sample.objects.iter().zip(chosen).filter(|&(at, chosen)| chosen && !is_member(at));
    Ok(joining.map(|(&at, _)| patch.items[at]).collect())
}

/// Adds a bound on the weight of a set within the run. Conflicts between runs are not counted on, and
/// an object that a crowd keeps out of the graph is taken to fit.
fn add_bound(objects: &Objects, rules: &Conflicts, patch: &Patch, bound: &mut Sum) -> Result<()> {
    let order = patch.fair_order(rules);
    let Sample { objects: taken, graph, unit } =
        patch.sample(objects, rules, &[], &order, EDGES / patch.run, |_, _| true)?;
    let units = solver::bound(&graph, &mut || objects.poll())?;
    for digits in [units >> 32 << 32, units & u64::from(u32::MAX)] {
        bound.add(digits as f64 * unit);
    }
    for at in order.into_iter().filter(|at| taken.binary_search(at).is_err()) {
        bound.add(rules.weight(&patch.items[at].lanes));
    }
    Ok(())
}
